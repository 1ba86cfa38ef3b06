// GMRES for a linear map that has no matrix.
import { openOperatorSpace } from '../backend/cpu/krylovSpace.js';
import type { KrylovSpace } from '../backend/krylov.js';
import { norm } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { gmres } from './gmres.js';
import { SOLUTION } from './krylovMethod.js';

export type LinearOperator = (vector: Float64Array) => Promise<Float64Array>;

export interface OperatorResult {
  x: Float64Array;
  iterations: number;
  converged: boolean;
}

/** It keeps its workspace, and does one solve at a time. */
export class OperatorSolver {
  private readonly space: KrylovSpace;
  private operator: LinearOperator = async (vector) => vector;

  constructor(
    length: number,
    private readonly restart: number,
  ) {
    this.space = openOperatorSpace(length, gmres.vectorCount(restart), restart, (vector) =>
      vector.some((part) => part !== 0) ? this.operator(vector) : Promise.resolve(vector),
    );
  }

  async solve(
    operator: LinearOperator,
    rhs: Float64Array,
    tolerance: number,
    maxIterations: number,
    task: Task,
  ): Promise<OperatorResult> {
    const { space } = this;
    const size = norm(rhs);
    if (!(size > 0 && size < Infinity)) return { x: rhs, iterations: 0, converged: size === 0 };
    this.operator = operator;
    space.start(
      rhs.map((part) => part / size),
      1,
      tolerance,
    );
    let iterations = 0;
    await gmres.run(space, this.restart, async () => {
      await task.checkpoint();
      return ++iterations >= maxIterations || !((await space.readStatus()).residual > tolerance);
    });
    const x = (await space.readVector(SOLUTION)).map((part) => part * size);
    return { x, iterations, converged: (await space.readStatus()).residual <= tolerance };
  }
}
