// Minimax collocation on a trial space that grows (Ling and Schaback).
import { largestMagnitude, norm } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { Minimax } from '../../linalg/dense/minimax.js';
import { largestPlace, Triangle } from '../../linalg/dense/triangle.js';
import type { StopReason } from '../context.js';
import type { Choice, Pool } from './pool.js';

/** Of a column. If less is left after projection on the others, it is rounding. */
const SMALLEST_REST = 2e-15;
/** Of the bound: how far above it a residual may lie at the optimum. */
const OPTIMALITY = 1e-9;
/** With no residual above this many times the bound, the dual weights are good enough to choose a function by. */
const NEAR_ENOUGH = 16;

export interface MinimaxFit extends Choice {
  details: { lowerBound: number; pivots: number };
}

/** The simplex method sees orthonormal columns, and only the last step back to coefficients is ill-conditioned. */
export class MinimaxSpace {
  private readonly simplex: Minimax;
  private readonly triangle = new Triangle();
  private readonly columns: number[] = [];
  /** Rows of the pool, for the members of the basis. */
  private basisRows = new Map<number, Float64Array>();

  constructor(
    private readonly pool: Pool,
    private readonly task: Task,
  ) {
    this.simplex = new Minimax(pool.rhs);
  }

  /** False if the space has this function already, up to rounding, or as many as the rows can test. */
  add(index: number): boolean {
    const { simplex, pool } = this;
    if (this.columns.length + 1 >= pool.rows) return false;
    const above = new Float64Array(this.columns.length);
    let rest = pool.column(index);
    for (let round = 0; round < 2; round++) {
      const parts = simplex.columns.project(rest);
      rest = simplex.columns.combine(parts, rest, -1);
      for (const [k, part] of parts.entries()) above[k] += part;
    }
    const length = norm(rest);
    if (!(length > SMALLEST_REST * norm(pool.column(index)))) return false;
    simplex.addColumn(rest.map((part) => part / length));
    this.triangle.push(above, length);
    this.columns.push(index);
    return true;
  }

  async addAll(columns: readonly number[]): Promise<void> {
    for (const index of columns) {
      this.add(index);
      await this.task.checkpoint();
    }
  }

  private get choice(): Choice {
    return { columns: [...this.columns], coefficients: this.triangle.solve(this.simplex.x) };
  }

  /** The column that is farthest from being annulled by the dual weights. */
  private mostPromising(): number {
    const {
      pool,
      simplex: { basis, weights },
      basisRows,
    } = this;
    this.basisRows = new Map(basis.map((row) => [row, basisRows.get(row) ?? pool.row(row)]));
    const gains = new Float64Array(pool.columns);
    for (const [k, entries] of [...this.basisRows.values()].entries()) {
      for (let j = 0, weight = weights[k]; j < gains.length; j++) gains[j] += weight * entries[j];
    }
    for (const index of this.columns) gains[index] = NaN;
    return largestPlace(gains);
  }

  /** Adds a function whenever the lower bound proves that the space is too small. */
  async grow(allowed: number, most: number): Promise<StopReason> {
    const { simplex, pool, task, columns } = this;
    for (;;) {
      const isDecided = (bound: number, largest: number): boolean =>
        largest <= allowed || (bound > allowed && largest <= NEAR_ENOUGH * bound);
      if (!(await simplex.optimise(OPTIMALITY, task, isDecided))) return 'maxIterations';
      if (simplex.bound <= allowed) return 'tolerance';
      if (columns.length >= most) return 'maxNodes';
      if (columns.length >= Math.min(pool.columns, pool.rows - 1)) return 'stalled';
      const isNoisy =
        largestMagnitude(pool.residual(this.choice)) > 1.1 * largestMagnitude(simplex.residual());
      if (isNoisy || !this.add(this.mostPromising())) return 'conditioning';
      await task.checkpoint();
    }
  }

  async optimum(): Promise<MinimaxFit> {
    const { simplex, task } = this;
    if (!(await simplex.optimise(OPTIMALITY, task))) task.warnings.push(UNFINISHED);
    return { ...this.choice, details: { lowerBound: simplex.bound, pivots: simplex.pivots } };
  }
}

export const UNFINISHED =
  'The simplex method used up its pivots, so the largest residual is not the least possible.';
