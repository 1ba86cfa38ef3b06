// A field through values at scattered nodes: polyharmonic patches, each fitted when it is first needed.
import type { SplineShape, StencilWeights } from '../backend/backend.js';
import { splineFitWork, type Work } from '../backend/cpu/jobs.js';
import type { Runtime } from '../backend/engine.js';
import { stream } from '../backend/scheduler.js';
import { gatherRows, inBatches } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import type { Task } from '../core/task.js';
import { type Bounds, centreOf, diagonalOf, longestAxis } from '../geometry/domain.js';
import { KdTree } from '../geometry/kdTree.js';
import { localise } from '../rbf/neighbourhoods.js';
import { defaultStencilSize, fallbackShapes } from '../rbf/shape.js';
import type { Patchwork } from './patchwork.js';
import { Cell, PatchTree } from './tree.js';

/** Nodes in a patch, in default stencils. Larger patches are fewer, but each costs the cube of its size. */
const PATCH_SIZE = 2;
const PATCHES_A_BATCH = 32;

export class SplinePatchwork implements Patchwork {
  readonly tree: PatchTree;
  readonly flopsAPoint: number;
  private readonly nodes: KdTree;
  /** By position in `nodes`. */
  private readonly values: Float64Array;
  private readonly shapes: SplineShape[];
  /** The position of the node around which each leaf's patch is fitted. */
  private readonly anchors = new Map<Cell, number>();

  constructor(
    bounds: Bounds,
    points: Float64Array,
    values: Float64Array,
    { dimension, degree, exponent }: SplineShape,
    private readonly runtime: Runtime,
  ) {
    this.nodes = new KdTree(points, dimension);
    this.values = gatherRows(values, 1, this.nodes.order);
    const size = PATCH_SIZE * defaultStencilSize(dimension, degree);
    this.shapes = fallbackShapes({ dimension, degree, exponent, size }, values.length, 1);
    this.flopsAPoint = 50 * size;
    const root = new Cell(bounds);
    this.searching(() => {
      for (let level = [root]; level.length > 0; )
        level = Array.from(inBatches(level, 1024), (cells) => this.refine(cells)).flat();
    });
    this.tree = new PatchTree(root);
  }

  /** The kd-tree stays in the shared WebAssembly memory only while it is searched. */
  private searching(work: () => void): void {
    try {
      work();
    } finally {
      this.runtime.inline.evict(this.nodes.resident);
    }
  }

  private neighbourhoods(anchors: ArrayLike<number>, size: number) {
    const { nodes } = this;
    const centres = gatherRows(nodes.points, nodes.dimension, anchors);
    const neighbours = this.runtime.runNow(nodes.nearest(centres, size));
    return { centres, neighbours, ...localise(nodes, centres, neighbours, size) };
  }

  /**
   * A cell is a leaf once the nodes around its anchor, the node nearest its centre, span its whole support.
   * Its patch then passes through every node in the support. Returns the children of the other cells.
   */
  private refine(cells: Cell[]): Cell[] {
    const { dimension, size } = this.shapes[0];
    const middles = cells.map((cell) => centreOf(cell.support));
    const anchors = this.runtime.runNow(this.nodes.nearest(Float64Array.from(middles.flat()), 1));
    const { centres, radii } = this.neighbourhoods(anchors, size);
    return cells.flatMap((cell, c) => {
      const { lower, upper } = cell.support;
      const anchor = Array.from(centres.subarray(c * dimension, (c + 1) * dimension));
      const reach = Math.hypot(...anchor.map((x, axis) => Math.max(x - lower[axis], upper[axis] - x)));
      const gap = Math.hypot(...anchor.map((x, axis) => x - middles[c][axis])) - diagonalOf(cell.support) / 2;
      // A cell with no node near it lies outside the domain, however large it is.
      if (reach >= radii[c] && gap < radii[c] / 3 && size < this.nodes.count)
        return cell.split(longestAxis(cell.zone));
      this.anchors.set(cell, anchors[c]);
      return [];
    });
  }

  /** The work of fitting some leaves. Reading its result gives them their patches, and lists those that failed. */
  private fitting(leaves: Cell[], shape: SplineShape): Work<Cell[]> {
    const { dimension, size } = shape;
    const { centres, neighbours, offsets, radii } = this.neighbourhoods(
      leaves.map((leaf) => this.anchors.get(leaf) as number),
      size,
    );
    const { job, read } = splineFitWork(
      { shape, count: leaves.length, offsets },
      gatherRows(this.values, 1, neighbours),
    );
    const assign = ({ weights, solved }: StencilWeights): Cell[] => {
      const length = weights.length / leaves.length;
      leaves.forEach((leaf, k) => {
        if (!solved[k]) return;
        const data = new Float64Array(dimension * size + length);
        data.set(offsets.subarray(k * dimension * size, (k + 1) * dimension * size));
        data.set(weights.subarray(k * length, (k + 1) * length), dimension * size);
        const origin = Array.from(centres.subarray(k * dimension, (k + 1) * dimension));
        leaf.patch = { data: { kind: 'spline', shape, data }, origin, scale: origin.map(() => 1 / radii[k]) };
      });
      return leaves.filter((_, k) => !solved[k]);
    };
    return { job, read: (outputs) => assign(read(outputs)) };
  }

  prepareNow(leaves: readonly Cell[]): void {
    let pending = leaves.filter((leaf) => !leaf.patch);
    if (pending.length === 0) return;
    this.searching(() => {
      for (const shape of this.shapes)
        if (pending.length > 0) pending = this.runtime.runNow(this.fitting(pending, shape));
    });
    if (pending.length === 0) return;
    const point = centreOf(pending[0].zone);
    const message = `The solution cannot be interpolated near ${formatPoint(point)}: the nodes there all lie on one line or plane. Add nodes there.`;
    throw new MeshfreeError('degenerate-nodes', message, { value: point });
  }

  async prepare(leaves: readonly Cell[], runtime: Runtime, task: Task): Promise<void> {
    const pending = leaves.filter((leaf) => !leaf.patch);
    const [shape] = this.shapes;
    const cpu = runtime.cpuFor(pending.length * shape.size ** 3);
    try {
      await stream(task, cpu.depth, {
        batches: inBatches(pending, PATCHES_A_BATCH),
        run: (batch) => cpu.run(this.fitting(batch, shape)),
        consume: (failed) => void this.prepareNow(failed),
      });
    } finally {
      this.runtime.inline.evict(this.nodes.resident);
    }
  }
}
