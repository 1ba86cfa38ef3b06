import { inlineExecutor, runNow } from '../backend/cpu/executor.js';
import { ranges } from '../core/arrays.js';
import { seededRandom } from '../core/random.js';
import { invalid } from '../core/validate.js';
import { asRegion, type Domain, diagonalOf, type Region, type Vector3, withCoordinate } from './domain.js';
import { KdTree } from './kdTree.js';
import { copyNodes, type Nodes } from './nodes.js';
import { haltonPoint } from './pointSequences.js';
import { addScaled, distanceBetween, paddedAt } from './vector.js';

export interface NodeMeasures {
  /** The farthest that a point of the domain is from every node. It is found by search, so it may be a little low. */
  fillDistance: number;
  /** Half of the least distance between two nodes. */
  separationDistance: number;
}

interface Hole {
  point: Vector3;
  gap: number;
}

const BATCH = 2 ** 14;
const [CLIMBERS, CLIMBS, TRIALS_A_CLIMB] = [64, 40, 16];

/** The distance from each query to the farther of its `rank` nearest nodes. */
function gapsAt(tree: KdTree, queries: Vector3[], rank: number): number[] {
  const { dimension, points } = tree;
  const nearest = runNow(
    tree.nearest(Float64Array.from(queries.flatMap((query) => query.slice(0, dimension))), rank),
  );
  return queries.map((query, k) =>
    Math.max(
      ...Array.from(nearest.subarray(k * rank, (k + 1) * rank), (position) =>
        distanceBetween(query, paddedAt(points, dimension, position)),
      ),
    ),
  );
}

/** The point if the region contains it, and else where a line through it meets the boundary nearby. A surface or a thin part is hit in no other way. */
function probesAt(region: Region, point: Vector3, axis: number, reach: number): Vector3[] {
  if (region.contains(...point)) return [point];
  return region
    .crossings(point, axis, point[axis] - reach, point[axis] + reach)
    .filter(({ at }) => Math.abs(at - point[axis]) <= reach)
    .map(({ at }) => withCoordinate(point, axis, at))
    .filter((crossing) => region.contains(...crossing));
}

/** Probes beside every node and all over the domain find the holes; the emptiest then climb to their centres. */
function fillDistance(region: Region, tree: KdTree, spacings: number[]): number {
  const { dimension } = tree;
  const random = seededRandom(1);
  const probe = (point: Vector3, reach: number): Vector3[] =>
    probesAt(region, point, Math.floor(random() * dimension), reach);
  const around = (point: Vector3, size: number, count: number): Vector3[] =>
    Array.from({ length: count }, () => {
      const offset = [0, 1, 2].map((axis) => (axis < dimension ? 2 * random() - 1 : 0)) as Vector3;
      return probe(addScaled(point, size, offset), 2 * size);
    }).flat();
  /** The emptiest of both. */
  const merged = (holes: Hole[], points: Vector3[], count: number): Hole[] => {
    const least = holes[count - 1]?.gap ?? -1;
    const found = gapsAt(tree, points, 1).flatMap((gap, k) => (gap > least ? { point: points[k], gap } : []));
    return [...holes, ...found].sort((a, b) => b.gap - a.gap).slice(0, count);
  };
  const allOver = Array.from({ length: BATCH }, (_, k) => probe(haltonPoint(region, k), diagonalOf(region)));
  let best = merged([], allOver.flat(), CLIMBERS);
  for (const [first, last] of ranges(tree.count, BATCH)) {
    const beside = spacings
      .slice(first, last)
      .flatMap((spacing, k) => around(paddedAt(tree.points, dimension, first + k), spacing, 2));
    best = merged(best, beside, CLIMBERS);
  }
  return best.reduce((largest, start) => {
    let top = start;
    for (let climb = 0; climb < CLIMBS; climb++)
      [top] = merged([top], around(top.point, 0.5 * 0.85 ** climb * top.gap, TRIALS_A_CLIMB), 1);
    return Math.max(largest, top.gap);
  }, 0);
}

/** How evenly some nodes fill a domain. */
export function measureNodes(nodes: Nodes, domain: Domain): NodeMeasures {
  const { dimension, points } = copyNodes(nodes);
  const region = asRegion(domain);
  if (dimension !== region.dimension)
    throw invalid('nodes.dimension', `that of the domain, ${region.dimension}`, dimension);
  const tree = new KdTree(points, dimension);
  try {
    const spacings = Array.from(ranges(tree.count, BATCH), ([first, last]) =>
      gapsAt(
        tree,
        Array.from({ length: last - first }, (_, k) => paddedAt(tree.points, dimension, first + k)),
        Math.min(2, tree.count),
      ),
    ).flat();
    return {
      fillDistance: fillDistance(region, tree, spacings),
      separationDistance: spacings.reduce((least, gap) => Math.min(least, gap)) / 2,
    };
  } finally {
    inlineExecutor().evict(tree.resident);
  }
}
