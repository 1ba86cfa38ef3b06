// The classes of functions over which an error is bounded, and their reproducing kernels.
import { MeshfreeError } from '../core/errors.js';
import { checkChoice, checkInteger, checkKeys, checkPositive, invalid } from '../core/validate.js';
import type { Arithmetic } from './arithmetic.js';
import {
  BESSEL_SERIES_REACH,
  bandLimitedProfile,
  gaussianProfile,
  maternProfile,
  type PowerTerm,
  type Profile,
  powerProfile,
} from './profiles.js';

const TYPES = ['sobolev', 'beppo-levi', 'band-limited', 'gaussian', 'wendland'] as const;

export interface Space {
  type: (typeof TYPES)[number];
  /** m of a Sobolev or Beppo-Levi space. For Wendland's kernels, their continuous derivatives: 2 or 4. */
  order?: number;
  /** The length that distances are divided by. The default is 1. A Beppo-Levi space has none. */
  scale?: number;
  /**
   * 'integral', the default, makes the squared norm an integral of squared derivatives. With 'fourier' the kernel is
   * (2π)^(d/2) times larger, and with 'bare' it has no constant. Gaussian and Wendland kernels are bare.
   */
  normalisation?: 'integral' | 'fourier' | 'bare';
}

/** A space with its defaults filled in. */
export type DescribedSpace = Space & Required<Pick<Space, 'normalisation'>>;

export interface CheckedSpace {
  described: DescribedSpace;
  dimension: number;
  /** The kernel is `factor` · profile(r / scale). */
  factor: number;
  profile(arithmetic: Arithmetic): Profile;
  /** What rounding in the profile may cost at distances up to r. */
  lostBits(r: number): number;
  /** The highest derivative that is bounded at a point. */
  highestOrder: number;
  /** The degree of the polynomials whose seminorm is zero, or −1. */
  blindDegree: number;
  /** The integral of the profile over all space, where it has one. */
  total?: number;
}

type Kind = Omit<CheckedSpace, 'described' | 'dimension'>;

const HIGHEST_ORDER = 12;

/** At a multiple of a half. */
export function gamma(x: number): number {
  if (x === 1 || x === 0.5) return x === 1 ? 1 : Math.sqrt(Math.PI);
  return x > 1 ? (x - 1) * gamma(x - 1) : gamma(x + 1) / x;
}

/** In r^ν K_ν(r), that of its first term which is no polynomial: r^2ν, times ln r for a whole ν. */
export const singularCoefficient = (nu: number): number =>
  Number.isInteger(nu) ? (-1) ** (nu + 1) / (2 ** nu * gamma(nu + 1)) : gamma(-nu) / 2 ** (nu + 1);

/** By normalisation, the constant before r^ν K_ν(r). */
export function maternConstant(
  { order: m = 0, scale = 1, normalisation }: DescribedSpace,
  dimension: number,
): number {
  if (normalisation === 'bare') return 1;
  const fourier = 2 ** (1 - m) / gamma(m) / scale ** dimension;
  return normalisation === 'fourier' ? fourier : fourier / (2 * Math.PI) ** (dimension / 2);
}

function sobolevKind(space: DescribedSpace, dimension: number): Kind {
  const m = space.order as number;
  const nu = m - dimension / 2;
  const [isWhole, constant] = [Number.isInteger(nu), maternConstant(space, dimension)];
  const highestOrder = Math.ceil(nu) - 1;
  if (space.type === 'sobolev') {
    const omitted = isWhole ? 1 : Math.sqrt(Math.PI / 2);
    return {
      factor: constant * omitted,
      profile: (A) => maternProfile(A, nu),
      lostBits: (r) => 4 + 3 * Math.min(r, BESSEL_SERIES_REACH),
      highestOrder,
      blindDegree: -1,
      total: ((2 * Math.PI) ** (dimension / 2) * 2 ** (m - 1) * gamma(m)) / omitted,
    };
  }
  const leading = singularCoefficient(nu);
  const term: PowerTerm = isWhole ? [2 * nu, 0, Math.sign(leading)] : [2 * nu, Math.sign(leading), 0];
  return {
    factor: space.normalisation === 'bare' ? 1 : constant * Math.abs(leading),
    profile: (A) => powerProfile(A, [term]),
    lostBits: () => 6,
    highestOrder,
    blindDegree: m - 1,
  };
}

/** By the powers of r: (1 − r)⁴(4r + 1) and (1 − r)⁶(35r² + 18r + 3). */
const WENDLAND: Record<number, number[]> = {
  2: [1, 0, -10, 20, -15, 4],
  4: [3, 0, -28, 0, 210, -448, 420, -192, 35],
};

function kindOf(space: DescribedSpace, dimension: number): Kind {
  const { type, order = 0, scale = 1, normalisation } = space;
  const half = dimension / 2;
  const definite = { factor: 1, highestOrder: Infinity, blindDegree: -1 };
  if (type === 'gaussian')
    return { ...definite, profile: gaussianProfile, lostBits: () => 4, total: Math.PI ** half };
  if (type === 'wendland') {
    const terms = WENDLAND[order].map((part, k): PowerTerm => [k, part, 0]);
    const surface = (2 * Math.PI ** half) / gamma(half);
    return {
      ...definite,
      profile: (A) => powerProfile(A, terms, 1),
      lostBits: () => 14,
      highestOrder: order / 2,
      total: surface * terms.reduce((sum, [k, part]) => sum + part / (k + dimension), 0),
    };
  }
  if (type !== 'band-limited') return sobolevKind(space, dimension);
  const constant = { bare: 1, fourier: scale ** -dimension, integral: (2 * Math.PI * scale ** 2) ** -half };
  return {
    ...definite,
    factor: constant[normalisation] / (2 ** half * gamma(half + 1)),
    profile: (A) => bandLimitedProfile(A, half),
    lostBits: (r) => 4 + 1.5 * r,
  };
}

function checkOrder({ type, order }: Space): number {
  if (type === 'beppo-levi') return checkInteger('space.order', order, 1, HIGHEST_ORDER);
  const isSobolev = type === 'sobolev';
  if (typeof order === 'number') {
    if (isSobolev ? Number.isInteger(2 * order) && order >= 1 && order <= HIGHEST_ORDER : order in WENDLAND)
      return order;
  }
  throw invalid('space.order', isSobolev ? `a multiple of 0.5 from 1 to ${HIGHEST_ORDER}` : '2 or 4', order);
}

/** A checked copy. What depends on the dimension is checked by `checkSpace`. */
export function describeSpace(space: Space): DescribedSpace {
  checkKeys('space', space, ['type', 'order', 'scale', 'normalisation']);
  const type = checkChoice('space.type', space.type, TYPES);
  const [hasOrder, hasScale] = [type !== 'gaussian' && type !== 'band-limited', type !== 'beppo-levi'];
  checkKeys(`a ${type} space`, space, [
    'type',
    'normalisation',
    ...(hasOrder ? ['order'] : []),
    ...(hasScale ? ['scale'] : []),
  ]);
  const choices =
    type === 'gaussian' || type === 'wendland'
      ? (['bare'] as const)
      : (['integral', 'fourier', 'bare'] as const);
  return {
    type,
    ...(hasOrder && { order: checkOrder(space) }),
    ...(hasScale && { scale: checkPositive('space.scale', space.scale ?? 1) }),
    normalisation: checkChoice('space.normalisation', space.normalisation ?? choices[0], choices),
  };
}

/** Refuses a space in which derivatives of this order have no bound at a point. */
function checkSmoothEnough({ described, dimension, highestOrder }: CheckedSpace, order: number): void {
  if (order <= highestOrder) return;
  const needed = described.type === 'wendland' ? `at least ${2 * order}` : `above ${order + dimension / 2}`;
  throw new MeshfreeError(
    'invalid-argument',
    `The ${described.type} space of order ${described.order} is too rough: in ${dimension}D its functions need not have ${order === 0 ? 'values' : `derivatives of order ${order}`} at a point, so the error has no bound. Its order must be ${needed}.`,
    { value: described },
  );
}

/** For functionals with derivatives up to `order`. */
export function checkSpace(space: Space, dimension: number, order: number): CheckedSpace {
  const described = describeSpace(space);
  const checked = { described, dimension, ...kindOf(described, dimension) };
  checkSmoothEnough(checked, order);
  return checked;
}
