// Linear functionals, as the user gives them and as sums of derivatives at points.
import { packedExponents } from '../backend/monomials.js';
import { checkInteger, checkKeys, copyFinite, countPoints, invalid } from '../core/validate.js';
import { asRegion, centreOf, type Domain } from '../geometry/domain.js';
import { Sphere } from '../geometry/sphere.js';
import { exponentsOfDerivatives } from '../pde/operator.js';
import { checkWhere, type Where } from '../pde/where.js';
import { fluxRule, integralRule } from './rules.js';

/** value·u plus derivatives, which are named as in an operator. With neither, it is u itself. */
export interface PointOperator {
  value?: number;
  derivatives?: Readonly<Record<string, number>>;
}

interface OverDomain {
  /** The default is 1. */
  factor?: number;
  /** Points an axis of the rule that stands for the integral. The default is 64, 20 or 9, by dimension. */
  quadrature?: number;
}

export type FunctionalTerm =
  | (PointOperator & { at: ArrayLike<number> })
  | (OverDomain & { integral: Domain })
  /** ∮ ∂u/∂n, over all of the boundary or some. */
  | (OverDomain & { flux: Domain; where?: Where });

/** One term, or a sum of several. */
export type Functional = FunctionalTerm | readonly FunctionalTerm[];

/** The exponents are packed, a byte an axis. */
export type Derivative = [exponents: number, coefficient: number];

export interface Atom {
  point: readonly number[];
  terms: Derivative[];
}

export interface CheckedFunctional {
  /** Distances are measured from here. It has a coordinate for each dimension. */
  centre: readonly number[];
  atoms: Atom[];
  /** If it has integrals: the same by a coarser rule. */
  coarser?: () => Atom[];
}

const QUADRATURE = [64, 20, 9];
const MOST_QUADRATURE = [400, 80, 20];

export const orderOfTerm = (exponents: number): number =>
  (exponents & 255) + ((exponents >> 8) & 255) + (exponents >> 16);

export function orderOf(atoms: readonly Atom[]): number {
  let order = 0;
  for (const { terms } of atoms)
    for (const [exponents] of terms) order = Math.max(order, orderOfTerm(exponents));
  return order;
}

export const times = (factor: number, atoms: readonly Atom[]): Atom[] =>
  atoms.map(({ point, terms }) => ({
    point,
    terms: terms.map(([exponents, part]) => [exponents, factor * part]),
  }));

/** Σ weight · u(point) */
export function valuesAt(points: ArrayLike<number>, dimension: number, weights?: ArrayLike<number>): Atom[] {
  const atoms: Atom[] = [];
  for (let k = 0; k * dimension < points.length; k++) {
    const point = [];
    for (let axis = 0; axis < dimension; axis++) point.push(points[k * dimension + axis]);
    atoms.push({ point, terms: [[0, weights?.[k] ?? 1]] });
  }
  return atoms;
}

const EXPONENTS = [1, 2, 3].map((dimension) => packedExponents(dimension, 4));

/** From the coefficient of each derivative, in monomial order. */
export function pointFunctional(
  centre: readonly number[],
  coefficients: ArrayLike<number>,
): CheckedFunctional {
  const terms: Derivative[] = [];
  for (let k = 0; k < coefficients.length; k++)
    if (coefficients[k] !== 0) terms.push([EXPONENTS[centre.length - 1][k], coefficients[k]]);
  return { centre, atoms: [{ point: centre, terms }] };
}

function checkNumber(name: string, value: unknown): number {
  if (Number.isFinite(value)) return value as number;
  throw invalid(name, 'a finite number', value);
}

export function checkPointOperator({ value, derivatives }: PointOperator, dimension: number): Derivative[] {
  const terms: Derivative[] = [
    [0, checkNumber('value', value ?? Number(derivatives === undefined))],
    ...exponentsOfDerivatives(derivatives ?? {}, dimension).map(
      ({ name, exponents, coefficient }): Derivative => [
        exponents,
        checkNumber(`derivatives.${name}`, coefficient),
      ],
    ),
  ];
  return terms.filter(([, coefficient]) => coefficient !== 0);
}

function checkTerm(term: FunctionalTerm): CheckedFunctional {
  const kind = ['at', 'integral', 'flux'].find(
    (key) => typeof term === 'object' && term !== null && key in term,
  );
  if (!kind) throw invalid('A functional', 'an object with one of the keys at, integral and flux', term);
  if ('at' in term) {
    checkKeys('the functional', term, ['at', 'value', 'derivatives']);
    const centre = Array.from(copyFinite('at', term.at));
    const dimension = checkInteger('The length of at', centre.length, 1, 3);
    return { centre, atoms: [{ point: centre, terms: checkPointOperator(term, dimension) }] };
  }
  checkKeys('the functional', term, [kind, 'factor', 'quadrature', ...(kind === 'flux' ? ['where'] : [])]);
  const region = asRegion('flux' in term ? term.flux : term.integral);
  if (region instanceof Sphere) throw invalid(kind, 'a domain with an inside', 'a sphere');
  const axis = region.dimension - 1;
  const count = checkInteger('quadrature', term.quadrature ?? QUADRATURE[axis], 2, MOST_QUADRATURE[axis]);
  const factor = checkNumber('factor', term.factor ?? 1);
  const where = checkWhere('where', 'flux' in term ? term.where : undefined, region);
  const by = (points: number): Atom[] =>
    times(factor, kind === 'flux' ? fluxRule(region, points, where) : integralRule(region, points));
  return { centre: centreOf(region), atoms: by(count), coarser: () => by(Math.floor(0.7 * count)) };
}

export function checkFunctional(functional: Functional, dimension?: number): CheckedFunctional {
  const terms = (Array.isArray(functional) ? functional : [functional]).map(checkTerm);
  if (terms.length === 0) throw invalid('A functional', 'at least one term', functional);
  const expected = dimension ?? terms[0].centre.length;
  const other = terms.find(({ centre }) => centre.length !== expected);
  if (other)
    throw invalid('The dimension of each term of the functional', String(expected), other.centre.length);
  if (terms.length === 1) return terms[0];
  return {
    centre: terms[0].centre.map(
      (_, axis) => terms.reduce((sum, { centre }) => sum + centre[axis], 0) / terms.length,
    ),
    atoms: terms.flatMap(({ atoms }) => atoms),
    ...(terms.some(({ coarser }) => coarser) && {
      coarser: () => terms.flatMap(({ atoms, coarser }) => coarser?.() ?? atoms),
    }),
  };
}

/** A private copy of at least one interleaved point. */
export function checkPoints(name: string, points: unknown, dimension: number): Float64Array {
  const copy = copyFinite(name, points);
  if (countPoints(name, copy, dimension) === 0) throw invalid(name, 'at least one point', points);
  return copy;
}

export const distancesFrom = (centre: readonly number[], atoms: readonly Atom[]): number[] =>
  atoms.map(({ point }) => Math.sqrt(point.reduce((sum, x, axis) => sum + (x - centre[axis]) ** 2, 0)));

/** The distance of the farthest, or 1 if all are at the centre. */
export const radiusOf = (centre: readonly number[], atoms: readonly Atom[]): number =>
  distancesFrom(centre, atoms).reduce((most, distance) => Math.max(most, distance), 0) || 1;
