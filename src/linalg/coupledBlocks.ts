// Small overlapping sets of strongly coupled unknowns, which together own each row of a matrix once.
import type { DenseBlock } from '../backend/cpu/stencilJobs.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { slabFloats } from '../core/slab.js';

export interface BlockSizes {
  /** The rows that a block gives the inverse, and all that it has. */
  owned: number;
  overlapping: number;
}

/** The first `wanted` members belong to this block, and the rest overlap others. */
export interface Block extends DenseBlock {
  members: number[];
}

/** One block at a time. Its loops over a row have no branch, since none could be predicted. */
class Growth {
  readonly isOwned: Uint8Array;
  /** The unknowns that the members touch, from slot 1 on, and how strongly. A member's pull is −∞. */
  private readonly touched: Int32Array;
  private readonly pulls: Float64Array;
  private readonly slotOf: Int32Array;
  private end = 1;
  private members: number[] = [];

  constructor(
    private readonly matrix: CsrMatrix,
    private readonly rowScale: Float64Array,
  ) {
    const { rows } = matrix;
    this.isOwned = new Uint8Array(rows);
    this.touched = new Int32Array(rows + 2);
    this.pulls = new Float64Array(rows + 2);
    this.slotOf = new Int32Array(rows);
  }

  private admit(slot: number): void {
    const { touched, pulls, slotOf } = this;
    const { rowStart, columnIndex, values } = this.matrix;
    const row = touched[slot];
    const scale = this.rowScale[row];
    let { end } = this;
    this.members.push(row);
    pulls[slot] = -Infinity;
    for (let k = rowStart[row], last = rowStart[row + 1]; k < last; k++) {
      const column = columnIndex[k];
      const isNew = (slotOf[column] - 1) >>> 31;
      const own = slotOf[column] + isNew * end;
      touched[end] = column;
      end += isNew;
      slotOf[column] = own;
      pulls[own] += Math.abs(values[k] * scale);
    }
    this.end = end;
  }

  private growTo(size: number, takesOwned: boolean): void {
    const { touched, pulls, isOwned } = this;
    while (this.members.length < size) {
      let best = 0;
      let strongest = 0;
      for (let slot = 1, { end } = this; slot < end; slot++) {
        if (!(pulls[slot] > strongest) || (!takesOwned && isOwned[touched[slot]])) continue;
        best = slot;
        strongest = pulls[slot];
      }
      if (best === 0) return;
      this.admit(best);
    }
  }

  private clearSlots(): void {
    for (let slot = 1; slot < this.end; slot++) this.slotOf[this.touched[slot]] = 0;
    this.pulls.fill(0, 0, this.end);
  }

  /** The slots must be clear. The members borrow the first ones, and slot 0 takes the entries of all other columns. */
  private square(): Float64Array {
    const { members, slotOf } = this;
    const { rowStart, columnIndex, values } = this.matrix;
    const size = members.length;
    const square = new Float64Array(size * size);
    const line = slabFloats(size + 1);
    for (let i = 0; i < size; i++) slotOf[members[i]] = i + 1;
    for (let i = 0; i < size; i++) {
      const row = members[i];
      const scale = this.rowScale[row];
      for (let k = rowStart[row], last = rowStart[row + 1]; k < last; k++)
        line[slotOf[columnIndex[k]]] = values[k];
      for (let j = 0; j < size; j++) {
        square[i * size + j] = line[j + 1] * scale;
        line[j + 1] = 0;
      }
    }
    for (const row of members) slotOf[row] = 0;
    return square;
  }

  from(seed: number, { owned, overlapping }: BlockSizes): Block {
    this.members = [];
    this.touched[1] = seed;
    this.slotOf[seed] = 1;
    this.end = 2;
    this.admit(1);
    this.growTo(owned, false);
    const { members } = this;
    const wanted = members.length;
    for (const row of members) this.isOwned[row] = 1;
    this.growTo(Math.ceil((overlapping * (owned + 2 * wanted)) / (3 * owned)), true);
    this.clearSlots();
    return { members, size: members.length, wanted, values: this.square() };
  }
}

/** Grows each block from a row that no block owns yet, always by the unknown most strongly tied to it. */
export function* growBlocks(matrix: CsrMatrix, rowScale: Float64Array, sizes: BlockSizes): Generator<Block> {
  const growth = new Growth(matrix, rowScale);
  for (let seed = 0; seed < matrix.rows; seed++) if (!growth.isOwned[seed]) yield growth.from(seed, sizes);
}
