import { MeshfreeError } from '../core/errors.js';
import { formatCount, formatPoint } from '../core/format.js';
import {
  atPoint,
  type Coefficient,
  checkedFunction,
  type PointFunction,
  pointOf,
  withArity,
} from '../core/sample.js';
import type { Task } from '../core/task.js';
import { checkKeys, invalid } from '../core/validate.js';
import type { Nodes } from '../geometry/nodes.js';

/** u = `value` at the boundary nodes that `where` accepts, or at all that no earlier condition took. */
export interface BoundaryCondition {
  where?: PointFunction<boolean>;
  value: Coefficient;
}

interface CheckedCondition {
  applies: PointFunction<boolean>;
  value: PointFunction;
}

export function checkBoundary(boundary: unknown, dimension: number): CheckedCondition[] {
  if (boundary === undefined || (Array.isArray(boundary) && boundary.length === 0)) {
    throw new MeshfreeError(
      'missing-boundary-condition',
      'The boundary has no condition. For u = 0 on all of it, give boundary: [{ value: 0 }].',
      { value: boundary },
    );
  }
  if (!Array.isArray(boundary)) throw invalid('boundary', 'an array of conditions', boundary);
  return boundary.map((condition, index) => {
    const name = `boundary[${index}]`;
    if (condition?.normalDerivative !== undefined || condition?.robin !== undefined) {
      throw new MeshfreeError(
        'unsupported',
        `${name} sets a derivative; only conditions with a value are supported.`,
        { value: condition },
      );
    }
    checkKeys(name, condition, ['where', 'value']);
    const { where = () => true, value } = condition as BoundaryCondition;
    if (typeof where !== 'function') throw invalid(`${name}.where`, 'a function of the coordinates', where);
    if (value === undefined)
      throw new MeshfreeError('missing-boundary-condition', `${name} has no value.`, { value: condition });
    return {
      applies: withArity(where, dimension),
      value: checkedFunction(`${name}.value`, value, dimension),
    };
  });
}

/** One value a node: the boundary data, and zero inside. */
export function boundaryValues(
  conditions: CheckedCondition[],
  { dimension, points, interiorCount }: Nodes,
  task: Task,
): Float64Array {
  const values = new Float64Array(points.length / dimension);
  if (values.length === interiorCount) {
    throw new MeshfreeError(
      'missing-boundary-condition',
      'The nodes have none on the boundary, so no condition can hold. Give nodesFrom() boundary points.',
      { value: 0 },
    );
  }
  const used = new Set<CheckedCondition>();
  const uncovered: number[] = [];
  for (let node = interiorCount; node < values.length; node++) {
    const condition = conditions.find(({ applies }) => atPoint(applies, points, dimension, node));
    if (condition) {
      used.add(condition);
      values[node] = atPoint(condition.value, points, dimension, node);
    } else {
      uncovered.push(node);
    }
  }
  if (uncovered.length > 0) {
    const point = pointOf(points, dimension, uncovered[0]);
    const message = `${formatCount(uncovered.length)} of ${formatCount(values.length - interiorCount)} boundary nodes have no condition, the first at ${formatPoint(point)}. End the list with a condition that has no where.`;
    throw new MeshfreeError('missing-boundary-condition', message, { value: point });
  }
  conditions.forEach((condition, index) => {
    if (!used.has(condition))
      task.warnings.push(
        `boundary[${index}] applies to no node. Check its where, and that no earlier condition takes its nodes.`,
      );
  });
  return values;
}
