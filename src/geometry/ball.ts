import { checkPositive } from '../core/validate.js';
import { Box, checkPoint } from './box.js';
import { type Boundary, type Domain, Region, roundingSlack, type Vector3 } from './domain.js';
import { addScaled, onUnitSphere, padded } from './vector.js';

class Ball extends Region {
  readonly volume: number;
  private readonly centre: Vector3;
  private readonly slack: number;

  constructor(
    centre: readonly number[],
    private readonly radius: number,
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

  boundary(): Boundary {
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
