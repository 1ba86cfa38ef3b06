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
  type Wall,
  withCoordinate,
} from './domain.js';
import { addScaled, between, dot, lengthOf, onUnitSphere, padded, subtract, unit } from './vector.js';

/** The triangles of an octahedron, each quartered `depth` times on the unit sphere. */
function sphereTriangles(depth: number): Vector3[] {
  const quartered = ([a, b, c]: Vector3[], left: number): Vector3[] => {
    if (left === 0) return [a, b, c];
    const [ab, bc, ca] = [between(a, b, 0.5), between(b, c, 0.5), between(c, a, 0.5)].map(unit);
    return [
      [a, ab, ca],
      [ab, b, bc],
      [ca, bc, c],
      [ab, bc, ca],
    ].flatMap((part) => quartered(part, left - 1));
  };
  return Array.from({ length: 8 }, (_, octant) => {
    const [x, y, z] = [1, 2, 4].map((bit) => (octant & bit ? -1 : 1));
    const corners: Vector3[] = [
      [x, 0, 0],
      [0, y, 0],
      [0, 0, z],
    ];
    return quartered(x * y * z > 0 ? corners : corners.reverse(), depth);
  }).flat();
}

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

  override get isConvex(): boolean {
    return true;
  }

  get faces(): readonly string[] {
    return ['surface'];
  }

  walls(point: Vector3, reach: number): Wall[] {
    const offset = subtract(point, this.centre);
    const distance = Math.abs(lengthOf(offset) - this.radius);
    const normal = unit(lengthOf(offset) > 0 ? offset : [1, 0, 0]);
    return distance <= reach
      ? [{ face: 'surface', point: addScaled(this.centre, this.radius, normal), normal, distance }]
      : [];
  }

  boundary(): Boundary {
    const { centre, radius } = this;
    const toward = (direction: Vector3): Vector3 => addScaled(centre, radius, direction);
    if (this.dimension === 2) {
      return {
        corners: [],
        curves: [
          {
            length: 2 * Math.PI * radius,
            isClosed: true,
            at: (fraction) => toward(onUnitSphere(0.5, fraction)),
          },
        ],
        sheets: [],
      };
    }
    const corners = Float64Array.from(sphereTriangles(3).flatMap(toward));
    return {
      corners: [],
      curves: [],
      sheets: [{ corners, project: (point) => toward(unit(subtract(point, centre))) }],
    };
  }
}

/** The interval, disk or solid ball about a centre. */
export function ball(centre: ArrayLike<number>, radius = 1): Domain {
  const point = checkPoint('centre', centre);
  checkPositive('radius', radius);
  return point.length === 1 ? new Box([point[0] - radius], [point[0] + radius]) : new Ball(point, radius);
}
