// Stencils for every derivative up to second order, from which any linearisation is put together.

import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { operatorTermCount } from '../backend/monomials.js';
import { largestMagnitude } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { RowWriter } from '../linalg/sparse.js';
import type { StencilMethod } from '../rbf/stencilOptions.js';
import { type StencilRows, stencilRows, streamStencils } from '../rbf/stencils.js';
import type { StencilRequest } from '../rbf/weights.js';
import { enrich } from './enrichment.js';
import type { OperatorSampler } from './operator.js';
import type { Scheme } from './scheme.js';
import { modeDerivatives, solidModes, solidWedgesOf } from './solidWedges.js';

interface Plan {
  request: StencilRequest;
  /** For each row. A ghost's is that of its node. */
  stencilOf: Int32Array;
  operators: Float64Array;
}

function planOf(scheme: Scheme, method: StencilMethod, operator?: OperatorSampler): Plan {
  const { cloud, unknownOf } = scheme;
  const terms = operatorTermCount(method.dimension);
  const centres = scheme.centres.filter((_, row) => !scheme.isGhost(row));
  const operators = new Float64Array(operator ? centres.length * terms : 0);
  // The value needs no weights: it is the node's own.
  const units = new Float64Array((terms - 1) * terms).map((_, k) =>
    Number(k % terms === Math.floor(k / terms) + 1),
  );
  const request: StencilRequest = {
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
  };
  const places = new Int32Array(cloud.tree.count);
  for (const [place, position] of centres.entries()) places[position] = place;
  return { request, stencilOf: scheme.centres.map((position) => places[position]), operators };
}

/** Its columns follow `start`. The weights of derivative k are in `weights[k]`, from `first + k * stride` on. */
interface Stencil {
  centre: number;
  columns: Int32Array;
  start: number;
  size: number;
  weights: Float64Array[];
  first: number;
  stride: number;
}

/** Differences from the centre's own value lose fewer digits. */
function applyStencil(
  out: Float64Array,
  values: Float64Array,
  { centre, columns, start, size, weights, first, stride }: Stencil,
  differences: Float64Array,
): Float64Array {
  const terms = weights.length + 1;
  const width = out.length / terms;
  for (let field = 0; field < width; field++) {
    const own = values[centre * width + field];
    out[field * terms] = own;
    for (let k = 0; k < size; k++) differences[k] = values[columns[start + k] * width + field] - own;
    for (let term = 0, at = first; term < weights.length; term++, at += stride) {
      const ofTerm = weights[term];
      let sum = 0;
      for (let k = 0; k < size; k++) sum += ofTerm[at + k] * differences[k];
      out[field * terms + 1 + term] = sum;
    }
  }
  return out;
}

/** The derivatives of `width` fields at each row, by stencils that are used once and so are not kept. */
export async function derivativesBy(
  method: StencilMethod,
  scheme: Scheme,
  values: Float64Array,
  width: number,
  runtime: Runtime,
  task: Task,
): Promise<(row: number) => Float64Array> {
  // Enrichment needs whole matrices.
  if (solidWedgesOf(scheme).length > 0) {
    const kept = await DerivativeStencils.of(scheme, method, undefined, runtime, task, 'error estimate');
    const out = new Float64Array(width * operatorTermCount(method.dimension));
    return (row) => kept.derivativesAt(row, values, out);
  }
  const { request, stencilOf } = planOf(scheme, method);
  const { centres, operatorCount } = request;
  const length = width * (operatorCount + 1);
  const all = new Float64Array(centres.length * length);
  const ofStencil = (stencil: number): Float64Array => all.subarray(stencil * length, (stencil + 1) * length);
  const differences = new Float64Array(scheme.cloud.tree.count);
  let next = 0;
  await streamStencils(request, runtime, task, 'error estimate', () => ({
    append(columns, batch, first, stride) {
      const weights = new Array<Float64Array>(operatorCount).fill(batch);
      const stencil = {
        centre: centres[next],
        columns,
        start: 0,
        size: columns.length,
        weights,
        first,
        stride,
      };
      applyStencil(ofStencil(next++), values, stencil, differences);
    },
  }));
  return (row) => ofStencil(stencilOf[row]);
}

export class DerivativeStencils {
  /** Room for one stencil. */
  private readonly differences: Float64Array;
  private readonly weights: Float64Array[];

  private constructor(
    private readonly scheme: Scheme,
    private readonly matrices: CsrMatrix[],
    readonly summary: Omit<StencilRows, 'matrices'>,
    private readonly stencilOf: Int32Array,
    private readonly operators: Float64Array,
  ) {
    const { rowStart } = matrices[0];
    this.weights = matrices.map(({ values }) => values);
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
    const { request, stencilOf, operators } = planOf(scheme, method, operator);
    const { matrices, ...summary } = await stencilRows(request, runtime, task, stage);
    const { cloud, centres } = request;
    await enrich(
      matrices,
      {
        region: scheme.site.region,
        cloud,
        centres,
        wedges: solidWedgesOf(scheme),
        method,
        modesOf: solidModes,
        targetsOf: (_, ...place) => modeDerivatives(...place),
      },
      runtime,
      task,
    );
    return new DerivativeStencils(scheme, matrices, summary, stencilOf, operators);
  }

  operatorAt(row: number): Float64Array {
    const terms = this.matrices.length + 1;
    return this.operators.subarray(this.stencilOf[row] * terms, (this.stencilOf[row] + 1) * terms);
  }

  /** The derivatives of each field at a row's node, into `out`. */
  derivativesAt(row: number, values: Float64Array, out: Float64Array): Float64Array {
    const { rowStart, columnIndex } = this.matrices[0];
    const [start, end] = [rowStart[this.stencilOf[row]], rowStart[this.stencilOf[row] + 1]];
    const stencil = {
      centre: this.scheme.centres[row],
      columns: columnIndex,
      start,
      size: end - start,
      weights: this.weights,
      first: start,
      stride: 0,
    };
    return applyStencil(out, values, stencil, this.differences);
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
