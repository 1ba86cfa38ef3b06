// The solver of the latest Jacobian, which keeps what it can of the one before.
import type { Task } from '../core/task.js';
import type { LinearResult, LinearSolver } from '../linalg/linearSolver.js';

/** A Jacobian whose rows changed by less than these shares keeps its matrix, and surely its preconditioner. */
const [NEGLIGIBLE_CHANGE, MILD_CHANGE] = [1e-6, 0.25];
/** About what a new preconditioner costs. */
const SPARE_ITERATIONS = 15;

/** For each equation of each row, the coefficients of all the derivatives, which have the `typical` sizes. */
export interface Linearisation {
  coefficients: Float64Array;
  typical: Float64Array;
}

/** Whether in each row, the largest change is at most a share of the largest term. */
function isWithin(
  share: number,
  before: Float64Array,
  { coefficients, typical }: Linearisation,
  fieldCount: number,
): boolean {
  for (let at = 0; at < coefficients.length; ) {
    let [change, size] = [0, 0];
    for (let field = 0; field < fieldCount; field++) {
      for (let k = 0; k < typical.length; k++, at++) {
        change = Math.max(change, Math.abs(coefficients[at] - before[at]) * typical[k]);
        size = Math.max(size, Math.abs(coefficients[at]) * typical[k]);
      }
    }
    if (change > share * size) return false;
  }
  return true;
}

export class Jacobians {
  private current: { solver: LinearSolver; coefficients: Float64Array } | undefined;
  /** What the preconditioner was built from, and the iterations of the first solve there. */
  private factored: { coefficients: Float64Array; iterations: number } | undefined;
  private hasBorrowedInVain = false;

  constructor(
    private readonly fieldCount: number,
    private readonly solverFor: (coefficients: Float64Array) => LinearSolver,
  ) {}

  get solver(): LinearSolver {
    return (this.current as NonNullable<typeof this.current>).solver;
  }

  update(linearisation: Linearisation): void {
    const [{ current, factored }, { coefficients }] = [this, linearisation];
    const isNear = (earlier: Float64Array, share: number): boolean =>
      isWithin(share, earlier, linearisation, this.fieldCount);
    if (current && isNear(current.coefficients, NEGLIGIBLE_CHANGE)) return;
    this.close();
    const solver = this.solverFor(coefficients);
    solver.startAt(current?.solver.rung ?? 0);
    if (current && factored && (!this.hasBorrowedInVain || isNear(factored.coefficients, MILD_CHANGE)))
      solver.borrow(current.solver, factored.iterations + SPARE_ITERATIONS);
    else this.factored = undefined;
    this.current = { solver, coefficients };
  }

  async solve(rhs: Float64Array, tolerance: number, task: Task): Promise<LinearResult> {
    const { solver, coefficients } = this.current as NonNullable<typeof this.current>;
    const wasBorrowing = solver.isBorrowing;
    const result = await solver.solve(rhs, task, { tolerance });
    if (solver.isBorrowing) return result;
    this.hasBorrowedInVain ||= wasBorrowing;
    const iterations = result.report.attempts.at(-1)?.iterations ?? 0;
    if (this.factored?.coefficients !== coefficients) this.factored = { coefficients, iterations };
    return result;
  }

  /** The next one starts from the fastest method again. */
  forget(): void {
    this.close();
    this.current = this.factored = undefined;
  }

  close(): void {
    this.current?.solver.close();
  }
}
