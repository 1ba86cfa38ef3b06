// The solution of a collocation system: square, by least squares, or nonlinear.
import { InlineExecutor } from '../backend/cpu/executor.js';
import { leastSquaresWork } from '../backend/cpu/jobs.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { packedExponents } from '../backend/monomials.js';
import { largestMagnitude, norm } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatCount, formatPoint } from '../core/format.js';
import type { PointFunction } from '../core/sample.js';
import type { Task } from '../core/task.js';
import type { Vector3 } from '../geometry/domain.js';
import type { Nodes } from '../geometry/nodes.js';
import { DenseLu } from '../linalg/dense/lu.js';
import { Dense } from '../linalg/hierarchical/dense.js';
import { LinearSolver } from '../linalg/linearSolver.js';
import { newton } from '../linalg/newton.js';
import { checkSolverOptions } from '../linalg/solverOptions.js';
import { sortRows } from '../linalg/sparse.js';
import type { Law } from '../pde/pointwise/laws.js';
import { type Context, checkDenseSize } from './context.js';
import { type Expansion, type Row, sumOfTerms, type TrialSpace, VALUE } from './space.js';
import { rowOf, rowsOf, type Site, type Target } from './target.js';

export interface Solved extends Expansion {
  lu: DenseLu;
}

/** `fill` writes the rows of the centres, which the monomials' moments follow. */
export async function factorSquare(
  space: TrialSpace,
  fill: (out: Float64Array, row: number) => void,
  task: Task,
): Promise<DenseLu> {
  const {
    size,
    centres: { length },
  } = space;
  checkDenseSize(size, size);
  const lu = await DenseLu.factor(
    size,
    (out, k) => (k < length ? fill(out, k) : space.moment(k - length, out)),
    task,
  );
  if (lu) return lu;
  throw new MeshfreeError(
    'singular-system',
    `The collocation matrix of ${formatCount(length)} centres is singular. The kernel may be too flat (raise epsilon), or the centres too few for its polynomials.`,
    { value: length },
  );
}

export const factorInterpolation = (
  space: TrialSpace,
  task: Task,
  at: readonly { point: Vector3 }[] = space.centres,
): Promise<DenseLu> =>
  factorSquare(space, (out, k) => space.row({ point: at[k].point, derivatives: VALUE }, out), task);

export async function solveSparse(
  matrix: CsrMatrix,
  rhs: Float64Array,
  nodes: Pick<Nodes, 'dimension' | 'points'>,
  { runtime, task }: Context,
): Promise<Float64Array> {
  const settings = checkSolverOptions('the solver', { method: nodes.dimension < 3 ? 'direct' : 'auto' }, []);
  const solver = new LinearSolver({ matrix: sortRows(matrix), positions: nodes }, settings, runtime);
  return (await solver.solve(rhs, task).finally(() => solver.close())).x;
}

export function withMoments({ size }: TrialSpace, values: ArrayLike<number>): Float64Array {
  const rhs = new Float64Array(size);
  rhs.set(values);
  return rhs;
}

export async function solveSquare(space: TrialSpace, rows: readonly Row[], task: Task): Promise<Solved> {
  const lu = await factorSquare(space, (out, k) => space.row(rows[k], out), task);
  return {
    space,
    lu,
    coefficients: lu.solve(
      withMoments(
        space,
        rows.map(({ value }) => value),
      ),
    ),
  };
}

const CHECKED_ROWS = 24;
/** In units of rounding of a row's terms. A factorisation from scratch stays within about one. */
const LARGEST_BACKWARD_ERROR = 4;

/**
 * For a space and rows that go on from those of a known solution. It spends that one's factors, and is undefined where it would lose accuracy. A row that is
 * a number says that the coefficient of that centre is zero.
 */
export async function solveBordered(
  known: Solved,
  space: TrialSpace,
  rows: readonly (Row | number)[],
  task: Task,
): Promise<Solved | undefined> {
  if (space.monomials.length > 0) return undefined;
  checkDenseSize(space.size, space.size);
  const [added, rhs] = [
    space.withCentres(space.centres.slice(known.space.size)),
    Float64Array.from(rows, (row) => (typeof row === 'number' ? 0 : row.value)),
  ];
  const fill = (out: Float64Array, k: number): Float64Array => {
    const row = rows[k];
    return typeof row === 'number' ? out.fill(0).fill(1, row, row + 1) : space.row(row, out);
  };
  const lu = await known.lu.bordered(space.size, (out, k) => added.row(rows[k] as Row, out), fill, task);
  if (!lu) return undefined;
  const coefficients = lu.solve(rhs);
  const entries = new Float64Array(space.size);
  for (let k = rows.length - 1; k >= 0; k -= Math.ceil(rows.length / CHECKED_ROWS)) {
    const { sum, magnitude } = sumOfTerms(fill(entries, k), coefficients);
    const size =
      typeof rows[k] === 'number' ? sumOfTerms(entries.fill(1), coefficients).magnitude : magnitude;
    if (!(Math.abs(sum - rhs[k]) <= LARGEST_BACKWARD_ERROR * Number.EPSILON * size)) return undefined;
  }
  return { space, lu, coefficients };
}

/** By QR with pivots, which leaves out the columns that rounding cannot tell from the others. */
export function leastSquares(columns: readonly Float64Array[], rhs: Float64Array): Float64Array {
  const rows = rhs.length;
  checkDenseSize(rows, columns.length + 1);
  const sizes = columns.map((column) => norm(column) || 1);
  const matrix = new Float64Array(rows * (columns.length + 1));
  for (const [k, column] of columns.entries())
    matrix.set(
      column.map((entry) => entry / sizes[k]),
      k * rows,
    );
  matrix.set(rhs, columns.length * rows);
  const { job, read } = leastSquaresWork({ rows, matrix, smallestPivot: 2e-15, enoughResidual: 0 });
  return read(new InlineExecutor().runNow(job)).map((part, k) => part / sizes[k]);
}

/** For each derivative in monomial order, the matrix from coefficients to its values at some sites. */
export async function derivativeMatrices(
  space: TrialSpace,
  sites: readonly Site[],
  task: Task,
): Promise<Dense[]> {
  const exponents = packedExponents(space.region.dimension, 2);
  checkDenseSize(sites.length * exponents.length, space.size);
  const matrices = Array.from(exponents, () => new Dense(sites.length, space.size));
  for (const [row, { point }] of sites.entries()) {
    for (const [term, packed] of exponents.entries())
      space.row({ point, derivatives: new Map([[packed, 1]]) }, matrices[term].slice(row, row + 1).values);
    await task.checkpoint();
  }
  return matrices;
}

/** Some laws at their sites, as functions of the unknowns from which `matrices` give each derivative. */
export class DenseLaws {
  constructor(
    private readonly space: TrialSpace,
    private readonly sites: readonly Site[],
    private readonly matrices: Dense[],
  ) {}

  jets(x: Float64Array): Float64Array[] {
    const columns = this.matrices.map((matrix) => matrix.times(new Dense(x.length, 1, x)).values);
    return this.sites.map((_, site) => Float64Array.from(columns, (column) => column[site]));
  }

  residual(laws: Law[], x: Float64Array): Float64Array {
    return Float64Array.from(this.jets(x), (jets, site) => laws[site](jets)[0]);
  }

  /** A function that writes each row of the Jacobian. */
  jacobian(laws: Law[], x: Float64Array): (out: Float64Array, site: number) => void {
    const {
      matrices,
      sites,
      space: { region },
    } = this;
    const [jets, exponents] = [this.jets(x), packedExponents(region.dimension, 2)];
    const size = largestMagnitude(jets.map(([value]) => value)) || 1;
    return (out, site) => {
      out.fill(0);
      for (const [packed, slope] of rowOf(laws[site], sites[site].point, region, jets[site], size)
        .derivatives) {
        const { values } = matrices[exponents.indexOf(packed)].slice(site, site + 1);
        for (let k = 0; k < out.length; k++) out[k] += slope * values[k];
      }
    };
  }
}

/** One row for each centre. Newton's method starts from `guess`. */
export async function solveTarget(
  target: Target,
  space: TrialSpace,
  sites: readonly Site[],
  guess: PointFunction,
  task: Task,
): Promise<Solved> {
  if (target.isLinear) return solveSquare(space, rowsOf(target, sites), task);
  const [matrices, laws] = [await derivativeMatrices(space, sites, task), sites.map(target.lawAt)];
  const system = new DenseLaws(space, sites, matrices);
  // Where two rows share a point, the centres tell the values apart.
  const places: readonly { point: Vector3 }[] =
    new Set(sites.map(({ point }) => point)).size < sites.length ? space.centres : sites;
  const interpolation = await factorInterpolation(space, task, places);
  // Progress is measured in the values, since rounding moves the coefficients far more.
  const coefficientsOf = (values: Float64Array): Float64Array =>
    interpolation.solve(withMoments(space, values));
  const start = Float64Array.from(sites, ({ point }) => guess(...point));
  const wrong = system.residual(laws, coefficientsOf(start)).findIndex((part) => !Number.isFinite(part));
  if (wrong >= 0) {
    const point = sites[wrong].point.slice(0, target.region.dimension);
    throw new MeshfreeError(
      'non-finite-value',
      `The equations are not finite at ${formatPoint(point)} for the first guess. Give another as initial.`,
      { value: point },
    );
  }
  let lu = interpolation;
  const linearise = async (values: Float64Array): Promise<(rhs: Float64Array) => Promise<Float64Array>> => {
    lu = await factorSquare(space, system.jacobian(laws, coefficientsOf(values)), task);
    return async (rhs) => {
      const change = lu.solve(withMoments(space, rhs));
      return Float64Array.from(places, ({ point }) => space.jet(change, point, 0)[0]);
    };
  };
  const { x, converged, steps } = await newton(
    { residual: async (values) => system.residual(laws, coefficientsOf(values)), linearise },
    start,
    1e-9,
    40,
  );
  if (converged) return { space, lu, coefficients: coefficientsOf(x) };
  throw new MeshfreeError(
    'not-converged',
    `Newton's method failed on ${formatCount(sites.length)} centres after ${steps.length} steps. The problem may have no solution, or need more nodes to start from, or a better initial guess.`,
    {
      value: sites.length,
      report: { converged, newton: steps },
    },
  );
}
