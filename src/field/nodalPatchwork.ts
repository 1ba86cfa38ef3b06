// A field through the values at evenly spread nodes: polyharmonic patches, each fitted when first needed.
import { inlineExecutor, runNow } from '../backend/cpu/executor.js';
import type { Work } from '../backend/cpu/jobs.js';
import { splineFitWork } from '../backend/cpu/splineJobs.js';
import type { Runtime } from '../backend/engine.js';
import { monomialCount } from '../backend/monomials.js';
import { stream } from '../backend/scheduler.js';
import { gatherRows, inBatches } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { NodalCover } from './nodalCover.js';
import type { Patch } from './patch.js';
import { Patchwork } from './patchwork.js';
import { SplineMaker } from './splinePatch.js';
import type { Cell } from './tree.js';

const PATCHES_A_BATCH = 32;
/** A wall a few nodes thick does not determine the higher powers across it, which are then left out. */
const SMALLEST_PIVOT = 1e-6;

export class NodalPatchwork extends Patchwork {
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
      batches: inBatches(lacking, this.cover.cloud.sight ? 1 : PATCHES_A_BATCH),
      run: (batch) => cpu.run(this.fitting(batch)),
      consume: () => undefined,
    });
    await fits.finally(() => inlineExecutor().evict(this.cover.cloud.tree.resident));
  }
}
