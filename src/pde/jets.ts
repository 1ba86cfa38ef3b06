// Equations as plain functions of the unknowns and their derivatives, and their differentiation.
import { monomialDegrees, operatorTermCount } from '../backend/monomials.js';
import { formatPoint } from '../core/format.js';
import { invalid, isArrayLike } from '../core/validate.js';
import type { Vector3 } from '../geometry/domain.js';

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

function jetsFrom(derivatives: Float64Array, count: number, terms: number, dimension: number): Jet[] {
  const jets = new Array<Jet>(count);
  for (let field = 0; field < count; field++) jets[field] = jetFrom(derivatives, field * terms, dimension);
  return jets;
}

/** Some expressions in all the derivatives of all the fields at one point, which go field by field. */
export type Expression = (derivatives: Float64Array) => ArrayLike<number>;

/** A user's function of jets at a point, and on the boundary of the normal. `unknowns` is undefined for a single equation. */
export function userExpression(
  name: string,
  f: (...args: never[]) => unknown,
  dimension: number,
  unknowns: number | undefined,
  point: Vector3,
  normal?: Vector3,
): Expression {
  const terms = operatorTermCount(dimension);
  const [x, y, z] = point;
  const call = f as (...args: unknown[]) => unknown;
  return (derivatives) => {
    const own = unknowns
      ? jetsFrom(derivatives, unknowns, terms, dimension)
      : jetFrom(derivatives, 0, dimension);
    let result: unknown;
    // A normal of its own for each call, which may change it. Spreading the coordinates would double the time.
    if (dimension === 3) result = normal ? call(own, normal.slice(), x, y, z) : call(own, x, y, z);
    else if (dimension === 2) result = normal ? call(own, [normal[0], normal[1]], x, y) : call(own, x, y);
    else result = normal ? call(own, [normal[0]], x) : call(own, x);
    return checkedResult(name, result, unknowns, point, dimension);
  };
}

export function checkedResult(
  name: string,
  result: unknown,
  unknowns: number | undefined,
  point: ArrayLike<number>,
  dimension: number,
): ArrayLike<number> {
  if (unknowns ? isArrayLike(result) && result.length === unknowns : typeof result === 'number')
    return unknowns ? (result as ArrayLike<number>) : [result as number];
  throw invalid(
    `The result of ${name} at ${formatPoint(Array.from(point).slice(0, dimension))}`,
    unknowns ? `an array of ${unknowns} numbers` : 'a number',
    result,
  );
}

/** About the cube root of rounding, which is best for a central difference. */
const RELATIVE_STEP = 2 ** -17;
/** A change this small beside the expression's own size has lost most of its digits. */
const LEAST_CHANGE = 1e-9;
const NARROWING = 256;
/** Of an expression's value: what the terms that cancel in it may leave. */
const ROUNDING = 1e-13;
/** They reach data that are 1e60 times the typical size. Sizes below 1 go on up to that, since a guess may be a Gaussian's far tail. */
const MOST_WIDENINGS = 10;
/** A step must not underflow. */
const LEAST_SIZE = 1e-280;

/** The size that each derivative has in a field of size 1 that varies over `length`. */
export function typicalDerivatives(dimension: number, length: number): Float64Array {
  return Float64Array.from(monomialDegrees(dimension, 2), (order) => length ** -order);
}

/** Half the change of each expression between a step back and a step ahead in one derivative. */
function changeOver(
  out: number[],
  expression: Expression,
  derivatives: Float64Array,
  k: number,
  step: number,
  middle: number[],
): number[] {
  const value = derivatives[k];
  derivatives[k] = value + step;
  const ahead = expression(derivatives);
  for (let i = 0; i < middle.length; i++) out[i] = ahead[i];
  derivatives[k] = value - step;
  const behind = expression(derivatives);
  derivatives[k] = value;
  for (let i = 0; i < middle.length; i++) {
    const change = (out[i] - behind[i]) / 2;
    // At the end of a function's range, as that of a root at zero, one side is enough.
    out[i] = Number.isFinite(change)
      ? change
      : Number.isFinite(out[i])
        ? out[i] - middle[i]
        : middle[i] - behind[i];
  }
  return out;
}

/**
 * A guess of zero has no size, so the step may dwarf the unknown. A power of it then shows a slope that it does not have, and
 * shorter steps are taken for as long as they show much less.
 */
function narrow(
  jacobian: number[],
  expression: Expression,
  derivatives: Float64Array,
  k: number,
  firstStep: number,
  middle: number[],
): void {
  const changes = new Array<number>(middle.length);
  let falling: number[] | undefined;
  for (let step = firstStep / NARROWING; falling?.length !== 0 && step > 0; step /= NARROWING) {
    changeOver(changes, expression, derivatives, k, step, middle);
    const fallen: number[] = [];
    for (let i = 0, at = k; i < middle.length; i++, at += derivatives.length) {
      const most = Math.abs(changes[i]) + Math.abs(middle[i]) * ROUNDING;
      // The first fall must be no effect of rounding, as no change at all may be. Later ones may end at zero.
      const hasFallen = falling
        ? falling.includes(i) && 2 * Math.abs(changes[i]) < step * Math.abs(jacobian[at])
        : most > 0 && 2 * most < step * Math.abs(jacobian[at]);
      if (!hasFallen) continue;
      jacobian[at] = changes[i] / step;
      fallen.push(i);
    }
    falling = fallen;
  }
}

/** The Jacobian by central differences, expression by expression. `typical` sets the steps where a derivative is small. */
export function differentiateExpression(
  expression: Expression,
  derivatives: Float64Array,
  typical: Float64Array,
  widenings = MOST_WIDENINGS,
): number[] {
  const given = expression(derivatives);
  // An array that grows by `push` reserves room for 17 entries, and these are made at every node.
  const middle = new Array<number>(given.length);
  const changes = new Array<number>(given.length);
  const jacobian = new Array<number>(given.length * derivatives.length);
  for (let i = 0; i < given.length; i++) middle[i] = given[i];
  for (let k = 0; k < derivatives.length; k++) {
    const step = RELATIVE_STEP * Math.max(Math.abs(derivatives[k]), typical[k], LEAST_SIZE);
    let coarse: number[] | undefined;
    let hasSlope = false;
    changeOver(changes, expression, derivatives, k, step, middle);
    for (let i = 0; i < middle.length; i++) {
      let change = changes[i];
      if (Math.abs(change) < LEAST_CHANGE * Math.abs(middle[i])) {
        coarse ??= changeOver(
          new Array(middle.length),
          expression,
          derivatives,
          k,
          step / RELATIVE_STEP,
          middle,
        );
        if (Math.abs(coarse[i] * RELATIVE_STEP - change) <= 4 * Number.EPSILON * Math.abs(middle[i]))
          change = coarse[i] * RELATIVE_STEP;
      }
      jacobian[i * derivatives.length + k] = change / step;
      hasSlope ||= change !== 0;
    }
    if (hasSlope && derivatives[k] === 0) narrow(jacobian, expression, derivatives, k, step, middle);
  }
  // Data that dwarf the guess, such as a source of 1e20 beside zero, drown every change in their rounding.
  let wider: number[] | undefined;
  const mayWiden = widenings > 0 || typical[0] < 1;
  for (let i = 0, first = 0; mayWiden && i < middle.length; i++, first += derivatives.length) {
    let reach = 0;
    for (let k = 0; k < derivatives.length; k++)
      reach += Math.abs(jacobian[first + k]) * Math.max(Math.abs(derivatives[k]), typical[k]);
    if (!(reach < LEAST_CHANGE * Math.abs(middle[i]))) continue;
    wider ??= differentiateExpression(
      expression,
      derivatives,
      typical.map((size) => Math.max(size, LEAST_SIZE) / RELATIVE_STEP),
      widenings - 1,
    );
    for (let k = first; k < first + derivatives.length; k++)
      if (Number.isFinite(wider[k])) jacobian[k] = wider[k];
  }
  return jacobian;
}
