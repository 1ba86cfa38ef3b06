import { MeshfreeError, messageOf } from '../../core/errors.js';
import { type Job, JobRunner, type Resident } from './job.js';
import type { Work } from './jobs.js';
import type { KernelModule } from './kernels.js';

export interface Executor {
  readonly threads: number;
  /** Resolves to the job's output region. Jobs with the same `affinity` run on the same thread. */
  run(job: Job, affinity?: number): Promise<ArrayBuffer>;
  evict(resident: Resident): void;
  /** Whether a stateful resident was on a worker that has stopped. */
  hasLost?(resident: Resident): boolean;
  /** Gets ready for jobs that will come soon. Resolves to whether workers will run them. */
  warmUp?(): Promise<boolean> | undefined;
}

export function outOfMemoryError(cause: unknown): MeshfreeError {
  return new MeshfreeError('limit-exceeded', `The problem is too large: ${messageOf(cause)}.`, { cause });
}

const NO_OUTPUTS = new ArrayBuffer(0);

/** Runs jobs on the calling thread, in memory of its own. */
export class InlineExecutor implements Executor {
  readonly threads = 1;
  private readonly runners = new Map<KernelModule, JobRunner>();
  /** The shared executor lives for ever, so it drops what a call that failed did not evict. */
  private readonly forgotten = new FinalizationRegistry<number>((id) => this.drop(id));

  private drop(id: number): void {
    for (const runner of this.runners.values()) runner.evict(id);
  }

  runNow({ module, plan, inputs, resident, borrow }: Job): ArrayBuffer {
    try {
      const runner = this.runners.get(module) ?? new JobRunner(module.compiled());
      this.runners.set(module, runner);
      if (resident && !runner.holds(resident.id)) {
        const { id, packing, byteLength } = resident;
        runner.install(id, byteLength, (target) => packing.copyTo(target));
        this.forgotten.register(resident, id, resident);
      }
      let result = NO_OUTPUTS;
      const keep = (outputs: Uint8Array): void => {
        result = outputs.slice().buffer;
      };
      runner.run(plan, (target) => inputs.copyTo(target), borrow ?? keep);
      return result;
    } catch (error) {
      throw error instanceof RangeError ? outOfMemoryError(error) : error;
    }
  }

  async run(job: Job): Promise<ArrayBuffer> {
    return this.runNow(job);
  }

  evict(resident: Resident): void {
    this.drop(resident.id);
    this.forgotten.unregister(resident);
  }
}

let shared: InlineExecutor | undefined;

/** One for all engines. It outlives them, so a field can be read after its engine is disposed. */
export function inlineExecutor(): InlineExecutor {
  shared ??= new InlineExecutor();
  return shared;
}

/** At once, on the calling thread. */
export function runNow<Result>({ job, read }: Work<Result>): Result {
  return read(inlineExecutor().runNow(job));
}
