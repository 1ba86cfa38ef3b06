import type { Precision } from '../backend/backend.js';
import { survive } from '../backend/deviceFailure.js';
import type { Runtime } from '../backend/engine.js';
import type { KrylovSpace, Preconditioner } from '../backend/krylov.js';
import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatCount } from '../core/format.js';
import type { BackendName, StageReport, Task } from '../core/task.js';
import { bicgstab } from './bicgstab.js';
import { gmres } from './gmres.js';
import type { LinearSystem } from './linearSystem.js';
import { PartitionedSystem } from './partitionedSystem.js';
import { type PartitionReport, runtimesOf } from './partitions.js';
import { Preconditioners } from './preconditioners.js';
import { type Goal, LOOSEST_ACCEPTED, Refinement } from './refinement.js';
import {
  checkSolverOptions,
  type MethodName,
  type PreconditionerName,
  type SolverSettings,
} from './solverOptions.js';
import { diagonalOf, transpose } from './sparse.js';
import { isExact, nextRung, partitionedStrategy, type Strategy, strategiesFor } from './strategies.js';

const METHODS = { gmres, bicgstab };
/** Where a stronger method is waiting, each tenfold gain may usually take this many, or √rows / 3. */
const LEAST_ITERATIONS_A_DIGIT = 100;

export interface SolverAttempt {
  /** Conjugate gradients are for Galerkin's method alone. */
  method: MethodName | 'cg';
  preconditioner: PreconditionerName;
  backend: BackendName;
  iterations: number;
  residual: number;
  partitions?: PartitionReport[];
}

export interface SolverReport {
  converged: boolean;
  /** ‖b − Ax‖ / ‖b‖, recomputed in f64 from the result. */
  residual: number;
  iterations: number;
  /** In order. Empty when the first guess already solved the system. */
  attempts: SolverAttempt[];
  /** The iteration's own estimates of the residual, wherever it was read. */
  history: { iterations: number; residual: number }[];
  /** Of the last attempt. */
  backend: BackendName;
  precision: Precision;
  stages: StageReport[];
  warnings: string[];
  seconds: number;
}

export interface LinearResult {
  x: Float64Array;
  report: SolverReport;
}

export interface SolveSettings {
  guess?: Float64Array;
  /** In place of the solver's own. The rounding level will do where it is higher. */
  tolerance?: number;
  /** With this, the call keeps to the method in use, and returns what that reaches in so many iterations. */
  trialIterations?: number;
  /** A trial that leaves a larger residual is repeated by a stronger method, since the fault may not be the matrix's. */
  retriedAbove?: number;
  stage?: string;
}

/** A matrix with its preconditioner, set up on a backend. It moves to a stronger method when one fails, and stays there. */
export class LinearSolver {
  private preconditioners: Preconditioners;
  private strategies: Strategy[];
  private readonly restart: number;
  /** The place of the strategy in use. */
  rung = 0;
  private space: KrylovSpace | undefined;
  private built: { key: string; preconditioner: Preconditioner | PartitionedSystem | undefined } | undefined;
  private obstacle = '';
  /** The iterations that a solve may take with a borrowed preconditioner. */
  private loan: number | undefined;
  private transposedSolver: LinearSolver | undefined;

  constructor(
    readonly system: LinearSystem,
    private readonly settings: SolverSettings,
    private readonly runtime: Runtime,
    private readonly original?: LinearSolver,
  ) {
    this.preconditioners = new Preconditioners(system, settings, runtime, original?.preconditioners);
    this.strategies = this.chooseStrategies();
    this.restart = Math.min(settings.restart, system.matrix.rows);
    this.startAt(original?.rung ?? 0);
  }

  private chooseStrategies(): Strategy[] {
    const { system, settings, runtime } = this;
    // Some fifty iterations, each with a product and a preconditioner.
    const flops = 200 * system.matrix.values.length;
    const owners = settings.partitions ? runtimesOf(settings.partitions, runtime) : [runtime];
    return [
      ...(owners.length > 1
        ? [
            partitionedStrategy(
              settings,
              owners.map((owner) => owner.backendFor(Infinity)),
            ),
          ]
        : []),
      ...strategiesFor(
        settings,
        this.original?.system ?? system,
        owners[0].backendFor(flops),
        owners[0].cpuFor(flops),
      ),
    ];
  }

  /** With the rung of another solver, which had one more if it had a GPU. */
  startAt(rung: number): void {
    this.rung = Math.min(rung, this.strategies.length - 1);
  }

  /** Uses the preconditioners of a solver whose matrix is much like this one. */
  inherit({ preconditioners, built }: LinearSolver): void {
    [this.preconditioners, this.built] = [preconditioners, built];
  }

  /** Likewise, until a solve takes more than so many iterations. It then builds its own. */
  borrow(other: LinearSolver, iterations: number): void {
    this.inherit(other);
    this.loan = iterations;
  }

  get isBorrowing(): boolean {
    return this.loan !== undefined;
  }

  private endLoan(): void {
    const { system, settings, runtime, preconditioners } = this;
    this.closeSpace();
    this.preconditioners = new Preconditioners(
      system,
      settings,
      runtime,
      undefined,
      preconditioners.rowScale,
    );
    this.built = this.loan = undefined;
  }

  get transposed(): LinearSolver {
    const { system, settings } = this;
    if (settings.custom)
      throw new MeshfreeError(
        'unsupported',
        'A transposed solve cannot use a preconditioner that is a function. Choose one by name.',
      );
    this.transposedSolver ??= new LinearSolver(
      {
        ...system,
        matrix: transpose(system.matrix),
        approximation: system.approximation && transpose(system.approximation),
      },
      settings,
      this.runtime,
      this,
    );
    return this.transposedSolver;
  }

  private get dependentRow(): number | undefined {
    return this.system.approximation ? undefined : (this.original ?? this).preconditioners.lu?.dependentRow;
  }

  /** Undefined if the strategy in use cannot run. */
  private async open(task: Task): Promise<KrylovSpace | undefined> {
    const { preconditioners, restart } = this;
    const strategy = this.strategies[this.rung];
    const { backends } = strategy;
    const key = `${strategy.preconditioner} ${strategy.tightening} ${strategy.isBlocked} ${!strategy.thinning} ${backends?.length}`;
    if (this.rung === 1 && this.strategies[0].backends)
      task.warnings.push('The linear solve did not finish in partitions, and went on without them.');
    if (this.built?.key !== key) {
      this.built = undefined;
      const preconditioner = await task.stage<Preconditioner | PartitionedSystem | string | undefined>(
        'preconditioner',
        'cpu',
        () =>
          backends
            ? PartitionedSystem.build(
                this.system,
                preconditioners.rowScale,
                { ...strategy, backends },
                this.settings,
                this.runtime,
                task,
              )
            : preconditioners.build(strategy, task),
      );
      if (typeof preconditioner === 'string') {
        this.obstacle = preconditioner;
        return undefined;
      }
      this.built = { key, preconditioner };
    }
    const vectorCount = METHODS[strategy.method].vectorCount(restart);
    const { preconditioner } = this.built;
    const system = {
      matrix: this.system.matrix,
      rowScale: preconditioners.rowScale,
      preconditioner: preconditioner instanceof PartitionedSystem ? undefined : preconditioner,
      vectorCount,
      restart,
    };
    const space = await (preconditioner instanceof PartitionedSystem
      ? preconditioner.open(system)
      : (strategy.backend.krylovObstacle(system) ?? strategy.backend.openKrylovSpace(system)));
    if (typeof space !== 'string') return space;
    task.warnings.push(`The linear solve ran on the CPU: ${space}.`);
    return undefined;
  }

  /** If the engine gives up its GPU, the CPU goes on from the best solution so far. */
  private async finish(refinement: Refinement, options: SolveSettings, task: Task): Promise<SolverAttempt[]> {
    const attempts: SolverAttempt[] = [];
    for (;;) {
      try {
        await this.climb(refinement, options, attempts, task);
        return attempts;
      } catch (error) {
        // A space that failed stays failed. Cancelling comes between its steps, and leaves it whole.
        if (!(error instanceof MeshfreeError && error.code === 'aborted')) this.closeSpace();
        survive(error, task);
        [this.strategies, this.rung, this.built] = [this.chooseStrategies(), 0, undefined];
      }
    }
  }

  private async climb(
    refinement: Refinement,
    { trialIterations, stage = 'linear solve' }: SolveSettings,
    attempts: SolverAttempt[],
    task: Task,
  ): Promise<void> {
    while (!refinement.hasConverged) {
      const { method, preconditioner, backend, patience } = this.strategies[this.rung];
      this.space ??= await this.open(task);
      const { space } = this;
      if (space) {
        const before = refinement.iterations;
        const hasStronger = this.settings.preconditioner === 'auto' && this.rung + 1 < this.strategies.length;
        const usual = Math.max(LEAST_ITERATIONS_A_DIGIT, Math.sqrt(this.system.matrix.rows) / 3);
        const iterationsADigit = hasStronger && !trialIterations ? (patience ?? usual) : undefined;
        await task.stage(stage, backend.name, () =>
          refinement.refine(
            space,
            METHODS[method],
            this.restart,
            backend.roundoff,
            iterationsADigit,
            this.loan,
          ),
        );
        attempts.push({
          method,
          preconditioner,
          backend: backend.name,
          iterations: refinement.iterations - before,
          residual: refinement.best.relative,
          ...(this.built?.preconditioner instanceof PartitionedSystem && {
            partitions: this.built.preconditioner.report,
          }),
        });
        if ((trialIterations && !this.isBorrowing) || !refinement.isWorthContinuing) break;
      }
      if (this.isBorrowing) {
        this.endLoan();
        continue;
      }
      const next = nextRung(this.strategies, this.rung, {
        hasBrokenDown: !space || (attempts.at(-1) as SolverAttempt).iterations <= (patience ?? 0),
        hasTriedExact: this.settings.preconditioner === 'auto' && attempts.some(isExact),
      });
      if (next < 0 || this.dependentRow !== undefined) break;
      this.closeSpace();
      this.rung = next;
    }
  }

  /** By a solver of its own, since exact factors of a singular matrix would leave this one without a method. */
  private async retry(rhs: Float64Array, task: Task, options: SolveSettings): Promise<LinearResult> {
    const other = new LinearSolver(this.system, checkSolverOptions('solver', {}, []), this.runtime);
    const passed = this.settings.preconditioner === 'auto' ? this.rung : 0;
    other.startAt(
      Math.max(
        0,
        other.strategies.findIndex((next, rung) => rung >= passed && isExact(next)),
      ),
    );
    try {
      return await other.solve(rhs, task, { ...options, retriedAbove: undefined });
    } finally {
      other.close();
    }
  }

  /** Throws when it does not converge. */
  async solve(rhs: Float64Array, task: Task, options: SolveSettings = {}): Promise<LinearResult> {
    const { settings, runtime } = this;
    const { matrix } = this.system;
    runtime.throwIfDisposed();
    task.engine = runtime;
    const goal = {
      tolerance:
        options.tolerance ?? settings.tolerance ?? (runtime.info.precision === 'single' ? 1e-6 : 1e-12),
      isDefault: options.tolerance !== undefined || settings.tolerance === undefined,
      // A caller who gives a tolerance here wants a step or an estimate, which is checked by other means.
      loosest: options.tolerance === undefined ? LOOSEST_ACCEPTED : 1e-4,
      maxIterations: options.trialIterations ?? settings.maxIterations,
    };
    const refinement =
      largestMagnitude(rhs) === 0
        ? undefined
        : new Refinement(matrix, this.preconditioners.rowScale, rhs, options.guess, goal, task);
    const attempts = refinement ? await this.finish(refinement, options, task) : [];
    const { name: backend, precision } = this.strategies[this.rung].backend;
    const { stages, warnings, seconds } = task;
    const { x, relative: residual } = refinement?.best ?? { x: new Float64Array(matrix.rows), relative: 0 };
    const iterations = refinement?.iterations ?? 0;
    const report = {
      converged: refinement?.hasConverged ?? true,
      residual,
      iterations,
      attempts,
      history: refinement?.history ?? [],
      backend,
      precision,
      stages,
      warnings,
      seconds,
    };
    if (!report.converged && residual > (options.retriedAbove ?? Infinity) && !attempts.some(isExact)) {
      const second = await this.retry(rhs, task, options);
      if (second.report.residual < residual) return second;
    }
    if (!refinement || report.converged || options.trialIterations) return { x, report };
    const message = `The linear solver did not converge: the relative residual is ${residual.toExponential(1)} after ${formatCount(iterations)} iterations, and the tolerance is ${goal.tolerance}. ${this.likelyCause(refinement, goal, attempts)}`;
    throw new MeshfreeError('not-converged', message, { value: residual, report });
  }

  private likelyCause(refinement: Refinement, goal: Goal, attempts: SolverAttempt[]): string {
    const { matrix } = this.system;
    const { rowStart, values } = matrix;
    const { relative, scaledRelative, roundingLevel } = refinement.best;
    const diagonal = diagonalOf(matrix);
    const emptyRow = diagonal.findIndex(
      (_, row) => largestMagnitude(values, rowStart[row], rowStart[row + 1]) === 0,
    );
    if (emptyRow >= 0) return `Row ${emptyRow} is zero, so the matrix is singular.`;
    if (this.dependentRow !== undefined)
      return `The matrix is singular: to within rounding, ${this.original ? 'column' : 'row'} ${this.dependentRow} is a combination of others.`;
    if (attempts.length === 0) return `${this.obstacle} Choose another method.`;
    if (refinement.iterations >= goal.maxIterations)
      return 'Raise maxIterations, or choose a stronger preconditioner.';
    if (relative <= goal.tolerance)
      return `With all rows scaled alike the residual is still ${scaledRelative.toExponential(1)}: the small rows are not solved.`;
    const rounding = `Rounding alone leaves up to ${roundingLevel.toExponential(1)} in this system`;
    if (relative <= roundingLevel && relative < 1e-3)
      return roundingLevel < LOOSEST_ACCEPTED
        ? `${rounding}; raise the tolerance.`
        : `${rounding}, which is nearly singular, as at a resonance or where a level is left free.`;
    if (attempts.some(isExact) && !this.system.approximation)
      return 'Even its exact factors fail: the matrix is singular, or too nearly so for f64.';
    const zeros = diagonal.filter((entry) => entry === 0).length;
    const advice =
      zeros > 0
        ? ` ${formatCount(zeros)} of its diagonal entries are zero, which weakens the preconditioners.`
        : '';
    return `It stagnated: the matrix may be singular or too ill-conditioned.${advice} ${this.obstacle}`.trim();
  }

  private closeSpace(): void {
    this.space?.close();
    this.space = undefined;
  }

  /** Frees what the workers or the device hold. */
  close(): void {
    this.closeSpace();
    this.transposedSolver?.close();
  }
}
