import { disposedError, MeshfreeError, messageOf } from '../../core/errors.js';
import { type Executor, outOfMemoryError } from './executor.js';
import type { Job, Resident } from './job.js';
import type { KernelModule } from './kernels.js';
import { Parcels } from './parcels.js';
import { startThread, type Thread } from './threads.js';
import type { JobRequest, WorkerReply, WorkerRequest } from './worker.js';

/** One worker and the requests that it has yet to answer. */
class Member {
  readonly waiting: { resolve(outputs: ArrayBuffer): void; reject(error: unknown): void; job?: Job }[] = [];
  readonly modules = new Set<KernelModule>();
  readonly residents = new Set<number>();
  failure: MeshfreeError | undefined;
  isReady = false;
  readonly started: Promise<void>;
  private thread: Thread | undefined;

  constructor(private readonly parcels: Parcels) {
    this.started = this.start();
  }

  private async start(): Promise<void> {
    this.thread = await startThread({
      onReply: (reply) => this.settle(reply),
      onFailure: (cause) =>
        this.stop(new MeshfreeError('worker-failed', `A worker stopped: ${messageOf(cause)}.`, { cause })),
    });
    if (this.failure) this.thread.terminate();
    await this.request({ start: true }, []);
    this.isReady = true;
  }

  request(request: WorkerRequest, transfer: ArrayBuffer[], job?: Job): Promise<ArrayBuffer> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => {
      this.thread?.post(request, transfer);
      this.thread?.setBusy(true);
      this.waiting.push({ resolve, reject, job: job?.borrow && job });
    });
  }

  evict(id: number): void {
    if (this.residents.delete(id) && !this.failure) this.thread?.post({ evict: id }, []);
  }

  stop(failure: MeshfreeError): void {
    this.failure ??= failure;
    this.thread?.terminate();
    for (const { reject } of this.waiting.splice(0)) reject(this.failure);
  }

  private settle(reply: WorkerReply): void {
    if ('failure' in reply) {
      // Its memory may now lack data that later jobs count on.
      const message = `A worker failed: ${reply.failure}.`;
      this.stop(
        reply.isOutOfMemory ? outOfMemoryError(reply.failure) : new MeshfreeError('worker-failed', message),
      );
      return;
    }
    const { job, resolve, reject } = this.waiting.shift() ?? {};
    try {
      job?.borrow?.(new Uint8Array(reply.spent[0], 0, job.plan.outputBytes));
      resolve?.(reply.outputs);
    } catch (error) {
      reject?.(error);
    }
    this.parcels.takeBack(reply.spent);
    if (this.waiting.length === 0) this.thread?.setBusy(false);
  }
}

/** Workers that start with the first job. Where they cannot start, jobs run on `fallback`. */
export class WorkerPool implements Executor {
  /** Whether all workers have started. */
  isRunning = false;
  private readonly members: Member[] = [];
  private readonly parcels = new Parcels();
  /** Those that some worker has been given. */
  private readonly stateful = new WeakSet<Resident>();
  /** Drops what a call that failed did not evict. */
  private readonly forgotten = new FinalizationRegistry<number>((id) => {
    for (const member of this.members) member.evict(id);
  });
  private started: Promise<boolean> | undefined;
  private isUnavailable = false;
  private isDisposed = false;

  constructor(
    readonly threads: number,
    private readonly fallback: Executor,
    private readonly onUnavailable: (reason: string) => void,
  ) {}

  async run(job: Job, affinity?: number): Promise<ArrayBuffer> {
    if (this.isDisposed) throw disposedError();
    const started = this.warmUp();
    if (!this.isRunning) {
      const hasWorkers = await started;
      if (this.isDisposed) throw disposedError();
      if (!hasWorkers) {
        this.checkNotLost(job.resident);
        return this.fallback.run(job);
      }
    }
    const member =
      affinity === undefined
        ? this.members.reduce((best, other) => (other.waiting.length < best.waiting.length ? other : best))
        : this.members[affinity % this.threads];
    return this.send(member, job);
  }

  get hasWorkers(): boolean {
    return this.members.length > 0;
  }

  /** Starts all workers but one, whose place the calling thread takes. */
  startHelpers(): void {
    if (!this.isDisposed && !this.isUnavailable) void this.startFirst(this.threads - 1);
  }

  /** Runs a job, if a worker is ready and has fewer than `backlog`. */
  offer(job: Job, backlog: number): Promise<ArrayBuffer> | undefined {
    const [member] = this.members
      .filter(({ isReady, failure, waiting }) => isReady && !failure && waiting.length < backlog)
      .sort((a, b) => a.waiting.length - b.waiting.length);
    return member && this.send(member, job);
  }

  private async send(member: Member, job: Job): Promise<ArrayBuffer> {
    const { resident, module, plan } = job;
    const isNew = resident && !member.residents.has(resident.id);
    if (isNew) this.checkNotLost(resident);
    const isLent = job.borrow !== undefined;
    const inputs = this.parcels.pack(job.inputs, isLent ? plan.outputBytes : 0);
    const request: JobRequest = { plan: { ...plan, calls: new Float64Array(plan.calls) }, inputs, isLent };
    const transfer = [inputs.buffer];
    if (!member.modules.has(module)) request.module = module.compiled();
    if (isNew) {
      const bytes = this.parcels.pack(resident.packing);
      request.resident = { id: resident.id, bytes, byteLength: resident.byteLength };
      transfer.push(bytes.buffer);
      if (resident.isStateful) this.stateful.add(resident);
      member.residents.add(resident.id);
      this.forgotten.register(resident, resident.id, resident);
    }
    member.modules.add(module);
    return member.request(request, transfer, job);
  }

  hasLost(resident: Resident): boolean {
    const isHeld = ({ failure, residents }: Member): boolean => !failure && residents.has(resident.id);
    return this.stateful.has(resident) && !this.members.some(isHeld);
  }

  /** For data that are about to be installed. */
  private checkNotLost(resident: Resident | undefined): void {
    if (resident && this.stateful.has(resident))
      throw new MeshfreeError(
        'worker-failed',
        'A worker stopped, and the state that it held is lost. Start the job again.',
      );
  }

  warmUp(): Promise<boolean> | undefined {
    if (this.isDisposed) return undefined;
    if (this.isRunning && this.members.some((member) => member.failure)) this.restart();
    this.started ??= this.start();
    return this.started;
  }

  evict(resident: Resident): void {
    for (const member of this.members) member.evict(resident.id);
    this.fallback.evict(resident);
    this.forgotten.unregister(resident);
  }

  dispose(): void {
    this.isDisposed = true;
    for (const member of this.members) member.stop(disposedError());
  }

  private restart(): void {
    this.isRunning = false;
    this.started = undefined;
  }

  private async start(): Promise<boolean> {
    this.isRunning = !this.isUnavailable && (await this.startFirst(this.threads));
    return this.isRunning;
  }

  private async startFirst(count: number): Promise<boolean> {
    // The others keep their places, by which jobs find the state that they hold.
    for (let place = 0; place < count; place++)
      if (!this.members[place] || this.members[place].failure) this.members[place] = new Member(this.parcels);
    try {
      await Promise.all(this.members.slice(0, count).map(({ started }) => started));
      return true;
    } catch (cause) {
      for (const member of this.members) member.stop(new MeshfreeError('worker-failed', messageOf(cause)));
      if (!this.isDisposed && !this.isUnavailable) this.onUnavailable(messageOf(cause));
      this.isUnavailable = true;
      return false;
    }
  }
}
