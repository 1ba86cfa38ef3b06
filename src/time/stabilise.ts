// RBF-FD matrices of transport and of waves have eigenvalues slightly to the right of the imaginary axis. Noise is
// stepped for a while, which brings out the rightmost, and hyperviscosity is raised where that lives until none grows.
import type { CsrMatrix } from '../backend/krylov.js';
import { largestMagnitude, norm } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { sumOfMatrices } from '../linalg/sparseAlgebra.js';
import { randomVector, spectralRadius } from '../linalg/spectralRadius.js';
import { type RungeKutta, STATE } from './rungeKutta.js';
import type { SemiDiscrete } from './system.js';

export interface Probe {
  /** Without anything that may grow by right, such as a reaction. */
  transport: SemiDiscrete;
  /** Its rows damp what is rough, and its spectral radius is about 1. It is built only if it is needed. */
  filter(): Promise<CsrMatrix>;
  /** The first factor of each of those rows. */
  strengths: Float64Array;
  /** The blocks that hold the rates of others. */
  rateBlocks: number[];
  /** Whether there are modes that oscillate for long, behind which a slow growth takes longer to show. */
  oscillates: boolean;
  open(matrix: CsrMatrix): Promise<RungeKutta>;
}

export interface Stabilisation {
  strengths: Float64Array;
  /** Where a mode still grows, if one does. */
  unstableNode?: number;
}

/** By kind: step × spectral radius, the steps in a window, and how many windows in a row must be quiet. */
const SCHEDULES = {
  oscillating: { phase: 1, steps: 100, windows: 5 },
  decaying: { phase: 2, steps: 20, windows: 3 },
};
const LARGEST_GROWTH = 1.15;
const MOST_RAISES = 10;
/** Of a mode's peak: it lives where it is larger. */
const HOME = 0.1;

export async function withFilter(
  matrix: CsrMatrix,
  filter: () => Promise<CsrMatrix>,
  strengths: Float64Array,
): Promise<CsrMatrix> {
  if (largestMagnitude(strengths) === 0) return matrix;
  return sumOfMatrices(matrix.rows, matrix.columns, [
    { matrix },
    { matrix: await filter(), factors: strengths.map((strength) => -strength) },
  ]);
}

function raise(
  strengths: Float64Array,
  { rowStart, columnIndex }: CsrMatrix,
  { nodeOf, nodeCount }: SemiDiscrete,
  mode: Float64Array,
  rate: number,
): Float64Array {
  const least = HOME * largestMagnitude(mode);
  const isHome = new Uint8Array(nodeCount);
  for (let entry = 0; entry < mode.length; entry++)
    if (Math.abs(mode[entry]) >= least) isHome[nodeOf[entry]] = 1;
  return strengths.map((strength, row) =>
    columnIndex.subarray(rowStart[row], rowStart[row + 1]).some((column) => isHome[nodeOf[column]])
      ? Math.max(2 * strength, 4 * rate)
      : strength,
  );
}

export async function stabilise(probe: Probe, task: Task): Promise<Stabilisation> {
  const { transport, rateBlocks } = probe;
  const { length, nodeCount, blockCount, fixed } = transport;
  const { phase, steps, windows } = SCHEDULES[probe.oscillates ? 'oscillating' : 'decaying'];
  const scaleRates = (x: Float64Array, factor: number): Float64Array =>
    x
      .subarray(0, nodeCount * blockCount)
      .map((value, entry) => (rateBlocks.includes(Math.floor(entry / nodeCount)) ? factor * value : value));
  let { strengths } = probe;
  let x: Float64Array = new Float64Array(length);
  x.set(scaleRates(randomVector(length), 0));
  for (const entry of fixed) x[entry] = 0;
  for (let raises = 0; ; raises++) {
    const method = await probe.open(await withFilter(transport.matrix, probe.filter, strengths));

    try {
      const radius = await spectralRadius(length, (vector) => method.slopeAt(vector));
      let growth = 0;
      for (let window = 0; radius > 0 && window < windows && growth <= LARGEST_GROWTH; window++) {
        const before = scaleRates(x, 1 / radius);
        method.space.write(STATE, x);
        for (let k = 0; k < steps; k++) {
          await method.step(STATE, 0, 0, phase / radius, 0);
          await task.checkpoint((window * steps + k) / (windows * steps));
        }
        const next = await method.space.read(STATE, length);
        const after = scaleRates(next, 1 / radius);
        const size = largestMagnitude(after);
        // A flow that spreads raises the one norm, and waves that meet raise the other.
        growth = Math.min(norm(after) / norm(before), size / largestMagnitude(before));
        if (!(size > 0)) break;
        x = next.map((value) => value / size);
      }
      if (!(growth > LARGEST_GROWTH)) return { strengths };
      const mode = scaleRates(x, 1 / radius);
      const peak = largestMagnitude(mode);
      if (raises === MOST_RAISES)
        return {
          strengths: probe.strengths,
          unstableNode: mode.findIndex((value) => Math.abs(value) === peak) % nodeCount,
        };
      strengths = raise(
        strengths,
        await probe.filter(),
        transport,
        mode,
        (radius * Math.log(growth)) / (phase * steps),
      );
    } finally {
      method.space.close();
    }
  }
}
