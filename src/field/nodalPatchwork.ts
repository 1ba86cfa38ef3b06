// A field through the values at evenly spread nodes: polyharmonic patches, each fitted when first needed.
import type { SplinePatch, SplineShape } from '../backend/backend.js';
import { inlineExecutor, runNow } from '../backend/cpu/executor.js';
import type { Resident } from '../backend/cpu/job.js';
import type { Work } from '../backend/cpu/jobs.js';
import { FRAME_LENGTH, packFrame, reachedLeavesWork, splineFitWork } from '../backend/cpu/splineJobs.js';
import type { Runtime } from '../backend/engine.js';
import { monomialCount } from '../backend/monomials.js';
import { stream } from '../backend/scheduler.js';
import { gatherRows, inBatches, ranges } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { NodalCover } from './nodalCover.js';
import type { Patch } from './patch.js';
import type { PointRun } from './patchwork.js';
import { SplineMaker } from './splinePatch.js';
import { type PlacedSplines, SplinePatchwork } from './splinePatchwork.js';
import type { Cell } from './tree.js';

const PATCHES_A_BATCH = 32;
const POINTS_A_SEARCH = 2 ** 16;
/** A wall a few nodes thick does not determine the higher powers across it, which are then left out. */
const SMALLEST_PIVOT = 1e-6;

export class NodalPatchwork extends SplinePatchwork {
  /** By position in the cover's tree. */
  private readonly values: Float64Array;
  private readonly maker: SplineMaker;
  /** The small cells along a gap share their patches. */
  private readonly byAnchor = new Map<number, Patch>();

  constructor(
    private readonly cover: NodalCover,
    values: Float64Array,
  ) {
    super(cover.tree, {
      kind: 'spline',
      overlapsAgree: true,
      amplification: 1,
      flopsAPoint: 50 * cover.shape.size,
    });
    this.maker = new SplineMaker(cover.cloud.tree);
    this.values = gatherRows(values, 1, cover.cloud.tree.order);
  }

  /** Reading the result of this work gives the leaves their patches. */
  private fitting(leaves: Cell[]): Work<void> {
    const { cover, byAnchor } = this;
    const anchorOf = (leaf: Cell): number => cover.anchors.get(leaf) as number;
    const anchors = [...new Set(leaves.map(anchorOf))].filter((anchor) => !byAnchor.has(anchor));
    const members = cover.membersOf(anchors);
    const gathered = members.map((set) =>
      this.maker.gather(set, [this.values], monomialCount(cover.shape.dimension, cover.shape.degree)),
    );
    const fits = gathered.map(({ data }, k) => ({
      shape: { ...cover.shape, size: members[k].length },
      data,
      columns: 1,
      smoothing: 0,
      requiredMonomials: monomialCount(cover.shape.dimension, 1),
      optionalPivot: SMALLEST_PIVOT,
    }));
    const { job, read } = splineFitWork(fits);
    return {
      job,
      read: (outputs) => {
        for (const [k, fitted] of read(outputs).entries())
          byAnchor.set(anchors[k], this.maker.patch(fits[k], fitted, gathered[k].frame, 0));
        for (const leaf of leaves) this.patches[leaf.index] = byAnchor.get(anchorOf(leaf));
      },
    };
  }

  override prepareNow(leaves: readonly Cell[]): void {
    const lacking = this.lacking(leaves);
    if (lacking.length === 0) return;
    this.cover.searching(() => {
      for (const batch of inBatches(lacking, PATCHES_A_BATCH)) runNow(this.fitting(batch));
    });
  }

  override async prepare(leaves: readonly Cell[], runtime: Runtime, task: Task): Promise<void> {
    const lacking = this.lacking(leaves);
    const cpu = runtime.cpuFor(lacking.length * this.cover.shape.size ** 3);
    const fits = stream(task, cpu.depth, {
      // Beside a gap, choosing a patch's nodes takes many searches of the walls, on the calling thread.
      batches: inBatches(lacking, this.cover.cloud.sight ? 4 : PATCHES_A_BATCH),
      run: (batch) => cpu.run(this.fitting(batch)),
      consume: () => undefined,
    });
    await fits.finally(() => inlineExecutor().evict(this.cover.cloud.tree.resident));
  }

  protected get builtInShape(): SplineShape {
    return this.cover.shape;
  }

  protected get nodeCount(): number {
    return this.cover.anchors.size * this.cover.shape.size;
  }

  /** A slice through a solid reaches few of its patches. */
  private async leavesAt(points: Float64Array, task: Task): Promise<Cell[]> {
    const { tree } = this;
    let unreached = this.lacking(tree.leaves);
    for (const range of ranges(points.length, tree.dimension * POINTS_A_SEARCH)) {
      if (unreached.length === 0) break;
      const reached = runNow(reachedLeavesWork(tree, points.subarray(...range)));
      unreached = unreached.filter(({ index }) => !reached[index]);
      await task.checkpoint();
    }
    const needless = new Set(unreached);
    return tree.filled.filter((leaf) => !needless.has(leaf));
  }

  protected async place(
    resident: Resident,
    points: Float64Array,
    { runtime, task }: PointRun,
  ): Promise<PlacedSplines> {
    const leaves = await this.leavesAt(points, task);
    await this.prepare(leaves, runtime, task);
    const [frames, places] = [
      new Float64Array(FRAME_LENGTH * leaves.length),
      new Int32Array(2 * this.patches.length),
    ];
    const offsets = new Map<Patch, number>();
    for (const [k, leaf] of leaves.entries()) {
      const patch = this.patchOf(leaf);
      const { data, shape } = patch.data as SplinePatch;
      if (!offsets.has(patch)) {
        const frame = frames.subarray(FRAME_LENGTH * k, FRAME_LENGTH * (k + 1));
        packFrame(frame, 0, patch);
        offsets.set(patch, resident.add(frame).offset);
        resident.add(data);
      }
      places.set([offsets.get(patch) as number, shape.size], 2 * leaf.index);
    }
    return { start: { region: resident.id, offset: 0 }, places };
  }
}
