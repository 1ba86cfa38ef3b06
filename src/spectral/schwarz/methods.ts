// The nonlinear solvers of f(u) = T·u. NKS is Newton's method on that. The others first solve each patch's own
// equations with the interface values that u gives, and ask that this change nothing.
import { largestDifference, largestMagnitude, norm } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { type NewtonResult, type NewtonStep, type NonlinearSystem, newton } from '../../linalg/newton.js';
import type { LinearOperator, OperatorResult } from '../../linalg/operatorSolver.js';
import type { SchwarzMethod } from '../options.js';
import type { CoarseLevel, Correction } from './coarseLevel.js';
import type { CoupledSolver } from './coupledSolver.js';
import type { Slopes } from './patchGrid.js';
import { difference } from './patchSolver.js';

/** GMRES's tolerance is this times the square of the last gain, within a floor. */
const [FORCING, LEAST_FORCING, TRIAL_FORCING] = [1e-4, 1e-8, 1e-2];
const MOST_LOCAL_STEPS = 30;
const SWEEPS_A_STEP = 40;

type Step = (rhs: Float64Array, tolerance: number) => Promise<OperatorResult>;

export class SchwarzSolver {
  /** GMRES's, in each step. */
  readonly iterations: number[] = [];
  private latest: { local: Float64Array; correction: Correction | undefined } = {
    local: new Float64Array(),
    correction: undefined,
  };
  private constantSlopes: Slopes[] = [];

  constructor(
    private readonly coupled: CoupledSolver,
    private coarse: CoarseLevel | undefined,
    private readonly settings: { tolerance: number; maxSteps: number },
    private readonly task: Task,
  ) {}

  private slopesOf(patch: number, values: Float64Array): Slopes {
    const { grids, laws } = this.coupled.system;
    if (!laws.isLinear) return grids[patch].slopes(values);
    this.constantSlopes[patch] ??= grids[patch].slopes(values);
    return this.constantSlopes[patch];
  }

  slopesAt(u: Float64Array): Slopes[] {
    const { system } = this.coupled;
    return system.grids.map((_, patch) => this.slopesOf(patch, system.partOf(u, patch)));
  }

  /** NaN if Newton's method fails. */
  private async solveLocally(u: Float64Array, patch: number): Promise<Float64Array> {
    const {
      coupled: { system, solvers },
      task,
    } = this;
    const [grid, given] = [system.grids[patch], system.transfer(u, patch)];
    const local: NonlinearSystem = {
      residual: async (values) => difference(grid.residual(values), given),
      linearise: async (values) => {
        await task.checkpoint();
        const slopes = this.slopesOf(patch, values);
        return (rhs, isTrial) => solvers[patch].solve(slopes, rhs, isTrial ? TRIAL_FORCING : 1e-5, task);
      },
    };
    const { x, converged } = await newton(
      local,
      system.partOf(u, patch),
      Math.max(1e-13, this.settings.tolerance / 10),
      MOST_LOCAL_STEPS,
    );
    return converged ? x : x.map(() => NaN);
  }

  /** Each patch sees the new values of those before it. */
  private async sweep(u: Float64Array): Promise<Float64Array> {
    const { system } = this.coupled;
    const swept = u.slice();
    for (const patch of system.grids.keys())
      system.partOf(swept, patch).set(await this.solveLocally(swept, patch));
    return swept;
  }

  private async alternate(start: Float64Array): Promise<NewtonResult> {
    const { tolerance, maxSteps } = this.settings;
    const steps: NewtonStep[] = [];
    let x = start;
    while (steps.length < SWEEPS_A_STEP * maxSteps) {
      const next = await this.sweep(x);
      const correction = largestDifference(next, x) / (largestMagnitude(next) || 1);
      if (Number.isNaN(correction)) break;
      const rate = correction / (steps.at(-1)?.correction ?? Infinity);
      steps.push({ damping: 1, correction });
      x = next;
      // What remains is the sum of a geometric series.
      if (correction <= tolerance * (1 - rate) || correction < 1e-14) return { x, converged: true, steps };
    }
    return { x, converged: false, steps };
  }

  private async preconditionedResidual(u: Float64Array, isSequential: boolean): Promise<Float64Array> {
    const { coupled } = this;
    const correction = await this.coarse?.correct(u);
    if (this.coarse && !correction)
      this.task.warnings.push(
        'The coarse equations had no solution in some steps, which went on without them.',
      );
    const moved = correction ? u.map((part, k) => part + correction.change[k]) : u;
    const local = isSequential
      ? await this.sweep(moved)
      : coupled.system.join(await coupled.onEachPatch((_, patch) => this.solveLocally(moved, patch)));
    this.latest = { local, correction };
    return difference(u, local);
  }

  /** Newton's method calls this after the residual at the same place. */
  private async stepAt(u: Float64Array, method: SchwarzMethod): Promise<Step> {
    const { coupled, task } = this;
    const { system, solvers } = coupled;
    const slopes = this.slopesAt(method === 'nks' ? u : this.latest.local);
    const coarse = await this.latest.correction?.linearise();
    if (method !== 'raspen') {
      await coupled.refresh(slopes);
      return (rhs, tolerance) => coupled.solve(slopes, rhs, method !== 'nks', tolerance, task, coarse);
    }
    const operator: LinearOperator = async (v) => {
      const swept = coarse ? (await coarse(v)).map((part, k) => part + v[k]) : v.slice();
      for (const [patch, solver] of solvers.entries())
        system
          .partOf(swept, patch)
          .set(await solver.solve(slopes[patch], system.transfer(swept, patch), 1e-10, task));
      return difference(v, swept);
    };
    return (rhs, tolerance) => coupled.iterate(operator, rhs, tolerance, task);
  }

  async solve(method: SchwarzMethod, start: Float64Array): Promise<NewtonResult> {
    if (method === 'alternating') return this.alternate(start);
    let previous = NaN;
    const outer: NonlinearSystem = {
      residual: async (u) =>
        method === 'nks'
          ? this.coupled.system.residual(u)
          : this.preconditionedResidual(u, method === 'raspen'),
      linearise: async (u) => {
        const step = await this.stepAt(u, method);
        return async (rhs, isTrial) => {
          const forcing = Math.max(LEAST_FORCING, FORCING * Math.min(1, (norm(rhs) / previous) ** 2 || 1));
          const { x, iterations, converged } = await step(rhs, isTrial ? TRIAL_FORCING : forcing);
          if (!isTrial) {
            previous = norm(rhs);
            this.iterations.push(iterations);
          }
          // A step that GMRES did not find may be small for that reason alone.
          return converged ? x : x.map(() => NaN);
        };
      },
    };
    const { tolerance, maxSteps } = this.settings;
    const result = await newton(outer, start, tolerance, maxSteps);
    if (!this.coarse) return result;
    // A coarse level that cannot resolve the layers may lead away from the solution, or stall beside it.
    this.coarse = undefined;
    const { x, converged } = result;
    if (converged && largestMagnitude(await outer.residual(x)) <= 10 * tolerance * largestMagnitude(x))
      return result;
    if (!converged)
      this.task.warnings.push('The coarse correction did not converge, so it was dropped. Raise coarseSize.');
    const plain = await this.solve(method, converged ? x : start);
    return { ...plain, steps: [...result.steps, ...plain.steps] };
  }
}
