// A patch's own linear systems. Its LU stays with one worker. A factorisation costs as much as a hundred solves of a
// large patch, so the factors of an earlier Jacobian serve as a preconditioner for as long as they can.
import type { Executor } from '../../backend/cpu/executor.js';
import { advance, type Job, type Pointer, Resident } from '../../backend/cpu/job.js';
import { fullJob } from '../../backend/cpu/module.js';
import { differentiationMatrix } from '../../chebyshev/basis.js';
import { indexRange, largestMagnitude, norm, normalisingFactor } from '../../core/arrays.js';
import { seededRandom } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import { Dense } from '../../linalg/hierarchical/dense.js';
import { OperatorSolver } from '../../linalg/operatorSolver.js';
import type { PatchGrid, Slopes } from './patchGrid.js';

/** Old factors get one iteration for so many unknowns, unless that is fewer than the least. */
const [UNKNOWNS_AN_ITERATION, LEAST_ITERATIONS] = [80, 4];
/** The error that old factors may leave in one solve, and still serve the coupled system. */
const LARGEST_STALENESS = 0.3;

/** The unknowns of a patch that another worker may factor. Fewer are done too soon, and more take too much memory. */
const LENDABLE = [1000, 5000];

const powers = new Map<number, Dense[]>();

/** The identity and the first two derivatives, by rows. */
export function derivativeMatrices(size: number): Dense[] {
  if (!powers.has(size)) {
    const first = new Dense(size, size, differentiationMatrix(size).values).transposed();
    powers.set(size, [Dense.identity(size), first, first.times(first)]);
  }
  return powers.get(size) as Dense[];
}

export function difference(a: Float64Array, b: Float64Array): Float64Array {
  const result = new Float64Array(a.length);
  for (let k = 0; k < a.length; k++) result[k] = a[k] - b[k];
  return result;
}

export class PatchSolver {
  /** Whose factors it holds. */
  factored: Slopes | undefined;
  private readonly resident = new Resident(true);
  private readonly factors: Pointer;
  private rowScale: Float64Array = new Float64Array();
  private readonly budget: number;
  private inner: OperatorSolver | undefined;

  constructor(
    private readonly grid: PatchGrid,
    private readonly executor: Executor,
    private readonly home: number,
    /** For each worker, the factorisations that it has yet to finish. All patches share it. */
    private readonly backlog: number[],
  ) {
    this.factors = this.resident.reserve(8 * grid.length * (grid.length + 2));
    this.budget = Math.floor(grid.length / UNKNOWNS_AN_ITERATION);
  }

  private scaleFor(slopes: Slopes): Float64Array {
    const { grid } = this;
    const { size, count } = grid;
    const rowSizes = derivativeMatrices(size).map(({ values }) =>
      Array.from({ length: size }, (_, row) => largestMagnitude(values, row * size, (row + 1) * size)),
    );
    const sizes = new Float64Array(grid.length);
    grid.forEachSlope(slopes, (plane, equation, _, term) => {
      const [[inner, outer = 0], scale] = [grid.orders[term], grid.scaleOf(term)];
      for (let node = 0; node < count; node++)
        sizes[equation * count + node] +=
          Math.abs(plane[node]) *
          scale *
          rowSizes[inner][node % size] *
          rowSizes[outer][Math.floor(node / size)];
    });
    return sizes.map(normalisingFactor);
  }

  /** Factors are the square, and then the names of its rows and of its columns. */
  private partsOf(factors: Pointer): { matrix: Pointer; ids: Pointer[] } {
    const { length } = this.grid;
    return { matrix: factors, ids: [0, 1].map((k) => advance(factors, 8 * length * (length + k))) };
  }

  private addFactoring(job: Job, factors: Pointer, slopes: Slopes, rowScale: Float64Array): void {
    const { grid } = this;
    const { size, count, length } = grid;
    const { matrix, ids } = this.partsOf(factors);
    const matrices = derivativeMatrices(size).map(({ values }) => job.input(values));
    job.call('copyVector', matrix, 0, length * length);
    for (const pointer of ids)
      job.call('copyVector', pointer, job.input(indexRange(length + 1)), Math.ceil(length / 2));
    grid.forEachSlope(slopes, (plane, equation, field, term) => {
      const [[inner, outer = 0], scale] = [grid.orders[term], grid.scaleOf(term)];
      job.call(
        'addKronecker',
        advance(matrix, 8 * count * (equation * length + field)),
        length,
        job.input(plane.map((slope, node) => slope * scale * rowScale[equation * count + node])),
        matrices[inner],
        size,
        matrices[outer],
        count / size,
      );
    });
    job.call('factorDense', matrix, length, 0, length, length, ...ids, 0.05, 1e-300);
  }

  /** The worker with the fewest factorisations before it, if sending the factors home is worth the wait it saves. */
  private factoringWorker(): number {
    const { backlog, home, grid } = this;
    const least = Math.min(...backlog);
    const isLendable = grid.length >= LENDABLE[0] && grid.length <= LENDABLE[1];
    return isLendable && backlog[home] > least ? backlog.indexOf(least) : home;
  }

  /** False if the patch's matrix is singular. */
  private async factor(slopes: Slopes): Promise<boolean> {
    const { executor, factors, backlog, home } = this;
    const { length } = this.grid;
    const [rowScale, worker, job] = [this.scaleFor(slopes), this.factoringWorker(), fullJob(this.resident)];
    backlog[worker]++;
    if (worker === home) this.addFactoring(job, factors, slopes, rowScale);
    else {
      const lent = fullJob();
      this.addFactoring(lent, lent.output(8 * length * (length + 2)), slopes, rowScale);
      const found = new Float64Array(await executor.run(lent, worker));
      job.call('copyVector', factors, job.input(found), length * (length + 2));
    }
    job.call('copyVector', job.output(8), advance(factors, 8 * (length * length - 1)), 1);
    const [lastPivot] = new Float64Array(await executor.run(job, home), 0, 1);
    backlog[worker]--;
    const isRegular = Math.abs(lastPivot) > 1e-14;
    [this.factored, this.rowScale] = [isRegular ? slopes : undefined, rowScale];
    return isRegular;
  }

  /** With the factors that it holds. NaN if it holds none. */
  async precondition(rhs: Float64Array): Promise<Float64Array> {
    if (!this.factored) return rhs.map(() => NaN);
    const { length } = rhs;
    const job = fullJob(this.resident);
    const scaled = new Float64Array(length);
    for (let k = 0; k < length; k++) scaled[k] = rhs[k] * this.rowScale[k];
    const [given, solution, work] = [job.input(scaled), job.output(8 * length), job.scratch(8 * length)];
    const { matrix, ids } = this.partsOf(this.factors);
    const factors = [0, matrix, 0, length, length, ...ids];
    job.call('substituteForward', given, work, ...factors);
    job.call('substituteBack', solution, given, work, ...factors);
    return new Float64Array(await this.executor.run(job, this.home), 0, length);
  }

  async solve(slopes: Slopes, rhs: Float64Array, tolerance: number, task: Task): Promise<Float64Array> {
    if (this.factored && this.factored !== slopes && this.budget >= LEAST_ITERATIONS) {
      this.inner ??= new OperatorSolver(rhs.length, this.budget);
      const operator = (vector: Float64Array): Promise<Float64Array> =>
        this.precondition(this.grid.apply(slopes, vector));
      const { x, converged } = await this.inner.solve(
        operator,
        await this.precondition(rhs),
        tolerance,
        this.budget,
        task,
      );
      if (converged) return x;
    }
    if (this.factored !== slopes) await this.factor(slopes);
    return this.precondition(rhs);
  }

  /** Makes its factors a good preconditioner for these slopes. */
  async refresh(slopes: Slopes): Promise<void> {
    if (this.factored === slopes) return;
    if (this.factored && this.budget >= LEAST_ITERATIONS) {
      const random = seededRandom(1);
      const smooth = await this.precondition(this.rowScale.map((factor) => (random() - 0.3) / factor));
      const image = await this.precondition(this.grid.apply(slopes, smooth));
      if (norm(difference(image, smooth)) <= LARGEST_STALENESS * norm(smooth)) return;
    }
    await this.factor(slopes);
  }

  close(): void {
    this.executor.evict(this.resident);
  }
}
