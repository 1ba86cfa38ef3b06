import { product } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { copyFinite, invalid } from '../core/validate.js';
import { polyline } from './boundaryParts.js';
import {
  type Boundary,
  type Bounds,
  type Crossing,
  type Domain,
  holds,
  isEmptyBox,
  overlapOf,
  type Placement,
  Region,
  type RegionRecord,
  roundingSlack,
  type Vector3,
  type Wall,
  withCoordinate,
} from './domain.js';
import { distanceBetween, padded } from './vector.js';

const SIDES = ['xmin', 'xmax', 'ymin', 'ymax', 'zmin', 'zmax'];

export class Box extends Region {
  readonly volume: number;
  private readonly slack: number[];

  constructor(lower: readonly number[], upper: readonly number[]) {
    super(lower, upper);
    this.volume = product(lower.map((low, axis) => upper[axis] - low));
    this.slack = lower.map((low, axis) => roundingSlack(low, upper[axis]));
  }

  private spans(axis: number, x: number, depth: number): boolean {
    if (axis >= this.dimension) return true;
    const margin = depth - this.slack[axis];
    return x >= this.ends[2 * axis] + margin && x <= this.ends[2 * axis + 1] - margin;
  }

  contains(x: number, y = NaN, z = NaN): boolean {
    return this.isDeepInside(x, y, z, 0);
  }

  isDeepInside(x: number, y: number, z: number, depth: number): boolean {
    return this.spans(0, x, depth) && this.spans(1, y, depth) && this.spans(2, z, depth);
  }

  crossings(_point: Vector3, axis: number): Crossing[] {
    return [this.lower, this.upper].map((corner, piece) => ({ at: corner[axis], piece }));
  }

  place(box: Bounds): Placement {
    if (holds(this, box.lower) && holds(this, box.upper)) return 'inside';
    return isEmptyBox(overlapOf(this, box)) ? 'outside' : 'cut';
  }

  /** Bit k of a corner's index says which end of axis k it is at. */
  landmarks(): Vector3[] {
    const { dimension, lower, upper } = this;
    return Array.from({ length: 2 ** dimension }, (_, index) =>
      padded(lower.map((low, axis) => ((index >> axis) & 1 ? upper[axis] : low))),
    );
  }

  record(): RegionRecord {
    return { kind: 'box', lower: this.lower, upper: this.upper };
  }

  override get isConvex(): boolean {
    return true;
  }

  get faces(): readonly string[] {
    return SIDES.slice(0, 2 * this.dimension);
  }

  clamp(point: Vector3): Vector3 {
    const [{ ends }, clamped]: [Box, Vector3] = [this, [0, 0, 0]];
    for (let axis = 0; axis < this.dimension; axis++)
      clamped[axis] = Math.max(ends[2 * axis], Math.min(ends[2 * axis + 1], point[axis]));
    return clamped;
  }

  walls(point: Vector3, reach: number): Wall[] {
    const walls: Wall[] = [];
    for (let side = 0; side < 2 * this.dimension; side++) {
      const axis = side >> 1;
      const level = (side & 1 ? this.upper : this.lower)[axis];
      if (Math.abs(point[axis] - level) > reach) continue;
      const foot = withCoordinate(this.clamp(point), axis, level);
      const distance = distanceBetween(point, foot);
      if (distance <= reach)
        walls.push({
          face: SIDES[side],
          point: foot,
          normal: withCoordinate<Vector3>([0, 0, 0], axis, side & 1 ? 1 : -1),
          distance,
        });
    }
    return walls;
  }

  boundary(): Boundary {
    const { dimension, lower } = this;
    const corners = this.landmarks();
    if (dimension === 1) return { corners, curves: [], sheets: [] };
    const bits = lower.map((_, axis) => 1 << axis);
    const curves = corners.flatMap((corner, index) =>
      bits.filter((bit) => !(index & bit)).map((bit) => polyline([corner, corners[index | bit]], false)),
    );
    if (dimension === 2) return { corners, curves, sheets: [] };
    const triangles = bits.flatMap((normal, axis) => {
      const [a, b] = [bits[(axis + 1) % 3], bits[(axis + 2) % 3]];
      return [0, b, a | b, 0, a | b, a, ...[0, a, a | b, 0, a | b, b].map((corner) => corner | normal)];
    });
    return {
      corners,
      curves,
      sheets: [{ corners: Float64Array.from(triangles.flatMap((corner) => corners[corner])) }],
    };
  }
}

export function checkPoint(name: string, point: unknown): number[] {
  const coordinates = Array.from(copyFinite(name, point));
  if (coordinates.length < 1 || coordinates.length > 3)
    throw invalid(name, 'an array of one, two or three coordinates', point);
  return coordinates;
}

/** The interval, rectangle or cuboid between two opposite corners. */
export function box(lower: ArrayLike<number>, upper: ArrayLike<number>): Domain {
  const low = checkPoint('lower', lower);
  const high = checkPoint('upper', upper);
  if (high.length !== low.length)
    throw invalid('upper', `as long as lower, which has ${low.length} coordinates`, upper);
  const axis = low.findIndex((x, k) => !(high[k] > x && high[k] - x < Infinity));
  if (axis >= 0) {
    const message = `A box needs lower < upper on every axis, but axis ${axis} runs from ${low[axis]} to ${high[axis]}. The arguments are two opposite corners.`;
    throw new MeshfreeError('invalid-argument', message, { value: [low, high] });
  }
  return new Box(low, high);
}
