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
const [FIRST_SPANS, MOST_SPANS] = [128, 2 ** 19];
const TOLERANCE = 1e-14;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** The distance y from the box's lower corner becomes y·exp(growth) + move. As rates, y changes by growth·y + move. */
interface Motion {
  growth: number;
  move: number;
}

const followedBy = (first: Motion, second: Motion): Motion => ({
  growth: first.growth + second.growth,
  move: first.move * Math.exp(second.growth) + second.move,
});

/** By Simpson's rule, from the rates at the start, the middle and the end of a span. */
function motionOver(span: number, start: Motion, middle: Motion, end: Motion): Motion {
  const growth = (span * (start.growth + 4 * middle.growth + end.growth)) / 6;
  const lateGrowth = (span * (8 * middle.growth + 5 * end.growth - start.growth)) / 24;
  return {
    growth,
    move: (span * (start.move * Math.exp(growth) + 4 * middle.move * Math.exp(lateGrowth) + end.move)) / 6,
  };
}

interface Instant {
  time: number;
  rates: Motion[];
}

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

  private instant(time: number): Instant {
    const { near, far } = this;
    const [low, high] = [Array.from(this.at(near, time)), this.at(far, time)];
    const rates = near.map((x, axis) => ({
      growth: (high[axis] - low[axis]) / (far[axis] - x),
      move: low[axis],
    }));
    return { time, rates };
  }

  check(from: number, to: number): void {
    const { lower, upper } = this.box;
    const points = productGrid(
      lower.map((low, axis) => PROBES.map((share) => low + share * (upper[axis] - low))),
    );
    for (let k = 0; k < CHECKED_TIMES; k++) {
      const time = from + (to - from) * ((k * Math.SQRT1_2) % 1);
      const { rates } = this.instant(time);
      const speed = Math.max(
        ...rates.map(
          ({ growth, move }, axis) =>
            Math.abs(move - growth * lower[axis]) + Math.abs(growth) * Math.max(-lower[axis], upper[axis]),
        ),
      );
      for (let i = 0; i * lower.length < points.length; i++) {
        const point = pointOf(points, lower.length, i);
        const components = this.at(point, time);
        const axis = rates.findIndex(
          ({ growth, move }, k) =>
            Math.abs(components[k] - growth * (point[k] - lower[k]) - move) > 1e-10 * speed,
        );
        if (axis < 0) continue;
        const message = `This flow would shear or bend the patches: at ${formatPoint(point)}, component ${axis} of the velocity is not a·x + b in its own coordinate alone. Only translation and strain keep them boxes; for a rotation, make the field in polar coordinates.`;
        throw new MeshfreeError('unsupported', message, { value: point });
      }
    }
  }

  /** Each span is halved until that changes nothing, which also closes in on a jump. */
  private integrate(start: Instant, middle: Instant, end: Instant, budget: { spans: number }): Motion[] {
    if (--budget.spans < 0)
      throw new MeshfreeError(
        'not-converged',
        `The flow could not be integrated: the velocity changes too fast, or is noisy, near t = ${middle.time}. Transport over shorter spans.`,
        { value: middle.time },
      );
    const [early, late] = [start, end].map(({ time }) => this.instant((time + middle.time) / 2));
    const span = end.time - start.time;
    let isDone = true;
    const motions = this.near.map((low, axis) => {
      const over = (share: number, a: Instant, b: Instant, c: Instant): Motion =>
        motionOver(share * span, a.rates[axis], b.rates[axis], c.rates[axis]);
      const coarse = over(1, start, middle, end);
      const fine = followedBy(over(0.5, start, early, middle), over(0.5, middle, late, end));
      const [growth, move] = [fine.growth - coarse.growth, fine.move - coarse.move];
      isDone &&= Math.abs(growth) + Math.abs(move) / (Math.abs(fine.move) + this.far[axis] - low) < TOLERANCE;
      return { growth: fine.growth + growth / 15, move: fine.move + move / 15 };
    });
    if (isDone || early.time === middle.time || late.time === middle.time) return motions;
    const [first, second] = [
      this.integrate(start, early, middle, budget),
      this.integrate(middle, late, end, budget),
    ];
    return first.map((motion, axis) => followedBy(motion, second[axis]));
  }

  /** The first spans are uneven, so that no periodic flow looks steady on them. */
  map(from: number, to: number): AxisMap[] {
    const budget = { spans: MOST_SPANS };
    const instants = Array.from({ length: FIRST_SPANS + 1 }, (_, k) =>
      this.instant(
        k === FIRST_SPANS ? to : from + ((to - from) * (k + 0.5 * ((k * GOLDEN) % 1))) / FIRST_SPANS,
      ),
    );
    let parts = instants
      .slice(1)
      .map((end, k) =>
        this.integrate(instants[k], this.instant((instants[k].time + end.time) / 2), end, budget),
      );
    // In pairs, which gathers less rounding.
    while (parts.length > 1) {
      const halves = parts;
      parts = Array.from({ length: halves.length / 2 }, (_, k) =>
        halves[2 * k].map((motion, axis) => followedBy(motion, halves[2 * k + 1][axis])),
      );
    }
    return parts[0].map(({ growth, move }, axis) => ({
      stretch: Math.exp(growth),
      shift: move - Math.expm1(growth) * this.near[axis],
    }));
  }
}
