// ∇·(κ∇u) = κΔu + ∇κ·∇u needs the gradient of κ, and holds only where κ is smooth. A jump between two nodes
// has no gradient at either, so it would vanish from the equation without a trace; it is looked for here.
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { atPoint, type PointFunction, pointOf } from '../core/sample.js';
import type { KdTree } from '../geometry/kdTree.js';

/** Of the distance to the nearest node: well inside the domain, and far above rounding. */
const RELATIVE_STEP = 0.01;
/** Segments up to this many times the shortest are examined. They reach across any surface between nodes. */
const REACH = 1.8;
const SMALLEST_JUMP = 1e-4;

export class DiffusionProbe {
  /** The largest share of κ by which it departs from a parabola between neighbouring nodes, and where. */
  readonly roughness = { value: 0, point: [] as number[] };

  constructor(
    private readonly diffusion: PointFunction,
    private readonly dimension: number,
  ) {}

  private at(point: number[]): number {
    return atPoint(this.diffusion, point, this.dimension, 0);
  }

  /** By fourth-order central differences. */
  private differences(centre: number[], size: number): number[] {
    return centre.map((x, axis) => {
      // A step that the coordinate can represent exactly.
      const step = x + size - x;
      const difference = (steps: number): number =>
        this.at(centre.map((y, k) => (k === axis ? y + steps * step : y))) -
        this.at(centre.map((y, k) => (k === axis ? y - steps * step : y)));
      return (8 * difference(1) - difference(2)) / (12 * step);
    });
  }

  /** κ need not be defined outside the domain, so on the boundary its gradient is extrapolated from within. */
  private fromWithin(centre: number[], inward: readonly number[], size: number): number[] {
    const [near, middle, far] = [1, 2, 3].map((steps) =>
      this.differences(
        centre.map((x, axis) => x + steps * size * inward[axis]),
        size / 16,
      ),
    );
    return near.map((slope, axis) => 3 * (slope - middle[axis]) + far[axis]);
  }

  /** Throws if κ jumps between the node and its neighbours. `inward` is given on the boundary. */
  gradient(
    centre: number[],
    tree: KdTree,
    neighbours: Int32Array,
    inward: readonly number[] | undefined,
  ): number[] {
    const { dimension } = this;
    const distances = Array.from(neighbours, (node) => {
      let squared = 0;
      for (let axis = 0; axis < dimension; axis++)
        squared += (tree.points[node * dimension + axis] - centre[axis]) ** 2;
      return squared > 0 ? Math.sqrt(squared) : Infinity;
    });
    const nearest = Math.min(...distances);
    const gradient = inward
      ? this.fromWithin(centre, inward, RELATIVE_STEP * nearest)
      : this.differences(centre, RELATIVE_STEP * nearest);
    const value = this.at(centre);
    neighbours.forEach((node, k) => {
      if (distances[k] <= REACH * nearest)
        this.examine(centre, value, gradient, pointOf(tree.points, dimension, node));
    });
    return gradient;
  }

  private examine(centre: number[], value: number, gradient: number[], other: number[]): void {
    const along = (share: number): number[] => centre.map((x, axis) => x + share * (other[axis] - x));
    const slope = gradient.reduce((sum, g, axis) => sum + g * (other[axis] - centre[axis]), 0);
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
      Object.assign(this.roughness, { value: departure, point: along(0.5) });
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
    const point = along(low);
    const message = `diffusion jumps from ${Number(atLow.toPrecision(6))} to ${Number(atHigh.toPrecision(6))} at ${formatPoint(point)}. It must be continuous: blend the two values over a few node spacings.`;
    throw new MeshfreeError('unsupported', message, { value: point });
  }
}
