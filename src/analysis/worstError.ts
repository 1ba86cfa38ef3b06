// The norm of an error functional, after Schaback, "Error analysis of nodal meshless methods".
import { monomialDegrees, packedExponents } from '../backend/monomials.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { type Arithmetic, PLAIN, type Real, withEnoughDigits } from './arithmetic.js';
import { type Atom, type CheckedFunctional, radiusOf, times } from './functional.js';
import { momentsOf, type Placed, Products, placePlainly } from './products.js';
import type { CheckedSpace } from './space.js';

/** Of the sum of the weights' sizes, in the unit ball: a smaller error on a monomial is rounding. */
export const EXACTNESS = 1e-10;
/** The same, where a stencil is taken as exact without the caller having asked for that. */
export const ROUNDING = 1e-12;

export interface Norm {
  norm: number;
  /** A functional's value on the function of norm 1 on which the error is largest. */
  onExtremal(atoms: readonly Atom[]): number;
}

/** The highest degree, up to `most`, to which an error functional vanishes on polynomials. */
export function exactDegreeOf(
  error: readonly Atom[],
  centre: readonly number[],
  most: number,
  tolerance = EXACTNESS,
): number {
  const radius = radiusOf(centre, error);
  const placed = placePlainly(error, centre, radius);
  const size = placed
    .flatMap(({ terms }) => terms)
    .reduce((sum, [, part]) => sum + Math.abs(part as number), 0);
  const wrong = momentsOf(PLAIN, placed, centre.length, most).findIndex(
    (moment) => !(Math.abs(moment as number) <= tolerance * size),
  );
  return wrong < 0 ? most : monomialDegrees(centre.length, most)[wrong] - 1;
}

function checkExactness(error: readonly Atom[], centre: readonly number[], space: CheckedSpace): void {
  const degree = exactDegreeOf(error, centre, space.blindDegree);
  if (degree === space.blindDegree) return;
  const has = degree < 0 ? 'is not exact even for constants' : `is exact only to degree ${degree}`;
  throw new MeshfreeError(
    'invalid-argument',
    `The stencil at ${formatPoint(centre)} ${has}. Polynomials of degree ${space.blindDegree} have no Beppo-Levi seminorm of order ${space.described.order}, so its error has no bound there. Use a lower order, or a Sobolev space.`,
    { value: degree },
  );
}

/**
 * Values on a small lattice that cancel what rounding has left of a functional's moments. Without them the form of a
 * seminorm is not definite, and more digits would not help.
 */
function cancelMoments(A: Arithmetic, placed: Placed[], dimension: number, degree: number): Placed[] {
  const lattice = Array.from(
    packedExponents(dimension, degree),
    (exponents): Placed => ({
      point: Array.from({ length: dimension }, (_, axis) =>
        A.of(((exponents >> (8 * axis)) & 255) / (degree + 1) - Math.PI / 10),
      ),
      terms: [[0, A.of(1)]],
      order: 0,
    }),
  );
  const columns = [...lattice.map((atom) => [atom]), placed].map((own) =>
    momentsOf(A, own, dimension, degree),
  );
  // In graded order, each leading part of the lattice determines its monomials, so no pivot is zero.
  for (const k of lattice.keys()) {
    for (const column of columns.slice(k + 1)) {
      const share = A.divide(column[k], columns[k][k]);
      for (const row of lattice.keys())
        column[row] = row === k ? share : A.subtract(column[row], A.multiply(share, columns[k][row]));
    }
  }
  return lattice.map((atom, k) => ({ ...atom, terms: [[0, A.scale(columns[lattice.length][k], -1)]] }));
}

function normOf(
  error: readonly Atom[],
  centre: readonly number[],
  space: CheckedSpace,
): Generator<number, Norm> {
  const radius = radiusOf(centre, error);
  return withEnoughDigits<Norm>(function* (A) {
    const products = new Products(A, space, centre, radius);
    const placed = products.place(error);
    if (placed.length === 0) return { norm: 0, onExtremal: () => 0 };
    if (space.blindDegree >= 0) placed.push(...cancelMoments(A, placed, space.dimension, space.blindDegree));
    const square: Real = yield* products.square(placed);
    if (!products.isResolved(square)) return undefined;
    const [length, root] = [A.sqrt(square), Math.sqrt(products.factor)];
    return {
      norm: root * A.toNumber(length),
      onExtremal: (atoms) =>
        root * A.toNumber(A.divide(products.between(placed, products.place(atoms)), length)),
    };
  });
}

/** Of the rule that stands for a functional's integrals, as its distance from a coarser one. */
export function* ruleErrorOf(
  { atoms, coarser, centre }: CheckedFunctional,
  space: CheckedSpace,
): Generator<number, number> {
  if (!coarser) return 0;
  const difference = [...atoms, ...times(-1, coarser())];
  if (space.blindDegree >= 0 && exactDegreeOf(difference, centre, space.blindDegree) < space.blindDegree)
    throw new MeshfreeError(
      'invalid-argument',
      `The rule for the functional's integrals is not exact to degree ${space.blindDegree}, as the Beppo-Levi seminorm needs. Raise quadrature, or use a Sobolev space.`,
    );
  return (yield* normOf(difference, centre, space)).norm;
}

/** Of the functional less the stencil. */
export function worstError(
  { atoms, centre }: CheckedFunctional,
  stencil: readonly Atom[],
  space: CheckedSpace,
): Generator<number, Norm> {
  const error = [...atoms, ...times(-1, stencil)];
  if (space.blindDegree >= 0) checkExactness(error, centre, space);
  return normOf(error, centre, space);
}
