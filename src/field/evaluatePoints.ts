// A form at scattered points: the CPU finds each point's patches, and a backend evaluates and blends them.
import type { Backend } from '../backend/backend.js';
import { CpuBackend } from '../backend/cpu/cpuBackend.js';
import type { Runtime } from '../backend/engine.js';
import { stream } from '../backend/scheduler.js';
import { gatherRows, groupByKey, indexRange, ranges } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { Box } from '../geometry/box.js';
import type { Region } from '../geometry/domain.js';
import { batchOf, type Coverage, coverPoints } from './coverage.js';
import { isCrowded } from './crowding.js';
import { admit, combine } from './evaluateNow.js';
import { type Blend, blendsOf, type Form, shortened } from './form.js';
import { type Patchwork, Zeros } from './patchwork.js';
import { MOST_LEAVES_A_POINT, type PatchTree } from './tree.js';

/** Patches whose terms cancel so far that a device would lose more than this go to the CPU. */
const LARGEST_LOSS = { single: 1e-4, double: 1e-9 };

/** Whether the CPU's kernels can find the points' patches themselves. */
function suitsKernels({ patchwork, bumpOrders }: Blend, count: number): boolean {
  return (
    bumpOrders.every((order) => order === 0) && (patchwork.suits?.(count) || isCrowded(patchwork, count))
  );
}

function backendFor(blend: Blend, count: number, runtime: Runtime, task: Task): Backend {
  const { flopsAPoint, amplification } = blend.patchwork.traits;
  const flops = count * flopsAPoint;
  const backend = suitsKernels(blend, count)
    ? runtime.backendIfForced(runtime.cpuFor(flops), task)
    : runtime.backendFor(flops, task);
  return amplification * backend.roundoff > LARGEST_LOSS[backend.precision] ? runtime.cpuFor(flops) : backend;
}

function sortedByOwner(tree: PatchTree, points: Float64Array, members: Int32Array): Int32Array {
  const owners = new Int32Array(members.length);
  for (let i = 0; i < members.length; i++) owners[i] = tree.ownerIndex(points, members[i] * tree.dimension);
  const sorted = groupByKey(owners, tree.leaves.length).members;
  for (let i = 0; i < sorted.length; i++) sorted[i] = members[sorted[i]];
  return sorted;
}

function isWithin(
  values: Float64Array,
  start: number,
  end: number,
  step: number,
  low: number,
  high: number,
): boolean {
  for (let at = start; at < end; at += step) {
    const x = values[at];
    if (!(x >= low && x <= high)) return false;
  }
  return true;
}

/** Of the points from `first` up to `last`. */
function holdsAll(region: Region, points: Float64Array, first: number, last: number): boolean {
  const { dimension, lower, upper } = region;
  return (
    region instanceof Box &&
    lower.every((low, axis) =>
      isWithin(points, first * dimension + axis, last * dimension, dimension, low, upper[axis]),
    )
  );
}

/** Appends the points from `first` up to `last` that the region contains, or all without one, and returns the new count. */
function listInside(
  inside: Int32Array,
  listed: number,
  region: Region | undefined,
  points: Float64Array,
  first: number,
  last: number,
): number {
  let count = listed;
  for (let i = first; i < last; i++)
    if (!region || admit(region, points, i * region.dimension)) inside[count++] = i;
  return count;
}

/** Points at which forms on one region are evaluated. It can keep their patches and weights for next time. */
export class PointSet {
  /** By the size of the batches. */
  private readonly kept = new Map<PatchTree, Map<number, Coverage[]>>();
  private readonly insideCount: number;

  private constructor(
    readonly region: Region,
    private readonly points: Float64Array,
    /** Those in the region, unless all are. */
    private readonly listed: Int32Array | undefined,
    private readonly isReused: boolean,
  ) {
    this.insideCount = listed?.length ?? points.length / region.dimension;
  }

  /** `points` is a private copy. Unless it `isReused`, the set may be evaluated once only. */
  static async of(region: Region, points: Float64Array, isReused: boolean, task: Task): Promise<PointSet> {
    const { dimension } = region;
    let listed: Int32Array | undefined;
    let count = 0;
    for (const [first, last] of ranges(points.length / dimension, 2 ** 14)) {
      const isSure = holdsAll(region, points, first, last);
      if (!isSure) listed ??= indexRange(points.length / dimension);
      count = listed ? listInside(listed, count, isSure ? undefined : region, points, first, last) : last;
      await task.checkpoint();
    }
    return new PointSet(region, points, listed?.subarray(0, count), isReused);
  }

  private get inside(): Int32Array {
    return this.listed ?? indexRange(this.insideCount);
  }

  /** Points go leaf by leaf, so that a batch carries few patches. */
  private *cover({ tree, traits }: Patchwork, backend: Backend, keeps: boolean): Generator<Coverage> {
    const mostEntries = Math.min(
      backend.maxPatchEntries - MOST_LEAVES_A_POINT,
      (backend.name === 'cpu' ? 3e8 : 3e9) / traits.flopsAPoint,
    );
    const known = this.kept.get(tree)?.get(mostEntries);
    if (known) return yield* known;
    const sorted = sortedByOwner(tree, this.points, this.inside);
    const made: Coverage[] = [];
    for (let first = 0; first < sorted.length; ) {
      const coverage = coverPoints(tree, this.points, sorted.subarray(first), mostEntries);
      first += coverage.members.length;
      if (keeps) made.push(coverage);
      yield coverage;
    }
    if (keeps) this.kept.set(tree, (this.kept.get(tree) ?? new Map()).set(mostEntries, made));
  }

  private isSortedByKernels(blend: Blend, backend: Backend): boolean {
    return backend instanceof CpuBackend && suitsKernels(blend, this.insideCount);
  }

  private shortened(form: Form, runtime: Runtime, task: Task): Form {
    return shortened(form, (blend) =>
      this.isSortedByKernels(blend, backendFor(blend, this.insideCount, runtime, task)),
    );
  }

  /** Finds the patches and weights of a form now, so that its first evaluation need not. */
  async prepare(form: Form, runtime: Runtime, task: Task): Promise<void> {
    for (const blend of blendsOf(this.shortened(form, runtime, task))) {
      const backend = backendFor(blend, this.insideCount, runtime, task);
      if (this.isSortedByKernels(blend, backend)) continue;
      for (const _ of this.cover(blend.patchwork, backend, true)) await task.checkpoint();
    }
  }

  /** Those inside. */
  private pointsToSpoil(isLastUse: boolean): Float64Array {
    const { points, insideCount, region } = this;
    const length = insideCount * region.dimension;
    if (length === points.length) return isLastUse ? points : points.slice();
    return gatherRows(
      points,
      region.dimension,
      this.inside,
      isLastUse ? points.subarray(0, length) : undefined,
    );
  }

  /** `progress` turns a count of points into the fraction done. */
  private async evaluateBlend(
    blend: Blend,
    { keeps, isLastUse }: { keeps: boolean; isLastUse: boolean },
    runtime: Runtime,
    task: Task,
    progress: (done: number) => number,
  ): Promise<Float64Array> {
    const [{ points, insideCount, region }, { patchwork }] = [this, blend];
    const count = points.length / region.dimension;
    const isWhole = insideCount === count;
    if (patchwork instanceof Zeros) return this.spread(new Float64Array(insideCount));
    const backend = backendFor(blend, insideCount, runtime, task);
    if (this.isSortedByKernels(blend, backend)) {
      const run = {
        cpu: runtime.cpuForBatches(insideCount * patchwork.traits.flopsAPoint),
        runtime,
        task,
        progress,
      };
      const isPacked = patchwork.suits?.(insideCount);
      if (!isPacked) await patchwork.prepare(patchwork.tree.filled, runtime, task);
      const own = this.pointsToSpoil(isLastUse);
      const found = await ((isPacked && patchwork.evaluate?.(own, run)) ||
        (await import('./crowdedPoints.js')).evaluateCrowded(patchwork, own, run));
      return isWhole ? found : this.spread(found);
    }
    const values = new Float64Array(count).fill(NaN);
    let done = 0;
    await stream(task, backend.depth, {
      batches: this.cover(patchwork, backend, keeps),
      async run(coverage) {
        await patchwork.prepare(coverage.leaves, runtime, task);
        return backend.evaluatePatches(batchOf(blend, coverage, points));
      },
      consume(results, { members, pointStart }) {
        for (let i = 0; i < results.length; i++)
          if (pointStart[i + 1] > pointStart[i]) values[members[i]] = results[i];
        done += results.length;
        return progress(done);
      },
    });
    return values;
  }

  /** Progress is reported within `span`. */
  async evaluate(given: Form, runtime: Runtime, task: Task, [from, to] = [0, 1]): Promise<Float64Array> {
    const { points, insideCount } = this;
    const form = this.shortened(given, runtime, task);
    const count = points.length / this.region.dimension;
    const blends = blendsOf(form);
    const valuesOf = new Map<Blend, Float64Array>();
    const use = {
      keeps: this.isReused || blends.length > 1,
      isLastUse: !this.isReused && form.type === 'blend',
    };
    for (const [k, blend] of blends.entries()) {
      const progress = (done: number): number =>
        from + ((to - from) * (k + done / insideCount)) / blends.length;
      valuesOf.set(blend, await this.evaluateBlend(blend, use, runtime, task, progress));
    }
    const values = combine(
      form,
      count,
      (blend) => valuesOf.get(blend) as Float64Array,
      () => points,
    );
    if (form.type === 'blend' || !this.listed) return values;
    return this.spread(gatherRows(values, 1, this.inside));
  }

  /** From the points inside to all. */
  private spread(values: Float64Array): Float64Array {
    const { inside, points, region } = this;
    const all = new Float64Array(points.length / region.dimension).fill(NaN);
    for (let k = 0; k < inside.length; k++) all[inside[k]] = values[k];
    return all;
  }
}
