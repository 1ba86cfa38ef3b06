import type { Backend, Precision } from '../backend/backend.js';
import { type Engine, type Runtime, resolveEngine } from '../backend/engine.js';
import type { CsrMatrix, Preconditioner } from '../backend/krylov.js';
import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatCount } from '../core/format.js';
import { type BackendName, type StageReport, TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import {
  checkChoice,
  checkInteger,
  checkKeys,
  checkTolerance,
  copyFinite,
  invalid,
} from '../core/validate.js';
import { jacobiInverse, schwarzInverse } from './approximateInverse.js';
import { bicgstab } from './bicgstab.js';
import { gmres } from './gmres.js';
import { reverseCuthillMcKee } from './ordering.js';
import { type Goal, Refinement } from './refinement.js';
import { copyMatrix, diagonalOf, type SparseMatrix } from './sparse.js';

const METHODS = { gmres, bicgstab };
const PRECONDITIONERS = ['ilu0', 'schwarz', 'jacobi', 'none'] as const;

type MethodName = keyof typeof METHODS;
type PreconditionerName = (typeof PRECONDITIONERS)[number];

export interface SolverOptions {
  /** For ‖b − Ax‖ / ‖b‖. The default is 1e-12 (1e-6 in 'single'), or the rounding level if that is higher. */
  tolerance?: number;
  /** Over all attempts. The default is 10,000. */
  maxIterations?: number;
  method?: 'auto' | MethodName;
  preconditioner?: 'auto' | PreconditionerName;
  /** GMRES's restart length. The default is 40. */
  restart?: number;
}

export const SOLVER_KEYS = ['tolerance', 'maxIterations', 'method', 'preconditioner', 'restart'] as const;

export interface LinearOptions extends SolverOptions, TaskOptions {
  initialGuess?: ArrayLike<number>;
  engine?: Engine;
}

export interface SolverAttempt {
  method: MethodName;
  preconditioner: PreconditionerName;
  backend: BackendName;
  iterations: number;
  residual: number;
}

export interface SolverReport {
  converged: boolean;
  /** ‖b − Ax‖ / ‖b‖, recomputed in f64 from the result. */
  residual: number;
  iterations: number;
  /** In order. Empty when the first guess already solved the system. */
  attempts: SolverAttempt[];
  /** Of the last attempt. */
  backend: BackendName;
  precision: Precision;
  stages: StageReport[];
  warnings: string[];
  seconds: number;
}

export interface SolverSettings extends Omit<Goal, 'tolerance' | 'isDefault'> {
  tolerance: number | undefined;
  method: MethodName | 'auto';
  preconditioner: PreconditionerName | 'auto';
  restart: number;
}

export function checkSolverOptions(options: SolverOptions): SolverSettings {
  return {
    tolerance: options.tolerance === undefined ? undefined : checkTolerance(options.tolerance),
    maxIterations: checkInteger('maxIterations', options.maxIterations ?? 10_000, 1),
    method: checkChoice('method', options.method ?? 'auto', ['auto', 'gmres', 'bicgstab']),
    preconditioner: checkChoice('preconditioner', options.preconditioner ?? 'auto', [
      'auto',
      ...PRECONDITIONERS,
    ]),
    restart: checkInteger('restart', options.restart ?? 40, 1, 1000),
  };
}

interface Strategy {
  method: MethodName;
  preconditioner: PreconditionerName;
  backend: Backend;
}

/** What suits the first backend, then what is more robust, as far as the caller has left the choice open. */
function strategiesFor({ method, preconditioner }: SolverSettings, first: Backend, cpu: Backend): Strategy[] {
  const ladder: Strategy[] = [
    { method: 'bicgstab', preconditioner: 'ilu0', backend: cpu },
    { method: 'gmres', preconditioner: 'ilu0', backend: cpu },
    { method: 'gmres', preconditioner: 'schwarz', backend: cpu },
  ];
  if (first.name === 'webgpu' && preconditioner !== 'ilu0')
    ladder.unshift({ method: 'gmres', preconditioner: 'schwarz', backend: first });
  const chosen = ladder.map((strategy) => ({
    backend: strategy.backend,
    method: method === 'auto' ? strategy.method : method,
    preconditioner: preconditioner === 'auto' ? strategy.preconditioner : preconditioner,
  }));
  return [...new Map(chosen.map((s) => [`${s.method} ${s.preconditioner} ${s.backend.name}`, s])).values()];
}

function likelyCause(matrix: CsrMatrix, refinement: Refinement, goal: Goal): string {
  const { rowStart, values } = matrix;
  const { relative, scaledRelative, roundingLevel } = refinement.best;
  const diagonal = diagonalOf(matrix);
  const emptyRow = diagonal.findIndex(
    (_, row) => largestMagnitude(values, rowStart[row], rowStart[row + 1]) === 0,
  );
  if (emptyRow >= 0) return `Row ${emptyRow} is zero, so the matrix is singular.`;
  if (refinement.iterations >= goal.maxIterations)
    return 'Raise maxIterations, or choose a stronger preconditioner.';
  if (relative <= goal.tolerance)
    return `With all rows scaled alike the residual is still ${scaledRelative.toExponential(1)}: the small rows are not solved.`;
  if (relative <= roundingLevel && relative < 1e-6)
    return `Rounding alone leaves up to ${roundingLevel.toExponential(1)} in this system; raise the tolerance.`;
  const zeros = diagonal.filter((entry) => entry === 0).length;
  const advice =
    zeros > 0
      ? ` ${formatCount(zeros)} of its diagonal entries are zero, which weakens the preconditioners.`
      : '';
  return `It stagnated: the matrix may be singular or too ill-conditioned.${advice}`;
}

export interface LinearSystem {
  /** Square, with sorted rows. */
  matrix: CsrMatrix;
  rhs: Float64Array;
  guess?: Float64Array;
  /**
   * The unknowns in the order of a sweep through space, if that is known. ILU(0) of a high-order stencil
   * matrix is stable only in such an order; without one, it is found from the matrix's graph.
   */
  sweep?: Int32Array;
}

/** Throws when it does not converge. */
export async function solveSystem(
  { matrix, rhs, guess, sweep }: LinearSystem,
  settings: SolverSettings,
  runtime: Runtime,
  task: Task,
): Promise<{ x: Float64Array; report: SolverReport }> {
  // Some fifty iterations, each with a product and a preconditioner.
  const flops = 200 * matrix.values.length;
  let backend = runtime.backendFor(flops);
  const attempts: SolverAttempt[] = [];
  const reportOf = (converged: boolean, residual: number, iterations: number): SolverReport => {
    const { stages, warnings, seconds } = task;
    return {
      converged,
      residual,
      iterations,
      attempts,
      backend: backend.name,
      precision: backend.precision,
      stages,
      warnings,
      seconds,
    };
  };
  if (largestMagnitude(rhs) === 0) return { x: new Float64Array(matrix.rows), report: reportOf(true, 0, 0) };

  const tolerance = settings.tolerance ?? (runtime.info.precision === 'single' ? 1e-6 : 1e-12);
  const goal = {
    tolerance,
    isDefault: settings.tolerance === undefined,
    maxIterations: settings.maxIterations,
  };
  const refinement = new Refinement(matrix, rhs, guess ?? new Float64Array(matrix.rows), goal, task);
  const { rowScale } = refinement;
  const restart = Math.min(settings.restart, matrix.rows);
  let schwarz: CsrMatrix | undefined;
  const build = async (name: PreconditionerName): Promise<Preconditioner | undefined> => {
    if (name === 'none') return undefined;
    if (name === 'ilu0') return { kind: name, order: sweep ?? reverseCuthillMcKee(matrix) };
    if (name === 'jacobi') return { kind: 'inverse', matrix: jacobiInverse(matrix, rowScale) };
    schwarz ??= await task.stage('preconditioner', 'cpu', () =>
      schwarzInverse(matrix, rowScale, runtime, task),
    );
    return { kind: 'inverse', matrix: schwarz };
  };

  for (const strategy of strategiesFor(settings, backend, runtime.cpuFor(flops))) {
    if (refinement.hasConverged || (attempts.length > 0 && !refinement.isWorthContinuing)) break;
    const method = METHODS[strategy.method];
    const preconditioner = await build(strategy.preconditioner);
    const system = {
      matrix,
      rowScale,
      preconditioner,
      vectorCount: method.vectorCount(restart),
      restart,
      task,
    };
    const obstacle = strategy.backend.krylovObstacle(system);
    if (obstacle) {
      task.warnings.push(`The linear solve ran on the CPU: ${obstacle}.`);
      continue;
    }
    backend = strategy.backend;
    const before = refinement.iterations;
    await task.stage('linear solve', backend.name, async () => {
      const space = await backend.openKrylovSpace(system);
      try {
        await refinement.refine(space, method, restart, backend.roundoff);
      } finally {
        space.close();
      }
    });
    attempts.push({
      ...strategy,
      backend: backend.name,
      iterations: refinement.iterations - before,
      residual: refinement.best.relative,
    });
  }

  const { x, relative } = refinement.best;
  const report = reportOf(refinement.hasConverged, relative, refinement.iterations);
  if (report.converged) return { x, report };
  const message = `The linear solver did not converge: the relative residual is ${relative.toExponential(1)} after ${formatCount(report.iterations)} iterations, and the tolerance is ${tolerance}. ${likelyCause(matrix, refinement, goal)}`;
  throw new MeshfreeError('not-converged', message, { value: relative, report });
}

function copyVector(name: string, vector: unknown, length: number): Float64Array {
  const copy = copyFinite(name, vector);
  if (copy.length !== length) throw invalid(name, `as long as the matrix has rows, ${length}`, vector);
  return copy;
}

/** Solves A·x = b for a square sparse matrix. */
export async function solveLinear(
  matrix: SparseMatrix,
  rhs: ArrayLike<number>,
  options: LinearOptions = {},
): Promise<{ x: Float64Array; report: SolverReport }> {
  checkKeys('the options of solveLinear', options, [...SOLVER_KEYS, ...TASK_KEYS, 'initialGuess', 'engine']);
  const task = new Task(options);
  const settings = checkSolverOptions(options);
  const copy = copyMatrix(matrix);
  if (copy.rows !== copy.columns) {
    const message = `The matrix must be square, but has ${copy.rows} rows and ${copy.columns} columns. discretize() gives a square one with boundaryRows: 'identity'.`;
    throw new MeshfreeError('invalid-argument', message, { value: [copy.rows, copy.columns] });
  }
  const b = copyVector('rhs', rhs, copy.rows);
  const guess =
    options.initialGuess === undefined
      ? undefined
      : copyVector('initialGuess', options.initialGuess, copy.rows);
  return solveSystem({ matrix: copy, rhs: b, guess }, settings, await resolveEngine(options.engine), task);
}
