// Coupled unknowns of very unlike sizes. The solvers measure all by the largest, and take one far below it for its rounding.
import { differentiateExpression, type Expression } from './jets.js';

/** Of the largest unknown. */
export const DWARFED = 1e-9;
/** Of an equation's largest term. One that is only the rounding of the others weighs less in every equation. */
const LEAST_WEIGHT = 1e-6;
/** Those of jets in space and on a line. The length of a derivative's name is its order. */
const DERIVATIVES = ['x', 'y', 'z', 'xx', 'xy', 'xz', 'yy', 'yz', 'zz', 'xxx', 'xxxx'];

/**
 * One for each unknown that is dwarfed and yet matters in the user's `residual`. `sizes` are the unknowns' largest magnitudes,
 * and `point` lies in a domain that is about `length` across.
 */
export function unlikeWarnings(
  residual: (...args: never[]) => unknown,
  sizes: readonly number[],
  point: readonly number[],
  length: number,
): string[] {
  const largest = Math.max(...sizes);
  const dwarfed = [...sizes.keys()].filter((field) => sizes[field] > 0 && sizes[field] < DWARFED * largest);
  if (dwarfed.length === 0) return [];
  const [names, width] = [['value', ...DERIVATIVES], DERIVATIVES.length + 1];
  const typical = Float64Array.from(
    sizes.flatMap((size) => [size, ...DERIVATIVES.map((name) => size / length ** name.length)]),
  );
  const expression: Expression = (parts) =>
    (residual as (...args: unknown[]) => ArrayLike<number>)(
      sizes.map((_, field) => Object.fromEntries(names.map((name, k) => [name, parts[field * width + k]]))),
      ...point,
    );
  let terms: number[];
  try {
    terms = differentiateExpression(expression, typical.slice(), typical).map(
      (slope, k) => Math.abs(slope * typical[k % typical.length]) || 0,
    );
  } catch {
    // It need not be defined at these made-up values, and then no unknown is cleared.
    terms = Array(sizes.length * typical.length).fill(1);
  }
  const matters = (field: number): boolean =>
    sizes.some((_, equation) => {
      const row = terms.slice(equation * typical.length, (equation + 1) * typical.length);
      return Math.max(...row.slice(field * width, (field + 1) * width)) > LEAST_WEIGHT * Math.max(...row);
    });
  return dwarfed
    .filter(matters)
    .map(
      (field) =>
        `Unknown ${field} is only ${(sizes[field] / largest).toExponential(0)} of the largest, by which accuracy is measured, so it may be far off. Unless it should be zero, choose units in which the unknowns are alike.`,
    );
}
