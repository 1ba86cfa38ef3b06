// The eight ways to weigh some nodes for a functional.
import { checkChoice, checkKeys, checkPositive, invalid } from '../core/validate.js';
import type { WeightFamily } from '../rbf/stencilOptions.js';
import { atOnce } from './arithmetic.js';
import { ExactWeights } from './exactWeights.js';
import { type Atom, type CheckedFunctional, pointFunctional, radiusOf, valuesAt } from './functional.js';
import { optimalWeights } from './newtonBasis.js';
import { checkSpace, describeSpace, type Space } from './space.js';

export const FAMILIES = [
  'basic',
  'matching-pursuit',
  'l1',
  'weighted-l1',
  'gmls',
  'polyharmonic',
  'kernel',
  'band-limited',
] as const;

export type FamilyName = (typeof FAMILIES)[number];

export interface FamilyOptions {
  /** For 'gmls': a node counts as exp(−(distance / width)²). The default is 0.3 of the stencil's radius. */
  width?: number;
  /**
   * For the last three, the space in which the error is least. The defaults have the order degree + 1, and a scale
   * that follows the stencil's radius.
   */
  space?: Space;
}

export interface Family extends FamilyOptions {
  name: FamilyName;
}

/** In radii of the stencil. Kernels this flat reproduce polynomials almost exactly. */
const [WIDTH, SOBOLEV_SCALE, BAND_SCALE] = [0.3, 30, 3];

const SPACES: Partial<Record<FamilyName, Space['type'][]>> = {
  polyharmonic: ['beppo-levi'],
  kernel: ['sobolev', 'gaussian', 'wendland'],
  'band-limited': ['band-limited'],
};

export function checkFamily(given: unknown, options: FamilyOptions, otherKeys: string[] = []): Family {
  const name = checkChoice('family', given, FAMILIES);
  const types = SPACES[name];
  checkKeys(`the options of the family '${name}'`, options, [
    ...otherKeys,
    ...(types ? ['space'] : name === 'gmls' ? ['width'] : []),
  ]);
  const space = options.space === undefined ? undefined : describeSpace(options.space);
  if (space) checkChoice(`For the family '${name}', space.type`, space.type, types ?? []);
  return {
    name,
    space,
    width: options.width === undefined ? undefined : checkPositive('width', options.width),
  };
}

/** The space of a family that has one. */
function spaceOf({ name, space }: Family, degree: number, radius: number): Space {
  if (space) return space;
  if (name === 'band-limited') return { type: name, scale: BAND_SCALE * radius };
  const order = degree + 1;
  return name === 'kernel'
    ? { type: 'sobolev', order, scale: SOBOLEV_SCALE * radius }
    : { type: 'beppo-levi', order };
}

/** Refuses a family whose space does not suit derivatives of this order, or the degree. */
export function checkSuited(family: Family, dimension: number, order: number, degree: number): void {
  if (!SPACES[family.name]) return;
  const { blindDegree } = checkSpace(spaceOf(family, degree, 1), dimension, order);
  if (degree < blindDegree)
    throw invalid(
      `For a Beppo-Levi space of order ${blindDegree + 1}, degree`,
      `at least ${blindDegree}`,
      degree,
    );
}

/** Undefined if the family is one of those that are exact to the degree, and no weights are. */
export function weigh(
  family: Family,
  functional: CheckedFunctional,
  nodes: readonly Atom[],
  degree: number,
): Float64Array | undefined {
  const { name } = family;
  const radius = radiusOf(functional.centre, nodes);
  const space = () => checkSpace(spaceOf(family, degree, radius), functional.centre.length, 0);

  if (name === 'kernel' || name === 'band-limited') return atOnce(optimalWeights(functional, nodes, space()));
  const exact = new ExactWeights(functional, nodes, degree);
  const weights = {
    basic: () => exact.basic(),
    'matching-pursuit': () => exact.matchingPursuit(),
    l1: () => exact.leastSum(false),
    'weighted-l1': () => exact.leastSum(true),
    gmls: () => exact.movingLeastSquares(family.width ?? WIDTH * radius),
    polyharmonic: () => exact.polyharmonic(space()),
  }[name]();
  return exact.isExact(weights) ? weights : undefined;
}

/** For the option `weights` of `discretize`, `solve` and `prepare`. */
export function weightFamily(name: FamilyName, options: FamilyOptions = {}): WeightFamily {
  const family = checkFamily(name, options);
  return {
    name,

    isWorseWithMore: name === 'band-limited',
    check: (dimension, order, degree) => checkSuited(family, dimension, order, degree),
    weigh: ({ centre, points, operator, degree }) =>
      weigh(family, pointFunctional(centre, operator), valuesAt(points, centre.length), degree),
  };
}
