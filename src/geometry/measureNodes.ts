import { inlineExecutor, runNow } from '../backend/cpu/executor.js';
import { ranges } from '../core/arrays.js';
import { seededRandom } from '../core/random.js';
import { invalid } from '../core/validate.js';
import { asRegion, type Domain, type Region, type Vector3 } from './domain.js';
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

/** Probes beside every node and all over the domain find the holes; the emptiest then climb to their centres. */
function fillDistance(region: Region, tree: KdTree, spacings: number[]): number {
  const { dimension } = tree;
  const random = seededRandom(1);
  const jittered = (point: Vector3, size: number): Vector3 =>
    addScaled(point, size, [0, 1, 2].map((axis) => (axis < dimension ? 2 * random() - 1 : 0)) as Vector3);
  let best: { point: Vector3; gap: number }[] = [];
  const consider = (points: Vector3[]): typeof best =>
    gapsAt(tree, points, 1)
      .map((gap, k) => ({ point: points[k], gap }))
      .sort((a, b) => b.gap - a.gap);
  const admit = (points: Vector3[]): void => {
    for (const probe of consider(points)) {
      if (best.length === CLIMBERS && probe.gap <= best[CLIMBERS - 1].gap) return;
      if (region.contains(...probe.point))
        best = [...best, probe].sort((a, b) => b.gap - a.gap).slice(0, CLIMBERS);
    }
  };
  admit(Array.from({ length: BATCH }, (_, index) => haltonPoint(region, index)));
  for (const [first, last] of ranges(2 * tree.count, BATCH))
    admit(
      Array.from({ length: last - first }, (_, k) =>
        jittered(paddedAt(tree.points, dimension, (first + k) >> 1), spacings[(first + k) >> 1]),
      ),
    );
  return best.reduce((largest, start) => {
    let top = start;
    for (let climb = 0; climb < CLIMBS; climb++) {
      const trials = consider(
        Array.from({ length: TRIALS_A_CLIMB }, () => jittered(top.point, 0.5 * 0.85 ** climb * top.gap)),
      );
      top = trials.find(({ point, gap }) => gap > top.gap && region.contains(...point)) ?? top;
    }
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
