// The coarse correction of the full approximation scheme, on the same patches with fewer nodes.

import type { AxisMatrix } from '../../backend/backend.js';
import { runNow } from '../../backend/cpu/executor.js';
import { contractionWork } from '../../backend/cpu/jobs.js';
import type { CsrMatrix } from '../../backend/krylov.js';
import { chebyshevPoints, interpolationMatrix } from '../../chebyshev/basis.js';
import { Task } from '../../core/task.js';
import { DirectLu, planElimination } from '../../linalg/directLu.js';
import { newton } from '../../linalg/newton.js';
import type { LinearOperator } from '../../linalg/operatorSolver.js';
import { equilibratingScale, RowSum, RowWriter } from '../../linalg/sparse.js';
import { dissectByPatches } from './patchDissection.js';
import type { Slopes } from './patchGrid.js';
import { derivativeMatrices, difference } from './patchSolver.js';
import { PatchSystem } from './patchSystem.js';

export interface Correction {
  change: Float64Array;
  /** Its derivative. */
  linearise(): Promise<LinearOperator>;
}

const MOST_STEPS = 20;

export class CoarseLevel {
  private readonly coarse: PatchSystem;
  private readonly down: AxisMatrix;
  private readonly up: AxisMatrix;
  /** Residuals are not smooth across the boundary, so each coarse node takes that of the nearest node of its kind. */
  private readonly pick: AxisMatrix;

  constructor(
    private readonly fine: PatchSystem,
    size: number,
    private readonly task: Task,
  ) {
    this.coarse = new PatchSystem(fine.laws, { ...fine.layout, size });
    for (const grid of this.coarse.grids) grid.takeLaws();
    const inputs = fine.layout.size;
    this.down = interpolationMatrix(inputs, chebyshevPoints(size));
    this.up = interpolationMatrix(size, chebyshevPoints(inputs));
    this.pick = {
      inputs,
      outputs: size,
      values: this.down.values.map((_, k) =>
        Number(Math.floor(k / size) === Math.round(((k % size) * (inputs - 1)) / (size - 1))),
      ),
    };
  }

  private move(values: Float64Array, matrix: AxisMatrix): Float64Array {
    const axes = this.fine.laws.region.lower.map((_, axis) => axis);
    const shape = [...axes.map(() => matrix.inputs), values.length / matrix.inputs ** axes.length];
    return runNow(contractionWork([{ shape, values, steps: axes.map((axis) => ({ axis, matrix })) }]))[0];
  }

  /** J − T */
  private matrixAt(u: Float64Array): CsrMatrix {
    const { coarse } = this;
    const [writer, sum] = [new RowWriter(coarse.length, 64 * coarse.length), new RowSum(coarse.length)];
    for (const [patch, grid] of coarse.grids.entries()) {
      const { size, count, length } = grid;
      const [slopes, matrices] = [grid.slopes(coarse.partOf(u, patch)), derivativeMatrices(size)];
      const addProduct = (
        first: number,
        factor: number,
        inner: ArrayLike<number>,
        outer: ArrayLike<number>,
      ): void => {
        for (let line = 0; line < count / size; line++) {
          const share = factor * (count > size ? outer[line] : 1);
          for (let k = 0; share !== 0 && k < size; k++)
            if (inner[k] !== 0) sum.add(first + line * size + k, share * inner[k]);
        }
      };
      for (let row = 0; row < length; row++) {
        const [own, node] = [Math.floor(row / count), row % count];
        const rowOf = (order: number, index: number): Float64Array =>
          matrices[order].values.subarray(index * size);
        grid.forEachSlope(slopes, (plane, equation, field, term) => {
          const [inner, outer = 0] = grid.orders[term];
          if (equation === own)
            addProduct(
              patch * length + field * count,
              plane[node] * grid.scaleOf(term),
              rowOf(inner, node % size),
              rowOf(outer, Math.floor(node / size)),
            );
        });
        for (const { owner, nodes, local } of coarse.crossings[patch].filter((crossing) =>
          crossing.nodes.includes(node),
        )) {
          const dimension = local.length / nodes.length;
          const [inner, outer] = [0, dimension - 1].map(
            (axis) =>
              interpolationMatrix(size, Float64Array.of(local[nodes.indexOf(node) * dimension + axis]))
                .values,
          );
          addProduct(owner * length + own * count, -1, inner, outer);
        }
        sum.flush(writer);
      }
    }
    return writer.finish(coarse.length);
  }

  private async factorAt(u: Float64Array): Promise<LinearOperator> {
    const matrix = this.matrixAt(u);
    const scale = equilibratingScale(matrix);
    const lu = await DirectLu.factor(
      matrix,
      scale,
      planElimination(dissectByPatches(this.coarse, matrix)),
      new Task(),
    );
    await this.task.checkpoint();
    return async (rhs) => {
      const solution = new Float64Array(rhs.length).fill(NaN);
      if (lu.dependentRow === undefined)
        lu.solve(
          solution,
          rhs.map((part, k) => part * scale[k]),
          false,
        );
      return solution;
    };
  }

  /** Undefined where the coarse equations cannot be solved, as when they are too coarse for the layers. */
  async correct(u: Float64Array): Promise<Correction | undefined> {
    const { fine, coarse } = this;
    const start = this.move(u, this.down);
    const aim = difference(coarse.residual(start), this.move(fine.residual(u), this.pick));
    let solve: LinearOperator = async (rhs) => rhs;
    const linearise = async (at: Float64Array): Promise<LinearOperator> => {
      solve = await this.factorAt(at);
      return solve;
    };
    const { x, converged } = await newton(
      { residual: async (at) => difference(coarse.residual(at), aim), linearise },
      start,
      1e-11,
      MOST_STEPS,
    );
    if (!converged || !x.every(Number.isFinite)) return undefined;
    const slopesOf = (system: PatchSystem, at: Float64Array): Slopes[] =>
      system.grids.map((grid, patch) => grid.slopes(system.partOf(at, patch)));
    const product = (system: PatchSystem, slopes: Slopes[], v: Float64Array): Float64Array =>
      system.join(
        system.grids.map((grid, patch) =>
          difference(grid.apply(slopes[patch], system.partOf(v, patch)), system.transfer(v, patch)),
        ),
      );
    return {
      change: this.move(difference(x, start), this.up),
      linearise: async () => {
        const [ofFine, ofCoarse] = [slopesOf(fine, u), slopesOf(coarse, start)];
        return async (v) => {
          const moved = this.move(v, this.down);
          const solved = await solve(
            difference(product(coarse, ofCoarse, moved), this.move(product(fine, ofFine, v), this.pick)),
          );
          return this.move(difference(solved, moved), this.up);
        };
      },
    };
  }
}
