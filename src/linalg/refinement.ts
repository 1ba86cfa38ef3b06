// Iterative refinement in f64 around a Krylov method. The method solves for a correction in its backend's
// precision; the residual that decides is always recomputed here, from the caller's own matrix.
import type { CsrMatrix, KrylovSpace } from '../backend/krylov.js';
import { norm } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { type KrylovMethod, SOLUTION } from './krylovMethod.js';
import { residualOf } from './sparse.js';
import { combination, entrywiseProduct, quotient } from './vectors.js';

/** A residual at rounding level is accepted in place of a default tolerance, but not above this. */
export const LOOSEST_ACCEPTED = 1e-8;
/** A method that has not gained a tenth in this many iterations, or in 2√rows, has stagnated. */
const LEAST_PATIENCE = 200;

interface Iterate {
  x: Float64Array;
  scaledResidual: Float64Array;
  /** ‖b − Ax‖ / ‖b‖, and the same with equilibrated rows, in which no row hides behind larger ones. */
  relative: number;
  scaledRelative: number;
  /** About the least `relative` that rounding x to f64 allows. */
  roundingLevel: number;
}

export interface Goal {
  tolerance: number;
  /** Whether the rounding level will do where it lies above the tolerance. */
  isDefault: boolean;
  /** The highest rounding level that will. */
  loosest: number;
  maxIterations: number;
}

export class Refinement {
  iterations = 0;
  best: Iterate;
  /** The method's own estimates of the relative residual, wherever they were read. */
  readonly history: { iterations: number; residual: number }[] = [];
  private readonly rhsNorm: number;
  private readonly scaledRhsNorm: number;

  /** The right-hand side is not zero. */
  constructor(
    private readonly matrix: CsrMatrix,
    private readonly rowScale: Float64Array,
    private readonly rhs: Float64Array,
    guess: Float64Array | undefined,
    private readonly goal: Goal,
    private readonly task: Task,
  ) {
    this.rhsNorm = norm(rhs);
    this.scaledRhsNorm = norm(this.scaled(rhs));
    // With no guess the residual is the right-hand side, which saves a pass over the matrix.
    this.best = guess
      ? this.assess(guess)
      : {
          x: new Float64Array(rhs.length),
          scaledResidual: this.scaled(rhs),
          relative: 1,
          scaledRelative: 1,
          roundingLevel: Number.EPSILON,
        };
  }

  private scaled(vector: Float64Array): Float64Array {
    return entrywiseProduct(vector, this.rowScale);
  }

  private assess(x: Float64Array): Iterate {
    const { residual, size } = residualOf(this.matrix, x, this.rhs);
    const scaledResidual = this.scaled(residual);
    return {
      x,
      scaledResidual,
      relative: norm(residual) / this.rhsNorm,
      scaledRelative: norm(scaledResidual) / this.scaledRhsNorm,
      roundingLevel: (Number.EPSILON * norm(size)) / this.rhsNorm,
    };
  }

  private get isAtRoundingLevel(): boolean {
    const { relative, scaledRelative, roundingLevel } = this.best;
    return relative <= roundingLevel && Math.max(relative, scaledRelative) <= this.goal.loosest;
  }

  get hasConverged(): boolean {
    const { tolerance, isDefault } = this.goal;
    const { relative, scaledRelative } = this.best;
    return (
      (relative <= tolerance && scaledRelative <= Math.max(tolerance, LOOSEST_ACCEPTED)) ||
      (isDefault && this.isAtRoundingLevel)
    );
  }

  /** Whether another method could do better. */
  get isWorthContinuing(): boolean {
    return !this.hasConverged && !this.isAtRoundingLevel && this.iterations < this.goal.maxIterations;
  }

  /**
   * Corrects the solution for as long as this method helps. `roundoff` is that of the space. Where a stronger method is
   * waiting, each tenfold gain may take `iterationsADigit`.
   */
  async refine(
    space: KrylovSpace,
    method: KrylovMethod,
    restart: number,
    roundoff: number,
    iterationsADigit: number | undefined,
    mostIterations = Infinity,
  ): Promise<void> {
    const { tolerance } = this.goal;
    const end = Math.min(this.goal.maxIterations, this.iterations + mostIterations);
    const worse = ({ relative, scaledRelative }: Iterate): number => Math.max(relative, scaledRelative);
    while (!this.hasConverged && this.iterations < end) {
      const before = this.best;
      const size = norm(before.scaledResidual);
      const target = Math.max(Math.min(0.1, (0.7 * tolerance) / worse(before)), 200 * roundoff);
      space.start(quotient(before.scaledResidual, size), 1, target);
      const hasReachedTarget = await this.iterate(
        space,
        method,
        restart,
        target,
        worse(before),
        iterationsADigit,
        end - this.iterations,
      );
      const correction = await space.readVector(SOLUTION);
      const after = this.assess(combination([before.x, correction], [1, size]));
      if (worse(after) < worse(before) || after.scaledRelative < before.scaledRelative) this.best = after;
      const gain = Math.min(worse(after) / worse(before), after.scaledRelative / before.scaledRelative);
      if (!(gain < (hasReachedTarget ? 0.5 : 0.01))) return;
    }
  }

  private async iterate(
    space: KrylovSpace,
    method: KrylovMethod,
    restart: number,
    target: number,
    start: number,
    iterationsADigit: number | undefined,
    budget: number,
  ): Promise<boolean> {
    const [gain, patience] = iterationsADigit
      ? [0.1, iterationsADigit]
      : [0.9, Math.max(LEAST_PATIENCE, 2 * Math.sqrt(this.matrix.rows))];
    let issued = 0;
    let status = { residual: 1, iterations: 0 };
    let lastGain = status;
    await method.run(space, restart, async () => {
      if (++issued % space.checkInterval !== 0 && issued < budget) return false;
      status = await space.readStatus();
      const { residual, iterations } = status;
      if (Number.isFinite(residual))
        this.history.push({ iterations: this.iterations + iterations, residual: start * residual });
      if (residual < gain * lastGain.residual) lastGain = status;
      await this.task.checkpoint(Math.log(start * residual) / Math.log(this.goal.tolerance));
      // The space stops counting at the target, and at a NaN.
      const isFinished = !(residual > target && residual < 1e12) || iterations < issued;
      return isFinished || issued >= budget || iterations - lastGain.iterations > patience;
    });
    this.iterations += Number.isFinite(status.iterations) ? status.iterations : issued;
    return status.residual <= 1.01 * target;
  }
}
