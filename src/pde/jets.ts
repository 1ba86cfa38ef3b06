// Equations as plain functions of the unknowns and their derivatives, and their differentiation.
import { monomialDegrees } from '../backend/monomials.js';

/** A field's value and derivatives at a point. Those along axes that the domain lacks are zero. */
export interface Jet {
  value: number;
  x: number;
  y: number;
  z: number;
  xx: number;
  xy: number;
  xz: number;
  yy: number;
  yz: number;
  zz: number;
}

/** From the derivatives in monomial order, which start at `at`. */
export function jetFrom(d: Float64Array, at: number, dimension: number): Jet {
  if (dimension === 3)
    return {
      value: d[at],
      x: d[at + 1],
      y: d[at + 2],
      z: d[at + 3],
      xx: d[at + 4],
      xy: d[at + 5],
      xz: d[at + 6],
      yy: d[at + 7],
      yz: d[at + 8],
      zz: d[at + 9],
    };
  if (dimension === 2)
    return {
      value: d[at],
      x: d[at + 1],
      y: d[at + 2],
      z: 0,
      xx: d[at + 3],
      xy: d[at + 4],
      xz: 0,
      yy: d[at + 5],
      yz: 0,
      zz: 0,
    };
  return { value: d[at], x: d[at + 1], y: 0, z: 0, xx: d[at + 2], xy: 0, xz: 0, yy: 0, yz: 0, zz: 0 };
}

/** Some expressions in all the derivatives of all the fields at one point, which go field by field. */
export type Expression = (derivatives: Float64Array) => ArrayLike<number>;

/** About the cube root of rounding, which is best for a central difference. */
const RELATIVE_STEP = 2 ** -17;
/** A change this small beside the expression's own size has lost most of its digits. */
const LEAST_CHANGE = 1e-9;

/** The size that each derivative has in a field of size 1 that varies over `length`. */
export function typicalDerivatives(dimension: number, length: number): Float64Array {
  return Float64Array.from(monomialDegrees(dimension, 2), (order) => length ** -order);
}

/** The Jacobian by central differences, expression by expression. `typical` sets the steps where a derivative is small. */
export function differentiateExpression(
  expression: Expression,
  derivatives: Float64Array,
  typical: Float64Array,
): Float64Array {
  const middle = Array.from(expression(derivatives));
  const jacobian = new Float64Array(middle.length * derivatives.length);
  derivatives.forEach((value, k) => {
    const changeOver = (step: number): number[] => {
      const [ahead, behind] = [step, -step].map((shift) => {
        derivatives[k] = value + shift;
        return Array.from(expression(derivatives));
      });
      derivatives[k] = value;
      // At the end of a function's range, as that of a root at zero, one side is enough.
      return middle.map(
        (own, i) =>
          [(ahead[i] - behind[i]) / 2, ahead[i] - own, own - behind[i]].find(Number.isFinite) ?? NaN,
      );
    };
    const step = RELATIVE_STEP * Math.max(Math.abs(value), typical[k]);
    let coarse: number[] | undefined;
    changeOver(step).forEach((change, i) => {
      if (Math.abs(change) < LEAST_CHANGE * Math.abs(middle[i])) coarse ??= changeOver(step / RELATIVE_STEP);
      const isLost =
        coarse &&
        Math.abs(change) < LEAST_CHANGE * Math.abs(middle[i]) &&
        Math.abs(coarse[i] * RELATIVE_STEP - change) <= 4 * Number.EPSILON * Math.abs(middle[i]);
      jacobian[i * derivatives.length + k] = (isLost && coarse ? coarse[i] * RELATIVE_STEP : change) / step;
    });
  });
  return jacobian;
}
