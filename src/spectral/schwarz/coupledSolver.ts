// The linear systems of all patches together, by GMRES with the patches' factors as its preconditioner.
import { InlineExecutor } from '../../backend/cpu/executor.js';
import type { Runtime } from '../../backend/engine.js';
import type { Task } from '../../core/task.js';
import { type LinearOperator, type OperatorResult, OperatorSolver } from '../../linalg/operatorSolver.js';
import type { Slopes } from './patchGrid.js';
import { difference, PatchSolver } from './patchSolver.js';
import type { PatchSystem } from './patchSystem.js';

const [RESTART, MOST_ITERATIONS] = [150, 900];
/** A smaller patch is solved sooner than it is sent to a worker. */
const LEAST_UNKNOWNS_FOR_WORKERS = 250;

/** It deals a tree's leaves to the workers as on a chessboard, so that none gets all those along a hard side. */
const digitSum = (index: number, base: number): number =>
  index === 0 ? 0 : (index % base) + digitSum(Math.floor(index / base), base);

export class CoupledSolver {
  readonly solvers: PatchSolver[];
  private readonly outer: OperatorSolver;

  constructor(
    readonly system: PatchSystem,
    private readonly runtime: Runtime,
  ) {
    const { grids, length } = system;
    const isLarge = grids.length > 1 && grids[0].length >= LEAST_UNKNOWNS_FOR_WORKERS;
    const { executor: shared } = runtime.cpuFor(isLarge ? 10 * grids.length * grids[0].length ** 3 : 0);
    // The memory of the calling thread's own kernels would never be given back.
    const executor = shared.threads > 1 ? shared : new InlineExecutor();
    const { threads } = executor;
    const backlog = Array<number>(threads).fill(0);
    this.solvers = grids.map(
      (grid, patch) =>
        new PatchSolver(grid, executor, digitSum(patch, Math.max(2, threads)) % threads, backlog),
    );
    this.outer = new OperatorSolver(length, Math.min(RESTART, length));
  }

  /** Side by side. Even after a failure, none is left running. */
  async onEachPatch<Result>(
    work: (solver: PatchSolver, patch: number) => Promise<Result>,
  ): Promise<Result[]> {
    this.runtime.throwIfDisposed();
    const results = this.solvers.map(work);
    await Promise.allSettled(results);
    return Promise.all(results);
  }

  /** False if a patch is singular. */
  async refresh(slopes: Slopes[]): Promise<boolean> {
    await this.onEachPatch((solver, patch) => solver.refresh(slopes[patch]));
    return this.solvers.every(({ factored }) => factored);
  }

  iterate(
    operator: LinearOperator,
    rhs: Float64Array,
    tolerance: number,
    task: Task,
  ): Promise<OperatorResult> {
    return this.outer.solve(operator, rhs, tolerance, MOST_ITERATIONS, task);
  }

  /** The patches' factors M applied to J·v − T·w. Where M is J itself, that needs no product with J. */
  private async image(slopes: Slopes[], v: Float64Array, w: Float64Array | undefined): Promise<Float64Array> {
    const { system } = this;
    const parts = await this.onEachPatch(async (solver, patch) => {
      const [own, given] = [system.partOf(v, patch), w && system.transfer(w, patch)];
      if (solver.factored === slopes[patch])
        return given ? difference(own, await solver.precondition(given)) : own;
      const product = system.grids[patch].apply(slopes[patch], own);
      return solver.precondition(given ? difference(product, given) : product);
    });
    return system.join(parts);
  }

  /**
   * Solves J·x − T·(x + coarse(x)) = rhs, or with `isSolved` = J·rhs. The second is Newton's step for the equations
   * that local solves precondition.
   */
  async solve(
    slopes: Slopes[],
    rhs: Float64Array,
    isSolved: boolean,
    tolerance: number,
    task: Task,
    coarse?: LinearOperator,
  ): Promise<OperatorResult> {
    const { system } = this;
    const preconditioned = isSolved
      ? await this.image(slopes, rhs, undefined)
      : system.join(
          await this.onEachPatch((solver, patch) => solver.precondition(system.partOf(rhs, patch))),
        );
    const operator: LinearOperator = async (v) =>
      this.image(slopes, v, coarse ? (await coarse(v)).map((part, k) => part + v[k]) : v);
    return this.iterate(operator, preconditioned, tolerance, task);
  }

  close(): void {
    for (const solver of this.solvers) solver.close();
  }
}
