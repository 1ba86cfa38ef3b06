// The linear solves of one run of Newton's method, each with no more digits than it needs.
import { norm } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { SolverReport } from '../linalg/linearSolver.js';
import type { Jacobians } from './jacobians.js';

/** The first step may be the only one. What a later one misses, the next makes up for. A trial point is only tested. */
const [FIRST_STEP, LATER_STEP, TRIAL] = [1e-11, 1e-6, 1e-5];

export class NewtonSolves {
  private readonly reports: SolverReport[] = [];
  private firstSize = 0;
  private residual = 0;

  /** `stepTolerance` is the user's, or that of single precision. */
  constructor(
    private readonly jacobians: Jacobians,
    private readonly stepTolerance: number | undefined,
    private readonly task: Task,
  ) {}

  get hasBegun(): boolean {
    return this.reports.length > 0;
  }

  /** Its residual is that of the last step, over the first step's right-hand side. */
  get report(): SolverReport {
    const { reports, residual } = this;
    return {
      ...reports[reports.length - 1],
      residual,
      iterations: reports.reduce((sum, { iterations }) => sum + iterations, 0),
      attempts: reports.flatMap(({ attempts }) => attempts),
    };
  }

  async solve(rhs: Float64Array, isTrial: boolean): Promise<Float64Array> {
    this.firstSize ||= norm(rhs);
    const ofStep = this.stepTolerance ?? (this.hasBegun ? LATER_STEP : FIRST_STEP);
    const { x, report } = await this.jacobians.solve(rhs, isTrial ? TRIAL : ofStep, this.task);
    this.reports.push(report);
    if (!isTrial) this.residual = report.residual * (norm(rhs) / (this.firstSize || 1));
    return x;
  }
}
