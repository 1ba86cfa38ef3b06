// Conjugate gradients for a definite matrix of blocks. The first unknowns of each block are its smoothest, so exact factors
// of those make a coarse level.
import { gatherRows, norm } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { dotProduct } from '../dense/triangle.js';
import { DirectLu, type EliminationPlan, planElimination } from '../directLu.js';
import type { SolverAttempt, SolverReport } from '../linearSolver.js';
import { nestedDissection } from '../nestedDissection.js';
import type { Positions } from '../ordering.js';
import { equilibratingScale } from '../sparse.js';
import { combination, entrywiseProduct } from '../vectors.js';
import { type SymmetricBlocks, unknownsOf } from './symmetricBlocks.js';

/** For each entry of the matrix: the flops of exact factors that take as long as an iteration. */
const FLOPS_AN_ITERATION = 25;
/** The first coarse level may cost as much as so many iterations. */
const FIRST_BUDGET = 12;
const MOST_ITERATIONS = 5000;
/** In blocks. */
const LEAF_SIZE = 4;
/** Of a level's factors. */
const MOST_BYTES = 1.5e9;

/** From a plan for the blocks to one for `side` unknowns in each. */
function widened(
  { order, fronts }: EliminationPlan,
  side: number,
): Pick<EliminationPlan, 'order' | 'fronts'> {
  return {
    order: unknownsOf(order, side),
    fronts: fronts.map(({ start, end, border, childCount }) => ({
      start: side * start,
      end: side * end,
      border: unknownsOf(border, side),
      childCount,
    })),
  };
}

interface Level {
  side: number;
  solve(rhs: Float64Array): Float64Array;
}

export interface BlockResult {
  x: Float64Array;
  report: Pick<SolverReport, 'converged' | 'residual' | 'iterations' | 'attempts' | 'history'>;
}

export class BlockSolver {
  private level: Level | undefined;

  private constructor(
    private readonly plan: EliminationPlan,
    private readonly sides: number[],
  ) {}

  /** For a matrix and its leading parts. `sides` ascend, and are those that a coarse level may have. */
  static async of(
    matrix: SymmetricBlocks,
    centres: Positions,
    sides: number[],
    task: Task,
  ): Promise<BlockSolver> {
    const plan = planElimination(await nestedDissection(matrix.leadingRows(1), centres, LEAF_SIZE, task));
    return new BlockSolver(
      plan,
      sides.filter((side, k) => k === 0 || side * side * plan.bytes < MOST_BYTES),
    );
  }

  /** In iterations. */
  private costOf(side: number, matrix: SymmetricBlocks): number {
    return (
      (side ** 3 * this.plan.flops) /
      (FLOPS_AN_ITERATION * matrix.side ** 2 * matrix.neighbours.flat().length)
    );
  }

  private async factor(matrix: SymmetricBlocks, side: number, task: Task): Promise<Level> {
    const rows = matrix.leadingRows(side);
    const scale = equilibratingScale(rows);
    const plan = { ...this.plan, ...widened(this.plan, side), flops: side ** 3 * this.plan.flops };
    const lu = await DirectLu.factor(rows, scale, plan, task);
    return {
      side,
      solve(rhs) {
        const x = entrywiseProduct(rhs, scale);
        lu.solve(x, x, false);
        return x;
      },
    };
  }

  private precondition(out: Float64Array, residual: Float64Array, matrix: SymmetricBlocks): void {
    const { side, solve } = this.level as Level;
    if (side === matrix.side) {
      out.set(solve(residual));
      return;
    }
    const places = matrix.leadingPlaces(side);
    matrix.relax(out, residual, (x, rest) => {
      const change = solve(gatherRows(rest, 1, places));
      for (let k = 0; k < places.length; k++) x[places[k]] += change[k];
    });
  }

  /** Improves x, until the residual that it carries along is below `goal`. Returns that residual's norms. */
  private async iterate(
    x: Float64Array,
    residual: Float64Array,
    matrix: SymmetricBlocks,
    goal: number,
    most: number,
    task: Task,
  ): Promise<number[]> {
    const [smoothed, direction, product] = [0, 1, 2].map(() => new Float64Array(x.length));
    const norms = [norm(residual)];
    for (let last = Infinity; norms[norms.length - 1] > goal && norms.length <= most; ) {
      this.precondition(smoothed, residual, matrix);
      const energy = dotProduct(residual, smoothed);
      for (let k = 0; k < x.length; k++) direction[k] = smoothed[k] + (energy / last) * direction[k];
      matrix.multiply(product, direction);
      const curvature = dotProduct(direction, product);
      const step = energy > 0 && curvature > 0 ? energy / curvature : NaN;
      for (let k = 0; k < x.length; k++) {
        x[k] += step * direction[k];
        residual[k] -= step * product[k];
      }
      last = energy;
      norms.push(norm(residual));
      await task.checkpoint(Math.log(norms[norms.length - 1] / norms[0]) / Math.log(goal / norms[0]));
    }
    return norms.slice(1);
  }

  /** It moves to a richer coarse level once the iterations have cost as much as that would, and stays there. The residual is NaN if the matrix is not definite. */
  async solve(
    matrix: SymmetricBlocks,
    rhs: Float64Array,
    tolerance: number,
    task: Task,
  ): Promise<BlockResult> {
    const [x, size, residual] = [new Float64Array(rhs.length), norm(rhs), rhs.slice()];
    const [attempts, norms]: [SolverAttempt[], number[]] = [[], []];
    const sides = this.sides.filter((side) => side <= matrix.side);
    const first = sides.filter((side) => this.costOf(side, matrix) <= FIRST_BUDGET).at(-1) ?? sides[0];
    const start = Math.min(sides[sides.length - 1], this.level?.side ?? first);
    for (let k = sides.indexOf(start); k < sides.length && norm(residual) > tolerance * size; k++) {
      if (this.level?.side !== sides[k]) {
        this.level = undefined;
        this.level = await task.stage('preconditioner', 'cpu', () => this.factor(matrix, sides[k], task));
      }
      const most = k + 1 < sides.length ? this.costOf(sides[k + 1], matrix) : MOST_ITERATIONS;
      const own = await task.stage('linear solve', 'cpu', () =>
        this.iterate(x, residual, matrix, tolerance * size, most, task),
      );
      norms.push(...own);
      attempts.push({
        method: 'cg',
        preconditioner: sides[k] === matrix.side ? 'direct' : 'two-level',
        backend: 'cpu',
        iterations: own.length,
        residual: norm(residual) / size,
      });
    }
    const converged = norm(residual) <= tolerance * size;
    matrix.multiply(residual, x);
    return {
      x,
      report: {
        converged,
        residual: norm(combination([rhs, residual], [1, -1])) / (size || 1),
        iterations: norms.length,
        attempts,
        history: norms.map((own, k) => ({ iterations: k + 1, residual: own / size })),
      },
    };
  }
}
