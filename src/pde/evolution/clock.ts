// The user's functions take the time after the coordinates. Bound to a clock, they look like those of `solve`.
import { pointOf } from '../../core/sample.js';
import type { Positions } from '../../linalg/ordering.js';

type AnyFunction = (...args: unknown[]) => unknown;

const isPlain = (value: unknown): value is object =>
  Array.isArray(value) ||
  (typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype);

export class Clock {
  constructor(public time: number) {}

  /** A copy, in which every function gets the time as its last argument. */
  bind<T>(value: T): T {
    if (typeof value === 'function') return ((...args: unknown[]) => value(...args, this.time)) as T;
    if (Array.isArray(value)) return value.map((part) => this.bind(part)) as T;
    if (!isPlain(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, part]) => [key, key === 'where' ? part : this.bind(part)]),
    ) as T;
  }
}

/** Rest and default parameters do not count in a function's length, so it is also watched for reading the time. */
function readsTime(f: AnyFunction, { dimension, points }: Positions, time: number): boolean {
  let isRead = f.length > dimension;
  // No real time, so that a function which remembers its results does not keep this one for it.
  const read = (): number => {
    isRead = true;
    return NaN;
  };
  const watched = { [Symbol.toPrimitive]: read, toJSON: read };
  // It need not be defined at every node. Where it must be, it is called again.
  const resultOf = (...args: unknown[]): unknown[] | undefined => {
    try {
      return [f(...args)].flat(2);
    } catch {
      return undefined;
    }
  };
  for (let node = 0; !isRead && node * dimension < points.length; node++) {
    const point = pointOf(points, dimension, node);
    const result = resultOf(...point, watched);
    // One that takes a number and refuses the stand-in has looked at it too.
    if (result ? result.includes(watched) : resultOf(...point, time)) return true;
  }
  return isRead;
}

/** For a coefficient, or any array or object of them, as the user gave it. */
export function dependsOnTime(value: unknown, nodes: Positions, time: number): boolean {
  if (typeof value === 'function') return readsTime(value as AnyFunction, nodes, time);
  return isPlain(value) && Object.values(value).some((part) => dependsOnTime(part, nodes, time));
}
