// Explicit steps on a GPU that the engine may give up. The state lives on the device, so a copy is read now and then,
// and the steps since are repeated on the CPU.
import { DeviceGivenUp } from '../backend/deviceFailure.js';
import { Task } from '../core/task.js';
import type { ExplicitRun } from './explicitRun.js';
import type { Integrator, StepCounts } from './system.js';

/** A copy costs about as much as a few steps. */
const STEPS_BETWEEN_COPIES = 1024;

export class RecoveringRun implements Integrator {
  /** Brings a new run to the last state that the host knows. */
  private rewind: (run: ExplicitRun) => Promise<void> = async () => {};
  private stepsAtCopy = 0;
  private failure: DeviceGivenUp | undefined;

  constructor(
    private run: ExplicitRun,
    private readonly reopen: (failure: DeviceGivenUp) => Promise<ExplicitRun>,
  ) {}

  get time(): number {
    return this.run.time;
  }

  get counts(): StepCounts {
    return this.run.counts;
  }

  /** After a failure, `work` gets another run, at the last copy. */
  private async attempt<T>(work: (run: ExplicitRun) => Promise<T>): Promise<T> {
    for (;;) {
      try {
        if (this.failure) {
          this.run.close();
          this.run = await this.reopen(this.failure);
          await this.rewind(this.run);
          this.failure = undefined;
        }
        return await work(this.run);
      } catch (error) {
        if (!(error instanceof DeviceGivenUp)) throw error;
        this.failure = error;
      }
    }
  }

  private read<T>(work: (run: ExplicitRun) => Promise<T>): Promise<T> {
    const [{ time }, task] = [this, new Task()];
    return this.attempt(async (run) => {
      await run.advanceTo(time, () => task.checkpoint());
      return work(run);
    });
  }

  private async startFrom(rewind: RecoveringRun['rewind']): Promise<void> {
    this.rewind = rewind;
    await this.attempt(rewind);
    this.stepsAtCopy = this.counts.steps;
  }

  advanceTo(time: number, checkpoint: (time: number) => Promise<void>): Promise<void> {
    return this.attempt((run) =>
      run.advanceTo(time, checkpoint, async () => {
        if (run.counts.steps < this.stepsAtCopy + STEPS_BETWEEN_COPIES) return;
        const snapshot = await run.snapshot();
        this.rewind = (next) => next.restore(snapshot);
        this.stepsAtCopy = run.counts.steps;
      }),
    );
  }

  state(): Promise<Float64Array> {
    return this.read((run) => run.state());
  }

  snapshot(): Promise<object> {
    return this.read((run) => run.snapshot());
  }

  restart(time: number, state: Float64Array): Promise<void> {
    const counts = { ...this.counts };
    return this.startFrom((run) => {
      Object.assign(run.counts, counts);
      return run.restart(time, state);
    });
  }

  restore(snapshot: object): Promise<void> {
    return this.startFrom((run) => run.restore(snapshot));
  }

  present(order: Int32Array, buffer: GPUBuffer): boolean {
    try {
      return this.run.present(order, buffer);
    } catch (error) {
      if (error instanceof DeviceGivenUp) return false;
      throw error;
    }
  }

  close(): void {
    this.run.close();
  }
}
