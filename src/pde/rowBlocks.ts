// The system of `solve`, a block of rows at a time, for solvers elsewhere.
import { resolveEngine } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { indexRange, ranges } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { TASK_KEYS, Task } from '../core/task.js';
import { checkInteger, checkKeys } from '../core/validate.js';
import type { Region } from '../geometry/domain.js';
import type { Nodes } from '../geometry/nodes.js';
import { ConnectedParts, sweepOrder } from '../linalg/ordering.js';
import { equilibratingScale, residualOf, sortRows } from '../linalg/sparse.js';
import { placesOf } from '../linalg/sparseAlgebra.js';
import {
  checkNodeCount,
  checkStencilOptions,
  STENCIL_KEYS,
  type StencilMethod,
  type StencilOptions,
} from '../rbf/stencilOptions.js';
import { checkProblem, type Problem } from './model.js';
import { assemble, type LinearModel, loadOf, splitGiven } from './scalarRows.js';
import { Scheme } from './scheme.js';
import { isLinear, nodeSource } from './setUp.js';
import { Site } from './site.js';
import type { SetupOptions } from './solveOptions.js';

export interface RowBlockOptions
  extends StencilOptions,
    Pick<SetupOptions, 'nodes' | 'seed' | 'engine' | 'signal' | 'onProgress'> {
  /** How many rows are held at once. The default is 20,000. */
  blockRows?: number;
}

/** Each row is scaled to a largest entry near 1. */
export interface RowBlock {
  matrix: CsrMatrix;
  rhs: Float64Array;
}

export interface BlockedSystem {
  region: Region;
  nodes: Nodes;
  method: StencilMethod;
  rows: number;
  /** For each node: its unknown, or −1 and its value. */
  unknownOf: Int32Array;
  given: Float64Array;
  blocks: AsyncGenerator<RowBlock>;
  warnings: string[];
}

/** The unknowns are numbered in a sweep, so a range of rows is a slab, and ILU(0) is stable in their own order. */
export async function inRowBlocks(problem: Problem, options: RowBlockOptions): Promise<BlockedSystem> {
  const model = checkProblem(problem) as LinearModel;
  if (!isLinear(model))
    throw new MeshfreeError(
      'unsupported',
      'Only a single, linear equation with linear conditions can be assembled for a cluster.',
    );
  checkKeys('the options', options, [...STENCIL_KEYS, ...TASK_KEYS, 'nodes', 'seed', 'engine', 'blockRows']);
  const { region } = model;
  const [method, task, nodesFor] = [
    checkStencilOptions(options, region.dimension),
    new Task(options),
    nodeSource(model, options),
  ];
  const blockRows = checkInteger('blockRows', options.blockRows ?? 20_000, 1);
  const runtime = await resolveEngine(options.engine, task);
  const site = await Site.survey(region, await nodesFor(task), method.size, runtime, task);
  checkNodeCount(method, site.count);
  const scheme = await Scheme.of(site, model.conditions, task);
  const order = sweepOrder(scheme.positionsOfUnknowns(1));
  const places = placesOf(order, order.length);
  const numberAt = scheme.unknownOf.map((unknown) => places[unknown] ?? -1);
  const [{ load }, given] = [loadOf(scheme, model), scheme.givenValues(model.conditions, 1)];
  const rows = order.length;

  async function* blocks(): AsyncGenerator<RowBlock> {
    // One more, which stands for all that ties a level down.
    const bodies = new ConnectedParts(rows + 1);
    for (const [first, last] of ranges(rows, blockRows)) {
      const chosen = order.subarray(first, last);
      const inner = new Task({ signal: options.signal });
      const { matrices, ofValue } = await assemble(scheme, model, method, runtime, inner, 'weights', chosen);
      const split = splitGiven(matrices[0], numberAt, rows);
      const matrix = sortRows(split.matrix);
      const scale = equilibratingScale(matrix);
      const { residual } = residualOf(
        split.ofGiven,
        given,
        Float64Array.from(chosen, (unknown) => load[unknown]),
      );
      for (let row = 0; row < matrix.rows; row++) {
        if (ofValue[row] !== 0 || split.ofGiven.rowStart[row + 1] > split.ofGiven.rowStart[row])
          bodies.join(first + row, rows);
        for (let k = matrix.rowStart[row]; k < matrix.rowStart[row + 1]; k++) {
          matrix.values[k] *= scale[row];
          bodies.join(first + row, matrix.columnIndex[k]);
        }
      }
      task.warnings.push(...inner.warnings);
      options.onProgress?.({ stage: 'weights', fraction: last / rows });
      yield { matrix, rhs: residual.map((value, row) => value * scale[row]) };
    }
    model.linear.operator.warn(task);
    const floating = order.find((_, row) => bodies.rootOf(row) !== bodies.rootOf(rows));
    if (floating === undefined) return;
    const point = scheme.cloud.pointAt(scheme.centres[floating]).slice(0, region.dimension);
    throw new MeshfreeError(
      'singular-system',
      `Nothing fixes the level of the body at ${formatPoint(point)}. For a cluster, give it a value on some face, a Robin condition or a reaction.`,
      { value: point },
    );
  }

  const unknownOf = indexRange(site.count).map((node) => numberAt[scheme.cloud.positions[node]]);
  return {
    region,
    nodes: site.nodes,
    method,
    rows,
    unknownOf,
    given: scheme.atNodes(given),
    blocks: blocks(),
    warnings: task.warnings,
  };
}
