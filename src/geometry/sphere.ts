import { MeshfreeError } from '../core/errors.js';
import { checkPositive, copyFinite, countPoints, invalid } from '../core/validate.js';
import { Ball } from './ball.js';
import { checkPoint } from './box.js';
import {
  type Boundary,
  type Bounds,
  type Crossing,
  type Domain,
  grown,
  type Placement,
  Region,
  type RegionRecord,
  type Vector3,
  type Wall,
} from './domain.js';
import { addScaled, lengthOf, subtract } from './vector.js';

/** Of the radius. It admits unit vectors that were stored in f32 or printed to six digits. */
const TOLERANCE = 2e-6;

/** The surface of a ball in 3D. Its `volume` is its area. */
export class Sphere extends Region {
  readonly volume: number;

  constructor(readonly ball: Ball) {
    super(ball.lower, ball.upper);
    this.volume = 4 * Math.PI * ball.radius ** 2;
  }

  contains(x: number, y = NaN, z = NaN): boolean {
    return Math.abs(lengthOf(subtract([x, y, z], this.ball.centre)) / this.ball.radius - 1) <= TOLERANCE;
  }

  /** The point of the sphere in a direction from its centre. */
  toward(direction: Vector3): Vector3 {
    return addScaled(this.ball.centre, this.ball.radius / lengthOf(direction), direction);
  }

  override normalAt(x: number, y?: number, z?: number): number[] {
    return this.ball.normalAt(x, y, z);
  }

  isDeepInside(): boolean {
    return false;
  }

  crossings(point: Vector3, axis: number): Crossing[] {
    return this.ball.crossings(point, axis);
  }

  place(box: Bounds): Placement {
    return this.ball.place(grown(box, 1e-3)) === 'cut' ? 'cut' : 'outside';
  }

  get faces(): readonly string[] {
    return [];
  }

  walls(): Wall[] {
    return [];
  }

  boundary(): Boundary {
    throw new MeshfreeError(
      'unsupported',
      'A sphere() is a surface, and has no boundary. For the solid, use ball().',
      { value: this },
    );
  }

  landmarks(): Vector3[] {
    return [];
  }

  record(): RegionRecord {
    return { kind: 'sphere', centre: this.ball.centre, radius: this.ball.radius };
  }
}

/** The surface of a ball. Its points have three coordinates. */
export function sphere(centre: ArrayLike<number> = [0, 0, 0], radius = 1): Domain {
  const point = checkPoint('centre', centre);
  if (point.length !== 3) throw invalid('centre', 'three coordinates', centre);
  return new Sphere(new Ball(point, checkPositive('radius', radius)));
}

/** Interleaved longitudes and latitudes in degrees, as points of the unit sphere. */
export function fromLongitudeLatitude(degrees: ArrayLike<number>): Float64Array {
  const angles = copyFinite('degrees', degrees);
  const points = new Float64Array(3 * countPoints('degrees', angles, 2));
  for (let i = 0; 2 * i < angles.length; i++) {
    if (Math.abs(angles[2 * i + 1]) > 90)
      throw invalid(
        `The latitude of point ${i}`,
        'from −90 to 90 (longitude comes first)',
        angles[2 * i + 1],
      );
    const [longitude, latitude] = [(angles[2 * i] * Math.PI) / 180, (angles[2 * i + 1] * Math.PI) / 180];
    points.set(
      [
        Math.cos(latitude) * Math.cos(longitude),
        Math.cos(latitude) * Math.sin(longitude),
        Math.sin(latitude),
      ],
      3 * i,
    );
  }
  return points;
}
