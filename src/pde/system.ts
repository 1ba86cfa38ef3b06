// What a discretised problem offers, whether it is linear or not.
import type { SolveBound } from '../analysis/errorBound.js';
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import type { PointFunction } from '../core/sample.js';
import type { Task } from '../core/task.js';
import type { LinearSolver, SolverReport } from '../linalg/linearSolver.js';
import type { NewtonStep } from '../linalg/newton.js';
import type { SolverSettings } from '../linalg/solverOptions.js';
import type { StencilMethod, WeightFamily } from '../rbf/stencilOptions.js';
import type { StencilRows } from '../rbf/stencils.js';
import type { LinearEquation, Model } from './model.js';
import type { Scheme } from './scheme.js';

/** Another discretisation of a linear equation than at its nodes. `dmlpg5` in meshfree-gpu/analysis makes one. */
export interface WeakForm {
  readonly name: string;
  /** @internal The weights of its rows, and their right-hand sides from those at the nodes. */
  on(
    scheme: Scheme,
    equation: LinearEquation,
    task: Task,
  ): Promise<{ family: WeightFamily; averaged(load: Float64Array, source: PointFunction): Float64Array }>;
}

/** Bounds the error of a solved system. `errorBound` in meshfree-gpu/analysis makes one. */
export interface Bounder {
  readonly tolerance: number | undefined;
  /** @internal */
  boundOf(
    system: DiscreteSystem,
    values: Float64Array,
    task: Task,
  ): Promise<{ bound: SolveBound; ofRows: Float64Array }>;
}

/** What a bound needs besides the solver's matrix. */
export interface LinearRows {
  /** The rest of each row, over the positions whose values are given. */
  ofGiven: CsrMatrix;
  /** For each row, the coefficient of each derivative. */
  operators: Float64Array;
  /** For the first data. */
  residualOf(values: Float64Array): Float64Array;
}

export interface Setup {
  method: StencilMethod;
  /** For the matrix that the preconditioner is built from, if that is another. */
  preconditionerMethod: StencilMethod | undefined;
  solver: SolverSettings;
  newton: { tolerance: number | undefined; maxSteps: number };
  pseudoTime: boolean;
  initial: PointFunction<ArrayLike<number>> | undefined;
  checks: boolean;
  weakForm?: WeakForm;
  /** The method that was named, and the first option given that only stencils have a use for. */
  solids: { method?: 'galerkin' | 'rbf-fd'; stencilOption?: string };
  bounder?: Bounder;
  runtime: Runtime;
}

export interface Outcome {
  /** For each position of the scheme's cloud, one for each unknown field. */
  values: Float64Array;
  report: SolverReport & {
    newton?: NewtonStep[];
    pseudoTimeSteps?: number;
    galerkin?: { chunks: number; unknowns: number };
  };
}

/** What gives values at a scheme's nodes. */
export interface SolvedSystem {
  readonly scheme: Scheme;
  readonly fieldCount: number;
  readonly stencils: Omit<StencilRows, 'matrices'>;
  /** The model may have other data than the one that the system was set up for. */
  solve(model: Model, task: Task): Promise<Outcome>;
  close(): void;
}

/** One whose equations hold at the nodes. */
export interface DiscreteSystem extends SolvedSystem {
  /** After a solve: its linear solver, and for each equation the size of its second-order coefficients. */
  readonly solver: LinearSolver;
  readonly rowSizes: Float64Array;
  /** With a bounder, unless a level is free. */
  readonly linearRows?: LinearRows;
  /** Whether the kind of problem and its stencils leave no doubt that the system is stable. */
  readonly isSurelyStable: boolean;
  /** What is left of each equation when the values are put into other stencils. */
  defect(model: Model, values: Float64Array, method: StencilMethod, task: Task): Promise<Float64Array>;
  /** The defect that comes of sampling narrow data only at the nodes. Undefined for smooth data. */
  missedData(model: Model, values: Float64Array, task: Task): Promise<Float64Array | undefined>;
  /** The change of the unknowns that a defect causes, roughly. */
  response(defect: Float64Array, task: Task): Promise<Float64Array>;
}
