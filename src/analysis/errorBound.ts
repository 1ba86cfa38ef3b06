// The bound of the system that `solve` has set up.
import { monomialCount } from '../backend/monomials.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { pointOf } from '../core/sample.js';
import type { Task } from '../core/task.js';
import { checkKeys, checkPositive, invalid } from '../core/validate.js';
import { diagonalOf } from '../geometry/domain.js';
import type { Bounder, DiscreteSystem, LinearRows } from '../pde/system.js';
import {
  BOUND_KEYS,
  type BoundOptions,
  boundFrom,
  checkBoundOptions,
  type ErrorBound,
  normOf,
} from './bound.js';
import { consistencyOf, type Rows } from './consistency.js';
import { pointFunctional } from './functional.js';
import { Inverse } from './stabilityConstant.js';

export interface ErrorBoundOptions extends BoundOptions {
  /** Refines by the consistency map until the bound's value is at most this. It needs a `space`. */
  tolerance?: number;
}

/** Its `consistency` has one value for each node: the largest of its equations, or zero if its value is given. */
export interface SolveBound extends ErrorBound {
  /** What the linear solver's residual may add to the error. */
  solverError: number;
}

/** Times the constant that the domain's size explains. */
const NOTABLE_STABILITY = 3;

function rowsOf({ scheme, solver }: DiscreteSystem, { ofGiven, operators }: LinearRows): Rows {
  const { points, dimension } = scheme.cloud.tree;
  const [{ matrix }, terms] = [solver.system, monomialCount(dimension, 2)];
  return {
    count: matrix.rows,
    dimension,
    points,
    rowAt(row) {
      const [columns, weights]: number[][] = [[], []];
      for (const part of [matrix, ofGiven]) {
        for (let k = part.rowStart[row]; k < part.rowStart[row + 1]; k++) {
          columns.push(part === matrix ? scheme.unknowns[part.columnIndex[k]] : part.columnIndex[k]);
          weights.push(part.values[k]);
        }
      }
      return { columns, weights };
    },
    functionalAt: (row) =>
      pointFunctional(
        pointOf(points, dimension, scheme.centres[row]),
        operators.subarray(row * terms, (row + 1) * terms),
      ),
  };
}

/** With values on all of the boundary, the maximum principle bounds the true constant by that of the thinnest slab. */
function warnOfStability(
  { scheme, rowSizes }: DiscreteSystem,
  stability: number,
  peak: number,
  task: Task,
): void {
  const { region } = scheme.site;
  const isHeld = scheme.boundary.every(({ fixedBy }) => fixedBy >= 0);
  const square = isHeld
    ? Math.min(...region.lower.map((low, axis) => region.upper[axis] - low)) ** 2 / 8
    : diagonalOf(region) ** 2;
  const expected = square / rowSizes.reduce((least, size) => Math.min(least, size));
  if (!(stability > NOTABLE_STABILITY * expected)) return;
  const point = formatPoint(scheme.cloud.pointAt(scheme.centres[peak]).slice(0, region.dimension));
  task.warnings.push(
    `The stability constant is ${stability.toPrecision(2)}, where the domain's size explains at most ${expected.toPrecision(2)}, so errors are amplified, most of all near ${point}. Use larger stencils or more even nodes, unless the problem itself is nearly singular.`,
  );
}

/** For the option `bound` of `solve`. */
export function errorBound(options: ErrorBoundOptions = {}): Bounder {
  checkKeys('the options of errorBound', options, [...BOUND_KEYS, 'tolerance']);
  const { space: wanted, norm, exact } = checkBoundOptions(options);
  const tolerance =
    options.tolerance === undefined ? undefined : checkPositive('tolerance', options.tolerance);
  if (tolerance !== undefined && !wanted)
    throw invalid('With a tolerance, which is for solutions of norm 1, space', 'given', wanted);
  return {
    tolerance,
    async boundOf(system, values, task) {
      const { scheme, solver, linearRows } = system;
      if (!linearRows)
        throw new MeshfreeError(
          'unsupported',
          'Nothing fixes the level of the solution, so its error has no bound. Give it a value on some face, a Robin condition or a reaction.',
        );
      const { consistency, space } = await consistencyOf(rowsOf(system, linearRows), wanted, task);
      const stability = await new Inverse(solver.system.matrix, solver, task).norm(norm, exact);
      warnOfStability(system, stability.value, stability.peak, task);
      const atNodes = new Float64Array(scheme.site.count);
      for (const [row, value] of consistency.entries()) {
        const node = scheme.cloud.nodeAt(scheme.centres[row]);
        atNodes[node] = Math.max(atNodes[node], value);
      }
      const bound = {
        ...boundFrom(stability, consistency, norm, space.described),
        consistency: atNodes,
        solverError: stability.value * normOf(linearRows.residualOf(values), norm),
      };
      return { bound, ofRows: consistency };
    },
  };
}
