// ∇·(κ∇u) = κΔu + ∇κ·∇u needs the gradient of κ, and holds only where κ is smooth. A jump between two nodes
// has no gradient at either, so it would vanish from the equation without a trace; it is looked for here.
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import type { PointFunction } from '../core/sample.js';
import type { Vector3 } from '../geometry/domain.js';
import type { KdTree } from '../geometry/kdTree.js';
import { addScaled, dot, paddedAt, subtract } from '../geometry/vector.js';

/** Of the distance to the nearest node: well inside the domain, and far above rounding. */
const RELATIVE_STEP = 0.01;
/** Segments up to this many times the shortest are examined. They reach across any surface between nodes. */
const REACH = 1.8;
const SMALLEST_JUMP = 1e-4;

/** Where κ is probed around a node. */
export interface Vicinity {
  centre: Vector3;
  /** The nodes between which and the centre it must not jump. */
  others: Vector3[];
  step: number;
  /** Given on the boundary. */
  inward: Vector3 | undefined;
}

export function vicinityOf(
  centre: Vector3,
  { points, dimension }: KdTree,
  neighbours: Int32Array,
  inward: Vector3 | undefined,
): Vicinity {
  const squaredDistance = (node: number): number => {
    let squared = 0;
    for (let axis = 0; axis < dimension; axis++)
      squared += (points[node * dimension + axis] - centre[axis]) ** 2;
    return squared || Infinity;
  };
  let least = Infinity;
  for (const node of neighbours) least = Math.min(least, squaredDistance(node));
  const others: Vector3[] = [];
  for (const node of neighbours)
    if (squaredDistance(node) <= REACH ** 2 * least) others.push(paddedAt(points, dimension, node));
  return { centre, others, step: RELATIVE_STEP * Math.sqrt(least), inward };
}

export class DiffusionProbe {
  /** The largest share of κ by which it departs from a parabola between neighbouring nodes, and where. */
  readonly roughness = { value: 0, point: [] as number[] };

  constructor(
    private readonly diffusion: PointFunction,
    private readonly dimension: number,
  ) {}

  private at(point: Vector3): number {
    return this.diffusion(point[0], point[1], point[2]);
  }

  /** Between two points that lie a step ahead and a step behind. */
  private difference(centre: Vector3, axis: number, step: number): number {
    const [x, y, z] = [axis === 0 ? step : 0, axis === 1 ? step : 0, axis === 2 ? step : 0];
    return (
      this.diffusion(centre[0] + x, centre[1] + y, centre[2] + z) -
      this.diffusion(centre[0] - x, centre[1] - y, centre[2] - z)
    );
  }

  /** By fourth-order central differences. */
  private differences(centre: Vector3, size: number): Vector3 {
    const slopes: Vector3 = [0, 0, 0];
    for (let axis = 0; axis < this.dimension; axis++) {
      // A step that the coordinate can represent exactly.
      const step = centre[axis] + size - centre[axis];
      slopes[axis] =
        (8 * this.difference(centre, axis, step) - this.difference(centre, axis, 2 * step)) / (12 * step);
    }
    return slopes;
  }

  /** κ need not be defined outside the domain, so on the boundary its gradient is extrapolated from within. */
  private fromWithin(centre: Vector3, inward: Vector3, size: number): Vector3 {
    const [near, middle, far] = [1, 2, 3].map((steps) =>
      this.differences(addScaled(centre, steps * size, inward), size / 16),
    );
    return addScaled(far, 3, subtract(near, middle));
  }

  /** Throws if κ jumps between the node and its neighbours. */
  gradient({ centre, others, step, inward }: Vicinity): number[] {
    const gradient = inward ? this.fromWithin(centre, inward, step) : this.differences(centre, step);
    const value = this.at(centre);
    for (const other of others) this.examine(centre, value, gradient, other);
    return gradient.slice(0, this.dimension);
  }

  private examine(centre: Vector3, value: number, gradient: Vector3, other: Vector3): void {
    const offset = subtract(other, centre);
    const along = (share: number): Vector3 => addScaled(centre, share, offset);
    const slope = dot(gradient, offset);
    const end = this.at(other);
    const size = Math.max(Math.abs(value), Math.abs(end));
    if (Math.abs(end - value - slope) <= SMALLEST_JUMP * size) return;
    // The segment may leave a domain that is not convex, where κ need not be defined.
    const inBetween = (share: number): number => {
      try {
        return this.at(along(share));
      } catch {
        return NaN;
      }
    };
    const departure = Math.abs(inBetween(0.5) - (0.75 * value + 0.25 * end + 0.25 * slope)) / size;
    if (departure > this.roughness.value)
      Object.assign(this.roughness, { value: departure, point: along(0.5).slice(0, this.dimension) });
    if (!(departure > SMALLEST_JUMP)) return;

    // Halving toward the larger change leaves a jump whole, and a smooth change vanishingly small.
    let [low, high, atLow, atHigh] = [0, 1, value, end];
    for (let round = 0; round < 30; round++) {
      const middle = (low + high) / 2;
      const atMiddle = inBetween(middle);
      const trend = slope * (middle - low);
      if (Math.abs(atMiddle - atLow - trend) > Math.abs(atHigh - atMiddle - trend))
        [high, atHigh] = [middle, atMiddle];
      else [low, atLow] = [middle, atMiddle];
      if (!(Math.abs(atHigh - atLow) > SMALLEST_JUMP * size)) return;
    }
    const point = along(low).slice(0, this.dimension);
    const message = `diffusion jumps from ${Number(atLow.toPrecision(6))} to ${Number(atHigh.toPrecision(6))} at ${formatPoint(point)}. It must be continuous: blend the two values over a few node spacings.`;
    throw new MeshfreeError('unsupported', message, { value: point });
  }
}
