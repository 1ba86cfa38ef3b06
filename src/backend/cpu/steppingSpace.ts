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
import type { Seat } from './haloBoard.js';
import { type Argument, advance, type Job, type Pointer, Resident } from './job.js';
import { fullJob } from './module.js';
import { SlicedRows } from './slicedRows.js';

/** About a hundredth of a second. */
const MOST_OUTSTANDING_WORK = 2e7;

/** Where a seat's lists lie. */
type Lists = Record<'exported' | 'haloSlots', Pointer>;

interface Batch {
  job: Job;
  start(): void;
  outputs: Promise<ArrayBuffer>;
}

/** Its vectors and matrices stay on one thread, to which it sends the recorded steps as jobs. */
export class CpuSteppingSpace implements SteppingSpace {
  readonly logSlots = LOG_SLOTS;
  readonly mostSteps = 256;
  private readonly executor: Executor;
  private readonly resident = new Resident(true);
  private readonly vectors: Pointer[];
  private readonly matrices: { count: number; rows: Pointer; slices: Pointer }[];
  private readonly products: Pointer;
  private readonly log: Pointer;
  /** How many jobs have run. A worker that was replaced would start from the first data again. */
  private readonly counter: Pointer;
  private readonly lists: Lists | undefined;
  private rounds = 0;
  private jobCount = 0;
  private batch: Batch | undefined;
  private outstanding = 0;
  private last: Promise<unknown> = Promise.resolve();
  private beforeLast = this.last;

  constructor(
    private readonly system: SteppingSystem,
    executor: Executor,
    private readonly affinity: number,
  ) {
    const [{ resident }, { seat }] = [this, system];
    // WebAssembly memory never shrinks, so the calling thread uses one that is dropped with the space.
    this.executor = executor.threads > 1 ? executor : new InlineExecutor();
    this.vectors = Array.from({ length: system.vectorCount }, () =>
      resident.add(new Float64Array(system.length)),
    );
    const rows = system.matrices.map((set) => resident.add(set.rows));
    this.products = resident.add(new Float64Array(system.length));
    this.log = resident.add(new Float64Array(2 * LOG_SLOTS * system.blockCount));
    this.counter = resident.add(new Float64Array(1));
    this.lists = seat && { exported: resident.add(seat.exported), haloSlots: resident.add(seat.haloSlots) };
    seat?.board.parts.push(this);
    const sliced = system.matrices.map(({ matrix }) => new SlicedRows(matrix));
    this.matrices = sliced.map(({ rows: count, byteLength }, k) => ({
      count,
      rows: rows[k],
      slices: resident.reserve(byteLength),
    }));
    for (const [k, matrix] of sliced.entries()) {
      for (const window of matrix.windows) {
        matrix.appendIn(this.recording, this.matrices[k].slices, window);
        this.submit();
      }
    }
  }

  private get recording(): Job {
    this.batch ??= this.newBatch();
    return this.batch.job;
  }

  private newBatch(): Batch {
    const job = fullJob(this.resident);
    const before = job.output(8);
    const expected = this.jobCount++;
    job.call('copyVector', before, this.counter, 1);
    job.call('copyVector', this.counter, job.input(Float64Array.of(this.jobCount)), 1);
    job.finishOutputs();
    let start = (): void => {};
    const running = new Promise<ArrayBuffer>((resolve) => {
      start = () => resolve(this.executor.run(job, this.affinity));
    });
    const board = this.system.seat?.board;
    const outputs = Promise.all([running, this.last]).then(([bytes]) => {
      if (board?.failure) throw board.failure.cause;
      if (new Float64Array(bytes, before.offset, 1)[0] === expected) return bytes;
      throw new MeshfreeError(
        'worker-failed',
        'A worker stopped, and took the state of the run with it. Resume the run from its last save.',
      );
    });
    this.beforeLast = this.last;
    this.last = outputs.then(() => undefined);
    // A failure surfaces at the next read.
    this.last.catch((cause) => board?.break(cause));
    return { job, start, outputs };
  }

  private addresses(...vectors: (number | undefined)[]): Argument[] {
    return vectors.map((vector) => (vector === undefined ? 0 : this.vectors[vector]));
  }

  /** What is recorded before the caller next waits joins the same job, since each message costs a wake-up. */
  private async fetch(source: Pointer, count: number, clears: boolean): Promise<Float64Array> {
    const job = this.recording;
    const { outputs } = this.batch as Batch;
    const out = job.output(8 * count);
    job.call('copyVector', out, source, count);
    if (clears) job.call('copyVector', source, 0, count);
    job.finishOutputs();
    queueMicrotask(() => this.batch?.job === job && this.submit());
    return new Float64Array(await outputs, out.offset, count);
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

  /** Records a product, and returns the arguments that name its rows and their results. */
  private product(matrix: number, input: number): Argument[] {
    const { count, rows, slices } = this.matrices[matrix];
    this.recording.call('multiplySlices', this.products, this.vectors[input], 0, count, slices);
    this.outstanding += this.system.matrices[matrix].matrix.values.length;
    return [count, rows, this.products];
  }

  multiply(matrix: number, { out, input, base, factor }: Product): void {
    this.recording.call(
      'storeProducts',
      ...this.addresses(out, base, factor),
      ...this.product(matrix, input),
    );
  }

  stage(matrix: number, { index, out, input, state, extra, step, slot }: Stage): void {
    const { nodeCount, blockCount } = this.system;
    const vectors = this.addresses(out, input, state, extra, FIRST_SLOPE, SLOPE_SUM);
    this.recording.call(
      'takeStage',
      index,
      ...vectors,
      advance(this.log, 16 * slot * blockCount),
      step,
      nodeCount,
      blockCount,
      ...this.product(matrix, input),
    );
    this.outstanding += 10 * nodeCount;
  }

  exchange(vector: number, meanwhile: () => void): void {
    const [{ board, exported, firstSlot, haloSlots }, lists] = [
      this.system.seat as Seat,
      this.lists as Lists,
    ];
    const [job, values, sheet] = [this.recording, this.vectors[vector], board.sheetOf(++this.rounds)];
    const halo = advance(values, 8 * (this.system.length - haloSlots.length));
    job.plan.board = board.memory;
    job.call('postToBoard', sheet + firstSlot, values, lists.exported, exported.length);
    meanwhile();
    job.call('readBoard', sheet, halo, lists.haloSlots, haloSlots.length, this.rounds * board.parts.length);
    // If its worker stops before this, the job must fail, so that the others are freed.
    job.finishOutputs();
  }

  readLog(): Promise<Float64Array> {
    return this.fetch(this.log, 2 * LOG_SLOTS * this.system.blockCount, true);
  }

  submit(): void {
    if (this.system.seat) this.system.seat.board.submit();
    else this.submitOwn();
  }

  submitOwn(): void {
    this.batch?.start();
    this.batch = undefined;
    this.outstanding = 0;
  }

  async pace(): Promise<void> {
    if (this.outstanding <= MOST_OUTSTANDING_WORK) return;
    this.submit();
    // A job with exchanges answers at its end, by when the next should be waiting.
    await (this.system.seat ? this.beforeLast : this.last);
  }

  close(): void {
    this.executor.evict(this.resident);
  }
}
