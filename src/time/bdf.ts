// Backward differentiation formulas of orders 1 to 5, for differential and algebraic rows. They are kept as
// backward differences at equal steps, as in Shampine and Reichelt, "The MATLAB ODE suite", so the step and the
// iteration matrix change only when that pays.
import { isAllFinite, largestMagnitude } from '../core/arrays.js';
import { combination, entrywiseProduct } from '../linalg/vectors.js';
import { smoothTime } from './dataTime.js';
import { rateNoise } from './rateNoise.js';
import type { Guard, Integrator, StepCounts } from './system.js';

/** x′ = F in the differential rows, and 0 = F in the others. */
export interface ImplicitSystem {
  readonly isDifferential: Uint8Array;
  /** Whether F has one Jacobian. */
  readonly isLinear: boolean;
  /** About the largest rate. */
  readonly stiffness: number;
  /** Whether F is known not to depend on the time. */
  readonly isAutonomous?: boolean;
  /** Set by the integrator: about one explicit step, or less if the data change faster. A state that starts from nothing is measured by how far its rate moves it in this time. */
  briefTime: number;
  /** Set by the integrator: the step that is being tried. */
  step: number;
  /** Takes the noise of the rates at the start, over the tolerance. Until a field outgrows a step of that, it is measured by it. */
  noteNoise(noise: Float64Array): void;
  rates(time: number, x: Float64Array): Promise<Float64Array>;
  /** Takes the Jacobian J there. */
  linearise(time: number, x: Float64Array): Promise<void>;
  /** Solves (M − shift·J)·x = rhs, where M is 1 in the differential rows. Undefined if it cannot. */
  solve(shift: number, rhs: Float64Array, tolerance: number): Promise<Float64Array | undefined>;
  /** The size of a change to x, relative to x and to what x has been. */
  sizeOf(change: Float64Array, x: Float64Array): number;
  /** Notes an accepted state. False if it is out of bounds. */
  accept(time: number, x: Float64Array): boolean;
  /** The longest step at a time. */
  longestStep(time: number): number;

  restart(time: number, x: Float64Array): void;
  /** For one that has a state of its own to save. */
  snapshot?(): object;
  restore?(snapshot: object): Promise<void>;
  close(): void;
}

const HIGHEST_ORDER = 5;
const MOST_NEWTON_STEPS = 4;
/** In tolerances. */
const NEWTON_ERROR = 0.05;
/** A row is stuck if an update changes its residual by less than this share. So many tolerances of such residuals do no harm. */
const [STUCK_SHARE, HARMLESS_RESIDUAL] = [0.1, 0.2];
/** In tolerances. A decay is not followed below this, since no solver works among the denormal numbers. */
const VANISHED = 1e-100;
/** A step grows only by a factor between these. */
const [LEAST_GROWTH, MOST_GROWTH] = [1.4, 10];
const MOST_FORCED_STEPS = 12;
const SAFETY = 0.8;

const harmonic = (k: number): number => (k === 0 ? 0 : harmonic(k - 1) + 1 / k);

/** Of the backward differences, in the value so many steps after the latest. */
function newtonWeights(order: number, steps: number): number[] {
  const weights = [1];
  for (let j = 1; j <= order; j++) weights.push((weights[j - 1] * (steps + j - 1)) / j);
  return weights;
}

interface History {
  /** The latest step ends `front` after `origin`, so that short steps are not lost in a large time. */
  origin: number;
  front: number;
  /** Backward, at that step. */
  differences: Float64Array[];
  step: number;
  order: number;
  equalSteps: number;
  forcedSteps: number;
  briefTime?: number;
}

export class Bdf implements Integrator {
  time = 0;
  private history: History = {
    origin: 0,
    front: 0,
    differences: [],
    step: 0,
    order: 1,
    equalSteps: 0,
    forcedSteps: 0,
  };
  private shown: Float64Array = new Float64Array();

  constructor(
    private readonly system: ImplicitSystem,
    private readonly guard: Omit<Guard, 'ceiling'>,
    readonly counts: StepCounts,
  ) {}

  private errorOf(change: Float64Array, x: Float64Array): number {
    return this.system.sizeOf(change, x) / this.guard.tolerance;
  }

  /** Algebraic rows may jump with their data, and have no truncation error of their own. */
  private truncationOf(difference: Float64Array, x: Float64Array, order: number): number {
    return this.errorOf(entrywiseProduct(difference, this.system.isDifferential), x) / (order + 1);
  }

  /** The differences of the same polynomial at other steps. */
  private rescale(factor: number): void {
    const { history } = this;
    const { order, differences } = history;
    let rows = Array.from({ length: order + 1 }, (_, back) => newtonWeights(order, -back * factor));
    const rescaled = rows.map(() => {
      const difference = combination(differences, rows[0]);
      rows = rows.slice(1).map((earlier, back) => earlier.map((weight, j) => rows[back][j] - weight));
      return difference;
    });
    Object.assign(history, { differences: rescaled, step: factor * history.step, equalSteps: 0 });
  }

  /**
   * Whether an update left part of the residual as it was. A Jacobian from a stiffer state makes the updates tiny there, which
   * would pass for convergence.
   */
  private async isStuck(
    [before, after]: Float64Array[],
    time: number,
    x: Float64Array,
    shift: number,
  ): Promise<boolean> {
    const stuck = after.map((own, k) => (Math.abs(own - before[k]) < STUCK_SHARE * Math.abs(own) ? own : 0));
    if (this.errorOf(stuck, x) <= HARMLESS_RESIDUAL) return false;
    const noise = await rateNoise((state) => this.system.rates(time, state), x);
    const overNoise = stuck.map((own, k) => (Math.abs(own) > shift * noise[k] ? own : 0));
    return this.errorOf(overNoise, x) > HARMLESS_RESIDUAL;
  }

  /** Newton's method with a fixed Jacobian, for M·(change + memory) = shift·F(guess + change). */
  private async correct(
    time: number,
    guess: Float64Array,
    memory: Float64Array,
    shift: number,
  ): Promise<Float64Array | undefined> {
    const { system } = this;
    let change: Float64Array = new Float64Array(guess.length);
    const residuals: Float64Array[] = [];
    for (let turn = 0, previous = Infinity; turn < MOST_NEWTON_STEPS; turn++) {
      const x = turn === 0 ? guess : combination([guess, change], [1, 1]);
      const residual = await system.rates(time, x);
      for (let k = 0; k < x.length; k++)
        residual[k] = shift * residual[k] - system.isDifferential[k] * (change[k] + memory[k]);
      const size = this.errorOf(residual, x);
      if (!isAllFinite(residual)) return undefined;
      if (size < VANISHED) return change;
      residuals.push(residual);
      if (turn === 1 && (await this.isStuck(residuals, time, x, shift))) return undefined;
      if (turn === 1 && previous <= NEWTON_ERROR) return change;
      const update = await system.solve(
        shift,
        residual,
        Math.max(1e-10, Math.min(1e-2, (0.2 * NEWTON_ERROR) / size || 1e-10)),
      );
      if (!update) return undefined;
      change = turn === 0 ? update : combination([change, update], [1, 1]);
      if (system.isLinear) return change;
      const error = this.errorOf(update, combination([guess, change], [1, 1]));
      const rate = turn === 0 ? 0.5 : error / previous;
      const isSmall = error * Math.min(1, rate / Math.abs(1 - rate)) <= NEWTON_ERROR;
      if (isSmall && (turn > 0 || size <= HARMLESS_RESIDUAL)) return change;
      if (!(rate < 0.9)) return undefined;
      previous = error;
    }
    return undefined;
  }

  private chooseNext(error: number): void {
    const { history } = this;
    const { order, differences } = history;
    if (++history.equalSteps <= order) return;
    const errors = [
      order > 1 ? this.truncationOf(differences[order], differences[0], order - 1) : Infinity,
      error,
      order < HIGHEST_ORDER ? this.truncationOf(differences[order + 2], differences[0], order + 1) : Infinity,
    ];
    const factors = errors.map((size, k) => SAFETY * size ** (-1 / (order + k)));
    const best = Math.max(...factors);
    const factor = Math.min(
      best,
      MOST_GROWTH,
      this.system.longestStep(history.origin + history.front) / history.step,
    );
    if (!(factor >= LEAST_GROWTH)) return;
    history.order += factors.indexOf(best) - 1;
    this.rescale(factor);
  }

  private async takeStep(): Promise<void> {
    const { history, system, counts } = this;
    for (let isFresh = system.isLinear; ; ) {
      const { origin, front, differences, step, order } = history;
      const time = origin + (front + step);
      system.step = step;
      const shortest = 1e-14 * Math.max(Math.abs(front), 1e-10 / system.stiffness);
      if (step < shortest) throw this.guard.blowUp(origin + front, differences[0]);
      const weights = newtonWeights(order, 1);
      const guess = combination(differences, weights);
      const memory = combination(
        differences,
        weights.map((_, j) => harmonic(j) / harmonic(order)),
      );
      const change = await this.correct(time, guess, memory, step / harmonic(order));
      if (!change && !isFresh) {
        await system.linearise(origin + front, differences[0]);
        isFresh = true;
        continue;
      }
      const x = change && combination([guess, change], [1, 1]);
      const error = change && x ? this.truncationOf(change, x, order) : NaN;
      // A jump in the data is crossed once the step is near the rounding of the time. A singularity never ends.
      const isForced = error > 1 && step < 100 * shortest && history.forcedSteps < MOST_FORCED_STEPS;
      if (!(change && x && (error <= 1 || isForced))) {
        counts.rejectedSteps++;
        this.rescale(error > 1 ? Math.max(0.1, Math.min(0.7, SAFETY * error ** (-1 / (order + 1)))) : 0.25);
        continue;
      }
      if (!system.accept(time, x)) throw this.guard.blowUp(time, x);
      differences[order + 2] = differences[order + 1]
        ? combination([change, differences[order + 1]], [1, -1])
        : change;
      differences[order + 1] = change;
      for (let j = order; j >= 0; j--)
        differences[j] = combination([differences[j], differences[j + 1]], [1, 1]);
      history.front += step;
      history.forcedSteps = step < 100 * shortest ? history.forcedSteps + Number(isForced) : 0;
      counts.steps++;
      counts.step = step;
      this.chooseNext(error);
      return;
    }
  }

  private show(time: number): void {
    const { origin, front, differences, step, order } = this.history;
    this.shown = combination(differences, newtonWeights(order, (time - origin - front) / step));
    this.time = time;
  }

  async advanceTo(time: number, checkpoint: (time: number) => Promise<void>): Promise<void> {
    const { history } = this;
    try {
      while (history.front < time - history.origin) {
        await this.takeStep();
        await checkpoint(history.origin + history.front);
      }
    } finally {
      this.show(history.front < time - history.origin ? history.origin + history.front : time);
    }
  }

  async state(): Promise<Float64Array> {
    return this.shown;
  }

  private async briefTimeAt(time: number, state: Float64Array, noise: number): Promise<number> {
    const { system } = this;
    system.briefTime = 1 / system.stiffness;
    const longest = Math.min(system.briefTime, system.longestStep(time));
    return system.isAutonomous
      ? longest
      : smoothTime((later) => system.rates(later, state), time, longest, noise);
  }

  async restart(time: number, state: Float64Array): Promise<void> {
    const { system } = this;
    system.restart(time, state);
    const noise = await rateNoise((x) => system.rates(time, x), state);
    system.noteNoise(noise.map((own, k) => (system.isDifferential[k] * own) / this.guard.tolerance));
    const briefTime = await this.briefTimeAt(time, state, largestMagnitude(noise));
    system.briefTime = briefTime;
    await system.linearise(time, state);
    const step = Math.min(0.01 * briefTime, system.longestStep(time));
    const slope = (await system.rates(time, state)).map((rate, k) => system.isDifferential[k] * rate * step);
    this.history = {
      origin: time,
      front: 0,
      differences: [state, slope],
      step,
      order: 1,
      equalSteps: 0,
      forcedSteps: 0,
      briefTime,
    };
    this.counts.step = step;
    this.show(time);
  }

  async snapshot(): Promise<object> {
    const { time, history, counts, shown } = this;
    return { time, history, counts, shown, system: this.system.snapshot?.() };
  }

  async restore(snapshot: object): Promise<void> {
    const { time, history, counts, shown, system } = snapshot as {
      time: number;
      history: History;
      counts: StepCounts;
      shown: Float64Array;
      system: object;
    };
    this.system.briefTime = history.briefTime ?? 1 / this.system.stiffness;
    await this.system.restore?.(system);
    [this.time, this.history, this.shown] = [time, history, shown];
    Object.assign(this.counts, counts);
  }

  present(): boolean {
    return false;
  }

  close(): void {
    this.system.close();
  }
}
