// The operators that act on the centres in symmetric collocation, as multiples of a few that they share.
import type { Derivatives } from '../rbf/profiles.js';

export interface SharedOperator {
  derivatives: Derivatives;
  /** For each centre. */
  factors: Float64Array;
}

/** Undefined unless it is a multiple, to within rounding. */
function multipleOf(own: Derivatives, shared: Derivatives): number | undefined {
  if (own.size !== shared.size) return undefined;
  let multiple: number | undefined;
  for (const [exponents, factor] of shared) {
    const ratio = (own.get(exponents) ?? Number.NaN) / factor;
    multiple ??= ratio;
    if (!(Math.abs(ratio - multiple) <= 4 * Number.EPSILON * Math.abs(multiple))) return undefined;
  }
  return multiple;
}

function termByTerm(operators: readonly Derivatives[]): SharedOperator[] {
  const terms = new Map<number, Float64Array>();
  operators.forEach((own, centre) => {
    for (const [exponents, factor] of own) {
      const factors = terms.get(exponents) ?? new Float64Array(operators.length);
      terms.set(exponents, factors);
      factors[centre] = factor;
    }
  });
  return Array.from(terms, ([exponents, factors]) => ({ derivatives: new Map([[exponents, 1]]), factors }));
}

/** An equation with constant coefficients and its values need two. Beyond a few, single derivatives cost less. */
const MOST_WHOLE = 3;

export function sharedOperators(operators: readonly Derivatives[]): SharedOperator[] {
  const shared: SharedOperator[] = [];
  const place = (own: Derivatives, centre: number): boolean =>
    shared.some(({ derivatives, factors }) => {
      const multiple = multipleOf(own, derivatives);
      if (multiple !== undefined) factors[centre] = multiple;
      return multiple !== undefined;
    });
  for (const [centre, own] of operators.entries()) {
    if (place(own, centre)) continue;
    if (shared.length === MOST_WHOLE) return termByTerm(operators);
    const factors = new Float64Array(operators.length);
    factors[centre] = 1;
    shared.push({ derivatives: own, factors });
  }
  return shared;
}
