// Which of the row products of explicit steps a device takes.
import { countBelow } from '../../core/arrays.js';
import { PRODUCT_FORMS, type SteppingSystem } from '../stepping.js';
import { calibrated, timeRepeats } from './calibration.js';
import type { Context } from './context.js';
import { DeviceSteppingSpace, type ProductShape, TEAM } from './steppingSpace.js';

/** From here on a row keeps 32 lanes busy for more than two turns, and one lane alone would be slow. */
const LEAST_ENTRIES_FOR_GROUP = 65;
/** Below the first, a stage takes about as long as its dispatch, whatever its shape. The second fills any GPU. */
const [LEAST_ENTRIES_TO_TIME, MOST_ENTRIES_TO_TIME] = [2 ** 18, 2 ** 21];

function shapesOf({ device }: Context): ProductShape[] {
  const shapes = PRODUCT_FORMS.map((form) => ({ form, shuffled: 1 }));
  if (!device.features.has('subgroups')) return shapes;
  return [
    ...shapes,
    { form: 'group-per-row', shuffled: Math.min(TEAM, device.adapterInfo.subgroupMinSize ?? 4) },
  ];
}

/** The first rows of the system's main matrix. */
function sampleOf({
  matrices: [{ rows, matrix }],
  length,
  nodeCount,
  blockCount,
}: SteppingSystem): SteppingSystem {
  const count = Math.min(matrix.rows, countBelow(matrix.rowStart, MOST_ENTRIES_TO_TIME));
  const first = { ...matrix, rows: count, rowStart: matrix.rowStart.subarray(0, count + 1) };
  return {
    length,
    nodeCount,
    blockCount,
    vectorCount: 5,
    matrices: [{ rows: rows.subarray(0, count), matrix: first }],
  };
}

interface Trial {
  shape: ProductShape;
  seconds: number;
  /** Of both kernels that hold a product. */
  results: Float64Array;
}

async function tryShape(context: Context, sample: SteppingSystem, shape: ProductShape): Promise<Trial> {
  const space = await DeviceSteppingSpace.open(context, sample, shape);
  try {
    space.write(
      2,
      new Float64Array(sample.length).map((_, k) => Math.sin(k)),
    );
    space.multiply(0, { out: 3, input: 2 });
    const { seconds } = await timeRepeats(space.recorder, (repeats) => {
      for (let k = 0; k < repeats; k++)
        space.stage(0, { index: 0, out: 4, input: 2, state: 2, step: 1, slot: 0 });
    });
    return { shape, seconds, results: await space.read(3, 2 * sample.length) };
  } finally {
    space.close();
  }
}

/** The fastest first. Shuffles add in the order of barriers, so they count only if they give the same bits. */
async function rankShapes(
  context: Context,
  system: SteppingSystem,
  shapes: ProductShape[],
): Promise<ProductShape[]> {
  const [sample, trials] = [sampleOf(system), [] as Trial[]];
  for (const shape of shapes) {
    const trial = await tryShape(context, sample, shape);
    const plain = trials.find((earlier) => earlier.shape.form === shape.form);
    if (!plain || plain.results.every((value, k) => value === trial.results[k])) trials.push(trial);
  }
  return trials.sort((a, b) => a.seconds - b.seconds).map(({ shape }) => shape);
}

/** By timing them on hardware, once for each size of stencil and of matrix, and otherwise by the size of the stencils. */
export async function chooseShape(context: Context, system: SteppingSystem): Promise<ProductShape> {
  const { rowStart, values } = system.matrices[0].matrix;
  const filled = rowStart.filter((start, row) => rowStart[row + 1] > start + 1).length;
  const form =
    system.product ??
    (values.length >= LEAST_ENTRIES_FOR_GROUP * filled ? 'group-per-row' : 'thread-per-row');
  const plain = { form, shuffled: 1 };
  if (values.length < LEAST_ENTRIES_TO_TIME || system.product === 'thread-per-row') return plain;
  const shapes = shapesOf(context);
  const sizes = [(values.length / filled) ** 2, Math.min(values.length, MOST_ENTRIES_TO_TIME)];
  const question = `${shapes.length} products, ${sizes.map((size) => Math.round(Math.log2(size)))}`;
  const ranked = await calibrated(context, question, () => rankShapes(context, system, shapes));
  return ranked?.find((shape) => shape.form === (system.product ?? shape.form)) ?? plain;
}
