// Points sorted into a coarse grid of bins, and their values sorted back. They are sorted in place and in runs that fit
// the cache, so a bin is a piece of each run, and no fresh memory is touched but the result.
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { inlineExecutor } from '../backend/cpu/executor.js';
import { Job } from '../backend/cpu/job.js';
import type { KernelModule } from '../backend/cpu/kernels.js';
import { stream } from '../backend/scheduler.js';
import { inBatches, ranges } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { Bounds } from '../geometry/domain.js';

/** Some points of one bin. */
export interface Batch {
  /** Interleaved. The values of each piece are to replace its first numbers. */
  pieces: Float64Array[];
  count: number;
  box: Bounds;
}

export interface BinJobs {
  module: KernelModule;
  /** Its output is its points' values. */
  jobFor(batch: Batch): Job;
  /** Of a bin, in any unit, where some take far longer than others. */
  costOf?(box: Bounds): number;
}

const POINTS_A_PASS = 2 ** 20;
const POINTS_A_BATCH = 2 ** 15;
/** By dimension. In space the bins are fewer, since each repeats the first steps of every patch that reaches it. */
const SIDE_EXPONENTS = [1, 1 / 2, 1 / 4];
/** With fewer, the first worker would be handed most of the work at once. */
const LEAST_BINS_TO_ORDER = 24;
const POINTS_A_RUN = 2 ** 14;
/** Of a bin's width: more than rounding moves its walls. */
const SLACK = 1e-6;

class PointBins {
  private readonly runs: { points: Float64Array; values: Float64Array; starts: Int32Array }[] = [];

  /** The points lie in the box, which has `side` bins along each axis. They are spoilt. */
  constructor(
    private readonly box: Bounds,
    private readonly side: number,
    private readonly module: KernelModule,
    points: Float64Array,
    values: Float64Array,
  ) {
    const { lower, upper } = box;
    const { length } = lower;
    const frame = Float64Array.from(lower.flatMap((low, axis) => [low, side / (upper[axis] - low)]));
    for (const [first, last] of ranges(values.length, POINTS_A_RUN))
      this.sort(points.subarray(length * first, length * last), values.subarray(first, last), frame);
  }

  /** Until `unsortValues`, each value holds the place where it will be found. */
  private sort(points: Float64Array, values: Float64Array, frame: Float64Array): void {
    const [job, dimension] = [new Job(this.module), frame.length / 2];
    const bins = this.side ** dimension;
    const [sorted, places, starts] = [points.byteLength, values.byteLength, 4 * (bins + 1)].map((bytes) =>
      job.output(bytes),
    );
    job.call(
      'sortIntoBins',
      sorted,
      places,
      starts,
      job.input(points),
      values.length,
      dimension,
      job.input(frame),
      this.side,
      bins,
    );
    job.borrow = ({ buffer, byteOffset }) => {
      points.set(new Float64Array(buffer, byteOffset, points.length));
      values.set(new Float64Array(buffer, byteOffset + places.offset, values.length));
      this.runs.push({
        points,
        values,
        starts: new Int32Array(buffer, byteOffset + starts.offset, bins + 1).slice(),
      });
    };
    inlineExecutor().runNow(job);
  }

  private boxOf(bin: number): Bounds {
    const { side, box } = this;
    const [lower, upper] = [-SLACK, 1 + SLACK].map((end) =>
      box.lower.map((low, axis) => {
        const place = Math.floor(bin / side ** axis) % side;
        return low + ((box.upper[axis] - low) * (place + end)) / side;
      }),
    );
    return { lower, upper };
  }

  /** A batch closes once it has `size` points. The costly ones come first, so that the threads finish together. */
  *batches(size: number, costOf: BinJobs['costOf']): Generator<Batch> {
    const { side, runs } = this;
    const dimension = this.box.lower.length;
    const length = side ** dimension;
    const bins = Array.from({ length }, (_, bin) => {
      const box = this.boxOf(bin);
      return { bin, box, cost: costOf && length >= LEAST_BINS_TO_ORDER ? costOf(box) : 0 };
    });
    for (const { bin, box } of bins.sort((a, b) => b.cost - a.cost)) {
      const all = runs.map(({ points, starts }) =>
        points.subarray(dimension * starts[bin], dimension * starts[bin + 1]),
      );
      for (const pieces of inBatches(all, dimension * size, ({ length }) => length)) {
        const count = pieces.reduce((sum, { length }) => sum + length, 0) / dimension;
        if (count > 0) yield { pieces, count, box };
      }
    }
  }

  unsortValues(): void {
    for (const { points, values } of this.runs) {
      const job = new Job(this.module);
      job.call(
        'unsortValues',
        job.output(values.byteLength),
        job.input(values),
        job.input(points),
        values.length,
      );
      job.borrow = ({ buffer, byteOffset }) =>
        values.set(new Float64Array(buffer, byteOffset, values.length));
      inlineExecutor().runNow(job);
    }
  }
}

export interface BinRun {
  cpu: CpuBackend;
  task: Task;
  /** Turns a count of points into the fraction done. */
  progress(done: number): number;
}

/** The points lie in the box, and are spoilt. */
export async function evaluateInBins(
  box: Bounds,
  points: Float64Array,
  { module, jobFor, costOf }: BinJobs,
  { cpu, task, progress }: BinRun,
): Promise<Float64Array> {
  const dimension = box.lower.length;
  const values = new Float64Array(points.length / dimension);
  // The next pass is sorted while the workers finish this one.
  function* batches(): Generator<Batch & { bins: PointBins; end: number }> {
    const passes = Math.ceil(values.length / POINTS_A_PASS);
    for (const [first, end] of ranges(values.length, Math.ceil(values.length / passes))) {
      const side = Math.ceil(((end - first) / POINTS_A_BATCH) ** SIDE_EXPONENTS[dimension - 1]);
      const own = points.subarray(dimension * first, dimension * end);
      const bins = new PointBins(box, side, module, own, values.subarray(first, end));
      for (const batch of bins.batches(2 * POINTS_A_BATCH, costOf)) yield { ...batch, bins, end };
    }
  }
  let done = 0;
  await stream(task, cpu.depth, {
    batches: batches(),
    run(batch) {
      const job = jobFor(batch);
      job.borrow = ({ buffer, byteOffset }) => {
        let at = byteOffset;
        for (const piece of batch.pieces) {
          piece.set(new Float64Array(buffer, at, piece.length / dimension));
          at += piece.byteLength / dimension;
        }
      };
      return cpu.executor.run(job);
    },
    consume(_, { bins, count, end }) {
      done += count;
      if (done === end) bins.unsortValues();
      return progress(done);
    },
  });
  return values;
}
