import { MeshfreeError } from '../../core/errors.js';
import {
  FIRST_SLOPE,
  LOG_SLOTS,
  type Product,
  SLOPE_SUM,
  type Stage,
  type SteppingSpace,
  type SteppingSystem,
} from '../stepping.js';
import { type Executor, InlineExecutor } from './executor.js';
import { type Argument, advance, Job, type Pointer, Resident } from './job.js';
import { instantiateKernels } from './module.js';

/** About a hundredth of a second. */
const MOST_OUTSTANDING_WORK = 2e7;

/** Its vectors and matrices stay on one thread, to which it sends the recorded steps as jobs. */
export class CpuSteppingSpace implements SteppingSpace {
  readonly logSlots = LOG_SLOTS;
  readonly mostSteps = 256;
  private readonly executor: Executor;
  private readonly resident = new Resident();
  private readonly vectors: Pointer[];
  private readonly matrices: Argument[][];
  private readonly log: Pointer;
  /** How many jobs have run. A worker that was replaced would start from the first data again. */
  private readonly counter: Pointer;
  private jobCount = 0;
  private job: Job | undefined;
  private outstanding = 0;
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly system: SteppingSystem,
    executor: Executor,
    private readonly affinity: number,
  ) {
    const { resident } = this;
    // WebAssembly memory never shrinks, so the calling thread uses one that is dropped with the space.
    this.executor = executor.threads > 1 ? executor : new InlineExecutor(instantiateKernels());
    this.vectors = Array.from({ length: system.vectorCount }, () =>
      resident.add(new Float64Array(system.length)),
    );
    this.matrices = system.matrices.map(({ rows, matrix }) => [
      rows.length,
      ...[rows, matrix.rowStart, matrix.columnIndex, matrix.values].map((array) => resident.add(array)),
    ]);
    this.log = resident.add(new Float64Array(2 * LOG_SLOTS * system.blockCount));
    this.counter = resident.add(new Float64Array(1));
  }

  private get recording(): Job {
    this.job ??= new Job(this.resident);
    return this.job;
  }

  private addresses(...vectors: (number | undefined)[]): Argument[] {
    return vectors.map((vector) => (vector === undefined ? 0 : this.vectors[vector]));
  }

  private run(): Promise<ArrayBuffer> {
    const job = this.recording;
    const before = job.output(8);
    const expected = this.jobCount++;
    job.call('copyVector', before, this.counter, 1);
    job.call('copyVector', this.counter, job.input(Float64Array.of(this.jobCount)), 1);
    this.job = undefined;
    this.outstanding = 0;
    const result = Promise.all([this.executor.run(job, this.affinity), this.last]).then(([outputs]) => {
      if (new Float64Array(outputs, before.offset, 1)[0] === expected) return outputs;
      throw new MeshfreeError(
        'worker-failed',
        'A worker stopped, and took the state of the run with it. Resume the run from its last save.',
      );
    });
    this.last = result.then(() => undefined);
    // A failure surfaces at the next read.
    this.last.catch(() => {});
    return result;
  }

  private async fetch(source: Pointer, count: number, clears: boolean): Promise<Float64Array> {
    const out = this.recording.output(8 * count);
    this.recording.call('copyVector', out, source, count);
    if (clears) this.recording.call('copyVector', source, 0, count);
    return new Float64Array(await this.run(), out.offset, count);
  }

  write(vector: number, values: Float64Array, first = 0): void {
    this.recording.call(
      'copyVector',
      advance(this.vectors[vector], 8 * first),
      this.recording.input(values),
      values.length,
    );
    this.outstanding += 50 * values.length;
  }

  read(vector: number, count: number): Promise<Float64Array> {
    return this.fetch(this.vectors[vector], count, false);
  }

  copy(out: number, input: number): void {
    this.recording.call('copyVector', ...this.addresses(out, input), this.system.length);
  }

  multiply(matrix: number, { out, input, base, factor }: Product): void {
    this.recording.call(
      'multiplyRows',
      ...this.addresses(out, input, base, factor),
      ...this.matrices[matrix],
    );
    this.outstanding += this.system.matrices[matrix].matrix.values.length;
  }

  stage(matrix: number, { index, out, input, state, extra, step, slot }: Stage): void {
    const { nodeCount, blockCount, matrices } = this.system;
    const vectors = this.addresses(out, input, state, extra, FIRST_SLOPE, SLOPE_SUM);
    this.recording.call(
      'takeStage',
      index,
      ...vectors,
      advance(this.log, 16 * slot * blockCount),
      step,
      nodeCount,
      blockCount,
      ...this.matrices[matrix],
    );
    this.outstanding += matrices[matrix].matrix.values.length + 10 * nodeCount;
  }

  readLog(): Promise<Float64Array> {
    return this.fetch(this.log, 2 * LOG_SLOTS * this.system.blockCount, true);
  }

  submit(): void {
    if (this.job) this.run().catch(() => {});
  }

  async pace(): Promise<void> {
    if (this.outstanding > MOST_OUTSTANDING_WORK) await this.run();
  }

  close(): void {
    this.executor.evict(this.resident);
  }
}
