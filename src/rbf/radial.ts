// The radial kernels, as sums of terms that the backends evaluate and that differentiate into more terms.
import { RADIAL_PART, type RadialTerms } from '../backend/backend.js';
import { checkChoice, checkInteger, checkKeys, checkPositive, invalid } from '../core/validate.js';

/** `epsilon` is in inverse units of the coordinates. Left out, it follows the local spacing of the sites. */
export type Kernel =
  /** r^exponent, times ln r for an even exponent: 2 is the thin-plate spline. */
  | { type: 'polyharmonic'; exponent?: number }
  /** (1 + ε²r²)^(exponent / 2), for an odd or negative exponent. The default is 1. */
  | { type: 'multiquadric'; epsilon?: number; exponent?: number }
  | { type: 'gaussian' | 'inverse-multiquadric' | 'inverse-quadratic' | 'wendland'; epsilon?: number }
  /** exp(−ε²r²) + γr³ */
  | { type: 'hybrid'; epsilon?: number; gamma?: number };

export interface CheckedKernel {
  type: Kernel['type'];
  exponent: number;
  epsilon: number | undefined;
  gamma: number | undefined;
  /** The polynomial degree that makes its systems solvable. */
  leastDegree: number;
}

const KEYS: Record<Kernel['type'], string[]> = {
  polyharmonic: ['exponent'],
  multiquadric: ['epsilon', 'exponent'],
  'inverse-multiquadric': ['epsilon'],
  'inverse-quadratic': ['epsilon'],
  gaussian: ['epsilon'],
  hybrid: ['epsilon', 'gamma'],
  wendland: ['epsilon'],
};

const DEFAULT_EXPONENTS: Partial<Record<Kernel['type'], number>> = {
  polyharmonic: 3,
  multiquadric: 1,
  'inverse-multiquadric': -1,
  'inverse-quadratic': -2,
  hybrid: 3,
};

export function checkKernel(kernel: Kernel): CheckedKernel {
  checkKeys('kernel', kernel, ['type', 'exponent', 'epsilon', 'gamma']);
  const type = checkChoice('kernel.type', kernel.type, Object.keys(KEYS) as Kernel['type'][]);
  checkKeys(`a ${type} kernel`, kernel, ['type', ...KEYS[type]]);
  const { exponent = DEFAULT_EXPONENTS[type] ?? 0, epsilon, gamma } = kernel as Partial<CheckedKernel>;
  if (type === 'polyharmonic') checkInteger('kernel.exponent', exponent, 1, 11);
  if (type === 'multiquadric' && checkInteger('kernel.exponent', exponent, -9, 9) >= 0 && exponent % 2 === 0)
    throw invalid('kernel.exponent', 'odd or negative', exponent);
  if (epsilon !== undefined) checkPositive('kernel.epsilon', epsilon);
  if (gamma !== undefined) checkPositive('kernel.gamma', gamma);
  return { type, exponent, epsilon, gamma, leastDegree: Math.max(0, exponent >> 1) };
}

export function describeKernel(kernel: CheckedKernel): Kernel {
  const entries = Object.entries(kernel).filter(
    ([key, value]) => value !== undefined && (key === 'type' || KEYS[kernel.type].includes(key)),
  );
  return Object.fromEntries(entries) as Kernel;
}

const { POWER, LOGARITHM, GAUSSIAN, MULTIQUADRIC, EXPONENTIAL } = RADIAL_PART;
/** Far outside any patch, and inside the range of f32. */
const NO_CUTOFF = 1e30;

type Term = [coefficient: number, part: number, power: number, exponents: number];

function pack(epsilonSquared: number, cutoffSquared: number, terms: Term[]): RadialTerms {
  return Float64Array.from([epsilonSquared, cutoffSquared, ...terms.flat()]);
}

/** The sign that makes a power of r, or of a multiquadric, conditionally positive definite. */
export function signFor(exponent: number): number {
  return exponent < 0 || (exponent >> 1) % 2 === 1 ? 1 : -1;
}

export function polyharmonicTerms(exponent: number): RadialTerms {
  return pack(0, NO_CUTOFF, [[signFor(exponent), exponent % 2 ? POWER : LOGARITHM, exponent, 0]]);
}

/** A polynomial in εr: times exp(−εr), or else cut off at εr = 1. */
export function polynomialTerms(
  coefficients: readonly number[],
  epsilon: number,
  isDecaying: boolean,
): RadialTerms {
  const terms = coefficients.flatMap((c, power): Term[] =>
    c ? [[c * epsilon ** power, isDecaying ? EXPONENTIAL : POWER, power, 0]] : [],
  );
  return isDecaying ? pack(epsilon ** 2, NO_CUTOFF, terms) : pack(0, epsilon ** -2, terms);
}

/**
 * The kernel for nodes that were divided by `radius`, about `spacing` apart after that. Undefined for the odd
 * splines, which the backends have built in.
 */
export function localTerms(
  { type, exponent, epsilon, gamma }: CheckedKernel,
  radius: number,
  spacing: number,
): RadialTerms | undefined {
  if (type === 'polyharmonic')
    return exponent % 2 === 1 && exponent > 1 ? undefined : polyharmonicTerms(exponent);
  const local = epsilon === undefined ? (type === 'wendland' ? 0.3 : 0.45 / spacing) : epsilon * radius;
  if (type === 'wendland') return polynomialTerms([1, 0, -10, 20, -15, 4], local, false);
  const bell: Term = [1, GAUSSIAN, 0, 0];
  if (type === 'hybrid')
    return pack(local ** 2, NO_CUTOFF, [
      bell,
      [gamma === undefined ? 1e-3 : gamma * radius ** 3, POWER, 3, 0],
    ]);
  return pack(local ** 2, NO_CUTOFF, [
    type === 'gaussian' ? bell : [signFor(exponent), MULTIQUADRIC, exponent, 0],
  ]);
}

/** Joins like terms. In this order, the CPU takes each run of powers by Horner's rule. */
function collected([epsilonSquared, cutoffSquared]: RadialTerms, terms: Term[]): RadialTerms {
  const sums = new Map<string, Term>();
  for (const [coefficient, ...kind] of terms)
    sums.set(kind.join(), [coefficient + (sums.get(kind.join())?.[0] ?? 0), ...kind]);
  const sorted = [...sums.values()]
    .filter(([coefficient]) => coefficient !== 0)
    .sort((a, b) => a[1] - b[1] || a[3] - b[3] || a[2] - b[2]);
  return pack(epsilonSquared, cutoffSquared, sorted);
}

export function differentiateTerms(terms: RadialTerms, axis: number): RadialTerms {
  const [epsilonSquared] = terms;
  const unit = 1 << (8 * axis);
  const found: Term[] = [];
  const add = (...term: Term): number => found.push(term);
  for (let k = 2; k < terms.length; k += 4) {
    const [coefficient, part, power, exponents] = terms.subarray(k, k + 4);
    add(coefficient * ((exponents >> (8 * axis)) & 255), part, power, exponents - unit);
    if (part === GAUSSIAN) add(-2 * epsilonSquared * coefficient, part, power, exponents + unit);
    else
      add(
        coefficient * power * (part === MULTIQUADRIC ? epsilonSquared : 1),
        part,
        power - 2,
        exponents + unit,
      );
    if (part === LOGARITHM) add(coefficient, POWER, power - 2, exponents + unit);
    if (part === EXPONENTIAL)
      add(-Math.sqrt(epsilonSquared) * coefficient, part, power - 1, exponents + unit);
  }
  return collected(terms, found);
}

/** Of a kernel itself. It is radial too, so it can be taken on the x axis, where x² is r². */
export function laplacianOfTerms(terms: RadialTerms, dimension: number): RadialTerms {
  const [second, found]: [RadialTerms, Term[]] = [derivativeOfTerms(terms, 2), []];
  for (let k = 2; k < second.length; k += 4) {
    const [coefficient, part, power, exponents] = second.subarray(k, k + 4);
    const scaled = coefficient / (part === GAUSSIAN || part === MULTIQUADRIC ? terms[0] : 1);
    if (exponents === 0) found.push([dimension * coefficient, part, power, 0]);
    else found.push([scaled, part, power + 2, 0]);
    if (exponents !== 0 && part === MULTIQUADRIC) found.push([-scaled, part, power, 0]);
  }
  return collected(terms, found);
}

/** The derivative with these exponents, one byte an axis. */
export const derivativeOfTerms = (terms: RadialTerms, exponents: number): RadialTerms =>
  [0, 1, 2]
    .flatMap((axis) => Array<number>((exponents >> (8 * axis)) & 255).fill(axis))
    .reduce(differentiateTerms, terms);

/** (−Δ)^power of exp(−r²) in the plane, which is 4^power·power! times a Laguerre polynomial in r² times the Gaussian. */
export function gaussianLaplacePower(power: number): RadialTerms {
  const terms: Term[] = [];
  let coefficient = Array.from({ length: power }, (_, k) => 4 * (k + 1)).reduce(
    (all, factor) => all * factor,
    1,
  );
  for (let j = 0; j <= power; j++) {
    terms.push([coefficient, GAUSSIAN, 2 * j, 0]);
    coefficient *= (j - power) / (j + 1) ** 2;
  }
  return pack(1, NO_CUTOFF, terms);
}
