import { checkPositive } from '../core/validate.js';
import { Box, checkPoint } from './box.js';
import {
  type Boundary,
  type Bounds,
  type Crossing,
  type Domain,
  type Placement,
  Region,
  type RegionRecord,
  roundingSlack,
  type Vector3,
  withCoordinate,
} from './domain.js';
import { addScaled, dot, onUnitSphere, padded, subtract } from './vector.js';

export class Ball extends Region {
  readonly volume: number;
  readonly centre: Vector3;
  private readonly slack: number;

  constructor(
    centre: readonly number[],
    readonly radius: number,
  ) {
    super(
      centre.map((x) => x - radius),
      centre.map((x) => x + radius),
    );
    this.centre = padded(centre);
    this.volume = Math.PI * (this.dimension === 2 ? radius ** 2 : (4 / 3) * radius ** 3);
    this.slack = roundingSlack(Math.min(...this.lower), Math.max(...this.upper));
  }

  contains(x: number, y = NaN, z = NaN): boolean {
    return this.isDeepInside(x, y, z, -this.slack);
  }

  isDeepInside(x: number, y: number, z: number, depth: number): boolean {
    const { centre } = this;
    const squared =
      (x - centre[0]) ** 2 + (y - centre[1]) ** 2 + (this.dimension === 3 ? (z - centre[2]) ** 2 : 0);
    return Math.sqrt(squared) <= this.radius - depth;
  }

  crossings(point: Vector3, axis: number): Crossing[] {
    const offset = withCoordinate(subtract(point, this.centre), axis, 0);
    const half = Math.sqrt(this.radius ** 2 - dot(offset, offset));
    return half > 0
      ? [
          { at: this.centre[axis] - half, piece: 0 },
          { at: this.centre[axis] + half, piece: 1 },
        ]
      : [];
  }

  place({ lower, upper }: Bounds): Placement {
    const { centre, radius } = this;
    if (
      Math.hypot(...lower.map((low, axis) => Math.max(0, low - centre[axis], centre[axis] - upper[axis]))) >=
      radius
    )
      return 'outside';
    return Math.hypot(...lower.map((low, axis) => Math.max(centre[axis] - low, upper[axis] - centre[axis]))) <
      radius
      ? 'inside'
      : 'cut';
  }

  landmarks(): Vector3[] {
    return [
      this.centre,
      ...this.lower.flatMap((low, axis) =>
        [low, this.upper[axis]].map((x) => withCoordinate(this.centre, axis, x)),
      ),
    ];
  }

  record(): RegionRecord {
    return { kind: 'ball', centre: this.centre.slice(0, this.dimension), radius: this.radius };
  }

  override boundary(): Boundary {
    const { centre, radius } = this;
    const at = (height: number, longitude: number): Vector3 =>
      addScaled(centre, radius, onUnitSphere(height, longitude));
    if (this.dimension === 3)
      return { corners: [], curves: [], surface: { area: 4 * Math.PI * radius ** 2, at } };
    return {
      corners: [],
      curves: [{ length: 2 * Math.PI * radius, isClosed: true, at: (fraction) => at(0.5, fraction) }],
    };
  }
}

/** The interval, disk or solid ball about a centre. */
export function ball(centre: ArrayLike<number>, radius = 1): Domain {
  const point = checkPoint('centre', centre);
  checkPositive('radius', radius);
  return point.length === 1 ? new Box([point[0] - radius], [point[0] + radius]) : new Ball(point, radius);
}
