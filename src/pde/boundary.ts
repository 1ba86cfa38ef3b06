// Boundary conditions, as the user gives them and as they are checked.
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import {
  type Coefficient,
  checkedFunction,
  checkedVector,
  nonFiniteError,
  type PointFunction,
  type VectorCoefficient,
  withArity,
} from '../core/sample.js';
import { checkKeys, invalid, isArrayLike } from '../core/validate.js';
import type { Region, Vector3 } from '../geometry/domain.js';
import type { Jet } from './jets.js';
import { checkWhere, type Selection, type Where } from './where.js';

/** A number, or a vector that stands for its component along the outward normal. */
export type NormalData = Coefficient | ArrayLike<number> | PointFunction<ArrayLike<number>>;

/** It has one of the keys besides `where`. Without `where`, it takes all that no earlier condition took. */
export interface BoundaryCondition {
  where?: Where;
  /** u */
  value?: Coefficient;
  /** ∂u/∂n, along the outward normal. */
  normalDerivative?: NormalData;
  /** n·κ∇u, which is the flow into the domain. */
  flux?: NormalData;
  /** a·u + b·∂u/∂n = value */
  robin?: { a: Coefficient; b: Coefficient; value: Coefficient };
  /** Any condition, as an expression that is zero where it holds. */
  residual?: (u: Jet, normal: number[], x: number, y: number, z: number) => number;
}

/** As `BoundaryCondition`, with one entry for each unknown. */
export interface CoupledCondition {
  where?: Where;
  value?: VectorCoefficient;
  normalDerivative?: VectorCoefficient;
  residual?: (u: Jet[], normal: number[], x: number, y: number, z: number) => ArrayLike<number>;
}

/** a·u + b·(the normal derivative, or the flux) = values, one for each unknown. */
export interface LinearTerms {
  a: number;
  b: number;
  values: ArrayLike<number>;
}

export interface Condition {
  name: string;
  applies: Selection;
  isValue: boolean;
  isFlux: boolean;
  /** It has one of these two. */
  terms?(point: Vector3, normal: Vector3): LinearTerms;
  residual?: (...args: never[]) => unknown;
}

function checkedNormalData(
  name: string,
  data: unknown,
  dimension: number,
): (point: Vector3, normal: Vector3) => number {
  const f =
    typeof data === 'function'
      ? withArity(data as PointFunction<unknown>, dimension)
      : isArrayLike(data)
        ? () => data
        : checkedFunction(name, data, dimension);
  return (point, normal) => {
    const result = f(...point);
    const shown = point.slice(0, dimension);
    if (isArrayLike(result) && result.length !== dimension)
      throw invalid(
        `${name} at ${formatPoint(shown)}`,
        `a number, or a vector of ${dimension} components`,
        result,
      );
    const value = isArrayLike(result)
      ? shown.reduce((sum, _, axis) => sum + (result[axis] as number) * normal[axis], 0)
      : result;
    if (Number.isFinite(value)) return value as number;
    throw nonFiniteError(name, result, shown);
  };
}

function checkTerms(
  name: string,
  kind: string,
  data: unknown,
  dimension: number,
  unknowns: number | undefined,
): Condition['terms'] {
  const [a, b] = kind === 'value' ? [1, 0] : [0, 1];
  if (unknowns !== undefined) {
    const vector = checkedVector(name, data, unknowns, dimension);
    return (point) => ({ a, b, values: vector(...point) });
  }
  if (kind === 'value') {
    const value = checkedFunction(name, data, dimension);
    return (point) => ({ a, b, values: [value(...point)] });
  }
  if (kind !== 'robin') {
    const value = checkedNormalData(name, data, dimension);
    return (point, normal) => ({ a, b, values: [value(point, normal)] });
  }
  checkKeys(name, data, ['a', 'b', 'value']);
  const parts = ['a', 'b', 'value'].map((key) =>
    checkedFunction(`${name}.${key}`, (data as Record<string, unknown>)[key], dimension),
  );
  return (point) => {
    const [ofValue, ofSlope, value] = parts.map((part) => part(...point));
    if (ofValue === 0 && ofSlope === 0)
      throw invalid(
        `One of ${name}.a and b, at ${formatPoint(point.slice(0, dimension))},`,
        'other than zero',
        0,
      );
    return { a: ofValue, b: ofSlope, values: [value] };
  };
}

/** `unknowns` is undefined for a single equation. A flux needs `hasDiffusion`. */
export function checkBoundary(
  boundary: unknown,
  region: Region,
  unknowns: number | undefined,
  hasDiffusion: boolean,
): Condition[] {
  if (boundary === undefined || (Array.isArray(boundary) && boundary.length === 0)) {
    throw new MeshfreeError(
      'missing-boundary-condition',
      'The boundary has no condition. For u = 0 on all of it, give boundary: [{ value: 0 }].',
      { value: boundary },
    );
  }
  if (!Array.isArray(boundary)) throw invalid('boundary', 'an array of conditions', boundary);
  const kinds = [
    'value',
    'normalDerivative',
    ...(hasDiffusion ? ['flux'] : []),
    ...(unknowns === undefined ? ['robin'] : []),
    'residual',
  ];
  return boundary.map((condition, index) => {
    const name = `boundary[${index}]`;
    checkKeys(name, condition, ['where', ...kinds]);
    const [kind, second] = kinds.filter((key) => condition[key] !== undefined);
    if (!kind)
      throw new MeshfreeError(
        'missing-boundary-condition',
        `${name} has no value. Give it one of: ${kinds.join(', ')}.`,
        { value: condition },
      );
    if (second)
      throw new MeshfreeError(
        'invalid-argument',
        `${name} has both ${kind} and ${second}, and can hold only one.`,
        { value: condition },
      );
    const common = {
      name,
      applies: checkWhere(`${name}.where`, condition.where, region),
      isValue: kind === 'value',
      isFlux: kind === 'flux',
    };
    if (kind !== 'residual')
      return {
        ...common,
        terms: checkTerms(`${name}.${kind}`, kind, condition[kind], region.dimension, unknowns),
      };
    if (typeof condition.residual !== 'function')
      throw invalid(`${name}.residual`, 'a function', condition.residual);
    return { ...common, residual: condition.residual };
  });
}
