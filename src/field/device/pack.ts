// A field as an array of vec4u for shaders/field.wgsl. Positions count vectors.
//
// Vector 0 is (a NaN, 3). A tree is its cells in preorder. A branch is (2 + axis, position of its upper child,
// end of the lower child's support, start of the upper one's). A leaf is (1, index), then its bump's centre
// and scale; an empty leaf is (0). A table lists the position of each leaf's patch. A patch is (three sizes,
// 0 for a tensor or 1 for a spline), its origin, its scale, and its coefficients.
import type { SplinePatch, TensorPatch } from '../../backend/backend.js';
import { runNow } from '../../backend/cpu/executor.js';
import { contractionWork } from '../../backend/cpu/jobs.js';
import { packedExponents } from '../../backend/monomials.js';
import { coefficientMatrix } from '../../chebyshev/basis.js';
import { alongEachAxis } from '../../chebyshev/tensorPatch.js';
import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { linearSpace, productGrid } from '../../core/grids.js';
import { pointOf } from '../../core/sample.js';
import { chordsOf } from '../../geometry/chords.js';
import type { Region } from '../../geometry/domain.js';
import { padded } from '../../geometry/vector.js';
import { polyharmonicTerms } from '../../rbf/radial.js';
import type { Patch } from '../patch.js';
import type { Patchwork } from '../patchwork.js';
import type { Cell, PatchTree } from '../tree.js';
import { type SinglePatches, singlePatches } from './singlePatch.js';

/** Of a patch's largest value: smaller coefficients are below the rounding of f32. */
const NEGLIGIBLE = 2e-9;

export function checkSingleRange(value: number): number {
  if (Number.isFinite(Math.fround(value))) return value;
  throw new MeshfreeError(
    'unsupported',
    `The field holds ${value}, which is beyond the range of f32. Make it from data in other units.`,
    { value },
  );
}

export class FieldPacker {
  readonly packed = new Map<Patchwork, Omit<SinglePatches, 'patches'>>();
  private buffer = new ArrayBuffer(2 ** 16);
  private words = new Uint32Array(this.buffer);
  private floats = new Float32Array(this.buffer);
  private length = 0;
  private readonly placed = new Map<object, number>();

  constructor() {
    this.addWords(0x7fc00000, 3);
  }

  get bytes(): Uint8Array<ArrayBuffer> {
    return new Uint8Array(this.buffer, 0, 16 * this.length);
  }

  private reserve(vectors: number): number {
    if (16 * (this.length + vectors) > this.buffer.byteLength) {
      const old = this.words;
      this.buffer = new ArrayBuffer(32 * (this.length + vectors));
      [this.words, this.floats] = [new Uint32Array(this.buffer), new Float32Array(this.buffer)];
      this.words.set(old);
    }
    this.length += vectors;
    return this.length - vectors;
  }

  private addWords(...words: number[]): number {
    const at = this.reserve(1);
    this.words.set(words, 4 * at);
    return at;
  }

  private addFloats(floats: ArrayLike<number>): void {
    checkSingleRange(largestMagnitude(floats));
    const at = this.reserve(Math.ceil(floats.length / 4));
    this.floats.set(floats, 4 * at);
  }

  private once(key: object, add: () => number): number {
    const at = this.placed.get(key) ?? add();
    this.placed.set(key, at);
    return at;
  }

  /** Coordinates are stored relative to `origin`. */
  tree(tree: PatchTree, origin: readonly number[]): number {
    const addCell = ({ axis, below, above, isEmpty, index }: Cell): number => {
      if (below && above) {
        const at = this.addWords(2 + axis);
        this.floats.set(
          [below.support.upper[axis] - origin[axis], above.support.lower[axis] - origin[axis]],
          4 * at + 2,
        );
        addCell(below);
        const upperChild = addCell(above);
        this.words[4 * at + 1] = upperChild;
        return at;
      }
      if (isEmpty) return this.addWords(0);
      const at = this.addWords(1, index);
      const frame = tree.bumpFrames.subarray(2 * tree.dimension * index);
      this.addFloats(origin.map((x, k) => frame[2 * k] - x));
      this.addFloats(origin.map((_, k) => frame[2 * k + 1]));
      return at;
    };
    return this.once(tree, () => addCell(tree.root));
  }

  table(patchwork: Patchwork, origin: readonly number[]): number {
    return this.once(patchwork, () => {
      const table = this.reserve(Math.ceil(patchwork.tree.leaves.length / 4));
      const { patches, ...findings } = singlePatches(patchwork);
      this.packed.set(patchwork, findings);
      patches.forEach((patch, index) => {
        if (!patch) return;
        const at = this.once(patch, () => this.patch(patch, origin));
        this.words[4 * table + index] = at;
      });
      return table;
    });
  }

  private patch({ data, origin: own, scale }: Patch, origin: readonly number[]): number {
    const header = this.reserve(1);
    this.addFloats(own.map((x, axis) => x - origin[axis]));
    this.addFloats(scale);
    const sizes = data.kind === 'tensor' ? this.tensor(data) : this.spline(data);
    this.words.set([...sizes, Number(data.kind === 'spline')], 4 * header);
    return header;
  }

  /** Chebyshev coefficients, in blocks of eight along the first axis, which is slowest. */
  private tensor({ axes, values }: TensorPatch): number[] {
    const [coefficients] = runNow(
      contractionWork([
        alongEachAxis(
          values,
          axes.map(({ length }) => coefficientMatrix(length)),
        ),
      ]),
    );
    const [width, height = 1] = axes.map(({ length }) => length);
    const least = NEGLIGIBLE * largestMagnitude(values);
    const kept = [1, 1, 1];
    coefficients.forEach((coefficient, at) => {
      if (Math.abs(coefficient) <= least) return;
      kept[0] = Math.max(kept[0], 1 + (at % width));
      kept[1] = Math.max(kept[1], 1 + (Math.floor(at / width) % height));
      kept[2] = 1 + Math.floor(at / width / height);
    });
    for (let first = 0; first < kept[0]; first += 8) {
      const block = new Float64Array(8 * kept[1] * kept[2]);
      for (let row = 0; 8 * row < block.length; row++) {
        const start = width * ((row % kept[1]) + height * Math.floor(row / kept[1]));
        block.set(coefficients.subarray(start + first, start + Math.min(width, first + 8)), 8 * row);
      }
      this.addFloats(block);
    }
    return [Math.ceil(kept[0] / 8), kept[1], kept[2]];
  }

  /** (ε², cutoff²), the radial terms, each node with its coefficient, and each monomial's coefficient and exponents. */
  private spline({ shape, terms = polyharmonicTerms(shape.exponent), data }: SplinePatch): number[] {
    const { dimension, size, degree } = shape;
    this.addFloats(terms.subarray(0, 2));
    this.addFloats(terms.subarray(2));
    this.addFloats(
      new Float64Array(4 * size).map((_, k) =>
        k % 4 === 3 || k % 4 < dimension ? data[Math.min(k % 4, dimension) * size + (k >> 2)] : 0,
      ),
    );
    const monomials = Array.from(packedExponents(dimension, degree), (exponents, k) => [
      data[(dimension + 1) * size + k],
      exponents,
      0,
      0,
    ]).filter(([c]) => c !== 0);
    this.addFloats(monomials.flat());
    return [(terms.length - 2) / 4, size, monomials.length];
  }

  /** One bit for each voxel that the region touches or lies beside, found from chords along the first axis. */
  mask(region: Region, side: number): number {
    const { dimension, lower, upper } = region;
    const start = this.reserve(Math.ceil(side ** dimension / 128));
    const lines = productGrid([
      [0],
      ...lower.slice(1).map((low, k) => linearSpace(low, upper[k + 1], side + 1)),
    ]);
    const voxelOf = (x: number): number => Math.floor((side * (x - lower[0])) / (upper[0] - lower[0]));
    const beside = (line: number, axis: number): number[] =>
      axis < dimension
        ? [-2, -1, 0, 1].map((step) => line + step).filter((row) => row >= 0 && row < side)
        : [0];
    for (let line = 0; line * dimension < lines.length; line++) {
      const rows = beside(Math.floor(line / (side + 1)), 2).flatMap((k) =>
        beside(line % (side + 1), 1).map((j) => side * (j + side * k)),
      );
      for (const { from, to } of chordsOf(
        region,
        padded(pointOf(lines, dimension, line)),
        0,
        lower[0],
        upper[0],
      )) {
        const [first, last] = [Math.max(0, voxelOf(from) - 1), Math.min(side - 1, voxelOf(to) + 1)];
        for (const row of rows)
          for (let bit = row + first; bit <= row + last; bit++)
            this.words[4 * start + (bit >> 5)] |= 1 << (bit & 31);
      }
    }
    return start;
  }
}
