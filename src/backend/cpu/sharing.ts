// For work that is over too soon to wait for workers. The calling thread begins at once, and they join as they start.
import { nextTurn } from '../../core/task.js';
import type { Executor } from './executor.js';
import type { Job, Resident } from './job.js';
import type { WorkerPool } from './pool.js';

/** The jobs that a worker has in hand, which must last while the calling thread does one and takes in some results. */
const BACKLOG = 4;

/** Its jobs hold no state, since any thread may run them. */
export class SharingExecutor implements Executor {
  readonly threads: number;
  private readonly queue: { job: Job; settle(outputs: Promise<ArrayBuffer>): void }[] = [];
  private isWorking = false;

  /** A caller that `isBusy` takes jobs only until a worker is ready. */
  constructor(
    private readonly pool: WorkerPool,
    private readonly inline: Executor,
    private readonly isBusy: boolean,
  ) {
    this.threads = pool.threads;
    pool.startHelpers();
  }

  run(job: Job): Promise<ArrayBuffer> {
    return new Promise((settle) => {
      this.queue.push({ job, settle });
      this.handOut();
      if (!this.isWorking) void this.work();
    });
  }

  private handOut(): void {
    while (this.queue.length > 0) {
      // Near the end a worker gets no more than is left for this thread, so that all finish together.
      const backlog = this.isBusy ? Infinity : Math.min(BACKLOG, this.queue.length);
      const outputs = this.pool.offer(this.queue[0].job, backlog);
      if (!outputs) return;
      this.queue.shift()?.settle(outputs);
    }
  }

  private async work(): Promise<void> {
    this.isWorking = true;
    while (this.queue.length > 0) {
      // The workers' replies arrive only between turns.
      await nextTurn();
      this.handOut();
      const next = this.queue.shift();
      next?.settle(this.inline.run(next.job));
    }
    this.isWorking = false;
  }

  evict(resident: Resident): void {
    this.pool.evict(resident);
  }
}
