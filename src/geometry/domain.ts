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
  /** The names of the parts of its boundary. */
  readonly faces: readonly string[];
  /** The outward unit normal at a point of the boundary. On an edge it is the mean of those that meet there. */
  normalAt(x: number, y?: number, z?: number): number[];
}

export interface Curve {
  length: number;
  isClosed: boolean;
  /** The point at a fraction of the length. */
  at(fraction: number): Vector3;
}

/** A piece of surface in 3D. */
export interface Sheet {
  /** Nine coordinates a triangle, anticlockwise from outside. */
  corners: Float64Array;
  /** Takes the triangles' points to the surface, if that is curved. */
  project?(point: Vector3): Vector3;
  /** Whether a point of the surface is on the boundary, if not all are. */
  keeps?(point: Vector3): boolean;
}

/** The point of a smooth piece of the boundary that is nearest to some other point. */
export interface Wall {
  face: string;
  point: Vector3;
  /** Outward. */
  normal: Vector3;
  distance: number;
}

/** Where boundary nodes go, in order of precedence. Coordinates that the dimension lacks are zero. */
export interface Boundary {
  corners: Vector3[];
  /** Blunt corners, which get a node only where there is room. */
  bends?: Vector3[];
  curves: Curve[];
  sheets: Sheet[];
  /** Whether rounding may leave its points just outside the region. */
  isApproximate?: boolean;
}

/** Where a line meets the boundary. `piece` tells the boundary's smooth pieces apart. */
export interface Crossing {
  at: number;
  piece: number;
}

/** Where a box lies. 'cut' is always a safe answer. */
export type Placement = 'inside' | 'outside' | 'cut';

/** What a region is made again from, when a field is loaded. */
export type RegionRecord =
  | { kind: 'box'; lower: readonly number[]; upper: readonly number[] }
  | { kind: 'ball' | 'sphere'; centre: readonly number[]; radius: number }
  | { kind: 'polygon'; rings: Float64Array[] }
  | { kind: 'solid'; vertices: Float64Array; triangles: Int32Array; slack: number; featureAngle?: number }
  | { kind: 'implicit'; lower: readonly number[]; upper: readonly number[]; samples: Float64Array }
  | { kind: 'union' | 'intersection' | 'difference'; parts: RegionRecord[] };

/** A domain as the library sees it. */
export abstract class Region implements Domain {
  readonly dimension: number;
  abstract get volume(): number;
  /** The two ends along each axis, for code that runs at every point. Runtimes read frozen arrays slowly. */
  readonly ends: Float64Array;
  /** How far from the boundary a point may be and count as on it. It admits coordinates that were stored in f32. */
  readonly boundarySlack: number;

  constructor(
    readonly lower: readonly number[],
    readonly upper: readonly number[],
  ) {
    this.dimension = lower.length;
    this.ends = endsOf(this);
    this.boundarySlack = 1e-6 * diagonalOf(this) + roundingSlack(Math.min(...lower), Math.max(...upper));
    Object.freeze(lower);
    Object.freeze(upper);
  }

  abstract contains(x: number, y?: number, z?: number): boolean;
  /** Inside, and at least `depth` from the boundary. */
  abstract isDeepInside(x: number, y: number, z: number, depth: number): boolean;
  /** On the line through `point` along `axis`: at least those between `from` and `to`, in any order. */
  abstract crossings(point: Vector3, axis: number, from: number, to: number): Crossing[];
  /** Touching the boundary does not make a box cut. */
  abstract place(box: Bounds): Placement;
  /** Points that sampling must not step over: vertices, and the centres and tips of round parts. */
  abstract landmarks(): Vector3[];
  abstract record(): RegionRecord;

  /** Whether `place` is certain, and not judged from samples. */
  get isExact(): boolean {
    return true;
  }

  /** Whether a smooth piece of its boundary may be made of many facets. */
  get isFaceted(): boolean {
    return false;
  }

  get isConvex(): boolean {
    return false;
  }

  abstract get faces(): readonly string[];
  abstract boundary(): Boundary;
  /** Those within `reach` of a point, in any order. One whose normal and direction have a smaller cosine than `leastSquareness` may be left out. */
  abstract walls(point: Vector3, reach: number, leastSquareness?: number): Wall[];

  /** As `isDeepInside`, for regions in which that is only a quick estimate of the depth. */
  isClear(x: number, y: number, z: number, depth: number): boolean {
    return this.isDeepInside(x, y, z, depth);
  }

  /** The walls that a point lies on. If it is off the boundary by at most `reach`, the nearest. */
  wallsAt(point: Vector3, reach = 0): Wall[] {
    const slack = this.boundarySlack;
    const touching = this.walls(point, slack);
    if (touching.length > 0 || reach <= slack) return touching;
    const near = this.walls(point, reach);
    const nearest = Math.min(...near.map(({ distance }) => distance));
    return near.filter(({ distance }) => distance <= nearest + slack);
  }

  normalAt(x: number, y = 0, z = 0): number[] {
    const walls = this.wallsAt([x, y, z], 0.01 * diagonalOf(this));
    if (walls.length === 0)
      throw invalid('The point given to normalAt', 'on the boundary', [x, y, z].slice(0, this.dimension));
    const sum = this.lower.map((_, axis) => walls.reduce((total, { normal }) => total + normal[axis], 0));
    return sum.map((part) => part / Math.hypot(...sum));
  }
}

export function asRegion(domain: unknown): Region {
  if (domain instanceof Region) return domain;
  throw invalid('domain', 'a domain, such as box(), ball() or readMesh() gives', domain);
}

/** The two ends along each axis, as kernels take a box. */
export function endsOf({ lower, upper }: Bounds): Float64Array {
  return Float64Array.from(lower.flatMap((low, axis) => [low, upper[axis]]));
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

/** A function that is called often is optimised sooner than one long loop. */
const RUN = 512;

function widen(
  range: Float64Array,
  values: ArrayLike<number>,
  first: number,
  end: number,
  step: number,
): void {
  for (let i = first; i < end; i += step) {
    if (values[i] < range[0]) range[0] = values[i];
    if (values[i] > range[1]) range[1] = values[i];
  }
}

export function boundsOf(points: ArrayLike<number>, dimension: number): { lower: number[]; upper: number[] } {
  const [lower, upper]: number[][] = [[], []];
  for (let axis = 0; axis < dimension; axis++) {
    const range = Float64Array.of(Infinity, -Infinity);
    for (let first = axis; first < points.length; first += dimension * RUN)
      widen(range, points, first, Math.min(points.length, first + dimension * RUN), dimension);
    lower.push(range[0]);
    upper.push(range[1]);
  }
  return { lower, upper };
}

export function longestAxis({ lower, upper }: Bounds): number {
  const widths = lower.map((low, axis) => upper[axis] - low);
  return widths.indexOf(Math.max(...widths));
}

/** Grown on every side by a share of its width; a negative share shrinks it. */
export function grown({ lower, upper }: Bounds, share: number): Bounds {
  const margins = lower.map((low, axis) => share * (upper[axis] - low));
  return {
    lower: lower.map((low, axis) => low - margins[axis]),
    upper: upper.map((high, axis) => high + margins[axis]),
  };
}

/** It has a side of negative width where the boxes do not meet. */
export function overlapOf(a: Bounds, b: Bounds): Bounds {
  return {
    lower: a.lower.map((low, axis) => Math.max(low, b.lower[axis])),
    upper: a.upper.map((high, axis) => Math.min(high, b.upper[axis])),
  };
}

export function isEmptyBox({ lower, upper }: Bounds): boolean {
  return lower.some((low, axis) => !(low < upper[axis]));
}

export function holds({ lower, upper }: Bounds, point: ArrayLike<number>): boolean {
  for (let axis = 0; axis < lower.length; axis++)
    if (!(point[axis] >= lower[axis] && point[axis] <= upper[axis])) return false;
  return true;
}

export function withCoordinate<Point extends readonly number[]>(
  point: Point,
  axis: number,
  x: number,
): Point {
  const moved = point.slice();
  moved[axis] = x;
  return moved as unknown as Point;
}
