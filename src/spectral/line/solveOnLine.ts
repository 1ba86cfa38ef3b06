// The adaptive solver of boundary-value problems on an interval.
import { chebyshevPoints, mappedPoints } from '../../chebyshev/basis.js';
import { largestDifference, largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { linearSpace } from '../../core/grids.js';
import type { Task } from '../../core/task.js';
import { roundingSlack } from '../../geometry/domain.js';
import { type History, newtonFailure, scalesOf } from '../history.js';
import { Intervals } from './intervals.js';
import { type LineOutcome, newtonOnLine } from './newtonOnLine.js';
import type { Curves, LineModel, LineShape } from './problem.js';
import type { LineScheme } from './scheme.js';
import { tailOf } from './tables.js';

export interface LineSettings {
  tolerance: number;
  maxNodes: number;
  size: number;
  breaks: number[];
  newton: { tolerance: number | undefined; maxSteps: number };
}

export interface LineResult<Scheme> {
  scheme: Scheme;
  u: Float64Array;
  errorEstimate: number;
}

const FIRST_COUNT = 4;
/** Newton's method may fail because the intervals are too wide. It is tried on finer ones so many times. */
const MOST_RETRIES = 4;
const MOST_CHECKS = 4;
const GRADED_LEVELS = 24;
/** Chebyshev coefficients below this are rounding error. */
const LEAST_TAIL = 4e-15;
const ADVICE = 'A layer or a level may be free to drift: pin it with phase.';

export function firstIntervals(shape: LineShape, given: readonly number[], size: number): Intervals {
  const { anchors } = shape;
  const [lower, upper] = [anchors[0], anchors[anchors.length - 1]];
  const fixed = [...anchors, ...given];
  const even = linearSpace(lower, upper, FIRST_COUNT + 1).filter((x) =>
    fixed.every((other) => Math.abs(other - x) > 0.05 * (upper - lower)),
  );
  return new Intervals(
    shape,
    [...new Set([...fixed, ...even])].sort((a, b) => a - b),
    size,
  );
}

/** For each interval, the largest tail of a field, relative to that field. */
export function tailsOf(scheme: Intervals, u: Float64Array): { tails: number[]; scales: number[] } {
  const intervals = scheme.breaks
    .slice(1)
    .map((_, i) => scheme.shape.orders.map((_, field) => scheme.values(u, field, i)));
  const scales = scalesOf(
    scheme.shape.orders.map((_, field) =>
      intervals.reduce((most, all) => Math.max(most, largestMagnitude(all[field])), 0),
    ),
  );
  return {
    scales,
    tails: intervals.map((all) => Math.max(...all.map((values, field) => tailOf(values) / scales[field]))),
  };
}

const hasRoom = (scheme: Intervals, i: number): boolean =>
  scheme.radius(i) > 1e3 * roundingSlack(scheme.breaks[i], scheme.breaks[i + 1]) + 1e-100;

/**
 * A layer that is far from resolved spoils the intervals around it too. Their highest derivative is less wrong than
 * its own, so that decides which go first (Lee and Greengard, "A fast adaptive numerical method for stiff two-point
 * boundary value problems").
 */
export function refined(scheme: Intervals, tails: number[], target: number): Intervals {
  const { shape } = scheme;
  const urgency = tails.map((tail, i) =>
    tail > target && hasRoom(scheme, i)
      ? tail / scheme.radius(i) ** Math.min(2, Math.max(...shape.orders))
      : 0,
  );
  const most = Math.max(...urgency);
  const share = Math.max(...tails) > 1e-3 ? 1 / 8 : 0;
  return scheme.split((i) => urgency[i] > share * most);
}

/** A layer that is far too thin for its interval makes all of them look alike. It is most often at an end. */
function graded(scheme: Intervals): Intervals {
  let next = scheme;
  for (let level = 0; level < GRADED_LEVELS; level++) {
    const own = next;
    next = own.split((i) => (i === 0 || i === own.count - 1) && hasRoom(own, i));
  }
  return next;
}

/** Joins neighbours where one interval would do. */
function merged(
  scheme: Intervals,
  curves: Curves,
  scales: number[],
  target: number,
  fixed: number[],
): Intervals {
  const { shape, size } = scheme;
  const points = chebyshevPoints(size + Math.min(...shape.orders));
  const breaks = scheme.breaks.slice(0, 2);
  for (const end of scheme.breaks.slice(2)) {
    const [start, middle] = breaks.slice(-2);
    const isSmooth = (): boolean =>
      curves(mappedPoints(points, start, end)).every(
        (values, field) => tailOf(values) < 0.05 * target * scales[field],
      );
    if (!fixed.includes(middle) && isSmooth()) breaks.pop();
    breaks.push(end);
  }
  return new Intervals(shape, breaks, size);
}

export class LineSolver {
  constructor(
    private readonly model: LineModel,
    private readonly settings: LineSettings,
    private readonly history: History,
    private readonly task: Task,
  ) {}

  private async attempt(scheme: LineScheme, guess: Curves, accuracy: number): Promise<LineOutcome> {
    const { tolerance = Math.max(1e-13, accuracy), maxSteps } = this.settings.newton;
    const outcome = await newtonOnLine(
      this.model,
      scheme,
      scheme.sample(guess),
      { tolerance, maxSteps },
      this.task,
    );
    this.history.refinements.push({ nodes: scheme.sites.length, errorEstimate: NaN, newton: outcome.steps });
    return outcome;
  }

  private singular(value: number): MeshfreeError {
    return new MeshfreeError(
      'singular-system',
      `The problem is singular to within rounding, so its solution is arbitrary or does not exist. ${ADVICE} Otherwise it is at a resonance, its conditions repeat each other, or it needs another initial guess.`,
      { value, report: this.history },
    );
  }

  /** Only a singular Jacobian leaves no step, however short, that helps. */
  private failure({ steps }: LineOutcome): MeshfreeError {
    return steps.length === 0
      ? this.singular(Infinity)
      : newtonFailure(this.history, this.model.hasPhase ? '' : ADVICE);
  }

  /** Solves again on another scheme. The difference is about the error of the first solution, and exceeds its own. */
  private async check<Scheme extends LineScheme>(
    curves: Curves,
    scheme: Scheme,
  ): Promise<LineResult<Scheme> & { isFinal: boolean }> {
    const { tolerance } = this.settings;
    const outcome = await this.attempt(scheme, curves, tolerance / 10);
    const sensitivity = outcome.sensitivity();
    if (outcome.isSingular || sensitivity > 1e-3) throw this.singular(sensitivity);
    if (!outcome.converged) throw this.failure(outcome);
    const [before, after] = [curves(scheme.sites), scheme.curves(outcome.u)(scheme.sites)];
    const scales = scalesOf(after.map((values) => largestMagnitude(values)));
    const change = Math.max(
      ...after.map((values, field) => largestDifference(values, before[field]) / scales[field]),
    );
    if (outcome.misfit > Math.max(1e-9, 100 * tolerance, 100 * change))
      throw new MeshfreeError(
        'incompatible-data',
        `The phase condition contradicts the others, by about ${outcome.misfit.toExponential(0)} of the solution. It is only for what they leave free.`,
        { value: outcome.misfit, report: this.history },
      );
    const errorEstimate = Math.max(change, sensitivity);
    this.history.refinements[this.history.refinements.length - 1].errorEstimate = errorEstimate;
    const isFinal = sensitivity > tolerance;
    if (isFinal)
      this.task.warnings.push(
        `The problem is ill-conditioned: rounding alone moves the solution by ${sensitivity.toExponential(0)}. ${ADVICE}`,
      );
    return { scheme, u: outcome.u, errorEstimate, isFinal };
  }

  /** The solution on the user's own grid, with the error that a finer one shows. */
  async onFixed<Scheme extends LineScheme>(scheme: Scheme, guess: Curves): Promise<LineResult<Scheme>> {
    const outcome = await this.attempt(scheme, guess, this.settings.tolerance / 10);
    if (!outcome.converged) throw this.failure(outcome);
    const { u } = outcome;
    return { scheme, u, errorEstimate: (await this.check(scheme.curves(u), scheme.finer())).errorEstimate };
  }

  async adapt(initial: Curves): Promise<LineResult<Intervals>> {
    const {
      model,
      history,
      settings: { tolerance, maxNodes, size, breaks },
    } = this;
    const fits = ({ sites }: Intervals): boolean => sites.length <= maxNodes;
    let scheme = firstIntervals(model, breaks, size);
    for (let next = scheme; fits(next) && next.count < 200; ) {
      scheme = next;
      next = refined(scheme, tailsOf(scheme, scheme.sample(initial)).tails, Math.max(1e-6, tolerance));
      if (next.count === scheme.count) break;
    }
    let best: LineResult<Intervals> | undefined;
    let isGraded = false;
    for (
      let [guess, target, worst, retries, checks] = [initial, Math.max(LEAST_TAIL, tolerance / 4), 1, 0, 0];
      ;
    ) {
      const outcome = await this.attempt(scheme, guess, Math.max(tolerance / 10, 1e-6 * worst));
      if (!outcome.converged) {
        scheme = scheme.split(() => true);
        if (++retries > MOST_RETRIES || !fits(scheme)) throw this.failure(outcome);
        continue;
      }
      const { u } = outcome;
      const { tails, scales } = tailsOf(scheme, u);
      worst = Math.max(...tails);
      history.refinements[history.refinements.length - 1].errorEstimate = worst;
      await this.task.checkpoint(Math.max(0, Math.log(worst) / Math.log(target)));
      guess = scheme.curves(u);
      let next = refined(scheme, tails, target);
      if (!isGraded && scheme.count >= 2 * FIRST_COUNT && Math.min(...tails) > 1e-3)
        [next, isGraded] = [graded(scheme), true];
      if (next.count === scheme.count || !fits(next)) {
        const fewer =
          checks === 0 && scheme.count > 2 * FIRST_COUNT
            ? merged(scheme, guess, scales, target, [...model.anchors, ...breaks])
            : scheme;
        let result = await this.check(guess, fewer.finer());
        if (fewer !== scheme && result.errorEstimate > tolerance && !result.isFinal)
          result = await this.check(guess, scheme.finer());
        if (!best || result.errorEstimate < best.errorEstimate) best = result;
        if (result.errorEstimate <= tolerance || result.isFinal || !fits(next) || ++checks > MOST_CHECKS)
          return best;
        target = Math.max(LEAST_TAIL, Math.min(target, worst) / 30);
        next = worst > target ? refined(scheme, tails, target) : scheme.split(() => true);
        if (!fits(next)) return best;
      }
      scheme = next;
    }
  }
}
