import source from '../../../shaders/patches.wgsl';
import quadSource from '../../../shaders/quad.wgsl';
import { largestMagnitude, normalisingFactor, ranges } from '../../core/arrays.js';
import type { PatchBatch, PatchData, TensorPatch } from '../backend.js';
import type { Context } from './context.js';
import { inBestShape, type KernelShape } from './kernelShape.js';
import { MOST_ITERATIONS } from './limits.js';
import { LANES, type Piece, valuesOf } from './patchPieces.js';
import { type Recorder, record } from './recorder.js';

/** The shader keeps this many sums in named variables. */
const TENSOR_ENTRIES = 4;
/** The summed axis lengths of the largest patches, 129 × 1 × 129 and 65 × 65 × 65, rounded up. */
const MOST_AXIS_POINTS = 264;
export const GROUP_BYTES = 32;

function lengthOf({ plain, scaled }: Piece): number {
  return plain.reduce((sum, array) => sum + array.length, scaled.length);
}

/** Beyond these sizes the shader would index past its workgroup's arrays, or have its loops cut short, with no error. */
export function fitsDevice({ bindingReals }: Context, patch: PatchData): boolean {
  if (patch.kind === 'spline') {
    const { length } = patch.terms ?? [];
    // A radial term is four numbers, and takes up to some 24 iterations.
    return (
      patch.data.length + length <= bindingReals && patch.shape.size * (12 + 6 * length) <= MOST_ITERATIONS
    );
  }
  const [inner, middle = 1, outer = 1] = patch.axes.map(({ length }) => length);
  const layer = patch.axes.length === 3 ? inner * middle : inner;
  return inner + middle + outer <= MOST_AXIS_POINTS && layer + MOST_AXIS_POINTS <= bindingReals;
}

function tensorPieces(
  { axes, values }: TensorPatch,
  patch: number,
  capacity: number,
  entries: number,
): Piece[] {
  const plain = [axes[0], axes.length === 3 ? axes[1] : [0], axes.length > 1 ? axes[axes.length - 1] : [0]];
  const sizes = plain.map((axis) => axis.length);
  const layer = sizes[0] * sizes[1];
  return Array.from(ranges(sizes[2], Math.floor((capacity - MOST_AXIS_POINTS) / layer)), ([first, last]) => ({
    patch,
    plain,
    scaled: values.subarray(first * layer, last * layer),
    fields: [...sizes, first, last - first],
    groupWork: entries * (layer * (last - first + 2) + 8 * (sizes[0] + sizes[1] + sizes[2])),
  }));
}

/** Groups pieces into bindings. Slabs of one patch add to the same entries, so they never share a dispatch. */
function* pages(pieces: Piece[], capacity: number): Generator<Piece[]> {
  let page: Piece[] = [];
  let used = 0;
  for (const piece of pieces) {
    if (used + lengthOf(piece) > capacity || page.at(-1)?.patch === piece.patch) {
      yield page;
      page = [];
      used = 0;
    }
    page.push(piece);
    used += lengthOf(piece);
  }
  if (page.length > 0) yield page;
}

function uploadPage(
  recorder: Recorder,
  page: Piece[],
  patchStart: Int32Array,
  groupEntries: number,
  factor: number,
) {
  const data = recorder.reals(page.reduce((sum, piece) => sum + lengthOf(piece), 0));
  const groups: number[] = [];
  let offset = 0;
  for (const { patch, plain, scaled, fields } of page) {
    for (const [first, last] of ranges(patchStart[patch + 1] - patchStart[patch], groupEntries)) {
      groups.push(patchStart[patch] + first, last - first, offset, ...fields);
    }
    for (const array of plain) {
      data.write(offset, array);
      offset += array.length;
    }
    data.write(offset, scaled, factor);
    offset += scaled.length;
  }
  const buffers = { patch_data: recorder.upload(data), groups: recorder.upload(Uint32Array.from(groups)) };
  return { buffers, groupCount: (4 * groups.length) / GROUP_BYTES };
}

async function evaluateInShape(
  context: Context,
  batch: PatchBatch,
  shape: KernelShape,
): Promise<Float64Array> {
  const { dimension, patches, patchStart } = batch;
  const splines = patches.some(({ kind }) => kind === 'spline')
    ? (await import('./splinePatches.js')).planSplines(batch)
    : undefined;
  const constants = { DIMENSION: dimension, TENSOR_ENTRIES, MOST_AXIS_POINTS, ...splines?.constants };
  const kernelOf = (entryPoint: string) =>
    context.kernel([source, quadSource, ...(splines?.sources ?? [])], entryPoint, constants);
  const capacity = context.bindingReals;
  const [tensorKernel, tensorEntries] =
    shape === 'shared' ? ['evaluate_tensor', TENSOR_ENTRIES] : ['evaluate_tensor_alone', 4 * LANES];
  const factor = normalisingFactor(
    patches.reduce((most, patch) => Math.max(most, largestMagnitude(valuesOf(patch))), 0),
  );
  const tensors = patches.flatMap((patch, p) =>
    patch.kind === 'tensor' ? tensorPieces(patch, p, capacity, tensorEntries) : [],
  );

  return record(context, async (recorder) => {
    const local_points = recorder.uploadReals(batch.local);
    const entry_values = recorder.allocateReals(batch.bumps.length);
    recorder.clear(entry_values);
    const evaluate = async (
      pieces: Piece[],
      entryPoint: string,
      groupEntries: number,
      extra = {},
    ): Promise<void> => {
      const kernel = await kernelOf(entryPoint);
      let previous: ReturnType<typeof uploadPage> | undefined;
      for (const page of pages(pieces, capacity)) {
        if (previous) recorder.release(...Object.values(previous.buffers));
        previous = uploadPage(recorder, page, patchStart, groupEntries, factor);
        recorder.launch({
          kernel,
          groups: previous.groupCount,
          groupWork: page.reduce((most, piece) => Math.max(most, piece.groupWork), 0),
          buffers: { ...previous.buffers, ...extra, local_points, entry_values },
        });
      }
    };
    if (tensors.length > 0) await evaluate(tensors, tensorKernel, tensorEntries);
    if (splines)
      await evaluate(splines.pieces, 'evaluate_spline', LANES, {
        monomial_exponents: recorder.upload(splines.monomials),
      });
    const count = batch.pointStart.length - 1;
    const results = recorder.allocateReals(count);
    const bumps = recorder.uploadReals(batch.bumps);
    const numeratorFactor = normalisingFactor(largestMagnitude(batch.numerators ?? []));
    recorder.launch({
      kernel: await kernelOf('blend'),
      groups: Math.ceil(count / LANES),
      groupWork: 16 * LANES,
      buffers: {
        entry_values,
        results,
        bumps,
        numerators: batch.numerators ? recorder.uploadReals(batch.numerators, numeratorFactor) : bumps,
        point_start: recorder.upload(batch.pointStart),
        point_entries: recorder.upload(batch.pointEntries),
      },
      parameters: { count },
    });
    return (await recorder.read(results, count)).read(0, count, factor * numeratorFactor);
  });
}

/** At least as many as all the loops of a lane that works alone take. */
function turnsOf({ axes: [inner, middle], values }: TensorPatch): number {
  return (
    Math.ceil(inner.length / 12) * (values.length / inner.length + 2 * (middle?.length ?? 1) + 2) +
    2 * MOST_AXIS_POINTS
  );
}

export function evaluatePatches(context: Context, batch: PatchBatch): Promise<Float64Array> {
  const { dimension, patches, patchStart, bumps } = batch;
  const run = (shape: KernelShape): Promise<Float64Array> => evaluateInShape(context, batch, shape);
  const flops = patches.reduce(
    (sum, patch, p) =>
      sum + (patch.kind === 'tensor' ? 2 * patch.values.length * (patchStart[p + 1] - patchStart[p]) : 0),
    0,
  );
  if (patches.some((patch) => patch.kind === 'tensor' && turnsOf(patch) > MOST_ITERATIONS))
    return run('shared');
  // With few entries a patch, most lanes that work alone would idle.
  const crowding = Math.min(4, Math.floor(Math.log2(bumps.length / patches.length) / 2));
  return inBestShape(context, `${dimension}D patches, ${crowding}`, flops, run);
}
