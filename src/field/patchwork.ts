import type { Runtime } from '../backend/engine.js';
import { tensorPatch } from '../chebyshev/tensorPatch.js';
import type { Task } from '../core/task.js';
import { withCoordinate } from '../geometry/domain.js';
import type { Form } from './form.js';
import { differentiatePatch, type Frame, frameOf, type Patch, storedValues } from './patch.js';
import type { BinRun } from './pointBins.js';
import type { Cell, PatchTree } from './tree.js';

export interface PatchTraits {
  kind: 'tensor' | 'spline';
  /**
   * Whether overlapping patches agree to the field's own accuracy. If so, a patch may stand for the field
   * in its zone, and the bumps' derivatives are left out, since they would only magnify the difference.
   */
  overlapsAgree: boolean;
  /** How much larger a patch's terms are than its values, which is what cancellation costs. */
  amplification: number;
  /** About how many flops the value at one point takes. */
  flopsAPoint: number;
}

export interface PointRun extends BinRun {
  runtime: Runtime;
}

/** A tree and its patches. A subclass may make each patch only when it is first needed. */
export class Patchwork {
  private readonly derivatives = new Map<string, Patchwork>();
  private constantOne: Patchwork | undefined;

  /** `patches` goes by the leaves' indices. */
  constructor(
    readonly tree: PatchTree,
    readonly traits: PatchTraits,
    protected readonly patches: (Patch | undefined)[] = new Array(tree.leaves.length),
  ) {}

  static ofTensors(tree: PatchTree, patches: (Patch | undefined)[]): Patchwork {
    const stored = patches.reduce((sum, patch) => sum + (patch ? storedValues(patch) : 0), 0);
    return new Patchwork(
      tree,
      {
        kind: 'tensor',
        overlapsAgree: true,
        amplification: 1,
        flopsAPoint: (3 * stored) / patches.length + 200,
      },
      patches,
    );
  }

  /** Whether a job may carry all of its tensor patches, which are then at most about 90 MB. */
  get fitsOneJob(): boolean {
    return this.traits.flopsAPoint * this.tree.leaves.length <= 2 ** 25;
  }

  protected lacking(leaves: readonly Cell[]): Cell[] {
    return leaves.filter((leaf) => !leaf.isEmpty && !this.patches[leaf.index]);
  }

  /** Gives the leaves their patches at once, on this thread. */
  prepareNow(_leaves: readonly Cell[]): void {}

  async prepare(_leaves: readonly Cell[], _runtime: Runtime, _task: Task): Promise<void> {}

  /** Whether `evaluate` is the faster way for so many points. */
  suits?(count: number, axes?: readonly number[]): boolean;

  /** The blend of the patches, differentiated along `axes`, at some points, which are spoilt. It is NaN where the tree is empty. */
  evaluate?(points: Float64Array, run: PointRun, axes?: readonly number[]): Promise<Float64Array>;

  /** Where it `suits`: an equal form with fewer blends. It serves only to be evaluated on the CPU. */
  shorten?(form: Form): Form;

  /** Of a leaf that is not empty. */
  patchOf(leaf: Cell): Patch {
    if (!this.patches[leaf.index]) this.prepareNow([leaf]);
    return this.patches[leaf.index] as Patch;
  }

  /** That of a leaf's patch, which it need not make. */
  frameOf(leaf: Cell): Frame {
    return this.patchOf(leaf);
  }

  /** Each patch differentiated. Every order of the same derivatives gives the same object. */
  derivative(axis: number, orders: readonly number[] = [0, 0, 0], from: Patchwork = this): Patchwork {
    const next = withCoordinate(orders, axis, orders[axis] + 1);
    const known = this.derivatives.get(next.join()) ?? new Derivative(this, next, from, axis);
    this.derivatives.set(next.join(), known);
    return known;
  }

  /** The constant 1 on the same tree. */
  get one(): Patchwork {
    if (!this.constantOne) {
      const { zone } = this.tree.root;
      const patch = {
        data: tensorPatch(
          zone.lower.map(() => 1),
          Float64Array.of(1),
        ),
        ...frameOf(zone),
      };
      const traits = { ...this.traits, amplification: 1, flopsAPoint: 100 };
      this.constantOne = new Patchwork(
        this.tree,
        traits,
        this.tree.leaves.map(() => patch),
      );
      this.constantOne.constantOne = this.constantOne;
    }
    return this.constantOne;
  }
}

/** Zero, on a tree that only tells where a field's detail is. */
export class Zeros extends Patchwork {
  constructor(tree: PatchTree, side: number) {
    const data = tensorPatch(Array(tree.dimension).fill(side), new Float64Array(side ** tree.dimension));
    const patches = tree.leaves.map(({ support }) => ({ data, ...frameOf(support) }));
    super(tree, Patchwork.ofTensors(tree, patches).traits, patches);
  }

  override derivative(): Patchwork {
    return this;
  }
}

export class Derivative extends Patchwork {
  constructor(
    private readonly original: Patchwork,
    private readonly orders: readonly number[],
    readonly from: Patchwork,
    readonly axis: number,
  ) {
    super(from.tree, from.traits);
  }

  private get axes(): number[] {
    return this.orders.flatMap((order, axis) => Array(order).fill(axis));
  }

  override suits(count: number): boolean {
    return this.original.suits?.(count, this.axes) ?? false;
  }

  override evaluate(points: Float64Array, run: PointRun): Promise<Float64Array> {
    return this.original.evaluate?.(points, run, this.axes) as Promise<Float64Array>;
  }

  override prepareNow(leaves: readonly Cell[]): void {
    const lacking = this.lacking(leaves);
    this.from.prepareNow(lacking);
    for (const leaf of lacking)
      this.patches[leaf.index] = differentiatePatch(this.from.patchOf(leaf), this.axis);
  }

  override async prepare(leaves: readonly Cell[], runtime: Runtime, task: Task): Promise<void> {
    const lacking = this.lacking(leaves);
    await this.from.prepare(lacking, runtime, task);
    for (const leaf of lacking) {
      this.prepareNow([leaf]);
      await task.checkpoint();
    }
  }

  override frameOf(leaf: Cell): Frame {
    return this.original.frameOf(leaf);
  }

  override derivative(axis: number): Patchwork {
    return this.original.derivative(axis, this.orders, this);
  }

  override get one(): Patchwork {
    return this.original.one;
  }
}
