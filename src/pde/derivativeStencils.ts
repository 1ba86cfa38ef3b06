// Stencils for every derivative up to second order, from which any linearisation is put together.

import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { operatorTermCount } from '../backend/monomials.js';
import { largestMagnitude } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { RowWriter } from '../linalg/sparse.js';
import type { StencilMethod } from '../rbf/stencilOptions.js';
import { type StencilRows, stencilRows } from '../rbf/stencils.js';
import type { OperatorSampler } from './operator.js';
import type { Scheme } from './scheme.js';

export class DerivativeStencils {
  /** Room for one stencil. */
  private readonly differences: Float64Array;

  private constructor(
    private readonly scheme: Scheme,
    private readonly matrices: CsrMatrix[],
    readonly summary: Omit<StencilRows, 'matrices'>,
    /** A ghost's row uses the stencil of its node. */
    private readonly stencilOf: Int32Array,
    private readonly operators: Float64Array,
  ) {
    const { rowStart } = matrices[0];
    this.differences = new Float64Array(
      largestMagnitude(rowStart.subarray(1).map((end, row) => end - rowStart[row])),
    );
  }

  /** An `operator` is sampled on the way, where the neighbours of each node are at hand. */
  static async of(
    scheme: Scheme,
    method: StencilMethod,
    operator: OperatorSampler | undefined,
    runtime: Runtime,
    task: Task,
    stage?: string,
  ): Promise<DerivativeStencils> {
    const { cloud, unknownOf } = scheme;
    const terms = operatorTermCount(method.dimension);
    const centres = scheme.centres.filter((_, row) => !scheme.isGhost(row));
    const operators = new Float64Array(operator ? centres.length * terms : 0);
    // The value needs no weights: it is the node's own.
    const units = new Float64Array((terms - 1) * terms).map((_, k) =>
      Number(k % terms === Math.floor(k / terms) + 1),
    );
    const { matrices, ...summary } = await stencilRows(
      {
        cloud,
        centres,
        method,
        operatorCount: terms - 1,
        operatorsAt(rows, nearest, radii) {
          const batch = new Float64Array(rows.length * units.length);
          rows.forEach((row, k) => {
            batch.set(units, k * units.length);
            operator?.addTo(operators.fill(0, row * terms, (row + 1) * terms), row * terms, {
              cloud,
              centre: centres[row],
              nearest,
              row: k,
              radius: radii[k],
              inward: scheme.inward(unknownOf[centres[row]]),
            });
          });
          return batch;
        },
      },
      runtime,
      task,
      stage,
    );
    const places = new Int32Array(cloud.tree.count);
    for (const [place, position] of centres.entries()) places[position] = place;
    return new DerivativeStencils(
      scheme,
      matrices,
      summary,
      scheme.centres.map((position) => places[position]),
      operators,
    );
  }

  operatorAt(row: number): Float64Array {
    const terms = this.matrices.length + 1;
    return this.operators.subarray(this.stencilOf[row] * terms, (this.stencilOf[row] + 1) * terms);
  }

  /** The derivatives of each field at a row's node, into `out`. Differences from the node's own value lose fewer digits. */
  derivativesAt(row: number, values: Float64Array, out: Float64Array): Float64Array {
    const { matrices } = this;
    const { rowStart, columnIndex } = matrices[0];
    const terms = matrices.length + 1;
    const width = out.length / terms;
    const start = rowStart[this.stencilOf[row]];
    const size = rowStart[this.stencilOf[row] + 1] - start;
    const { differences } = this;
    for (let field = 0; field < width; field++) {
      const own = values[this.scheme.centres[row] * width + field];
      out[field * terms] = own;
      for (let k = 0; k < size; k++) differences[k] = values[columnIndex[start + k] * width + field] - own;
      for (let term = 1; term < terms; term++) {
        const weights = matrices[term - 1].values;
        let sum = 0;
        for (let k = 0; k < size; k++) sum += weights[start + k] * differences[k];
        out[field * terms + term] = sum;
      }
    }
    return out;
  }

  /** Puts the weights of some derivatives, whose coefficients follow `first`, into `out` from `at` on. False if all are zero. */
  private addUp(
    out: Float64Array,
    at: number,
    stencil: number,
    coefficients: Float64Array,
    first: number,
  ): boolean {
    const { matrices } = this;
    const start = matrices[0].rowStart[stencil];
    const size = matrices[0].rowStart[stencil + 1] - start;
    let isUsed = false;
    for (let k = 0; k < size; k++) out[at + k] = 0;
    for (let term = 0; term < matrices.length; term++) {
      const [coefficient, weights] = [coefficients[first + 1 + term], matrices[term].values];
      if (coefficient === 0) continue;
      isUsed = true;
      for (let k = 0; k < size; k++) out[at + k] += coefficient * weights[start + k];
    }
    return isUsed;
  }

  /**
   * The matrix over the unknowns, with `width` interleaved fields. For each row, `coefficients` has those of
   * every equation for every field's derivatives. A block with none but the value's is left out of the pattern.
   */
  combine(coefficients: Float64Array, width: number): CsrMatrix {
    const { matrices, stencilOf } = this;
    const { unknownOf, centres } = this.scheme;
    const { rowStart, columnIndex } = matrices[0];
    const terms = matrices.length + 1;
    const writer = new RowWriter(
      width * centres.length,
      Math.ceil((width * width * columnIndex.length * centres.length) / matrices[0].rows),
    );
    const room = this.differences.length;
    const [sums, isUsed] = [new Float64Array(width * room), new Uint8Array(width)];
    for (let equation = 0; equation < width * centres.length; equation++) {
      const row = Math.floor(equation / width);
      const first = equation * width * terms;
      for (let field = 0; field < width; field++)
        isUsed[field] = Number(
          this.addUp(sums, field * room, stencilOf[row], coefficients, first + field * terms),
        );
      for (let k = rowStart[stencilOf[row]], end = rowStart[stencilOf[row] + 1], j = 0; k < end; k++, j++) {
        const unknown = unknownOf[columnIndex[k]];
        const isCentre = columnIndex[k] === centres[row];
        for (let field = 0; unknown >= 0 && field < width; field++) {
          const sum = sums[field * room + j];
          if (isCentre) writer.push(unknown * width + field, sum + coefficients[first + field * terms]);
          else if (isUsed[field]) writer.push(unknown * width + field, sum);
        }
      }
      writer.endRow();
    }
    return writer.finish(width * centres.length);
  }
}
