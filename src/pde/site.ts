import type { Runtime } from '../backend/engine.js';
import { stream } from '../backend/scheduler.js';
import { indexRange, ranges } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import type { Task } from '../core/task.js';
import { invalid } from '../core/validate.js';
import { Cloud } from '../geometry/cloud.js';
import { diagonalOf, type Region, type Vector3, type Wall } from '../geometry/domain.js';
import { KdTree } from '../geometry/kdTree.js';
import type { Nodes } from '../geometry/nodes.js';
import { Sight } from '../geometry/sight.js';
import { paddedAt } from '../geometry/vector.js';

/** Of the diagonal: how far off the boundary a caller's boundary node may be, as on a mesh of a curved part. */
const FARTHEST_FROM_WALL = 0.01;
/** Gaps are looked for among this many times a stencil's nodes. */
const GAP_SURVEY = 1.5;

/** The flops of a matrix product that takes as long as finding a node's few nearest. */
const FLOPS_A_SEARCH = 1e4;

function distanceOf({ points, dimension }: KdTree, position: number, other: number): number {
  let squared = 0;
  for (let axis = 0; axis < dimension; axis++)
    squared += (points[other * dimension + axis] - points[position * dimension + axis]) ** 2;
  return Math.sqrt(squared);
}

export function checkNodesFit({ dimension, points, interiorCount }: Nodes, region: Region): void {
  if (dimension !== region.dimension)
    throw invalid('nodes.dimension', `that of the domain, ${region.dimension}`, dimension);
  for (let node = 0; node < interiorCount; node++) {
    const point = paddedAt(points, dimension, node);
    if (region.contains(point[0], point[1], point[2])) continue;
    const shown = point.slice(0, dimension);
    throw new MeshfreeError(
      'invalid-argument',
      `Interior node ${node}, at ${formatPoint(shown)}, is outside the domain.`,
      { value: shown },
    );
  }
}

/** Nodes in their domain: the walls that they lie on, the gaps between them, and their spacing. */
export class Site {
  readonly count: number;
  /** Of the nodes alone, with no ghosts. */
  cloud: Cloud;
  private readonly walls: Wall[][] = [];
  private knownSpacings: Float64Array | undefined;

  private constructor(
    readonly region: Region,
    readonly nodes: Nodes,
    private readonly runtime: Runtime,
  ) {
    this.cloud = new Cloud(new KdTree(nodes.points, nodes.dimension), nodes);
    this.count = this.cloud.tree.count;
  }

  static async survey(
    region: Region,
    nodes: Nodes,
    stencilSize: number,
    runtime: Runtime,
    task: Task,
  ): Promise<Site> {
    const site = new Site(region, nodes, runtime);
    const { tree } = site.cloud;
    const sight = await Sight.survey(
      region,
      nodes,
      tree,
      (node) => site.wallsOf(node),
      Math.ceil(GAP_SURVEY * stencilSize),
      runtime.cpuFor(2e4 * site.count),
      task,
    );
    if (sight) site.cloud = new Cloud(tree, nodes, sight);
    return site;
  }

  pointOf(node: number): Vector3 {
    return paddedAt(this.nodes.points, this.nodes.dimension, node);
  }

  /** Of a boundary node. None if it is not on the domain's boundary at all. */
  wallsOf(node: number): Wall[] {
    this.walls[node - this.nodes.interiorCount] ??= this.region.wallsAt(
      this.pointOf(node),
      FARTHEST_FROM_WALL * diagonalOf(this.region),
    );
    return this.walls[node - this.nodes.interiorCount];
  }

  /** Calls `visit` with the `size` nearest nodes that each of some nodes may use, nearest first. */
  async visitNeighbours(
    nodes: ArrayLike<number>,
    size: number,
    task: Task,
    visit: (node: number, others: Int32Array, distances: Float64Array) => void,
    runtime = this.runtime,
  ): Promise<void> {
    const { tree, positions } = this.cloud;
    const cpu = runtime.cpuFor(0);
    try {
      for (const [first, last] of ranges(nodes.length, 4096)) {
        const centres = indexRange(last - first).map((k) => positions[nodes[first + k]]);
        const { neighbours, sizes, capacity } = await this.cloud.around(centres, size, 'kd-tree', cpu);
        sizes.forEach((count, k) => {
          const sorted = tree.byDistance(
            this.pointOf(nodes[first + k]),
            neighbours.subarray(k * capacity, k * capacity + count),
          );
          visit(
            nodes[first + k],
            sorted.positions.map((position) => tree.order[position]),
            sorted.distances,
          );
        });
        await task.checkpoint();
      }
    } finally {
      cpu.executor.evict(tree.resident);
    }
  }

  /** The mean distance of a node from the few nearest to it. Those come first in `distances`, with its own zero among them. */
  spacingFrom(distances: Float64Array, count = distances.length): number {
    const few = Math.min(count, 2 * this.nodes.dimension);
    let sum = 0;
    for (let k = 0; k < few; k++) sum += distances[k];
    return sum / (few - 1) || diagonalOf(this.region);
  }

  /** They are kept, so they must not be changed. */
  async spacings(task: Task, runtime = this.runtime): Promise<Float64Array> {
    if (this.knownSpacings) return this.knownSpacings;
    const [{ cloud }, { tree }] = [this, this.cloud];
    const spacings = new Float64Array(this.count);
    const cpu = runtime.cpuFor(FLOPS_A_SEARCH * this.count);
    await stream(task, cpu.depth, {
      batches: ranges(this.count, 8192),
      run: ([first, last]) =>
        cloud.around(
          indexRange(last - first).map((k) => first + k),
          2 * tree.dimension,
          'kd-tree',
          cpu,
        ),
      consume: ({ neighbours, sizes, capacity }, [first]) => {
        const distances = new Float64Array(capacity);
        for (let k = 0; k < sizes.length; k++) {
          for (let j = 0; j < sizes[k]; j++)
            distances[j] = distanceOf(tree, first + k, neighbours[k * capacity + j]);
          spacings[tree.order[first + k]] = this.spacingFrom(distances, sizes[k]);
        }
        return undefined;
      },
    }).finally(() => cpu.executor.evict(tree.resident));
    this.knownSpacings = spacings;
    return spacings;
  }
}
