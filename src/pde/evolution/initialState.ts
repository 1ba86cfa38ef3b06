import { gatherRows } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
import { atPoint, checkedFunction, pointOf } from '../../core/sample.js';
import { invalid } from '../../core/validate.js';
import { PatchField } from '../../field/patchField.js';
import type { KdTree } from '../../geometry/kdTree.js';
import { multiply } from '../../linalg/sparseAlgebra.js';
import type { Closure } from '../../time/closure.js';
import { type SemiDiscrete, withGivenValues } from '../../time/system.js';
import type { Clock } from './clock.js';

/** By position, at the clock's time. */
export async function sampleInitial(
  { name, value }: { name: string; value: unknown },
  { points, dimension, count, order }: KdTree,
  clock: Clock,
): Promise<Float64Array> {
  if (value instanceof Float64Array) {
    if (value.length !== count) throw invalid(name, `one value for each of the ${count} nodes`, value);
    return gatherRows(value, 1, order);
  }
  if (!(value instanceof PatchField)) {
    const f = checkedFunction(name, clock.bind(value), dimension);
    return new Float64Array(count).map((_, position) => atPoint(f, points, dimension, position));
  }
  if (value.dimension !== dimension)
    throw invalid(`The dimension of ${name}`, `that of the domain, ${dimension}`, value.dimension);
  const values = await value.evaluate(points);
  const outside = values.findIndex((own) => !Number.isFinite(own));
  if (outside < 0) return values;
  const point = pointOf(points, dimension, outside);
  throw new MeshfreeError(
    'non-finite-value',
    `${name} has no value at the node ${formatPoint(point)}. Its domain must cover the problem's.`,
    { value: point },
  );
}

/** The blocks, with the given values put in, and ghosts that meet the linear conditions. */
export function completeState(
  system: SemiDiscrete,
  { conditions, onHost }: Closure,
  blocks: Float64Array[],
  time: number,
): Float64Array {
  const { forcing } = system.dataAt(time);
  const given = new Float64Array(system.length);
  for (const [block, values] of blocks.entries()) given.set(values, block * system.nodeCount);
  const state = withGivenValues(system, forcing, given);
  if (!onHost) return state;
  const [first] = conditions.rows;
  given.set(
    multiply(conditions.matrix, state).map((rate, k) => rate + forcing[first + k]),
    first,
  );
  state.set(onHost(given).subarray(first), first);
  return state;
}

/** The first evaluation of the nonlinear terms, which also fixes the scale of the conditions among them. */
export async function checkNonlinearTerms(
  system: SemiDiscrete,
  time: number,
  state: Float64Array,
): Promise<void> {
  const { kinetics, nodes } = system;
  const rates = new Float64Array(state.length);
  for (const part of [...(kinetics ? [kinetics] : []), ...system.remainders]) {
    await part.addTo(rates, time, state);
    const wrong = rates.findIndex((rate) => !Number.isFinite(rate));
    if (wrong < 0) continue;
    const point = pointOf(nodes.points, nodes.dimension, system.nodeOf[wrong]);
    throw new MeshfreeError(
      'non-finite-value',
      `${part === kinetics ? 'kinetics' : 'The residual of a condition'} is ${rates[wrong]} at ${formatPoint(point)}, with the initial values.`,
      { value: point },
    );
  }
}
