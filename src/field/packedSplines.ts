// Spline patches that lie end to end in a few large arrays. Scattered data have thousands of small ones, and
// an object for each would cost more than its arithmetic, so the objects are made only when they are asked for.
import type { RadialTerms, SplineShape } from '../backend/backend.js';
import type { Resident } from '../backend/cpu/job.js';
import { FRAME_LENGTH, packedLength, packFrame, unpackFrame } from '../backend/cpu/splineJobs.js';
import { countBelow } from '../core/arrays.js';
import { withBlendDerivatives } from './blendDerivatives.js';
import type { Form } from './form.js';
import type { Patch } from './patch.js';
import type { PatchTraits } from './patchwork.js';
import { type PlacedSplines, SplinePatchwork } from './splinePatchwork.js';
import type { Cell, PatchTree } from './tree.js';

export interface SplinePages {
  /** Its size is that of the largest patch. */
  shape: SplineShape;
  pages: Float64Array[];
  /** The first leaf of each page. */
  firstLeaves: number[];
  /** Leaf i has `nodeStart[i + 1] − nodeStart[i]` nodes. One with none is empty, but takes its room. */
  nodeStart: Int32Array;
  /** By leaf, for a kernel that is not built in. */
  terms: RadialTerms[] | undefined;
}

export class PackedSplines extends SplinePatchwork {
  constructor(
    tree: PatchTree,
    traits: PatchTraits,
    private readonly packed: SplinePages,
  ) {
    super(tree, traits, []);
  }

  /** The same patches, if they are all the built-in spline of one degree. */
  static from(
    tree: PatchTree,
    traits: PatchTraits,
    patches: (Patch | undefined)[],
  ): PackedSplines | undefined {
    const splines = patches.map((patch) =>
      patch?.data.kind === 'spline' && !patch.data.terms ? patch.data : undefined,
    );
    const first = splines.find(Boolean)?.shape;
    const isAlike = (patch: Patch | undefined, leaf: number): boolean =>
      !patch ||
      (splines[leaf]?.shape.degree === first?.degree && splines[leaf]?.shape.exponent === first?.exponent);
    if (!first || !patches.every(isAlike)) return undefined;
    const nodeStart = new Int32Array(patches.length + 1);
    for (const [leaf, spline] of splines.entries())
      nodeStart[leaf + 1] = nodeStart[leaf] + (spline?.shape.size ?? 0);
    const page = new Float64Array(packedLength(first, patches.length, nodeStart[patches.length]));
    patches.forEach((patch, leaf) => {
      const at = packedLength(first, leaf, nodeStart[leaf]);
      if (patch) packFrame(page, at, patch);
      page.set(splines[leaf]?.data ?? [], at + FRAME_LENGTH);
    });
    const size = splines.reduce((most, spline) => Math.max(most, spline?.shape.size ?? 0), 0);
    return new PackedSplines(tree, traits, {
      shape: { ...first, size },
      pages: [page],
      firstLeaves: [0],
      nodeStart,
      terms: undefined,
    });
  }

  private offsetOf(leaf: number, page: number): number {
    const { shape, firstLeaves, nodeStart } = this.packed;
    return packedLength(shape, leaf - firstLeaves[page], nodeStart[leaf] - nodeStart[firstLeaves[page]]);
  }

  override patchOf({ index }: Cell): Patch {
    const { shape, pages, firstLeaves, nodeStart, terms } = this.packed;
    if (!this.patches[index]) {
      const page = countBelow(firstLeaves, index, true) - 1;
      const numbers = pages[page].subarray(this.offsetOf(index, page), this.offsetOf(index + 1, page));
      this.patches[index] = {
        ...unpackFrame(numbers, shape.dimension),
        data: {
          kind: 'spline',
          shape: { ...shape, size: nodeStart[index + 1] - nodeStart[index] },
          terms: terms?.[index],
          data: numbers.subarray(FRAME_LENGTH),
        },
      };
    }
    return this.patches[index] as Patch;
  }

  protected get builtInShape(): SplineShape | undefined {
    return this.packed.terms ? undefined : this.packed.shape;
  }

  protected get nodeCount(): number {
    return this.packed.nodeStart.at(-1) as number;
  }

  protected async place(resident: Resident): Promise<PlacedSplines> {
    const { pages, firstLeaves, nodeStart } = this.packed;
    const starts = pages.map((page) => resident.add(page));
    const places = new Int32Array(2 * nodeStart.length);
    for (let leaf = 0, page = 0; leaf + 1 < nodeStart.length; leaf++) {
      if (leaf === firstLeaves[page + 1]) page++;
      places[2 * leaf] = starts[page].offset + 8 * this.offsetOf(leaf, page);
      places[2 * leaf + 1] = nodeStart[leaf + 1] - nodeStart[leaf];
    }
    return { start: starts[0], places };
  }

  override shorten(form: Form): Form {
    return withBlendDerivatives(form, this);
  }
}
