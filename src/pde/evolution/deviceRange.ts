// Whether a device's numbers can carry explicit steps. Both of its precisions have only the range of f32, and a run is not scaled.
import type { Precision } from '../../backend/backend.js';
import { type Formula, OPERATIONS } from '../../core/formula.js';
import { pointOf } from '../../core/sample.js';
import type { SemiDiscrete } from '../../time/system.js';
import type { Species } from './problem.js';

/** Below the first, the low part of a pair is lost. The second leaves room to grow. */
const [LEAST_SIZE, LARGEST_SIZE] = [1e-24, 1e30];
/** A device's exponential ends near this and its inverse, and so does the splitting of a pair. */
const LARGEST_NUMBER = 2 ** 115;
const ROUNDOFF = { single: 2 ** -24, double: 2 ** -48 };
const PROBES = 32;
/** In sizes a step. Rates beyond this belong to a state that the run never takes. */
const FASTEST_RATE = 1e3;

export interface Scales {
  system: SemiDiscrete;
  species: readonly Species[];
  /** The largest magnitude of each block, which is zero if it is not yet known. */
  sizes: readonly number[];
  /** A stable one. */
  step: number;
}

/** Those of each block, of its slopes, and of the matrix's entries. */
export function isInDeviceRange({ species, sizes, step }: Scales): boolean {
  const magnitudes = species.flatMap(({ isWave, block }) => {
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
export function keepsKineticsDigits(
  { system: { kinetics, nodes, nodeCount }, sizes, step }: Scales,
  time: number,
  precision: Precision,
): boolean {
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
  return (kinetics?.formulas ?? []).every((formula = 0, block) => {
    const slope = sizes[block] / step;
    let [largest, miss] = [0, 0];
    for (const variables of probes) {
      const exact = roundedValue(formula, variables, Number);
      if (!(Math.abs(exact) <= (FASTEST_RATE * slope || Number.MAX_VALUE))) continue;
      largest = Math.max(largest, Math.abs(exact));
      miss = Math.max(
        miss,
        Math.abs(roundedValue(formula, variables, precision === 'single' ? asSingle : asPair) - exact),
      );
    }
    return miss <= Math.sqrt(ROUNDOFF[precision]) * largest + ROUNDOFF[precision] * slope;
  });
}
