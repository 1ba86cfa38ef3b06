// One stencil at a time: its weights, its worst-case error, and a comparison of the families.
import { monomialCount } from '../backend/monomials.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { checkInteger, checkKeys, copyFinite, invalid } from '../core/validate.js';
import { atOnce, withEnoughDigits } from './arithmetic.js';
import { sumOfSizes } from './exactWeights.js';
import {
  checkFamily,
  checkSuited,
  FAMILIES,
  type FamilyName,
  type FamilyOptions,
  weigh,
} from './families.js';
import {
  type Atom,
  type CheckedFunctional,
  checkFunctional,
  checkPoints,
  distancesFrom,
  type Functional,
  orderOf,
  valuesAt,
} from './functional.js';
import { distinctNodes } from './newtonBasis.js';
import { checkSpace, type DescribedSpace, describeSpace, type Space } from './space.js';
import { exactDegreeOf, ruleErrorOf, worstError } from './worstError.js';

/** Σ weight · u(point), with interleaved points. */
export interface Stencil {
  points: ArrayLike<number>;
  weights: ArrayLike<number>;
}

export interface StencilError {
  /** |functional − stencil| is at most this times the norm of u. */
  bound: number;
  space: DescribedSpace;
  /** The part of the bound that allows for the rule behind an integral or a flux. It is an estimate. */
  ruleError: number;
  /** Any functional of the function of norm 1 that has the largest error: `{ at: [x, y] }` gives its value. */
  extremal(functional: Functional): number;
}

export interface WeightOptions extends FamilyOptions {
  /** The default is 'polyharmonic'. */
  family?: FamilyName;
  /** Of the polynomials. The default is the order of `space` less 1, or the highest up to 4 that the nodes allow. */
  degree?: number;
}

export interface ComparisonOptions extends Pick<WeightOptions, 'degree' | 'width'> {
  /** The errors are measured in it, and the family 'kernel' is optimal in it. The default is Sobolev's of order degree + 1. */
  space?: Space;
  /** The default is all eight. */
  families?: readonly FamilyName[];
}

export interface ComparedStencil {
  family: FamilyName;
  weights: Float64Array;
  nonzeros: number;
  /** Σ |weight|, and Σ |weight| · distance^(degree + 1). */
  sum: number;
  weightedSum: number;
  /** In `space`. */
  bound: number;
  /** In the Beppo-Levi space of order degree + 1, unless that is too rough or the weights are not exact. */
  seminormBound: number | undefined;
  space: DescribedSpace;
}

const [USUAL_DEGREE, HIGHEST_DEGREE] = [4, 11];

/** The worst-case error of any weights. */
export function stencilError(functional: Functional, stencil: Stencil, space: Space): StencilError {
  const checked = checkFunctional(functional);
  const dimension = checked.centre.length;
  const points = checkPoints('points', stencil?.points, dimension);
  const weights = copyFinite('weights', stencil.weights);
  if (dimension * weights.length !== points.length)
    throw invalid(
      'The number of weights',
      `that of the points, ${points.length / dimension}`,
      weights.length,
    );
  const within = checkSpace(space, dimension, orderOf(checked.atoms));
  const { norm, onExtremal } = atOnce(worstError(checked, valuesAt(points, dimension, weights), within));
  const ruleError = atOnce(ruleErrorOf(checked, within));
  return {
    bound: norm + ruleError,
    space: within.described,
    ruleError,
    extremal(other) {
      const { atoms } = checkFunctional(other, dimension);
      checkSpace(within.described, dimension, orderOf(atoms));
      return onExtremal(atoms);
    },
  };
}

function degreeFor(
  { degree, space }: Pick<WeightOptions, 'degree' | 'space'>,
  functional: CheckedFunctional,
  nodes: Atom[],
): number {
  if (degree !== undefined) return checkInteger('degree', degree, 0, HIGHEST_DEGREE);
  if (space?.type === 'sobolev' || space?.type === 'beppo-levi') return Math.ceil(space.order as number) - 1;
  let found = USUAL_DEGREE;
  while (found > orderOf(functional.atoms) && !weigh({ name: 'basic' }, functional, nodes, found)) found--;
  return found;
}

function weighOrThrow(...[family, functional, nodes, degree]: Parameters<typeof weigh>): Float64Array {
  const { centre, atoms } = functional;
  checkSuited(family, centre.length, orderOf(atoms), degree);
  const weights = weigh(family, functional, nodes, degree);
  if (weights) return weights;
  throw new MeshfreeError(
    'degenerate-nodes',
    `No weights of the family '${family.name}' on these ${nodes.length} points are exact to degree ${degree} at ${formatPoint(centre)}. That takes ${monomialCount(centre.length, degree)} points in general position. Add points, or lower the degree.`,
    { value: degree },
  );
}

function checkTask(functional: Functional, points: ArrayLike<number>): [CheckedFunctional, Atom[]] {
  const checked = checkFunctional(functional);
  const dimension = checked.centre.length;
  return [checked, distinctNodes(checkPoints('points', points, dimension), dimension)];
}

/** Weights for a functional, one for each of some interleaved points. */
export function stencilWeights(
  functional: Functional,
  points: ArrayLike<number>,
  options: WeightOptions = {},
): Float64Array {
  const family = checkFamily(options?.family ?? 'polyharmonic', options, ['family', 'degree']);
  const [checked, nodes] = checkTask(functional, points);
  return weighOrThrow(family, checked, nodes, degreeFor(options, checked, nodes));
}

/** The families' weights on the same points, each with its size and its errors. */
export function compareStencils(
  functional: Functional,
  points: ArrayLike<number>,
  options: ComparisonOptions = {},
): ComparedStencil[] {
  checkKeys('the options of compareStencils', options, ['degree', 'width', 'space', 'families']);
  const { families = FAMILIES, width } = options;
  if (!Array.isArray(families)) throw invalid('families', 'an array of names', families);
  const [checked, nodes] = checkTask(functional, points);
  const { centre, atoms } = checked;
  const [dimension, order] = [centre.length, orderOf(atoms)];
  const given = options.space === undefined ? undefined : describeSpace(options.space);
  const degree = degreeFor({ degree: options.degree, space: given }, checked, nodes);
  const space = checkSpace(given ?? { type: 'sobolev', order: degree + 1 }, dimension, order);
  const { scale, normalisation } = space.described;
  const seminorm =
    degree + 1 > order + dimension / 2
      ? checkSpace({ type: 'beppo-levi', order: degree + 1, normalisation }, dimension, order)
      : undefined;
  const [ruleError, seminormRuleError] = [space, seminorm].map((own) =>
    own ? atOnce(ruleErrorOf(checked, own)) : 0,
  );
  const own: Partial<Record<FamilyName, FamilyOptions>> = {
    gmls: { width },
    kernel: { space: space.described },
    'band-limited': { space: { type: 'band-limited', scale } },
  };
  const distances = distancesFrom(centre, nodes);
  return families.map((family: FamilyName) => {
    const weights = weighOrThrow(checkFamily(family, own[family] ?? {}), checked, nodes, degree);
    const weighted = (sign: number): Atom[] =>
      nodes.map(({ point }, k) => ({ point, terms: [[0, sign * weights[k]]] }));
    const isExact = exactDegreeOf([...atoms, ...weighted(-1)], centre, degree) === degree;
    return {
      family,
      weights,
      nonzeros: weights.filter((weight) => weight !== 0).length,
      sum: sumOfSizes(weights),
      weightedSum: weights.reduce(
        (sum, weight, k) => sum + Math.abs(weight) * distances[k] ** (degree + 1),
        0,
      ),
      bound: atOnce(worstError(checked, weighted(1), space)).norm + ruleError,
      seminormBound:
        seminorm && isExact
          ? atOnce(worstError(checked, weighted(1), seminorm)).norm + seminormRuleError
          : undefined,
      space: space.described,
    };
  });
}

/** A space's reproducing kernel at a distance. That of the bare Sobolev space is r^ν K_ν(r), with ν = order − dimension / 2. */
export function kernelValue(space: Space, dimension: number, distance: number): number {
  const { profile, factor, lostBits, described } = checkSpace(
    space,
    checkInteger('dimension', dimension, 1, 3),
    0,
  );
  const { scale = 1 } = described;
  if (
    typeof distance !== 'number' ||
    !(distance === 0 || (distance > 1e-100 * scale && distance < 1e9 * scale))
  )
    throw invalid('distance', '0, or from 1e-100 to 1e9 times the scale', distance);
  return atOnce(
    withEnoughDigits(function* (A) {
      yield 0;
      if (A.bits < 70 + lostBits(distance / scale)) return undefined;
      const r = A.divide(A.of(distance), A.of(scale));
      return factor * A.toNumber(profile(A)(A.multiply(r, r), 0)[0]);
    }),
  );
}
