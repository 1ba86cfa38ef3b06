import { MeshfreeError, messageOf } from '../../core/errors.js';
import { type Job, JobRunner, type Resident } from './job.js';
import { jobModule } from './jobModule.js';
import type { Work } from './jobs.js';
import { Kernels } from './kernels.js';

export interface Executor {
  readonly threads: number;
  /** Resolves to the job's output region. Jobs with the same `affinity` run on the same thread. */
  run(job: Job, affinity?: number): Promise<ArrayBuffer>;
  evict(resident: Resident): void;
  /** Gets ready for jobs that will come soon. */
  warmUp?(): void;
}

export function outOfMemoryError(cause: unknown): MeshfreeError {
  return new MeshfreeError('limit-exceeded', `The problem is too large: ${messageOf(cause)}.`, { cause });
}

/** Runs jobs on the calling thread. */
export class InlineExecutor implements Executor {
  readonly threads = 1;
  private readonly runner: JobRunner;
  /** The shared executor lives for ever, so it drops what a call that failed did not evict. */
  private readonly forgotten = new FinalizationRegistry<number>((id) => this.runner.evict(id));

  constructor(kernels: Kernels) {
    this.runner = new JobRunner(kernels);
  }

  runNow({ plan, inputs, resident }: Job): ArrayBuffer {
    try {
      if (resident && !this.runner.holds(resident.id)) {
        const { id, packing, byteLength } = resident;
        this.runner.install(id, byteLength, (target) => packing.copyTo(target));
        this.forgotten.register(resident, id, resident);
      }
      return this.runner.run(plan, (target) => inputs.copyTo(target));
    } catch (error) {
      throw error instanceof RangeError ? outOfMemoryError(error) : error;
    }
  }

  async run(job: Job): Promise<ArrayBuffer> {
    return this.runNow(job);
  }

  evict(resident: Resident): void {
    this.runner.evict(resident.id);
    this.forgotten.unregister(resident);
  }
}

let shared: InlineExecutor | undefined;

/** One for all engines. It outlives them, so a field can be read after its engine is disposed. */
export function inlineExecutor(): InlineExecutor {
  shared ??= new InlineExecutor(new Kernels(new WebAssembly.Instance(jobModule())));
  return shared;
}

/** At once, on the calling thread. */
export function runNow<Result>({ job, read }: Work<Result>): Result {
  return read(inlineExecutor().runNow(job));
}
