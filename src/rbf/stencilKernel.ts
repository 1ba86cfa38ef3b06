// A stencil's kernel as the backends take it: a function of εr, with all the derivatives that an operator has.
import type { RadialTerms, StencilKernel } from '../backend/backend.js';
import { monomialTable } from '../backend/monomials.js';
import { differentiateTerms, gaussianLaplacePower, localTerms, polyharmonicTerms } from './radial.js';
import type { StencilMethod } from './stencilOptions.js';

/** ε times the node spacing, and the hybrid's γ over ε³: Le Borne and Leinen's c, and their 1e-5 at ε = 3. */
const SHAPE_RULE = { bell: 0.15, multiquadric: 0.1, gamma: 1e-5 / 27 };
/** ε times the stencil's radius. */
const WENDLAND_REACH = 0.3;
const UNIT_BALL = [2, Math.PI, (4 * Math.PI) / 3];

/** The side of the cube that each of `size` nodes within `radius` has to itself. */
export function spacingOf(dimension: number, size: number, radius: number): number {
  return radius * (UNIT_BALL[dimension - 1] / size) ** (1 / dimension);
}

export function epsilonByRule({ kernel: { type } }: StencilMethod, spacing: number): number {
  return (type === 'gaussian' || type === 'hybrid' ? SHAPE_RULE.bell : SHAPE_RULE.multiquadric) / spacing;
}

/** Undefined for the splines that the backends have built in. */
export function stencilKernel(
  method: StencilMethod,
  radii: Float64Array,
  sizes: Int32Array,
): StencilKernel | undefined {
  const { dimension, order, degree, kernel } = method;
  const { type, exponent, epsilon, gamma } = kernel;
  const isSpline = type === 'polyharmonic';
  // Their null-space solve needs a definite system.
  if (isSpline && exponent % 2 === 1 && order <= 2 && exponent <= 2 * degree + 1) return undefined;
  const unit = {
    ...kernel,
    epsilon: 1,
    gamma: gamma === undefined ? SHAPE_RULE.gamma : gamma / (epsilon ?? 1) ** 3,
  };
  const derivatives: RadialTerms[] = [localTerms(unit, 1, 1) ?? polyharmonicTerms(exponent)];
  const table = monomialTable(dimension, Math.max(order, 2));
  for (let k = 2; k < table.length; k += 2)
    derivatives.push(differentiateTerms(derivatives[table[k]], table[k + 1]));
  const stretches = radii.map((radius, row) => {
    if (isSpline || epsilon !== undefined) return isSpline ? 1 : (epsilon as number) * radius;
    if (method.sphere) return method.sphere.reach;
    return type === 'wendland' ? WENDLAND_REACH : epsilonByRule(method, spacingOf(dimension, sizes[row], 1));
  });
  return { derivatives, stretches, extra: method.sphere && gaussianLaplacePower(method.sphere.power) };
}
