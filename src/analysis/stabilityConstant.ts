// The norm of a matrix's inverse, or of its pseudoinverse if it has more rows than columns.
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import type { BackendName, Task } from '../core/task.js';
import { singularValues } from '../linalg/dense/svd.js';
import { climbToNorm } from '../linalg/inverseNorm.js';
import { LinearSolver } from '../linalg/linearSolver.js';
import type { SolverSettings } from '../linalg/solverOptions.js';
import { diagonalOf, RowSum, RowWriter, transpose } from '../linalg/sparse.js';
import { multiply } from '../linalg/sparseAlgebra.js';
import { spectralRadius } from '../linalg/spectralRadius.js';

export type NormName = 'max' | 'euclidean';

export interface Stability {
  value: number;
  /** An estimate lies below the constant. */
  isEstimate: boolean;
  /** In the maximum norm: the right-hand side of ±1 with the largest solution. */
  signs?: Float64Array;
  /** The unknown at which a solution was found largest. */
  peak: number;
}

type Found = Omit<Stability, 'peak'>;

/** Up to this many unknowns the constant is exact unless the caller says otherwise. */
const USUALLY_EXACT = 200;
const MOST_SINGULAR_VALUES = 1500;
/** The tolerances of the solves, and the residual above which a result is no longer called exact. */
const [ROUGH, FINE, LOOSEST_EXACT] = [1e-6, 1e-11, 1e-7];

function normalMatrix(matrix: CsrMatrix): CsrMatrix {
  const transposed = transpose(matrix);
  const { rows, values } = transposed;
  const [writer, sum] = [new RowWriter(rows, 4 * values.length), new RowSum(rows)];
  for (let row = 0; row < rows; row++) {
    sum.addProductRow(transposed, matrix, row);
    sum.flush(writer);
  }
  return writer.finish(rows);
}

/** Whether each entry off the diagonal has the other sign than its row's diagonal, or is rounding beside it. */
function hasOpposedSigns(
  { rows, rowStart, columnIndex, values }: CsrMatrix,
  diagonal: Float64Array,
): boolean {
  for (let row = 0; row < rows; row++) {
    if (diagonal[row] === 0) return false;
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++)
      if (columnIndex[k] !== row && values[k] / diagonal[row] > 4 * Number.EPSILON) return false;
  }
  return true;
}

const peakOf = (x: Float64Array): number =>
  x.reduce((best, value, k) => (Math.abs(value) > Math.abs(x[best]) ? k : best), 0);

export class Inverse {
  private largestResidual = 0;
  private backend: BackendName = 'cpu';
  private peak = 0;
  private readonly adjoint: CsrMatrix | undefined;

  /** The solver has the matrix itself if that is square, and otherwise its normal equations. */
  constructor(
    private readonly matrix: CsrMatrix,
    readonly solver: LinearSolver,
    private readonly task: Task,
  ) {
    this.adjoint = matrix.rows > matrix.columns ? transpose(matrix) : undefined;
  }

  static of(matrix: CsrMatrix, settings: SolverSettings, runtime: Runtime, task: Task): Inverse {
    const square = matrix.rows > matrix.columns ? normalMatrix(matrix) : matrix;
    return new Inverse(matrix, new LinearSolver({ matrix: square }, settings, runtime), task);
  }

  async apply(vector: Float64Array, isTransposed = false, tolerance = FINE): Promise<Float64Array> {
    const { matrix, adjoint, solver, task } = this;
    const stageCount = task.stages.length;
    try {
      const { x, report } = await (isTransposed && !adjoint ? solver.transposed : solver).solve(
        adjoint && !isTransposed ? multiply(adjoint, vector) : vector,
        task,
        { tolerance, stage: 'stability' },
      );
      this.largestResidual = Math.max(this.largestResidual, report.residual);
      this.backend = report.backend;
      if (!isTransposed) this.peak = peakOf(x);
      return adjoint && isTransposed ? multiply(matrix, x) : x;
    } catch (cause) {
      if (!(cause instanceof MeshfreeError && cause.code === 'not-converged')) throw cause;
      throw new MeshfreeError(
        'singular-system',
        `The stability constant cannot be found, and may be infinite. ${cause.message}`,
        { cause },
      );
    } finally {
      // The caller reports all solves as one stage.
      task.stages.length = stageCount;
    }
  }

  private rowOf(index: number): Promise<Float64Array> {
    return this.apply(new Float64Array(this.matrix.columns).fill(1, index, index + 1), true);
  }

  /** With such signs and a positive solution it is an M-matrix, whose inverse has no negative entry. */
  private async ofMonotone(): Promise<Found | undefined> {
    if (this.adjoint) return undefined;
    const diagonal = diagonalOf(this.matrix);
    if (!hasOpposedSigns(this.matrix, diagonal)) return undefined;
    const signs = diagonal.map(Math.sign);
    const x = await this.apply(signs);
    return x.every((value) => value > 0)
      ? { value: largestMagnitude(x), isEstimate: false, signs }
      : undefined;
  }

  private async inMaxNorm(isExact: boolean): Promise<Found> {
    const monotone = await this.ofMonotone();
    if (monotone) return monotone;
    if (!isExact) {
      const { norm, signs } = await climbToNorm(this.matrix.rows, (vector, isTransposed) =>
        this.apply(vector, isTransposed, ROUGH),
      );
      return { value: norm, isEstimate: true, signs };
    }
    let largest: Found = { value: 0, isEstimate: false };
    for (let index = 0; index < this.matrix.columns; index++) {
      const row = await this.rowOf(index);
      const value = row.reduce((sum, entry) => sum + Math.abs(entry), 0);
      if (value <= largest.value) continue;
      largest = { value, isEstimate: false, signs: row.map((entry) => (entry < 0 ? -1 : 1)) };
      this.peak = index;
    }
    return largest;
  }

  private async inEuclideanNorm(isExact: boolean): Promise<Found> {
    const { columns } = this.matrix;
    if (!isExact) {
      const square = await spectralRadius(columns, async (vector) =>
        this.apply(await this.apply(vector, true, ROUGH), false, ROUGH),
      );
      return { value: Math.sqrt(square), isEstimate: true };
    }
    checkLimit('unknowns for an exact constant in the Euclidean norm', columns, MOST_SINGULAR_VALUES);
    const rows: Float64Array[] = [];
    for (let index = 0; index < columns; index++) rows.push(await this.rowOf(index));
    const [{ value, right }] = singularValues(rows);
    this.peak = peakOf(right);
    return { value, isEstimate: false };
  }

  async norm(name: NormName, isExact = this.matrix.columns <= USUALLY_EXACT): Promise<Stability> {
    const { task } = this;
    const start = task.seconds;
    const found = await (name === 'max' ? this.inMaxNorm(isExact) : this.inEuclideanNorm(isExact));
    task.stages.push({ name: 'stability', backend: this.backend, seconds: task.seconds - start });
    return {
      ...found,
      peak: this.peak,
      isEstimate: found.isEstimate || this.largestResidual > LOOSEST_EXACT,
    };
  }
}
