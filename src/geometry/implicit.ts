import { linearSpace, productGrid } from '../core/grids.js';
import { atPoint, checkedFunction, type PointFunction } from '../core/sample.js';
import { findPeak, findRoot } from '../core/scalarSearch.js';
import { invalid } from '../core/validate.js';
import { joined, polyline, trimmed } from './boundaryParts.js';
import { Box } from './box.js';
import {
  type Boundary,
  type Bounds,
  type Crossing,
  type Domain,
  diagonalOf,
  grown,
  isEmptyBox,
  overlapOf,
  type Placement,
  Region,
  type RegionRecord,
  type Vector3,
  type Wall,
} from './domain.js';
import { chainSegments, zeroSimplices } from './levelSet.js';
import { measureOf } from './lineRule.js';
import { addScaled, distanceBetween, dot, lengthOf, unit } from './vector.js';

const SAMPLES_A_LINE = 32;
/** In slacks: a step of Newton's method over which the gradient stays about the same. */
const SHORT_STEP = 100;
/** Points an axis, by dimension: to place a box, and to save the function. */
const PLACING_SIDE = [257, 33, 13];
const SAVED_SIDE = [16_385, 385, 65];
/** To trace the boundary. */
const TRACING_SIDE = [4096, 256, 56];

export class Implicit extends Region {
  private measure: number | undefined;
  private traced: Boundary | undefined;

  /** With `saved`, the function is its interpolant, and points up to `slack` above zero count as inside. */
  constructor(
    private readonly level: PointFunction,
    private readonly box: Box,
    private readonly saved?: { samples: Float64Array; slack: number },
  ) {
    super(box.lower, box.upper);
  }

  /** From the samples of `record`, interpolated linearly along each axis. */
  static fromSamples(box: Box, samples: Float64Array): Implicit {
    const { dimension, lower, upper } = box;
    const side = Math.round(samples.length ** (1 / dimension));
    const interpolate = (point: number[], axis: number, offset: number): number => {
      if (axis === dimension) return samples[offset];
      const place = ((side - 1) * (point[axis] - lower[axis])) / (upper[axis] - lower[axis]);
      const index = Math.max(0, Math.min(side - 2, Math.floor(place)));
      const [below, above] = [index, index + 1].map((k) =>
        interpolate(point, axis + 1, offset + k * side ** axis),
      );
      return below + (place - index) * (above - below);
    };
    // Second differences across the boundary bound the interpolation error there.
    let slack = 0;
    for (let stride = 1; stride < samples.length; stride *= side) {
      samples.forEach((value, k) => {
        const index = Math.floor(k / stride) % side;
        const [before, after] = [samples[k - stride], samples[k + stride]];
        if (
          index > 0 &&
          index < side - 1 &&
          Math.min(before, value, after) <= 0 &&
          Math.max(before, value, after) >= 0
        ) {
          slack = Math.max(slack, (dimension / 4) * Math.abs(before - 2 * value + after));
        }
      });
    }
    return new Implicit((x, y, z) => interpolate([x, y, z], 0, 0), box, { samples, slack });
  }

  get volume(): number {
    this.measure ??= measureOf(this);
    return this.measure;
  }

  override get isExact(): boolean {
    return false;
  }

  contains(x: number, y = 0, z = 0): boolean {
    return this.box.contains(x, y, z) && this.level(x, y, z) <= (this.saved?.slack ?? 0);
  }

  /** The function is no distance, so `depth` holds for the box alone. */
  isDeepInside(x: number, y: number, z: number, depth: number): boolean {
    return this.box.isDeepInside(x, y, z, depth) && this.level(x, y, z) <= 0;
  }

  crossings(point: Vector3, axis: number, from: number, to: number): Crossing[] {
    const found = this.box.crossings(point, axis);
    const moving: Vector3 = [...point];
    const along = (x: number): number => {
      moving[axis] = x;
      return this.level(moving[0], moving[1], moving[2]);
    };
    const [start, end] = [Math.max(from, this.lower[axis]), Math.min(to, this.upper[axis])];
    moving[axis] = start;
    if (!(start < end && this.box.contains(...moving))) return found;
    const places = linearSpace(start, end, SAMPLES_A_LINE + 1);
    const values = places.map(along);
    const addRoot = (a: number, b: number): void => void found.push({ at: findRoot(along, a, b), piece: 2 });
    for (let k = 0; k <= SAMPLES_A_LINE; k++) {
      const [before, after] = [Math.max(0, k - 1), Math.min(SAMPLES_A_LINE, k + 1)];
      const sign = values[k] > 0 ? 1 : -1;
      if (values[after] > 0 !== values[k] > 0) addRoot(places[k], places[after]);
      // A dip toward zero may hide two crossings between samples.
      const [left, here, right] = [sign * values[before], sign * values[k], sign * values[after]];
      if (
        !(here <= left && here <= right && (k === 0 || here < left) && here < 2 * (left + right - 2 * here))
      )
        continue;
      const dip = findPeak((x) => -sign * along(x), places[before], places[after], places[k], 1e-8);
      if (dip.value <= 0) continue;
      addRoot(places[before], dip.at);
      addRoot(dip.at, places[after]);
    }
    return found;
  }

  private sample({ lower, upper }: Bounds, side: number): Float64Array {
    const points = productGrid(lower.map((low, axis) => linearSpace(low, upper[axis], side)));
    return Float64Array.from({ length: side ** this.dimension }, (_, k) =>
      atPoint(this.level, points, this.dimension, k),
    );
  }

  /** Samples that stay further from zero than they vary between neighbours are trusted. */
  place(box: Bounds): Placement {
    const part = overlapOf(box, this);
    if (isEmptyBox(part)) return 'outside';
    const side = PLACING_SIDE[this.dimension - 1];
    const values = this.sample(grown(part, -1e-12), side);
    for (let stride = 1; stride < values.length; stride *= side) {
      for (let k = 0; k < values.length; k++) {
        if (Math.floor(k / stride) % side === side - 1) continue;
        const [a, b] = [values[k], values[k + stride]];
        if (a > 0 !== b > 0 || Math.min(Math.abs(a), Math.abs(b)) < Math.abs(a - b)) return 'cut';
      }
    }
    return values[0] > 0 ? 'outside' : this.box.place(box);
  }

  landmarks(): Vector3[] {
    return this.box.landmarks();
  }

  /** By central differences, which are one-sided at the box, since the function may not be defined beyond. */
  private gradient(point: Vector3): Vector3 {
    const step = 4 * this.boundarySlack;
    const [{ ends, level }, [x, y, z]] = [this, this.box.clamp(point)];
    const slopes: Vector3 = [0, 0, 0];
    for (let axis = 0; axis < this.dimension; axis++) {
      const behind = Math.max(ends[2 * axis], point[axis] - step);
      const ahead = Math.min(ends[2 * axis + 1], point[axis] + step);
      const atAhead = level(axis === 0 ? ahead : x, axis === 1 ? ahead : y, axis === 2 ? ahead : z);
      const atBehind = level(axis === 0 ? behind : x, axis === 1 ? behind : y, axis === 2 ? behind : z);
      slopes[axis] = (atAhead - atBehind) / (ahead - behind);
    }
    return slopes;
  }

  /** A zero near a point, by Newton's method. Undefined if there is none within `reach`. */
  private project(start: Vector3, reach: number): Vector3 | undefined {
    let point = this.box.clamp(start);
    let gradient = this.gradient(point);
    for (let round = 0, moved = 0; round < 40; round++) {
      const value = this.level(point[0], point[1], point[2]);
      // The step that only confirms the zero needs no gradient of its own.
      const isLast =
        round > 0 &&
        Math.abs(value) <= 1e-6 * this.boundarySlack * lengthOf(gradient) &&
        moved <= SHORT_STEP * this.boundarySlack;
      if (round > 0 && !isLast) gradient = this.gradient(point);
      moved = Math.abs(value) / lengthOf(gradient);
      if (!(moved <= 2 * reach)) return undefined;
      point = this.box.clamp(addScaled(point, -value / dot(gradient, gradient), gradient));
      if (moved <= 1e-6 * this.boundarySlack)
        return distanceBetween(start, point) <= reach ? point : undefined;
    }
    return undefined;
  }

  get faces(): readonly string[] {
    return ['surface', ...this.box.faces];
  }

  walls(point: Vector3, reach: number): Wall[] {
    const foot = this.project(point, reach);
    const surface = foot
      ? [
          {
            face: 'surface',
            point: foot,
            normal: unit(this.gradient(foot)),
            distance: distanceBetween(point, foot),
          },
        ]
      : [];
    // A side that the surface only touches is no wall.
    const isWall = ({ point: at, normal }: Wall): boolean => {
      const zero = this.project(at, this.boundarySlack);
      return zero ? dot(unit(this.gradient(zero)), normal) < 0.999 : this.level(...at) < 0;
    };
    return [...surface, ...this.box.walls(point, reach).filter(isWall)];
  }

  override isClear(x: number, y: number, z: number, depth: number): boolean {
    return this.isDeepInside(x, y, z, depth) && !this.project([x, y, z], depth);
  }

  private trace(): Boundary {
    const { dimension, lower, upper } = this;
    const side = TRACING_SIDE[dimension - 1];
    const simplices = zeroSimplices(
      productGrid(lower.map((low, axis) => linearSpace(low, upper[axis], side))),
      this.sample(this, side),
      dimension,
      side,
    );
    const reach = (2 * diagonalOf(this)) / side;
    const project = (point: Vector3): Vector3 => this.project(point, reach) ?? point;
    const points = simplices.flat().map(({ point }) => point);
    if (dimension === 1) return { corners: points.map(project), curves: [], sheets: [] };
    if (dimension === 3)
      return { corners: [], curves: [], sheets: [{ corners: Float64Array.from(points.flat()), project }] };
    const curves = chainSegments(simplices).map(({ points: vertices, isClosed }) => {
      const line = polyline(vertices, isClosed);
      return { ...line, at: (fraction: number) => project(line.at(fraction)) };
    });
    return { corners: [], curves, sheets: [] };
  }

  boundary(): Boundary {
    this.traced ??= joined([trimmed(this.box.boundary(), (point) => this.level(...point) < 0), this.trace()]);
    return this.traced;
  }

  record(): RegionRecord {
    const samples = this.saved?.samples ?? this.sample(this, SAVED_SIDE[this.dimension - 1]);
    return { kind: 'implicit', lower: this.lower, upper: this.upper, samples };
  }
}

/** The points of a box at which `level`, a continuous function, is at most zero. */
export function implicit(level: PointFunction, bounds: Domain): Domain {
  if (typeof level !== 'function')
    throw invalid('The first argument of implicit', 'a function that is negative inside', level);
  if (!(bounds instanceof Box))
    throw invalid('The second argument of implicit', 'a box() around the domain', bounds);
  return new Implicit(checkedFunction('The implicit function', level, bounds.dimension), bounds);
}
