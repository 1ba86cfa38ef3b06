// RBF-FD matrices of transport and of waves have eigenvalues slightly to the right of the imaginary axis. Noise is
// stepped for a while, which brings out the rightmost, and hyperviscosity is raised where that lives until none grows.
// Where that fails, as for waves in thin parts, a filter of low order takes over everywhere.
import type { CsrMatrix } from '../backend/krylov.js';
import { compensatedSum, largestMagnitude, norm } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { type Summand, sumOfMatrices } from '../linalg/sparseAlgebra.js';
import { randomVector, spectralRadius } from '../linalg/spectralRadius.js';
import { type RungeKutta, STATE } from './rungeKutta.js';
import type { SemiDiscrete } from './system.js';

export const FILTER_KINDS = ['hyperviscosity', 'viscosity'] as const;
export type FilterKind = (typeof FILTER_KINDS)[number];
/** The factor of each row of each filter. */
export type Strengths = Record<FilterKind, Float64Array>;

export interface Probe {
  /** Without anything that may grow by right, such as a reaction. */
  transport: SemiDiscrete;
  /** Their rows damp what is rough, and their spectral radii are about 1. Each is built only if it is needed. */
  filter(kind: FilterKind): Promise<CsrMatrix>;
  /** What each filter starts with. The viscosity is off until it is needed. */
  usual: Strengths;
  /** The blocks that hold the rates of others. */
  rateBlocks: number[];
  open(matrix: CsrMatrix): Promise<RungeKutta>;
}

export interface Stabilisation {
  strengths: Strengths;
  /** A node of the mode that hyperviscosity did not stop, if there was one, and whether anything did. */
  stubbornNode?: number;
  isStable: boolean;
}

interface Schedule {
  /** Step × spectral radius. */
  phase: number;
  /** The steps in a window, and how many windows in a row must be quiet. */
  steps: number;
  windows: number;
  /** How often the hyperviscosity is raised. */
  raises: number;
}

const SCHEDULES = {
  decaying: { phase: 2, steps: 20, windows: 3, raises: 6 },
  // A slow growth takes long to show behind modes that keep their size.
  oscillating: { phase: 1, steps: 100, windows: 5, raises: 6 },
  // One growing mode at such a wall is the sign of many slower ones.
  reflecting: { phase: 1, steps: 100, windows: 8, raises: 0 },
};
const LARGEST_GROWTH = 1.15;
const MOST_DOUBLINGS = 6;
/** Of a mode's peak: it lives where it is larger. */
const HOME = 0.1;

export async function withFilters(
  matrix: CsrMatrix,
  filter: Probe['filter'],
  strengths: Strengths,
): Promise<CsrMatrix> {
  const summands: Summand[] = [{ matrix }];
  for (const kind of FILTER_KINDS)
    if (largestMagnitude(strengths[kind]) > 0)
      summands.push({ matrix: await filter(kind), factors: strengths[kind].map((strength) => -strength) });
  return summands.length > 1 ? sumOfMatrices(matrix.rows, matrix.columns, summands) : matrix;
}

interface Growth {
  /** Over the blocks, with a peak of 1. */
  mode: Float64Array;
  rate: number;
}

/** Steps `noise` on, in place. Undefined if it does not grow. */
async function findGrowth(
  { transport, rateBlocks, filter, open }: Probe,
  strengths: Strengths,
  noise: Float64Array,
  { phase, steps, windows }: Schedule,
  task: Task,
): Promise<Growth | undefined> {
  const { length, nodeCount, blockCount } = transport;
  const method = await open(await withFilters(transport.matrix, filter, strengths));
  try {
    const radius = await spectralRadius(length, (vector) => method.slopeAt(vector));
    const inOneUnit = (x: Float64Array): Float64Array => {
      const blocks = x.slice(0, nodeCount * blockCount);
      for (const rates of rateBlocks)
        for (const block of [rates - 1, rates]) {
          const own = blocks.subarray(block * nodeCount, (block + 1) * nodeCount);
          // Between insulated walls, a wave's level drifts by right.
          const mean = compensatedSum(own) / nodeCount;
          own.set(own.map((value) => (value - mean) / (block === rates ? radius : 1)));
        }
      return blocks;
    };
    const energyOf = async (x: Float64Array): Promise<number> => {
      const [sizes, still] = [inOneUnit(x), x.slice()];
      for (const rates of rateBlocks) still.fill(0, rates * nodeCount, (rates + 1) * nodeCount);
      const forces = await method.slopeAt(still);
      let [kinetic, potential] = [0, 0];
      for (const rates of rateBlocks)
        for (let entry = rates * nodeCount; entry < (rates + 1) * nodeCount; entry++) {
          kinetic += (radius * sizes[entry]) ** 2;
          potential += sizes[entry - nodeCount] * forces[entry];
        }
      return kinetic + Math.abs(potential);
    };
    for (let window = 0; radius > 0 && window < windows; window++) {
      const [start, before] = [noise.slice(), inOneUnit(noise)];
      method.space.write(STATE, noise);
      for (let k = 0; k < steps; k++) {
        await method.step(STATE, 0, 0, phase / radius, 0);
        await task.checkpoint((window * steps + k) / (windows * steps));
      }
      const next = await method.space.read(STATE, length);
      const after = inOneUnit(next);
      const size = largestMagnitude(after);
      if (!(size > 0)) break;
      noise.set(next.map((value) => value / size));
      // A flow that spreads raises the one norm, and waves that meet raise the other.
      const growth = Math.min(norm(after) / norm(before), size / largestMagnitude(before));
      // A few smooth waves swing between values and rates, which only their energy tells from growth.
      const isSwing = async (): Promise<boolean> =>
        blockCount === 2 * rateBlocks.length && (await energyOf(next)) <= (await energyOf(start));
      if (growth > LARGEST_GROWTH && !(await isSwing()))
        return {
          mode: after.map((value) => value / size),
          rate: (radius * Math.log(growth)) / (phase * steps),
        };
    }
    return undefined;
  } finally {
    method.space.close();
  }
}

function raise(
  strengths: Float64Array,
  { rowStart, columnIndex }: CsrMatrix,
  { nodeOf, nodeCount }: SemiDiscrete,
  { mode, rate }: Growth,
): Float64Array {
  const isHome = new Uint8Array(nodeCount);
  for (let entry = 0; entry < mode.length; entry++)
    if (Math.abs(mode[entry]) >= HOME) isHome[nodeOf[entry]] = 1;
  return strengths.map((strength, row) =>
    columnIndex.subarray(rowStart[row], rowStart[row + 1]).some((column) => isHome[nodeOf[column]])
      ? Math.max(2 * strength, 4 * rate)
      : strength,
  );
}

export async function stabilise(probe: Probe, task: Task): Promise<Stabilisation> {
  const { transport, rateBlocks, usual } = probe;
  const { length, nodeCount, blockCount, fixed } = transport;
  const reflects =
    rateBlocks.length > 0 && length > nodeCount * blockCount && transport.nodes.dimension === 3;
  const schedule =
    SCHEDULES[
      reflects ? 'reflecting' : largestMagnitude(usual.hyperviscosity) > 0 ? 'oscillating' : 'decaying'
    ];
  const noise = randomVector(length);
  for (const block of rateBlocks) noise.fill(0, block * nodeCount, (block + 1) * nodeCount);
  for (const entry of fixed) noise[entry] = 0;

  const first = { ...usual, viscosity: new Float64Array(length) };

  let strengths: Strengths = first;
  let growth = await findGrowth(probe, strengths, noise, schedule, task);
  for (let raises = 0; growth && raises < schedule.raises; raises++) {
    strengths = {
      ...first,
      hyperviscosity: raise(
        strengths.hyperviscosity,
        await probe.filter('hyperviscosity'),
        transport,
        growth,
      ),
    };
    growth = await findGrowth(probe, strengths, noise, schedule, task);
  }
  if (!growth) return { strengths, isStable: true };

  const stubbornNode = growth.mode.findIndex((value) => Math.abs(value) === 1) % nodeCount;
  let { viscosity } = usual;
  // Without a flow or a wave there is no usual strength.
  const isLocal = largestMagnitude(viscosity) === 0;
  for (let doublings = 0; doublings < MOST_DOUBLINGS; doublings++) {
    if (isLocal) viscosity = raise(viscosity, await probe.filter('viscosity'), transport, growth);
    growth = await findGrowth(probe, { ...first, viscosity }, noise, schedule, task);
    // Once more than it takes, for the modes that grow too slowly to be seen.
    if (!isLocal) viscosity = viscosity.map((strength) => 2 * strength);
    if (!growth) return { strengths: { ...first, viscosity }, stubbornNode, isStable: true };
  }
  return { strengths: first, stubbornNode, isStable: false };
}
