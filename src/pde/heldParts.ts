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
  /** The nodes of each. */
  readonly members = new Map<number, number[]>();

  private constructor(
    private readonly search: NearestValue,
    heldNodes: Int32Array,
    private readonly parts: Int32Array,
  ) {
    for (const [k, part] of parts.entries()) {
      if (!this.members.has(part)) this.members.set(part, []);
      this.members.get(part)?.push(heldNodes[k]);
    }
  }

  static async of(site: Site, heldNodes: Int32Array, task: Task, runtime?: Runtime): Promise<HeldParts> {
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
      heldNodes,
      heldNodes.map((node) => joined.rootOf(node)),
    );
  }

  nearestTo(point: Vector3): number {
    return this.parts[this.search.find(point).index];
  }
}
