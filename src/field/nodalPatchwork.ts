// A field through the values at evenly spread nodes: polyharmonic patches, each fitted when first needed.
import type { SplineShape } from '../backend/backend.js';
import { inlineExecutor, runNow } from '../backend/cpu/executor.js';
import { splineFitWork, type Work } from '../backend/cpu/jobs.js';
import type { Runtime } from '../backend/engine.js';
import { monomialCount } from '../backend/monomials.js';
import { stream } from '../backend/scheduler.js';
import { gatherRows, inBatches } from '../core/arrays.js';
import { pointOf } from '../core/sample.js';
import type { Task } from '../core/task.js';
import { centreOf, diagonalOf, longestAxis, type Region } from '../geometry/domain.js';
import { KdTree } from '../geometry/kdTree.js';
import { localise } from '../rbf/neighbourhoods.js';
import { defaultStencilSize } from '../rbf/shape.js';
import { Patchwork } from './patchwork.js';
import { SplineMaker } from './splinePatch.js';
import { Cell, DEFAULT_OVERLAP, PatchTree } from './tree.js';

/** Nodes in a patch, in default stencils. Larger patches are fewer, but each costs the cube of its size. */
const PATCH_SIZE = 2;
const PATCHES_A_BATCH = 32;
/** A wall a few nodes thick does not determine the higher powers across it, which are then left out. */
const SMALLEST_PIVOT = 1e-6;

/** The kd-tree stays in the shared WebAssembly memory only while it is searched. */
function searching<T>(nodes: KdTree, work: () => T): T {
  try {
    return work();
  } finally {
    inlineExecutor().evict(nodes.resident);
  }
}

/**
 * A cell is a leaf once the nodes around its anchor, the node nearest its centre, span its whole support. Its
 * patch then passes through every node in the support. `anchors` receives each leaf's, as a position.
 */
function growTree(region: Region, nodes: KdTree, size: number, anchors: Map<Cell, number>): PatchTree {
  const { dimension } = nodes;
  const refine = (cells: Cell[]): Cell[] => {
    const middles = cells.map((cell) => centreOf(cell.support));
    const nearest = runNow(nodes.nearest(Float64Array.from(middles.flat()), 1));
    const centres = gatherRows(nodes.points, dimension, nearest);
    const { radii } = localise(nodes, centres, runNow(nodes.nearest(centres, size)), size);
    return cells.flatMap((cell, c) => {
      const { lower, upper } = cell.support;
      const anchor = pointOf(centres, dimension, c);
      const reach = Math.hypot(...anchor.map((x, axis) => Math.max(x - lower[axis], upper[axis] - x)));
      const gap = Math.hypot(...anchor.map((x, axis) => x - middles[c][axis])) - diagonalOf(cell.support) / 2;
      cell.isEmpty = region.isExact && region.place(cell.support) === 'outside';
      // Far from every node, smaller cells would all get the same patch.
      if (!cell.isEmpty && reach >= radii[c] && gap < radii[c] / 3 && size < nodes.count)
        return cell.split(longestAxis(cell.zone), DEFAULT_OVERLAP);
      anchors.set(cell, nearest[c]);
      return [];
    });
  };
  const root = new Cell({ lower: region.lower, upper: region.upper });
  for (let level = [root]; level.length > 0; ) level = Array.from(inBatches(level, 1024), refine).flat();
  return new PatchTree(root);
}

export class NodalPatchwork extends Patchwork {
  private readonly nodes: KdTree;
  /** By position in `nodes`. */
  private readonly values: Float64Array;
  private readonly maker: SplineMaker;
  private readonly shape: SplineShape;
  private readonly anchors: Map<Cell, number>;

  constructor(region: Region, points: Float64Array, values: Float64Array, stencil: SplineShape) {
    const nodes = new KdTree(points, stencil.dimension);
    const size = Math.min(nodes.count, PATCH_SIZE * defaultStencilSize(stencil.dimension, stencil.degree));
    const anchors = new Map<Cell, number>();
    const tree = searching(nodes, () => growTree(region, nodes, size, anchors));
    super(tree, { kind: 'spline', overlapsAgree: true, amplification: 1, flopsAPoint: 50 * size });
    this.nodes = nodes;
    this.maker = new SplineMaker(nodes);
    this.values = gatherRows(values, 1, nodes.order);
    this.shape = { ...stencil, size };
    this.anchors = anchors;
  }

  /** Reading the result of this work gives the leaves their patches. */
  private fitting(leaves: Cell[]): Work<void> {
    const { nodes, shape } = this;
    const { dimension, size } = shape;
    const centres = gatherRows(
      nodes.points,
      dimension,
      leaves.map((leaf) => this.anchors.get(leaf) as number),
    );
    const neighbours = runNow(nodes.nearest(centres, size));
    const gathered = leaves.map((_, k) =>
      this.maker.gather(neighbours.subarray(k * size, (k + 1) * size), [this.values]),
    );
    const fits = gathered.map(({ data }) => ({
      shape,
      data,
      smoothing: 0,
      requiredMonomials: monomialCount(dimension, 1),
      optionalPivot: SMALLEST_PIVOT,
    }));
    const { job, read } = splineFitWork(fits);
    return {
      job,
      read: (outputs) => {
        for (const [k, fitted] of read(outputs).entries())
          this.patches[leaves[k].index] = this.maker.patch(fits[k], fitted, gathered[k].frame, 0);
      },
    };
  }

  override prepareNow(leaves: readonly Cell[]): void {
    const lacking = this.lacking(leaves);
    if (lacking.length === 0) return;
    searching(this.nodes, () => {
      for (const batch of inBatches(lacking, PATCHES_A_BATCH)) runNow(this.fitting(batch));
    });
  }

  override async prepare(leaves: readonly Cell[], runtime: Runtime, task: Task): Promise<void> {
    const lacking = this.lacking(leaves);
    const cpu = runtime.cpuFor(lacking.length * this.shape.size ** 3);
    const fits = stream(task, cpu.depth, {
      batches: inBatches(lacking, PATCHES_A_BATCH),
      run: (batch) => cpu.run(this.fitting(batch)),
      consume: () => undefined,
    });
    await fits.finally(() => inlineExecutor().evict(this.nodes.resident));
  }
}
