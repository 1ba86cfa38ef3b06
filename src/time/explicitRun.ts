// Runge–Kutta steps in long segments, between which a short log is read. A segment with a bad step is done again
// from its start, more finely watched, until that step is found.
//
// Steps lie on a grid. A time between two of them is reached by a shorter step on a copy, so that stopping
// there changes nothing that follows.
import type { Precision } from '../backend/backend.js';
import { multiply } from '../linalg/sparseAlgebra.js';
import { rateNoise } from './rateNoise.js';
import { type RungeKutta, SHOWN, SPARE, STATE } from './rungeKutta.js';
import { blockSizes, type Guard, type Integrator, type SemiDiscrete, type StepCounts } from './system.js';

/** Step × frequency: a wave that the nodes still resolve then loses next to nothing. */
export const OSCILLATION_STEP = 1.2;
const MOST_HALVINGS = 40;
const [LEAST_PATIENCE, MOST_PATIENCE] = [4, 512];
/** In steps: a time this near the grid is on it. */
const SLACK = 1e-9;

interface Grid {
  /** The state is `count` steps after the time `origin`. */
  origin: number;
  count: number;
  /** How often the longest step is halved, and after how many good steps it is doubled again. */
  halvings: number;
  patience: number;
  /** The largest magnitude of each block so far. */
  peaks: number[];
  /** Of each block's rates, at the start. */
  noise?: number[];
}

type Verdict = 'good' | 'rough' | 'blown';

export class ExplicitRun implements Integrator {
  time = 0;
  readonly counts: StepCounts = { step: 0, steps: 0, rejectedSteps: 0, iterations: 0, preconditioners: 0 };
  private grid: Grid = { origin: 0, count: 0, halvings: 0, patience: LEAST_PATIENCE, peaks: [] };
  private span: number;

  /** An adaptive run shortens its steps where their defect is large. */
  constructor(
    private readonly system: SemiDiscrete,
    private readonly method: RungeKutta,
    private readonly longestStep: number,
    private readonly isAdaptive: boolean,
    private readonly guard: Guard,
    private readonly precision: Precision,
  ) {
    this.span = isAdaptive ? 1 : method.space.mostSteps;
  }

  get peaks(): readonly number[] {
    return this.grid.peaks;
  }

  private get step(): number {
    return this.longestStep / 2 ** this.grid.halvings;
  }

  private timeAfter(steps: number): number {
    return this.grid.origin + (this.grid.count + steps) * this.step;
  }

  private regrid(halvings: number, patience: number): void {
    this.grid = { ...this.grid, origin: this.timeAfter(0), count: 0, halvings, patience };
  }

  /** For one slot of the log. A test that passes for several steps together passes for each. */
  private judge(entries: Float64Array, time: number, phase: number, isSingle: boolean): Verdict {
    const { guard, grid } = this;
    // For u′ = λu and z = λ·step, the defect is z³/4 and the error in a unit of λt is z⁴/120.
    const tolerance = (120 * guard.tolerance) ** 0.75 / 4;
    const isBounded = grid.peaks.every(
      (_, block) => entries[2 * block] <= Math.min(guard.ceiling(block, time), Number.MAX_VALUE),
    );
    const isSmooth =
      phase <= 1.05 * OSCILLATION_STEP &&
      grid.peaks.every(
        (peak, block) =>
          entries[2 * block + 1] <=
          tolerance * Math.max(peak, isSingle ? entries[2 * block] : 0) +
            this.step * (grid.noise?.[block] ?? 0),
      );
    // Steps that are lost in the rounding of the time cannot be halved.
    const canHalve = this.isAdaptive && grid.halvings < MOST_HALVINGS && this.step > 1e-12 * Math.abs(time);
    if (canHalve && !(isSmooth && entries.every(Number.isFinite))) return 'rough';
    return isBounded ? 'good' : 'blown';
  }

  private async refuse(verdict: Verdict, time: number): Promise<void> {
    const { count, halvings, patience } = this.grid;
    if (verdict === 'blown')
      throw this.guard.blowUp(time, await this.method.space.read(STATE, this.system.length));
    this.counts.rejectedSteps++;
    this.regrid(
      halvings + 1,
      count < patience && this.counts.steps > 0 ? Math.min(MOST_PATIENCE, 2 * patience) : patience,
    );
  }

  private takeStep(k: number, slot: number): Promise<number> {
    return this.method.step(STATE, this.timeAfter(k), this.timeAfter(k + 1), this.step, slot);
  }

  private async segment(wanted: number, checkpoint: (time: number) => Promise<void>): Promise<void> {
    const { space } = this.method;
    const width = 2 * this.system.blockCount;
    const stride = Math.ceil(wanted / space.logSlots);
    const phases: number[] = [];
    let [taken, good] = [0, 0];
    let interruption: { cause: unknown } | undefined;
    space.copy(SPARE, STATE);
    try {
      while (taken < wanted) {
        const slot = Math.floor(taken / stride);
        phases[slot] = Math.max(phases[slot] ?? 0, this.step * (await this.takeStep(taken, slot)));
        await checkpoint(this.timeAfter(++taken));
      }
    } catch (cause) {
      interruption = { cause };
    }
    const log = await space.readLog();
    let verdict: Verdict = 'good';
    for (let slot = 0; good < taken; slot++) {
      const [entries, end] = [log.subarray(slot * width, (slot + 1) * width), Math.min(taken, good + stride)];
      verdict = this.judge(entries, this.timeAfter(end), phases[slot], stride === 1);
      if (verdict !== 'good') break;
      this.grid.peaks = this.grid.peaks.map((peak, block) => Math.max(peak, entries[2 * block]));
      good = end;
    }
    if (good < taken) {
      space.copy(STATE, SPARE);
      for (let k = 0; k < good; k++) await this.takeStep(k, 0);
      await space.readLog();
    }
    this.grid.count += good;
    this.counts.steps += good;
    this.counts.step = this.step;
    this.span =
      good < taken
        ? Math.max(1, Math.min(space.logSlots, stride >> 1))
        : Math.min(space.mostSteps, Math.max(this.span, 2 * taken));
    if (verdict !== 'good' && stride === 1) await this.refuse(verdict, this.timeAfter(1));
    if (interruption) throw interruption.cause;
  }

  /** Whether it reached a time less than a step after the state's. */
  private async reach(time: number): Promise<boolean> {
    const { space } = this.method;
    const rest = time - this.timeAfter(0);
    space.copy(SPARE, STATE);
    // Before the first step of a grid, nothing has been rounded.
    if (rest > SLACK * Math.min(1, this.grid.count) * this.step) {
      const rate = await this.method.step(SPARE, this.timeAfter(0), time, rest, 0);
      const verdict = this.judge(
        (await space.readLog()).subarray(0, 2 * this.system.blockCount),
        time,
        rest * rate,
        true,
      );
      if (verdict !== 'good') return this.refuse(verdict, time).then(() => false);
    }
    space.copy(SHOWN, SPARE);
    this.time = time;
    return true;
  }

  /** `betweenSegments` may take a snapshot. */
  async advanceTo(
    time: number,
    checkpoint: (time: number) => Promise<void>,
    betweenSegments?: () => Promise<void>,
  ): Promise<void> {
    try {
      while (this.time < time) {
        const { origin, count, halvings, patience } = this.grid;
        const whole = Math.floor((time - origin) / this.step + SLACK) - count;
        if (halvings > 0 && count >= patience)
          this.regrid(halvings - 1, Math.max(LEAST_PATIENCE, Math.floor(0.75 * patience)));
        else if (whole > 0)
          await this.segment(
            Math.min(whole, this.span, halvings > 0 ? patience - count : Infinity),
            checkpoint,
          );
        else await this.reach(time);
        await betweenSegments?.();
      }
    } catch (error) {
      if (this.timeAfter(0) > this.time) await this.reach(this.timeAfter(0));
      throw error;
    }
  }

  state(): Promise<Float64Array> {
    return this.method.space.read(SHOWN, this.system.length);
  }

  private async noiseAt(time: number, state: Float64Array): Promise<number[]> {
    const { matrix, kinetics } = this.system;
    const ratesOf = async (x: Float64Array): Promise<Float64Array> => {
      const rates = multiply(matrix, x);
      await kinetics?.addTo(rates, time, x);
      return rates;
    };
    return blockSizes(this.system, await rateNoise(ratesOf, state, this.precision));
  }

  async restart(time: number, state: Float64Array): Promise<void> {
    const peaks = blockSizes(this.system, state);
    const noise = this.isAdaptive ? await this.noiseAt(time, state) : [];
    // Data may change far faster than the state could by itself.
    const halvings = this.isAdaptive && !this.system.isAutonomous ? 8 : 0;
    await this.restore({
      time,
      grid: { origin: time, count: 0, halvings, patience: LEAST_PATIENCE, peaks, noise },
      state,
      shown: state,
      counts: this.counts,
    });
  }

  async snapshot(): Promise<object> {
    const { time, grid, counts } = this;
    return {
      time,
      grid: { ...grid },
      counts: { ...counts },
      state: await this.method.space.read(STATE, this.system.length),
      shown: await this.state(),
    };
  }

  async restore(snapshot: object): Promise<void> {
    const { time, grid, counts, state, shown } = snapshot as {
      time: number;
      grid: Grid;
      counts: StepCounts;
      state: Float64Array;
      shown: Float64Array;
    };
    [this.time, this.grid] = [time, { ...grid }];
    Object.assign(this.counts, counts, { step: this.step });
    this.method.space.write(STATE, state);
    this.method.space.write(SHOWN, shown);
  }

  present(order: Int32Array, buffer: GPUBuffer): boolean {
    const { space } = this.method;
    space.present?.(SHOWN, order, buffer);
    return space.present !== undefined;
  }

  close(): void {
    this.method.space.close();
  }
}
