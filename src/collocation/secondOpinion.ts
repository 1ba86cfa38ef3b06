// A small residual does not mean a small error: beside a derivative condition, a weak reaction or a resonance, the equation
// amplifies it many times. So a method that measures only residuals is compared with a solution by RBF-FD.
import { largestMagnitude } from '../core/arrays.js';
import { type ErrorCode, MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { pointOf } from '../core/sample.js';
import type { Problem } from '../pde/model.js';
import type { Solution } from '../pde/solution.js';
import { solve } from '../pde/solve.js';
import type { SolveOptions } from '../pde/solveOptions.js';
import { allowedError, type Context } from './context.js';
import type { CollocationField } from './result.js';

/** By dimension: the nodes of a first comparison, and the most of a second. */
const [FIRST_NODES, MOST_NODES] = [
  [300, 1000, 2000],
  [4000, 8000, 8000],
];
/** Of the largest value without a tolerance, and else in tolerances. */
const [NOTABLE_ERROR, NOTABLE_EXCESS] = [0.01, 30];
/** Of the largest value: to tell less would take longer than the solve. */
const LEAST_ERROR = 1e-3;
/** How many times the difference must exceed the other solution's own error. */
const MARGIN = 3;
const INTERRUPTIONS: ErrorCode[] = ['aborted', 'disposed'];

const NEARLY_SINGULAR =
  'The problem is singular or nearly so, as at a resonance or where a level is almost free, so a small residual does not mean a small error.';

async function differenceOf(
  field: CollocationField,
  { nodes, values }: Solution,
): Promise<{ largest: number; point: number[]; size: number }> {
  // A point of a curved boundary may lie outside by rounding.
  const own = (await field.evaluate(nodes.points)).map((value, k) =>
    Number.isNaN(value) ? values[k] : value,
  );
  const differences = own.map((value, k) => Math.abs(value - values[k]));
  const largest = largestMagnitude(differences);
  return {
    largest,
    point: pointOf(nodes.points, field.dimension, differences.indexOf(largest)),
    size: Math.min(largestMagnitude(own), largestMagnitude(values)),
  };
}

const speaksOfSingularity = (text: string): boolean => text.includes('singular');

async function compare(
  problem: Problem,
  field: CollocationField,
  context: Context,
  options: SolveOptions,
): Promise<string[]> {
  const { dimension } = field;
  const nodes = FIRST_NODES[dimension - 1];
  const first = await differenceOf(field, await solve(problem, { ...options, nodes, checks: false }));
  const notable =
    field.report.stop === 'tolerance'
      ? Math.max(NOTABLE_EXCESS * allowedError(context, first.size), LEAST_ERROR * first.size)
      : NOTABLE_ERROR * first.size;
  if (first.largest <= notable || first.size === 0) return [];

  const tolerance = Math.min(0.1, notable / first.size) / MARGIN;
  const finer = await solve(problem, { ...options, nodes, tolerance, maxNodes: MOST_NODES[dimension - 1] });
  const { largest, point } = await differenceOf(field, finer);
  const [{ errorEstimate = Infinity, warnings }, size] = [finer.report, largestMagnitude(finer.values)];
  if (largest <= notable) return [];
  if (largest > MARGIN * errorEstimate * size)
    return [
      `The residual is small, but the error is not: a solution by RBF-FD differs by ${(largest / size).toExponential(0)} of the largest value, near ${formatPoint(point)}. Use more nodes, a lower tolerance or the method 'subsampling'.`,
    ];
  return warnings.some(speaksOfSingularity) ? [NEARLY_SINGULAR] : [];
}

/** Warnings. There are none where RBF-FD fails for another reason, since collocation also takes equations that are not elliptic. */
export async function secondOpinion(
  problem: Problem,
  field: CollocationField,
  context: Context,
  { isLinear, signal }: { isLinear: boolean; signal: AbortSignal | undefined },
): Promise<string[]> {
  const initial = isLinear
    ? undefined
    : (...point: number[]) => field.at(...(point.slice(0, field.dimension) as [number])) || 0;
  try {
    return await compare(problem, field, context, { engine: context.runtime, signal, initial });
  } catch (error) {
    if (!(error instanceof MeshfreeError) || INTERRUPTIONS.includes(error.code)) throw error;
    return speaksOfSingularity(error.message) ? [NEARLY_SINGULAR] : [];
  }
}
