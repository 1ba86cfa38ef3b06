import source from '../../../shaders/contraction.wgsl';
import quadSource from '../../../shaders/quad.wgsl';
import squareSource from '../../../shaders/squares.wgsl';
import { largestMagnitude, normalisingFactor, ranges, roundUp } from '../../core/arrays.js';
import type { AxisMatrix, Contraction } from '../backend.js';
import { layOutSteps, type StepLayout } from '../contraction.js';
import type { Context } from './context.js';
import { inBestShape, type KernelShape } from './kernelShape.js';
import { record } from './recorder.js';

/** As in the shader. */
const SHAPES = {
  shared: { entryPoint: 'contract', outputs: 16, fibres: 64, blocksAGroup: 1 },
  alone: { entryPoint: 'contract_in_registers', outputs: 8, fibres: 8, blocksAGroup: 64 },
  square: { entryPoint: 'contract_in_registers', outputs: 16, fibres: 16, blocksAGroup: 16 },
};
const WITHOUT_SQUARES = `fn from_across(own: Quad) -> Quad { return own; }
fn from_below(own: Quad) -> Quad { return own; }
fn first_sum(lane: u32) -> Real { return Real(); }`;
const STEP_BYTES = 32;

interface Chain {
  values: Float64Array;
  steps: StepLayout[];
}

/** The shader reads a matrix's rows eight numbers at a time. */
const ROW_STEP = 8;

const paddedLength = ({ inputs, outputs }: AxisMatrix): number => inputs * roundUp(outputs, ROW_STEP);

/** How many `Real`s of each binding a chain takes, at most. */
function footprint({ values, steps }: Chain): number {
  const matrices = steps.reduce((sum, { matrix }) => sum + paddedLength(matrix), 0);
  return Math.max(values.length, matrices, STEP_BYTES, ...steps.map((step) => step.resultLength));
}

/** Values that are near enough to 1 are left alone, since the runtime then converts them several times as fast. */
function factorFor(values: Float64Array): number {
  const factor = normalisingFactor(largestMagnitude(values));
  return factor >= 2 ** -8 && factor <= 2 ** 5 ? 1 : factor;
}

/** Chains of one length that fit the bindings together: one dispatch a step, and one read-back. */
async function runInShape(context: Context, chains: Chain[], shape: KernelShape): Promise<Float64Array[]> {
  const { entryPoint, outputs, fibres, blocksAGroup } = SHAPES[shape];
  const used = chains.flatMap(({ steps }) => steps.map(({ matrix }) => matrix));
  const IS_MIRRORED = used.every(({ fastAt }) => fastAt);
  const ANY_SPARE = shape !== 'shared' && used.some((matrix) => matrix.outputs % outputs === 1);
  const sources =
    shape === 'square' ? [squareSource, source, quadSource] : [source, quadSource, WITHOUT_SQUARES];
  const kernel = await context.kernel(sources, entryPoint, {
    IS_MIRRORED,
    ANY_SPARE,
    SIDE: shape === 'square' ? 2 : 1,
  });
  return record(context, async (recorder) => {
    const matrixPlaces = new Map<AxisMatrix, { offset: number; factor: number }>();
    let matrixLength = 0;
    for (const matrix of used) {
      if (matrixPlaces.has(matrix)) continue;
      matrixPlaces.set(matrix, {
        offset: matrixLength,
        factor: factorFor(matrix.values),
      });
      matrixLength += paddedLength(matrix);
    }
    const matrixData = recorder.reals(matrixLength);
    for (const [{ values, inputs, outputs }, { offset, factor }] of matrixPlaces) {
      for (let i = 0; i < inputs; i++) {
        // The middle of a fibre is its own mirror image, and is counted twice.
        const share = IS_MIRRORED && 2 * i === inputs - 1 ? 0.5 : 1;
        const row = values.subarray(i * outputs, (i + 1) * outputs);
        matrixData.write(offset + i * roundUp(outputs, ROW_STEP), row, share * factor);
      }
    }
    const matrices = recorder.upload(matrixData);

    let length = 0;
    const places = chains.map(({ values }) => {
      const place = {
        offset: length,
        length: values.length,
        factor: factorFor(values),
      };
      length += values.length;
      return place;
    });
    let tensors = recorder.uploadFilled(length, (reals) => {
      for (const [c, { offset, factor }] of places.entries()) reals.write(offset, chains[c].values, factor);
    });

    for (let step = 0; step < chains[0].steps.length; step++) {
      let tiles = 0;
      let longest = 0;
      length = 0;
      const table = chains.flatMap(({ steps }, c) => {
        const { matrix, before, after, resultLength } = steps[step];
        const { offset, factor } = matrixPlaces.get(matrix) as { offset: number; factor: number };
        const row = [
          tiles,
          places[c].offset,
          length,
          offset / 4,
          before,
          matrix.inputs,
          matrix.outputs,
          before * after,
        ];
        places[c] = { offset: length, length: resultLength, factor: places[c].factor * factor };
        // The last block across may take one output more.
        const across = Math.max(1, Math.ceil((matrix.outputs - 1) / outputs));
        const blocks = across * Math.ceil((before * after) / fibres);
        tiles += Math.ceil(blocks / blocksAGroup);
        length += resultLength;
        longest = Math.max(longest, matrix.inputs);
        return row;
      });
      const results = recorder.allocateReals(length);
      const buffers = { steps: recorder.upload(Uint32Array.from(table)), matrices, tensors, results };
      recorder.launch({
        kernel,
        groups: tiles,
        groupWork: outputs * fibres * blocksAGroup * longest,
        buffers,
        parameters: { count: chains.length },
      });
      tensors = results;
    }
    return recorder.borrow(tensors, length, (reals) =>
      places.map((place) => reals.read(place.offset, place.length, place.factor)),
    );
  });
}

function runTogether(context: Context, chains: Chain[]): Promise<Float64Array[]> {
  const flops = chains
    .flatMap(({ steps }) => steps)
    .reduce((sum, { matrix, resultLength }) => sum + 2 * matrix.inputs * resultLength, 0);
  const run = async (shape: KernelShape): Promise<Float64Array[]> => {
    const results = await runInShape(context, chains, shape);
    const mayBeAstray = shape === 'square' && results.some((values) => values.includes(NaN));
    return mayBeAstray ? run('alone') : results;
  };
  const hasSquares = context.device.features.has('subgroups');
  return inBestShape(context, 'contraction', flops, run, hasSquares);
}

function sliceOutputs({ inputs, outputs, values }: AxisMatrix, first: number, last: number): AxisMatrix {
  const sliced = new Float64Array(inputs * (last - first));
  for (let i = 0; i < inputs; i++)
    sliced.set(values.subarray(i * outputs + first, i * outputs + last), i * (last - first));
  return { inputs, outputs: last - first, values: sliced };
}

/** One step that exceeds a binding, as blocks of fibres times blocks of outputs. */
async function runInBlocks(context: Context, values: Float64Array, step: StepLayout): Promise<Float64Array> {
  const { matrix, before, after } = step;
  const { inputs, outputs } = matrix;
  const result = new Float64Array(step.resultLength);
  const mostOutputs = ROW_STEP * Math.max(1, Math.floor(context.bindingReals / inputs / ROW_STEP));
  const startOf = (fibre: number, length: number): number =>
    (fibre % before) + before * length * Math.floor(fibre / before);
  for (const [firstOutput, lastOutput] of ranges(outputs, mostOutputs)) {
    const part = sliceOutputs(matrix, firstOutput, lastOutput);
    for (const [first, last] of ranges(
      before * after,
      Math.floor(context.bindingReals / Math.max(inputs, part.outputs)),
    )) {
      const count = last - first;
      const fibres = new Float64Array(count * inputs);
      for (let f = 0; f < count; f++) {
        for (let i = 0, at = startOf(first + f, inputs); i < inputs; i++, at += before)
          fibres[f * inputs + i] = values[at];
      }
      const steps = [{ matrix: part, before: 1, after: count, resultLength: count * part.outputs }];
      const [block] = await runTogether(context, [{ values: fibres, steps }]);
      for (let f = 0; f < count; f++) {
        const start = startOf(first + f, outputs) + before * firstOutput;
        for (let j = 0; j < part.outputs; j++) result[start + before * j] = block[f * part.outputs + j];
      }
    }
  }
  return result;
}

async function runOversized(context: Context, { values, steps }: Chain): Promise<Float64Array[]> {
  let tensor = values;
  for (const step of steps) tensor = await runInBlocks(context, tensor, step);
  return [tensor];
}

export async function contract(
  context: Context,
  contractions: readonly Contraction[],
): Promise<Float64Array[]> {
  const groups: { chains: Chain[]; used: number }[] = [];
  for (const contraction of contractions) {
    const chain = { values: contraction.values, steps: layOutSteps(contraction) };
    const used = footprint(chain);
    const open = groups.at(-1);
    if (
      open &&
      open.used + used <= context.bindingReals &&
      open.chains[0].steps.length === chain.steps.length
    ) {
      open.chains.push(chain);
      open.used += used;
    } else {
      groups.push({ chains: [chain], used });
    }
  }
  const results = groups.map(({ chains, used }) =>
    used > context.bindingReals ? runOversized(context, chains[0]) : runTogether(context, chains),
  );
  return (await Promise.all(results)).flat();
}
