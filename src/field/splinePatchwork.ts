// Patches of the built-in spline, which one kernel blends at many points, with their first and second derivatives.
import type { SplineShape } from '../backend/backend.js';
import { type Job, type Pointer, Resident } from '../backend/cpu/job.js';
import { FULL_MODULE } from '../backend/cpu/module.js';
import { packedLength, splineTreeJob } from '../backend/cpu/splineJobs.js';
import { Patchwork, type PointRun } from './patchwork.js';
import { type Batch, evaluateInBins } from './pointBins.js';
import type { PatchTree } from './tree.js';

/** With fewer points than this for each leaf, copying all patches to the kernels costs more than it saves. */
const LEAST_POINTS_A_LEAF = 2;
const MOST_RESIDENT_BYTES = 2 ** 29;
/** Along one axis. Beside so large a bump, the floor under the kernel's bumps changes no digit. */
const LEAST_LOG_BUMP_IN_ZONE = -60;

export interface PlacedSplines {
  start: Pointer;
  /** For each leaf, its patch's offset in bytes from `start`, and its size. */
  places: Int32Array;
}

const widelyOverlapping = new WeakMap<PatchTree, boolean>();

/** Patches on the two sides of a thin gap barely overlap. */
function overlapsWidely(tree: PatchTree): boolean {
  const isWide =
    widelyOverlapping.get(tree) ??
    tree.filled.every(({ index, zone }) =>
      [zone.lower, zone.upper].every((corner) =>
        corner.every((x, axis) => tree.logBump(index, axis, x) >= LEAST_LOG_BUMP_IN_ZONE),
      ),
    );
  widelyOverlapping.set(tree, isWide);
  return isWide;
}

export abstract class SplinePatchwork extends Patchwork {
  /** Undefined for a kernel that is not built in. */
  protected abstract get builtInShape(): SplineShape | undefined;

  /** Of all patches together, at most. */
  protected abstract get nodeCount(): number;

  /** Adds the patches that hold any of the points, in the layout of assembly/splineFits.ts. */
  protected abstract place(resident: Resident, points: Float64Array, run: PointRun): Promise<PlacedSplines>;

  override suits(count: number, axes: readonly number[] = []): boolean {
    const { builtInShape: shape, tree, traits } = this;
    const leaves = tree.bumpFrames.length / (2 * tree.dimension);
    return (
      shape !== undefined &&
      (axes.length === 0 || (axes.length <= 2 && shape.exponent >= 3)) &&
      count > LEAST_POINTS_A_LEAF * leaves &&
      8 * packedLength(shape, leaves, this.nodeCount) <= MOST_RESIDENT_BYTES &&
      // The others' overlap is fixed, and their cells need not be made.
      (!traits.overlapsAgree || overlapsWidely(tree))
    );
  }

  /** With `ofBumps`, the derivative is that of the whole blend. */
  override async evaluate(
    points: Float64Array,
    run: PointRun,
    axes: readonly number[] = [],
    ofBumps = false,
  ): Promise<Float64Array> {
    const [{ links, cuts, bumpFrames, bounds }, resident] = [this.tree, new Resident()];
    const { start, places } = await this.place(resident, points, run);
    const splines = {
      resident,
      shape: this.builtInShape as SplineShape,
      arguments: [
        ...[links, cuts, bumpFrames].map((array) => resident.add(array)),
        start,
        resident.add(places),
      ],
    };
    const jobFor = ({ pieces, count }: Batch): Job => splineTreeJob(splines, pieces, count, axes, ofBumps);
    return evaluateInBins(bounds, points, { module: FULL_MODULE, jobFor }, run).finally(() =>
      run.cpu.executor.evict(resident),
    );
  }
}
