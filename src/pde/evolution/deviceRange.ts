// Whether a device's numbers can carry explicit steps. Both of its precisions have only the range of f32, and a run is not scaled.
import type { Precision } from '../../backend/backend.js';
import { DEVICE_ROUNDOFF } from '../../backend/webgpu/limits.js';
import { largestMagnitude } from '../../core/arrays.js';
import { type Formula, OPERATIONS } from '../../core/formula.js';
import { pointOf } from '../../core/sample.js';
import type { ExplicitRun } from '../../time/explicitRun.js';
import type { Placement } from '../../time/placement.js';
import { blockSizes, type SemiDiscrete } from '../../time/system.js';
import type { Assembly } from './assembly.js';
import type { Plan } from './plan.js';

/** Below the first, the low part of a pair is lost. The second leaves room to grow. */
const [LEAST_SIZE, LARGEST_SIZE] = [1e-24, 1e30];
/** A device's exponential ends near this and its inverse, and so does the splitting of a pair. */
const LARGEST_NUMBER = 2 ** 115;
const PROBES = 32;
/** In sizes a step. Rates beyond this belong to a state that the run never takes. */
const FASTEST_RATE = 1e3;

interface PlannedRun {
  system: SemiDiscrete;
  assembly: Assembly;
  plan: Plan;
}

/** Whether each block, its slopes and the matrix's entries are. A block's size is zero if it is not yet known. */
function isInRange({ assembly, plan: { step } }: PlannedRun, sizes: readonly number[]): boolean {
  const magnitudes = assembly.parts.flatMap(({ species: { isWave, block } }) => {
    const size = isWave ? Math.max(sizes[block], step * sizes[block + 1]) : sizes[block];
    return [size, size / step, 1 / step, ...(isWave ? [size / step ** 2, 1 / step ** 2] : [])];
  });
  return magnitudes.every((size) => size === 0 || (size >= LEAST_SIZE && size <= LARGEST_SIZE));
}

function asSingle(value: number): number {
  if (Math.abs(value) > LARGEST_NUMBER) return NaN;
  return Math.abs(value) < 1 / LARGEST_NUMBER ? 0 : Math.fround(value);
}

const asPair = (value: number): number => asSingle(value) + asSingle(value - asSingle(value));

function roundedValue(
  formula: Formula,
  variables: readonly number[],
  round: (value: number) => number,
): number {
  if (typeof formula === 'number') return round(formula);
  if ('variable' in formula) return round(variables[formula.variable]);
  const [a, b] = formula.operands.map((operand) => roundedValue(operand, variables, round));
  return round(OPERATIONS[formula.operation](a, b));
}

/** By trial in the device's arithmetic. A product may leave the range though its factors do not, and x or t may be far from zero. */
function keepsKineticsDigits(
  { system: { kinetics, nodes, nodeCount }, plan: { step } }: PlannedRun,
  sizes: readonly number[],
  time: number,
  precision: Precision,
): boolean {
  if (!kinetics?.formulas) return true;
  const [round, roundoff] = [precision === 'single' ? asSingle : asPair, DEVICE_ROUNDOFF[precision]];
  const probes = Array.from({ length: PROBES }, (_, k) => {
    const [x, y = 0, z = 0] = pointOf(nodes.points, nodes.dimension, Math.floor((k * nodeCount) / PROBES));
    return [
      ...sizes.map((size, block) => size * Math.abs(Math.cos(k * (block + 1)))),
      x,
      y,
      z,
      time + k * step,
    ];
  });
  return kinetics.formulas.every((formula = 0, block) => {
    const slope = sizes[block] / step;
    let [largest, miss] = [0, 0];
    for (const variables of probes) {
      const exact = roundedValue(formula, variables, Number);
      if (!(Math.abs(exact) <= (FASTEST_RATE * slope || Number.MAX_VALUE))) continue;
      largest = Math.max(largest, Math.abs(exact));
      miss = Math.max(miss, Math.abs(roundedValue(formula, variables, round) - exact));
    }
    return miss <= Math.sqrt(roundoff) * largest + roundoff * slope;
  });
}

/** Why a run from this state must not go to devices of these precisions, if so. */
export function rangeObstacle(
  run: PlannedRun,
  initial: Float64Array,
  time: number,
  precisions: Precision[],
): string | undefined {
  const { system, plan } = run;
  const values = blockSizes(system, initial);
  const pushes = values.includes(0) ? blockSizes(system, system.dataAt(time).forcing) : [];
  // Only ghosts show a flux into a state that is still zero.
  const ofGhosts = values.some(Boolean) ? 0 : largestMagnitude(initial);
  const sizes = values.map((size, block) => size || plan.step * pushes[block] || ofGhosts);
  if (!isInRange(run, sizes)) return 'the values, their rates or the step are outside the range of f32';
  return [...new Set(precisions)].every((precision) => keepsKineticsDigits(run, sizes, time, precision))
    ? undefined
    : 'the kinetics would lose their digits in the numbers of a GPU';
}

/** A run's values may come to differ from those that it was placed for. */
export function rangeWarnings(
  run: PlannedRun,
  { peaks, time }: ExplicitRun,
  { backend, space }: Placement,
): string[] {
  const { level, push } = run.assembly.extremes;
  // What the device takes for zero shows only in the data.
  const sizes = peaks.some(Boolean) ? peaks : peaks.map(() => level || run.plan.step * push);
  const remedy = "Use other units or another origin, or an engine with backend: 'cpu'.";
  if (!isInRange(run, sizes))
    return [
      `The values, their rates or the step are outside the range of f32, so the result may be far off. ${remedy}`,
    ];
  return space.react && !keepsKineticsDigits(run, sizes, time, backend.precision)
    ? [`At the present values and time, the kinetics lose their digits on the GPU. ${remedy}`]
    : [];
}
