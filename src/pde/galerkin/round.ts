// A solid's equations on one set of chunks, and their solution for a load.
import { monomialCount } from '../../backend/monomials.js';
import { gatherRows, largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatCount } from '../../core/format.js';
import type { Task } from '../../core/task.js';
import { type BlockResult, BlockSolver } from '../../linalg/blocks/blockSolver.js';
import type { SymmetricBlocks } from '../../linalg/blocks/symmetricBlocks.js';
import type { Scheme } from '../scheme.js';
import type { Chunks } from './chunks.js';
import { Form } from './form.js';
import type { Law } from './law.js';
import { Obstacle } from './obstacle.js';
import type { Sample } from './supports.js';

/** For the solve with one degree less. */
const COMPARISON_TOLERANCE = 1e-7;
/** A wall's bending goes as this power of its thickness. */
const THICKNESS_POWER = 3;

export interface Case {
  law: Law;
  samples: Sample[][];
}

export interface SolvedCase extends Case, BlockResult {
  load: Float64Array;
  error?: number;
}

const sideOf = (degree: number): number => 3 * monomialCount(3, degree);

export class Round {
  private constructor(
    readonly chunks: Chunks,
    readonly form: Form,
    private readonly matrix: SymmetricBlocks,
    private readonly solver: BlockSolver,
  ) {}

  static of(chunks: Chunks, { law, samples }: Case, degree: number, task: Task): Promise<Round> {
    return task.stage('assembly', 'cpu', async () => {
      const form = await Form.of(chunks, law, samples, degree, task);
      const matrix = await form.matrix(task);
      const centres = { dimension: 3, points: Float64Array.from(form.bases.flatMap(({ origin }) => origin)) };
      const sides = Array.from({ length: degree }, (_, k) => sideOf(k + 1));
      return new Round(chunks, form, matrix, await BlockSolver.of(matrix, centres, sides, task));
    });
  }

  private async solveWith(
    matrix: SymmetricBlocks,
    load: Float64Array,
    tolerance: number,
    task: Task,
  ): Promise<BlockResult> {
    const result = await this.solver.solve(matrix, load, tolerance, task);
    const { converged, residual, iterations } = result.report;
    if (converged) return result;
    if (Number.isNaN(residual)) throw new Obstacle('the body is unstable, as it is where springs push');
    throw new MeshfreeError(
      'not-converged',
      `The linear solver did not converge: the relative residual is ${residual.toExponential(1)} after ${formatCount(iterations)} iterations. The body may be too slender, or nearly incompressible.`,
      { value: residual, report: result.report },
    );
  }

  async solve({ law, samples }: Case, tolerance: number, task: Task): Promise<SolvedCase> {
    const load = await this.form.load(law, samples, task);
    return { law, samples, load, ...(await this.solveWith(this.matrix, load, tolerance, task)) };
  }

  /** Relative to the largest value: the change that one degree less makes, and what the flats' straying from a curved surface may. */
  async errorOf(solved: SolvedCase, { site, heldNodes }: Scheme, task: Task): Promise<number> {
    if (solved.error !== undefined) return solved.error;
    const [{ form, matrix }, { x, load, samples }] = [this, solved];
    const side = sideOf(form.bases[0].degree - 1);
    const places = matrix.leadingPlaces(side);
    const { x: low } = await this.solveWith(
      matrix.leading(side),
      gatherRows(load, 1, places),
      COMPARISON_TOLERANCE,
      task,
    );
    const change = x.slice();
    for (let k = 0; k < low.length; k++) change[places[k]] -= low[k];
    const [changes, values] = [change, x].map((own) => form.atNodes(own, site));
    for (const node of heldNodes) changes.fill(0, 3 * node, 3 * node + 3);
    const strayed = samples.reduce(
      (sum, own) => sum + Math.abs(own.reduce((net, { weight, stray }) => net + weight * stray, 0)),
      0,
    );
    const volume = form.bases.reduce((sum, { moments }) => sum + moments[0], 0);
    solved.error =
      largestMagnitude(changes) / (largestMagnitude(values) || 1) + (THICKNESS_POWER * strayed) / volume;
    return solved.error;
  }
}
