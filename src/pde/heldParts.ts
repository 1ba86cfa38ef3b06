import type { Runtime } from '../backend/engine.js';
import { gatherRows } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { Vector3 } from '../geometry/domain.js';
import { NearestValue } from '../geometry/nearestValue.js';
import { ConnectedParts } from '../linalg/ordering.js';
import type { Site } from './site.js';

/** By dimension: enough to hold a node's neighbours along the boundary. */
const NEIGHBOURS = [2, 8, 16];

/** The connected parts of the boundary on which values are given. */
export class HeldParts {
  readonly count: number;

  private constructor(
    private readonly search: NearestValue,
    private readonly parts: Int32Array,
  ) {
    this.count = new Set(parts).size;
  }

  static async of(site: Site, heldNodes: Int32Array, runtime: Runtime, task: Task): Promise<HeldParts> {
    const { dimension, points } = site.nodes;
    const [joined, isHeld] = [new ConnectedParts(site.count), new Set(heldNodes)];
    const joinAround = (node: number, others: Int32Array): void => {
      for (const other of others) if (isHeld.has(other)) joined.join(node, other);
    };
    await site.visitNeighbours(heldNodes, NEIGHBOURS[dimension - 1], task, joinAround, runtime);
    return new HeldParts(
      new NearestValue(
        gatherRows(points, dimension, heldNodes),
        dimension,
        new Float64Array(heldNodes.length),
        1,
      ),
      heldNodes.map((node) => joined.rootOf(node)),
    );
  }

  nearestTo(point: Vector3): number {
    return this.parts[this.search.find(point).index];
  }
}
