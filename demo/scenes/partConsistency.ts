// The consistency of each node's stencil, as a field that a part can be coloured by.
import { type Engine, interpolate, type Part, type Solution } from 'meshfree-gpu';
import type { SolveBound } from 'meshfree-gpu/analysis';
import type { Watch } from '../page/jobs.js';
import { rangeOf, rounded } from '../page/numbers.js';
import type { Temperatures } from './partPicture.js';

export const CONSISTENCY_LABEL = 'Log of consistency';

/** In logarithms to base 10. Nodes with given values have no error, and get the lowest colour. */
export async function consistencyMap(
  { nodes }: Solution,
  { consistency }: SolveBound,
  options: Watch & { domain: Part; engine: Engine },
): Promise<Temperatures> {
  const [least] = rangeOf(consistency.filter((value) => value > 0));
  const values = consistency.map((value) => Math.log10(Math.max(value, least)));
  // The kernel r hardly overshoots between values that jump from node to node.
  const field = await interpolate(
    { dimension: 3, points: nodes.points, values },
    { kernel: { type: 'polyharmonic', exponent: 1 }, degree: 0, patchSize: 40, ...options },
  );
  return Object.assign(field, { nodes, values });
}

export function figuresOf({
  value,
  isEstimate,
  stability,
  consistencyNorm,
  space,
}: SolveBound): Record<string, string> {
  return {
    Stability: rounded(stability, 3),
    Consistency: rounded(consistencyNorm, 3),
    [isEstimate ? 'Error estimate' : 'Error bound']:
      `${rounded(value, 3)} × the ${space.type === 'sobolev' ? 'Sobolev norm' : 'seminorm'} of order ${space.order}`,
  };
}
