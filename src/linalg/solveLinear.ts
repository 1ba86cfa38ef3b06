import { type Engine, resolveEngine } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { MeshfreeError } from '../core/errors.js';
import { Session } from '../core/session.js';
import { TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkBoolean, checkInteger, checkKeys, copyFinite, invalid } from '../core/validate.js';
import { estimateInverseNorm } from './inverseNorm.js';
import { type LinearResult, LinearSolver } from './linearSolver.js';
import { checkPartitions, type PartitionOptions } from './partitions.js';
import { checkSolverOptions, type SolverOptions } from './solverOptions.js';
import { copyMatrix, type SparseMatrix } from './sparse.js';

export interface MatrixOptions extends SolverOptions {
  /** The preconditioner is built from this matrix of the same size, such as one with smaller stencils. */
  approximation?: SparseMatrix;
  /** For a coupled system, whose unknowns are interleaved. */
  unknownsPerNode?: number;
  /** Splits the unknowns over several devices or workers, each with a preconditioner for its own. */
  partitions?: PartitionOptions;
  engine?: Engine;
}

export interface RightHandSideOptions extends TaskOptions {
  initial?: ArrayLike<number>;
  /** Solves Aᵀ·x = b. */
  transposed?: boolean;
}

export interface LinearOptions extends MatrixOptions, RightHandSideOptions {}

/** A matrix that keeps its factors, or its preconditioner, from the first solve on. */
export interface PreparedMatrix {
  solve(rhs: ArrayLike<number>, options?: RightHandSideOptions): Promise<LinearResult>;
  /** An estimate of ‖A⁻¹‖∞, from below. It takes a few solves. */
  inverseNorm(options?: TaskOptions): Promise<number>;
  /** Frees what the workers or the device hold. */
  dispose(): void;
}

const MATRIX_KEYS = ['approximation', 'unknownsPerNode', 'partitions', 'engine'];
const RHS_KEYS = ['initial', 'transposed', ...TASK_KEYS];

function copyVector(name: string, vector: unknown, length: number): Float64Array {
  const copy = copyFinite(name, vector);
  if (copy.length !== length) throw invalid(name, `as long as the matrix has rows, ${length}`, vector);
  return copy;
}

function copySquare(matrix: SparseMatrix): CsrMatrix {
  const copy = copyMatrix(matrix);
  if (copy.rows === copy.columns) return copy;
  const message = `The matrix must be square, but has ${copy.rows} rows and ${copy.columns} columns. discretize() gives a square one with boundaryRows: 'identity'.`;
  throw new MeshfreeError('invalid-argument', message, { value: [copy.rows, copy.columns] });
}

function prepare(
  name: string,
  given: SparseMatrix,
  options: MatrixOptions,
  otherKeys: string[],
): PreparedMatrix {
  const settings = checkSolverOptions(`the options of ${name}`, options, [...MATRIX_KEYS, ...otherKeys]);
  settings.partitions = checkPartitions(options.partitions);
  const matrix = copySquare(given);
  const approximation = options.approximation === undefined ? undefined : copySquare(options.approximation);
  if (approximation && approximation.rows !== matrix.rows)
    throw invalid('approximation.rows', `that of the matrix, ${matrix.rows}`, approximation.rows);
  const fieldCount = checkInteger('unknownsPerNode', options.unknownsPerNode ?? 1, 1, matrix.rows);
  const { engine } = options;
  let solver: LinearSolver | undefined;
  const session = new Session(() => solver?.close());
  const run = <T>(work: (solver: LinearSolver) => Promise<T>): Promise<T> =>
    session.run(async () => {
      solver ??= new LinearSolver(
        { matrix, approximation, fieldCount },
        settings,
        await resolveEngine(engine),
      );
      return work(solver);
    });
  return {
    async solve(rhs, later = {}) {
      checkKeys('the options of solve', later, RHS_KEYS);
      const task = new Task(later);
      const b = copyVector('rhs', rhs, matrix.rows);
      const guess =
        later.initial === undefined ? undefined : copyVector('initial', later.initial, matrix.rows);
      const isTransposed = checkBoolean('transposed', later.transposed ?? false);
      return run((forward) => (isTransposed ? forward.transposed : forward).solve(b, task, { guess }));
    },
    async inverseNorm(later = {}) {
      checkKeys('the options of inverseNorm', later, TASK_KEYS);
      return run((forward) => estimateInverseNorm(forward, new Task(later)));
    },
    dispose: () => session.dispose(),
  };
}

/** For many right-hand sides with one square sparse matrix. */
export function prepareLinear(matrix: SparseMatrix, options: MatrixOptions = {}): PreparedMatrix {
  return prepare('prepareLinear', matrix, options, []);
}

/** Solves A·x = b for a square sparse matrix. */
export async function solveLinear(
  matrix: SparseMatrix,
  rhs: ArrayLike<number>,
  options: LinearOptions = {},
): Promise<LinearResult> {
  const prepared = prepare('solveLinear', matrix, options, RHS_KEYS);
  const { initial, transposed, signal, onProgress } = options;
  return prepared.solve(rhs, { initial, transposed, signal, onProgress }).finally(prepared.dispose);
}
