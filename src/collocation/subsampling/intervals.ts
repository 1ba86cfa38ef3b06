// What the method of lines and the slabs share: a run that is adapted anew in each of a series of intervals.
import { MeshfreeError } from '../../core/errors.js';
import type { PointFunction } from '../../core/sample.js';
import type { TimedLaws } from '../../pde/pointwise/timedLaws.js';
import type { Context, Marcher, Outcome, StopReason } from '../context.js';
import type { CollocationRunOptions } from '../options.js';
import { type Refined, stepOf } from '../refine.js';
import type { Layout } from './layouts.js';
import type { Judged } from './subsampler.js';

/** An interval that took so many solves is followed by a longer one, or by a shorter. */
const [FEW_SOLVES, MANY_SOLVES] = [2, 5];
const MOST_RETRIES = 6;

export abstract class IntervalRun implements Marcher {
  time: number;
  steps = 0;
  protected stop: StopReason = 'tolerance';
  protected current: PointFunction;
  private interval: number | undefined;

  constructor(
    protected readonly laws: TimedLaws,
    protected readonly options: CollocationRunOptions,
    protected readonly context: Context,
    /** Of the first span that it is asked for. */
    private readonly firstShare: number,
  ) {
    const { clock, initial } = laws;
    const start = clock.time;
    this.time = start;
    this.interval = options.interval;
    this.current = (...point) => {
      const now = clock.time;
      clock.time = start;
      const value = initial[0](...point);
      clock.time = now;
      return value;
    };
  }

  /** From `time` to `end`, with no effect on the run until `accept` is called. */
  protected abstract cross(
    end: number,
  ): Promise<Refined<Layout, Judged> & { solves: number; accept(): void }>;

  abstract outcome(): Promise<Outcome>;

  protected note({ plan, attempt, stop }: Refined<Layout, Judged>): void {
    this.context.history.push({ ...stepOf(plan, attempt), time: this.time });
    if (this.stop === 'tolerance') this.stop = stop;
  }

  async advanceTo(time: number, checkpoint: (reached: number) => Promise<void>): Promise<void> {
    const isFixed = this.options.interval !== undefined;
    for (let retries = 0; this.time < time; ) {
      const interval = this.interval ?? this.firstShare * (time - this.time);
      const pieces = Math.ceil((time - this.time) / interval - 1e-9);
      const end = pieces <= 1 ? time : this.time + (time - this.time) / pieces;
      const crossed = await this.cross(end).catch((error: unknown) => {
        const isCurable = error instanceof MeshfreeError && ['not-converged', 'blow-up'].includes(error.code);
        if (isCurable && !isFixed && retries++ < MOST_RETRIES) return undefined;
        throw error;
      });
      if (!crossed) {
        this.interval = (end - this.time) / 4;
        continue;
      }
      const { solves, stop } = crossed;
      // Where a budget ends the refinement, shorter intervals would cost much and cure nothing.
      const factor = solves <= FEW_SOLVES || stop !== 'tolerance' ? 1.5 : solves >= MANY_SOLVES ? 0.6 : 1;
      this.interval = isFixed
        ? interval
        : Math.min(factor * interval, Math.max(interval, 2 * (end - this.time)));
      crossed.accept();
      this.time = end;
      this.note(crossed);
      await checkpoint(end);
    }
  }
}
