import { invalid } from '../core/validate.js';

export type Vector3 = [x: number, y: number, z: number];

export interface Bounds {
  readonly lower: readonly number[];
  readonly upper: readonly number[];
}

/** A closed, bounded region in one, two or three dimensions. */
export interface Domain extends Bounds {
  readonly dimension: number;
  /** Its length, area or volume. */
  readonly volume: number;
  /** Points on the boundary, up to rounding, are contained. */
  contains(x: number, y?: number, z?: number): boolean;
}

export interface Curve {
  length: number;
  isClosed: boolean;
  /** The point at a fraction of the length. */
  at(fraction: number): Vector3;
}

export interface Surface {
  area: number;
  /** Maps the unit cube to the surface so that uniform points stay uniform. */
  at(u: number, v: number, w: number): Vector3;
}

/** Where boundary nodes go, in order of precedence. Coordinates that the dimension lacks are zero. */
export interface Boundary {
  corners: Vector3[];
  curves: Curve[];
  surface?: Surface;
}

/** A domain as the library sees it. */
export abstract class Region implements Domain {
  readonly dimension: number;
  abstract readonly volume: number;

  constructor(
    readonly lower: readonly number[],
    readonly upper: readonly number[],
  ) {
    this.dimension = lower.length;
    Object.freeze(lower);
    Object.freeze(upper);
  }

  abstract contains(x: number, y?: number, z?: number): boolean;
  /** Inside, and at least `depth` from the boundary. */
  abstract isDeepInside(x: number, y: number, z: number, depth: number): boolean;
  abstract boundary(): Boundary;
}

export function asRegion(domain: unknown): Region {
  if (domain instanceof Region) return domain;
  throw invalid('domain', 'the result of box(), ball() or readMesh()', domain);
}

export function diagonalOf({ lower, upper }: Bounds): number {
  return Math.hypot(...lower.map((low, axis) => upper[axis] - low));
}

export function centreOf({ lower, upper }: Bounds): number[] {
  return lower.map((low, axis) => (low + upper[axis]) / 2);
}

/** A few units of rounding in a coordinate between `lower` and `upper`. */
export function roundingSlack(lower: number, upper: number): number {
  return 8 * Number.EPSILON * Math.max(Math.abs(lower), Math.abs(upper));
}

export function boundsOf(points: ArrayLike<number>, dimension: number): { lower: number[]; upper: number[] } {
  const lower = new Array<number>(dimension).fill(Infinity);
  const upper = new Array<number>(dimension).fill(-Infinity);
  for (let i = 0; i < points.length; i += dimension) {
    for (let axis = 0; axis < dimension; axis++) {
      lower[axis] = Math.min(lower[axis], points[i + axis]);
      upper[axis] = Math.max(upper[axis], points[i + axis]);
    }
  }
  return { lower, upper };
}

export function longestAxis({ lower, upper }: Bounds): number {
  const widths = lower.map((low, axis) => upper[axis] - low);
  return widths.indexOf(Math.max(...widths));
}
