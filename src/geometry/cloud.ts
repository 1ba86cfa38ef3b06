// The points that stencils are made of: nodes, and ghosts outside the boundary, and who may use whom.
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { neighbourWork } from '../backend/cpu/stencilJobs.js';
import { gatherRows, groupByKey, inversePermutation } from '../core/arrays.js';
import { CellGrid } from './cellGrid.js';
import type { Vector3 } from './domain.js';
import type { KdTree } from './kdTree.js';
import type { Nodes } from './nodes.js';
import type { Sight } from './sight.js';
import { dot, paddedAt } from './vector.js';
import { areAcrossGap, type Facing } from './walls.js';

/** Sets of positions, each ascending, and padded to `capacity` with one of its own. */
export interface NodeSets {
  neighbours: Int32Array;
  sizes: Int32Array;
  capacity: number;
  /** How many of them lost a node across a gap. */
  besideGaps: number;
  /** As `localise` gives them, if the search has found them on its way. */
  radii?: Float64Array;
}

function storeSet({ neighbours, sizes, capacity }: NodeSets, row: number, set: ArrayLike<number>): void {
  const own = neighbours.subarray(row * capacity, (row + 1) * capacity).fill(set[0]);
  own.set(set);
  own.subarray(0, set.length).sort();
  sizes[row] = set.length;
}

export function packSets(sets: ArrayLike<number>[], capacity: number): NodeSets {
  const packed = {
    neighbours: new Int32Array(sets.length * capacity),
    sizes: new Int32Array(sets.length),
    capacity,
    besideGaps: 0,
  };
  for (const [row, set] of sets.entries()) storeSet(packed, row, set);
  return packed;
}

/** A set beside a gap is chosen from this many times its size. */
export const CHOICE_BESIDE_GAP = 4;

export class Cloud {
  /** The position of each node, and then of each ghost. */
  readonly positions: Int32Array;
  private readonly nodeCount: number;
  private grid: CellGrid | undefined;
  private cellsAtNode: { start: Int32Array; members: Int32Array } | undefined;

  /** The tree holds the nodes, followed by a ghost for each of `ghostOwners`. */
  constructor(
    readonly tree: KdTree,
    private readonly nodes: Nodes,
    readonly sight?: Sight,
    private readonly ghostOwners: ArrayLike<number> = [],
  ) {
    this.positions = inversePermutation(tree.order);
    this.nodeCount = tree.count - ghostOwners.length;
  }

  isInterior(position: number): boolean {
    return this.tree.order[position] < this.nodes.interiorCount;
  }

  isGhost(position: number): boolean {
    return this.tree.order[position] >= this.nodeCount;
  }

  /** The node at a position, or the one whose ghost is there. */
  nodeAt(position: number): number {
    const index = this.tree.order[position];
    return index < this.nodeCount ? index : this.ghostOwners[index - this.nodeCount];
  }

  pointAt(position: number): Vector3 {
    return paddedAt(this.tree.points, this.tree.dimension, position);
  }

  get hasCells(): boolean {
    return this.nodes.cells !== undefined;
  }

  /** A node with its neighbours in the mesh. */
  alongEdges(position: number): number[] {
    const { cells = new Int32Array(), dimension } = this.nodes;
    this.cellsAtNode ??= groupByKey(cells, this.nodeCount);
    const { start, members } = this.cellsAtNode;
    const node = this.nodeAt(position);
    const found = new Set([position]);
    for (const corner of members.subarray(start[node], start[node + 1])) {
      const first = corner - (corner % (dimension + 1));
      for (const other of cells.subarray(first, first + dimension + 1)) found.add(this.positions[other]);
    }
    return [...found];
  }

  touchesGap(set: Int32Array): boolean {
    const { sight } = this;
    return sight !== undefined && set.some((position) => sight.isOnGap[this.nodeAt(position)] === 1);
  }

  /**
   * The `size` nearest of some candidates, of which no two are across a gap, nor any from the point. From past
   * the end of a slit both sides show, and the nearer wins: no smooth function has the values of both.
   */
  visible(
    point: Vector3,
    facingsWithin: (reach: number) => readonly Facing[],
    candidates: Int32Array,
    size: number,
  ): { set: number[]; hasLost: boolean } {
    const { sight } = this;
    const slack = sight?.region.boundarySlack ?? 0;
    const { positions, distances } = this.tree.byDistance(point, candidates);
    // A ghost of the far side lies nearer than the gap itself.
    const reach = 1.45 * distances[Math.min(size, distances.length) - 1];
    const taken = [...facingsWithin(reach)];
    const set: number[] = [];
    let seen = 0;
    for (; seen < positions.length && set.length < size; seen++) {
      const node = this.nodeAt(positions[seen]);
      const facings = sight?.facingsOf(node, Math.max(reach, 1.2 * distances[seen]));
      if (facings && areAcrossGap(taken, facings, slack)) continue;
      set.push(positions[seen]);
      if (!facings || !sight?.isOnGap[node]) continue;
      for (const facing of facings) {
        if (facing.distance <= reach / 100 && taken.every(({ normal }) => dot(normal, facing.normal) < 0.99))
          taken.push(facing);
      }
    }
    return { set, hasLost: set.length < seen };
  }

  /** Gaps are ignored. */
  async nearest(
    queries: Float64Array,
    count: number,
    search: 'kd-tree' | 'cell-grid',
    cpu: CpuBackend,
  ): Promise<Pick<NodeSets, 'neighbours' | 'radii'>> {
    if (search === 'kd-tree') return cpu.run(neighbourWork(this.tree.search, queries, count));
    this.grid ??= new CellGrid(this.tree);
    return { neighbours: this.grid.nearest(queries, count) };
  }

  /** For each centre, the `size` nearest points that it may use, or as many as there are. */
  async around(
    centres: Int32Array,
    size: number,
    search: 'kd-tree' | 'cell-grid',
    cpu: CpuBackend,
  ): Promise<NodeSets> {
    const { tree, sight } = this;
    const nearest = (of: ArrayLike<number>, count: number): ReturnType<Cloud['nearest']> =>
      this.nearest(gatherRows(tree.points, tree.dimension, of), count, search, cpu);
    const capacity = Math.min(size, tree.count);
    const sets: NodeSets = {
      ...(await nearest(centres, capacity)),
      sizes: new Int32Array(centres.length).fill(capacity),
      capacity,
      besideGaps: 0,
    };
    const rows = sight
      ? [...centres.keys()].filter((row) =>
          this.touchesGap(sets.neighbours.subarray(row * capacity, (row + 1) * capacity)),
        )
      : [];
    if (!sight || rows.length === 0) return sets;
    const choice = Math.min(tree.count, CHOICE_BESIDE_GAP * size);
    sets.radii = undefined;
    const { neighbours: wider } = await nearest(
      rows.map((row) => centres[row]),
      choice,
    );
    rows.forEach((row, k) => {
      const { set, hasLost } = this.visible(
        this.pointAt(centres[row]),
        (reach) => sight.facingsOf(this.nodeAt(centres[row]), reach),
        wider.subarray(k * choice, (k + 1) * choice),
        capacity,
      );
      storeSet(sets, row, set.includes(centres[row]) ? set : [centres[row], ...set.slice(0, capacity - 1)]);
      sets.besideGaps += Number(hasLost);
    });
    return sets;
  }
}
