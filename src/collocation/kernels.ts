import type { RadialTerms } from '../backend/backend.js';
import { checkChoice, checkInteger, checkKeys, checkPositive, invalid } from '../core/validate.js';
import {
  gaussianProfile,
  MATERN,
  multiquadricProfile,
  type Profile,
  polyharmonicProfile,
  polynomialProfile,
  WENDLAND,
} from '../rbf/profiles.js';
import {
  checkKernel,
  type Kernel,
  localTerms,
  polyharmonicTerms,
  polynomialTerms,
  signFor,
} from '../rbf/radial.js';

/** `smoothness` counts continuous derivatives. The default is 6 for Matérn, and 4 for Wendland, whose radius is 1/ε. */
export type GlobalKernel =
  | Exclude<Kernel, { type: 'hybrid' }>
  | { type: 'matern' | 'wendland'; smoothness?: 2 | 4 | 6 | 8; epsilon?: number };

/** One kernel in both of its forms: for matrices, and for the patches of a field. */
export interface Basis {
  type: Kernel['type'] | 'matern';
  profile: Profile;

  terms(epsilon: number): RadialTerms;
  epsilon: number | undefined;
  exponent: number;
  /** The polynomial degree that it needs, or −1. */
  degree: number;
  /** How many derivatives it has at its centre. */
  smoothness: number;
}

export function checkBasis(kernel: GlobalKernel): Basis {
  if (kernel?.type === 'matern' || kernel?.type === 'wendland') {
    checkKeys('kernel', kernel, ['type', 'smoothness', 'epsilon']);
    const isMatern = kernel.type === 'matern';
    const { smoothness = isMatern ? 6 : 4, epsilon } = kernel as { smoothness?: number; epsilon?: number };
    const table = isMatern ? MATERN : WENDLAND;
    if (typeof smoothness !== 'number' || !table[smoothness])
      throw invalid('kernel.smoothness', Object.keys(table).join(' or '), smoothness);
    return {
      type: kernel.type,
      profile: polynomialProfile(table[smoothness], isMatern),
      terms: (own) => polynomialTerms(table[smoothness], own, isMatern),
      epsilon: epsilon === undefined ? undefined : checkPositive('kernel.epsilon', epsilon),
      exponent: 0,
      degree: -1,
      smoothness,
    };
  }
  checkKeys('kernel', kernel, ['type', 'exponent', 'epsilon']);
  checkChoice('kernel.type', kernel.type, [
    'multiquadric',
    'inverse-multiquadric',
    'inverse-quadratic',
    'gaussian',
    'polyharmonic',
    'matern',
    'wendland',
  ]);
  const checked = checkKernel(kernel as Kernel);
  const { type, exponent, epsilon } = checked;
  const isSpline = type === 'polyharmonic';
  return {
    type,
    exponent,
    epsilon,
    profile: isSpline
      ? polyharmonicProfile(exponent, signFor(exponent))
      : type === 'gaussian'
        ? gaussianProfile
        : multiquadricProfile(exponent, signFor(exponent)),
    terms: (own) => localTerms({ ...checked, epsilon: own }, 1, 1) ?? polyharmonicTerms(exponent),
    degree: isSpline || exponent > 1 ? exponent >> 1 : -1,
    smoothness: isSpline ? exponent - 1 : Infinity,
  };
}

export const checkDegree = (degree: number | undefined, basis: Basis): number =>
  checkInteger('degree', degree ?? basis.degree, basis.degree, 10);

export function requireSmoothness(basis: Basis, order: number): Basis {
  if (basis.smoothness >= order) return basis;
  throw invalid(
    "The count of the kernel's derivatives at its centre",
    `at least ${order} here (raise its exponent or smoothness)`,
    basis.smoothness,
  );
}

/** The user's kernel and degree, or r⁵ with quartics, which has no shape to choose and bears very uneven nodes. */
export function basisOrSpline({
  kernel,
  degree,
}: {
  kernel?: GlobalKernel;
  degree?: number;
}): [Basis, number] {
  const basis = checkBasis(kernel ?? { type: 'polyharmonic', exponent: 5 });
  return [basis, checkDegree(degree ?? (kernel ? undefined : 4), basis)];
}
