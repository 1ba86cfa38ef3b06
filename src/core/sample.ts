import { MeshfreeError } from './errors.js';
import { describe, formatPoint } from './format.js';
import { invalid, isArrayLike } from './validate.js';

/** A function of one, two or three coordinates. */
export type PointFunction<T = number> = (x: number, y: number, z: number) => T;

export type Coefficient = number | PointFunction;

/** One coefficient a component, or a function that returns them all. */
export type VectorCoefficient = ArrayLike<Coefficient> | PointFunction<ArrayLike<number>>;

/** Calls with as many arguments as there are dimensions, so that `Math.hypot` and rest parameters work. */
export function withArity<T>(f: PointFunction<T>, dimension: number): PointFunction<T> {
  const call = f as (...coordinates: number[]) => T;
  if (dimension === 1) return (x) => call(x);
  return dimension === 2 ? (x, y) => call(x, y) : f;
}

export function nonFiniteError(name: string, result: unknown, point: number[]): MeshfreeError {
  const message = `${name} returned ${describe(result)} at ${formatPoint(point)}. It must return a finite number everywhere in the domain.`;
  return new MeshfreeError('non-finite-value', message, { value: point });
}

/** A coefficient as a function that returns a finite number or throws, saying where. */
export function checkedFunction(name: string, coefficient: unknown, dimension: number): PointFunction {
  if (typeof coefficient === 'number') {
    if (Number.isFinite(coefficient)) return () => coefficient;
    throw new MeshfreeError('non-finite-value', `${name} is ${coefficient}; it must be finite.`, {
      value: coefficient,
    });
  }
  if (typeof coefficient !== 'function') {
    throw invalid(name, 'a number or a function of the coordinates', coefficient);
  }
  const f = withArity(coefficient as PointFunction, dimension);
  return (x, y, z) => {
    const value = f(x, y, z);
    if (Number.isFinite(value)) return value;
    throw nonFiniteError(name, value, [x, y, z].slice(0, dimension));
  };
}

/** As `checkedFunction`, for a vector of `length` components. */
export function checkedVector(
  name: string,
  vector: unknown,
  length: number,
  dimension: number,
): PointFunction<ArrayLike<number>> {
  const expected = `an array of ${length} components`;
  if (typeof vector !== 'function') {
    if (!isArrayLike(vector) || vector.length !== length)
      throw invalid(name, `${expected}, or a function that returns one`, vector);
    const components = Array.from(vector, (component, k) =>
      checkedFunction(`${name}[${k}]`, component, dimension),
    );
    if (Array.from(vector).every((component) => typeof component === 'number')) {
      const constant = components.map((component) => component(0, 0, 0));
      return () => constant;
    }
    return (x, y, z) => components.map((component) => component(x, y, z));
  }
  const f = withArity(vector as PointFunction<ArrayLike<number>>, dimension);
  return (x, y, z) => {
    const components = f(x, y, z);
    const point = (): number[] => [x, y, z].slice(0, dimension);
    if (!isArrayLike(components) || components.length !== length)
      throw invalid(`${name} at ${formatPoint(point())}`, expected, components);
    for (let k = 0; k < length; k++)
      if (!Number.isFinite(components[k]))
        throw nonFiniteError(`Component ${k} of ${name}`, components[k], point());
    return components;
  };
}

/** `f` at one of an array of interleaved points. Coordinates that the dimension lacks are zero. */
export function atPoint<T>(
  f: PointFunction<T>,
  points: ArrayLike<number>,
  dimension: number,
  index: number,
): T {
  const at = index * dimension;
  return f(points[at], dimension > 1 ? points[at + 1] : 0, dimension > 2 ? points[at + 2] : 0);
}

export function pointOf(points: Float64Array, dimension: number, index: number): number[] {
  const point: number[] = [];
  for (let axis = 0; axis < dimension; axis++) point.push(points[index * dimension + axis]);
  return point;
}
