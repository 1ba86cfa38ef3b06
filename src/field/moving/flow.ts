// The flows that keep axis-aligned boxes as boxes: each velocity component is a·x + b in its own coordinate.
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
import { productGrid } from '../../core/grids.js';
import { nonFiniteError, pointOf } from '../../core/sample.js';
import { invalid, isArrayLike } from '../../core/validate.js';
import type { Bounds } from '../../geometry/domain.js';

/** Of the coordinates, then of time. */
export type Velocity = (...coordinatesAndTime: number[]) => ArrayLike<number>;

/** x ↦ stretch·x + shift */
export interface AxisMap {
  stretch: number;
  shift: number;
}

/** Uneven, so that no symmetry of a flow hides it. */
const PROBES = [0.03, 0.41, 0.67, 0.95];
const CHECKED_TIMES = 16;
const MOST_STEPS = 2 ** 16;

export class Flow {
  private readonly near: number[];
  private readonly far: number[];

  constructor(
    private readonly velocity: Velocity,
    private readonly box: Bounds,
  ) {
    [this.near, this.far] = [box.lower, box.upper].map((corner) => [...corner]);
  }

  private at(point: number[], time: number): ArrayLike<number> {
    const components = this.velocity(...point, time);
    if (!isArrayLike(components) || components.length !== point.length)
      throw invalid(
        `velocity at ${formatPoint(point)}`,
        `an array of ${point.length} components`,
        components,
      );
    if (!Array.from(components).every(Number.isFinite)) throw nonFiniteError('velocity', components, point);
    return components;
  }

  /** The velocity's own a and b along each axis. */
  private rates(time: number): AxisMap[] {
    const { near, far } = this;
    const [low, high] = [Array.from(this.at(near, time)), this.at(far, time)];
    return near.map((x, axis) => {
      const stretch = (high[axis] - low[axis]) / (far[axis] - x);
      return { stretch, shift: low[axis] - stretch * x };
    });
  }

  check(from: number, to: number): void {
    const { lower, upper } = this.box;
    const points = productGrid(
      lower.map((low, axis) => PROBES.map((share) => low + share * (upper[axis] - low))),
    );
    for (let k = 0; k < CHECKED_TIMES; k++) {
      const time = from + (to - from) * ((k * Math.SQRT1_2) % 1);
      const rates = this.rates(time);
      const speed = Math.max(
        ...rates.map(
          ({ stretch, shift }, axis) =>
            Math.abs(shift) + Math.abs(stretch) * Math.max(-lower[axis], upper[axis]),
        ),
      );
      for (let i = 0; i * lower.length < points.length; i++) {
        const point = pointOf(points, lower.length, i);
        const components = this.at(point, time);
        const axis = rates.findIndex(
          ({ stretch, shift }, k) => Math.abs(components[k] - stretch * point[k] - shift) > 1e-10 * speed,
        );
        if (axis < 0) continue;
        const message = `This flow would shear or bend the patches: at ${formatPoint(point)}, component ${axis} of the velocity is not a·x + b in its own coordinate alone. Only translation and strain keep them boxes; for a rotation, make the field in polar coordinates.`;
        throw new MeshfreeError('unsupported', message, { value: point });
      }
    }
  }

  /** Classical Runge–Kutta for the change of the map, which keeps more digits than the map itself. */
  private integrate(from: number, to: number, steps: number): AxisMap[] {
    const changes = this.near.map(() => [0, 0]);
    const step = (to - from) / steps;
    for (let k = 0; k < steps; k++) {
      const [start, middle, end] = [0, 0.5, 1].map((share) => this.rates(from + (k + share) * step));
      changes.forEach((change, axis) => {
        for (const part of [0, 1]) {
          const slope = ({ stretch, shift }: AxisMap, y: number): number =>
            stretch * y + (part === 0 ? stretch : shift);
          const first = slope(start[axis], change[part]);
          const second = slope(middle[axis], change[part] + (step * first) / 2);
          const third = slope(middle[axis], change[part] + (step * second) / 2);
          change[part] +=
            (step * (first + 2 * second + 2 * third + slope(end[axis], change[part] + step * third))) / 6;
        }
      });
    }
    return changes.map(([growth, shift]) => ({ stretch: 1 + growth, shift }));
  }

  /** Steps are halved until the map has converged. An odd first count does not resonate with a periodic flow. */
  map(from: number, to: number): AxisMap[] {
    let coarse = this.integrate(from, to, 7);
    for (let steps = 14; ; steps *= 2) {
      const fine = this.integrate(from, to, steps);
      const change = Math.max(
        ...fine.map(
          ({ stretch, shift }, axis) =>
            Math.abs(stretch / coarse[axis].stretch - 1) +
            Math.abs(shift - coarse[axis].shift) / (Math.abs(shift) + this.far[axis] - this.near[axis]),
        ),
      );
      if (change < 1e-14 || (steps >= MOST_STEPS && change < 1e-11)) return fine;
      if (steps >= MOST_STEPS) {
        throw new MeshfreeError(
          'not-converged',
          'The flow could not be integrated: the velocity jumps in time, or changes too fast. Transport over shorter spans, which end where it jumps.',
          { value: change },
        );
      }
      coarse = fine;
    }
  }
}
