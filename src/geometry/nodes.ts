import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { checkLimit, LIMITS } from '../core/limits.js';
import { pointOf } from '../core/sample.js';
import { checkInteger, checkKeys, copyFinite, countPoints, invalid } from '../core/validate.js';
import { boundsOf, diagonalOf } from './domain.js';
import { mergePoints } from './pointGrid.js';
import { padded } from './vector.js';

/** Interleaved points, of which the first `interiorCount` are inside and the rest on the boundary. */
export interface Nodes {
  readonly dimension: number;
  readonly points: Float64Array;
  readonly interiorCount: number;
}

export interface NodeLists {
  dimension: number;
  interior: ArrayLike<number>;
  boundary?: ArrayLike<number>;
}

function checkDistinct({ dimension, points, interiorCount }: Nodes): void {
  const bounds = boundsOf(points, dimension);
  const diagonal = diagonalOf(bounds) || 1;
  const { indices } = mergePoints(points, dimension, padded(bounds.lower), 1e-13 * diagonal, 1e-6 * diagonal);
  const repeat = indices.findIndex((representative, index) => representative !== index);
  if (repeat < 0) return;
  const nameOf = (index: number): string =>
    index < interiorCount ? `interior node ${index}` : `boundary node ${index - interiorCount}`;
  const point = pointOf(points, dimension, repeat);
  const message = `Two nodes coincide at ${formatPoint(point)}: ${nameOf(indices[repeat])} and ${nameOf(repeat)}. Remove one.`;
  throw new MeshfreeError('degenerate-nodes', message, { value: point });
}

/** Nodes from the caller's own points, which are copied and keep their order. */
export function nodesFrom(lists: NodeLists): Nodes {
  checkKeys('the argument of nodesFrom', lists, ['dimension', 'interior', 'boundary']);
  const dimension = checkInteger('dimension', lists.dimension, 1, 3);
  const interior = copyFinite('interior', lists.interior);
  const boundary = copyFinite('boundary', lists.boundary ?? []);
  const interiorCount = countPoints('interior', interior, dimension);
  checkLimit('nodes', interiorCount + countPoints('boundary', boundary, dimension), LIMITS.nodes);
  if (interiorCount === 0) throw invalid('interior', 'an array of at least one point', lists.interior);
  const points = new Float64Array(interior.length + boundary.length);
  points.set(interior);
  points.set(boundary, interior.length);
  const nodes = { dimension, points, interiorCount };
  checkDistinct(nodes);
  return nodes;
}

/** A checked private copy of nodes that the caller holds, and may have made or changed by hand. */
export function copyNodes(nodes: Nodes): Nodes {
  if (typeof nodes !== 'object' || nodes === null || !('points' in nodes)) {
    throw invalid('nodes', 'the result of await generateNodes() or of nodesFrom()', nodes);
  }
  const dimension = checkInteger('nodes.dimension', nodes.dimension, 1, 3);
  const points = copyFinite('nodes.points', nodes.points);
  const split =
    dimension *
    checkInteger(
      'nodes.interiorCount',
      nodes.interiorCount,
      1,
      countPoints('nodes.points', points, dimension),
    );
  return nodesFrom({ dimension, interior: points.subarray(0, split), boundary: points.subarray(split) });
}
