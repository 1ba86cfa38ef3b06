// RBF-FD rows: neighbours, weights and a check of every stencil, streamed in batches.
import type { Backend, SplineShape } from '../backend/backend.js';
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { monomialCount, operatorTermCount } from '../backend/monomials.js';
import { stream } from '../backend/scheduler.js';
import { gatherRows, indexRange, ranges } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatCount, formatPoint } from '../core/format.js';
import { checkLimit, LIMITS } from '../core/limits.js';
import { pointOf } from '../core/sample.js';
import type { Task } from '../core/task.js';
import type { KdTree } from '../geometry/kdTree.js';
import { localise } from './neighbourhoods.js';
import { fallbackShapes } from './shape.js';

export interface StencilReport {
  count: number;
  degree: number;
  size: number;
  /** Stencils whose nodes did not determine the polynomials: mended with more nodes, or at a lower degree. */
  widened: number;
  lowered: number;
  /** Where the final weights were solved. */
  onDevice: number;
  onCpu: number;
}

export interface StencilRequest {
  tree: KdTree;
  /** The position of each row's node. */
  centres: Int32Array;
  shape: SplineShape;
  /** For a batch of nodes, the coefficient of each derivative up to second order, in monomial order. */
  operatorAt(
    points: Float64Array,
    neighbourhood: { neighbours: Int32Array; radii: Float64Array },
  ): Float64Array;
}

/**
 * The most that Σ|weight| may be, over the size of the operator, per node of a stencil in the unit ball.
 * Sound stencils stay far below it; nearly rank-deficient ones exceed it and would amplify every error.
 */
const LARGEST_AMPLIFICATION = [300, 100, 60];

/** Rows of one size. `failed` lists those that did not pass. */
interface Rows {
  neighbours: Int32Array;
  weights: Float64Array;
  failed: number[];
}

interface WiderRow {
  neighbours: Int32Array;
  weights: Float64Array;
}

class StencilBuilder {
  readonly report: StencilReport;

  constructor(
    private readonly request: StencilRequest,
    private readonly cpu: CpuBackend,
  ) {
    const { degree, size } = request.shape;
    const count = request.centres.length;
    this.report = { count, degree, size, widened: 0, lowered: 0, onDevice: 0, onCpu: count };
  }

  /** The rows of some centres, and replacements for those that failed, by their index in the batch. */
  async build(
    centres: Int32Array,
    backend: Backend,
  ): Promise<{ rows: Rows; replacements: Map<number, WiderRow> }> {
    const { tree, shape } = this.request;
    const rows = await this.solve(centres, shape, backend);
    const replacements = new Map<number, WiderRow>();
    let pending = rows.failed;
    const isOnDevice = backend.name !== 'cpu';
    if (isOnDevice) {
      this.report.onDevice += centres.length - pending.length;
      this.report.onCpu -= centres.length - pending.length;
    }
    // What the device could not solve gets a try in f64 before the stencil is changed.
    for (const fallback of fallbackShapes(shape, tree.count, 2).slice(isOnDevice ? 0 : 1)) {
      if (pending.length === 0) break;
      const { size, degree } = fallback;
      const retried = await this.solve(
        Int32Array.from(pending, (row) => centres[row]),
        fallback,
        this.cpu,
      );
      const failed = new Set(retried.failed);
      pending.forEach((row, k) => {
        if (failed.has(k)) return;
        replacements.set(row, {
          neighbours: retried.neighbours.subarray(k * size, (k + 1) * size),
          weights: retried.weights.subarray(k * size, (k + 1) * size),
        });
        if (degree < shape.degree) this.report.lowered++;
        else if (size > shape.size) this.report.widened++;
      });
      pending = pending.filter((_, k) => failed.has(k));
    }
    if (pending.length === 0) return { rows, replacements };
    const point = pointOf(tree.points, tree.dimension, centres[pending[0]]);
    const message = `No stencil works at ${formatPoint(point)}, even widened and at degree 2: the nodes around it lie on or near one line, plane or quadric, or are very unevenly spread. Add nodes there.`;
    throw new MeshfreeError('degenerate-nodes', message, { value: point });
  }

  private async solve(centres: Int32Array, shape: SplineShape, backend: Backend): Promise<Rows> {
    const { tree, operatorAt } = this.request;
    const { dimension, size } = shape;
    const terms = operatorTermCount(dimension);
    const points = gatherRows(tree.points, dimension, centres);
    const neighbours = await this.cpu.run(tree.nearest(points, size));
    const { offsets, radii } = localise(tree, points, neighbours, size);
    const operators = operatorAt(points, { neighbours, radii });
    // Each derivative scales with its own power of the radius.
    for (let row = 0; row < centres.length; row++) {
      for (let k = 1; k < terms; k++)
        operators[row * terms + k] /= k <= dimension ? radii[row] : radii[row] ** 2;
    }
    const { weights, solved } = await backend.solveStencils({
      shape,
      count: centres.length,
      offsets,
      operators,
    });

    const failed: number[] = [];
    const limit = LARGEST_AMPLIFICATION[dimension - 1] * size;
    for (let row = 0; row < centres.length; row++) {
      let sum = 0;
      let magnitude = 0;
      let operatorSize = 0;
      let centre = -1;
      for (let k = row * size; k < (row + 1) * size; k++) {
        sum += weights[k];
        magnitude += Math.abs(weights[k]);
        if (neighbours[k] === centres[row]) centre = k;
      }
      for (let k = 0; k < terms; k++)
        operatorSize = Math.max(operatorSize, Math.abs(operators[row * terms + k]));
      if (!solved[row] || !(magnitude <= limit * operatorSize)) failed.push(row);
      // Rounding in the row's sum acts on u itself, not on its small local changes, so it is removed.
      else weights[centre] += operators[row * terms] - sum;
    }
    return { neighbours, weights, failed };
  }
}

/** Appends rows to a matrix whose arrays grow when widened stencils need the room. */
class RowWriter {
  private row = 0;
  private readonly rowStart: Int32Array;
  private columnIndex: Int32Array;
  private values: Float64Array;

  constructor(
    private readonly rows: number,
    private readonly size: number,
  ) {
    this.rowStart = new Int32Array(rows + 1);
    this.columnIndex = new Int32Array(rows * size);
    this.values = new Float64Array(rows * size);
  }

  append({ neighbours, weights }: WiderRow, rowCount: number): void {
    const start = this.rowStart[this.row];
    const end = start + weights.length;
    if (end > this.values.length) {
      const capacity = end + 3 * this.size * (this.rows - this.row);
      const [columnIndex, values] = [new Int32Array(capacity), new Float64Array(capacity)];
      columnIndex.set(this.columnIndex);
      values.set(this.values);
      [this.columnIndex, this.values] = [columnIndex, values];
    }
    this.columnIndex.set(neighbours, start);
    this.values.set(weights, start);
    for (let k = 1; k <= rowCount; k++) this.rowStart[++this.row] = start + (k * weights.length) / rowCount;
  }

  finish(columns: number): CsrMatrix {
    const { rows, rowStart } = this;
    return {
      rows,
      columns,
      rowStart,
      columnIndex: this.columnIndex.subarray(0, rowStart[rows]),
      values: this.values.subarray(0, rowStart[rows]),
    };
  }
}

/** One row for each centre. Its columns are positions in the tree, ascending. */
export async function stencilRows(
  request: StencilRequest,
  runtime: Runtime,
  task: Task,
): Promise<{ matrix: CsrMatrix; report: StencilReport; backend: Backend }> {
  const { tree, centres, shape } = request;
  const { size } = shape;
  checkLimit('matrix entries', centres.length * size, LIMITS.matrixEntries);
  const flopsEach = size ** 3 + 100 * size * monomialCount(shape.dimension, 2);
  const backend = runtime.backendFor(centres.length * flopsEach);
  const cpu = runtime.cpuFor(centres.length * flopsEach);
  const builder = new StencilBuilder(request, cpu);
  const writer = new RowWriter(centres.length, size);
  const batchSize = Math.ceil((backend.name === 'cpu' ? 2e8 : 1e9) / flopsEach);
  try {
    await task.stage('weights', backend.name, () =>
      stream(task, Math.max(backend.depth, cpu.depth), {
        batches: ranges(centres.length, Math.min(batchSize, 4096)),
        run: ([first, last]) => builder.build(centres.subarray(first, last), backend),
        consume({ rows, replacements }, [first, last]) {
          if (replacements.size === 0) writer.append(rows, last - first);
          else {
            for (const row of indexRange(last - first)) {
              const range = [row * size, (row + 1) * size];
              writer.append(
                replacements.get(row) ?? {
                  neighbours: rows.neighbours.subarray(...range),
                  weights: rows.weights.subarray(...range),
                },
                1,
              );
            }
          }
          return last / centres.length;
        },
      }),
    );
  } finally {
    cpu.executor.evict(tree.resident);
  }
  const { report } = builder;
  if (report.lowered > 0) {
    task.warnings.push(
      `${formatCount(report.lowered)} of ${formatCount(report.count)} stencils have a degree below ${shape.degree}, because their nodes do not determine it. The result is less accurate there; more nodes across thin parts would help.`,
    );
  }
  return { matrix: writer.finish(tree.count), report, backend };
}
