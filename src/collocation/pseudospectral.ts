import { TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkInteger, checkKeys, invalid } from '../core/validate.js';
import { Box } from '../geometry/box.js';
import { boundsOf, diagonalOf } from '../geometry/domain.js';
import { copyNodes, type Nodes } from '../geometry/nodes.js';
import { checkDenseSize } from './context.js';
import { FIXED_SHAPE } from './fixed.js';
import { checkBasis, checkDegree, type GlobalKernel, requireSmoothness } from './kernels.js';
import { medianGap, sitesOf } from './sites.js';
import { TrialSpace } from './space.js';
import { factorInterpolation } from './systems.js';

export interface PseudospectralOptions extends TaskOptions {
  kernel?: GlobalKernel;
  degree?: number;
}

export interface Pseudospectral {
  /** For each derivative, a square that acts on values at the nodes, row by row. */
  matrices: Float64Array[];
  /** Of the interpolation matrix, by estimate. */
  condition: number;
  warnings: string[];
}

const HIGHEST_ORDER = 4;

/** Dense differentiation matrices. Each of `derivatives` has one order an axis. */
export async function pseudospectral(
  nodes: Nodes,
  derivatives: readonly ArrayLike<number>[],
  options: PseudospectralOptions = {},
): Promise<Pseudospectral> {
  checkKeys('the options of pseudospectral', options, ['kernel', 'degree', ...TASK_KEYS]);
  const [copy, task, basis] = [
    copyNodes(nodes),
    new Task(options),
    checkBasis(options.kernel ?? { type: 'multiquadric' }),
  ];
  const [{ dimension }, sites] = [copy, sitesOf(copy)];
  const count = checkInteger('The count of nodes', sites.length, 2);
  if (!Array.isArray(derivatives) || derivatives.some((orders) => orders?.length !== dimension))
    throw invalid('derivatives', `a list of arrays of ${dimension} orders, one for each axis`, derivatives);
  const operators = derivatives.map((given) => {
    const orders = Array.from<number>(given).map((order) => checkInteger('Each order', order, 0));
    requireSmoothness(
      basis,
      checkInteger(
        'The order of a derivative',
        orders.reduce((sum, order) => sum + order),
        0,
        HIGHEST_ORDER,
      ),
    );
    return new Map([[orders.reduce((packed, order, axis) => packed + (order << (8 * axis)), 0), 1]]);
  });
  checkDenseSize(count * Math.max(1, operators.length), count);
  const bounds = boundsOf(copy.points, dimension);
  const padding = 1e-3 * diagonalOf(bounds);
  const frame = new Box(
    bounds.lower.map((x) => x - padding),
    bounds.upper.map((x) => x + padding),
  );
  const epsilon = basis.epsilon ?? FIXED_SHAPE[dimension - 1] / medianGap(frame, sites);
  const space = new TrialSpace(
    frame,
    basis,
    sites.map(({ point }) => ({ point, epsilon })),
    checkDegree(options.degree, basis),
  );
  return task.stage('matrices', 'cpu', async () => {
    const lu = await factorInterpolation(space, task);
    const matrices = operators.map(() => new Float64Array(count * count));
    for (const [row, { point }] of sites.entries()) {
      for (const [k, operator] of operators.entries())
        matrices[k].set(
          lu.solve(space.row({ point, derivatives: operator }), true).subarray(0, count),
          row * count,
        );
      await task.checkpoint(row / count);
    }
    const condition = await lu.condition();
    const warnings =
      condition * Number.EPSILON > 1
        ? [
            `The condition number is about ${condition.toExponential(0)}, so that rounding decides the entries. Raise epsilon, or use fewer nodes.`,
          ]
        : [];
    return { matrices, condition, warnings };
  });
}
