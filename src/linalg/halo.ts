// What the partitions of a vector read of each other: Bollig's sets, in "Multi-GPU solutions of geophysical PDEs
// with radial basis function-generated finite differences".
import type { RowSet } from '../backend/stepping.js';
import { gatherRows, groupByKey, indexRange } from '../core/arrays.js';
import { placesOf } from './sparseAlgebra.js';

/** Entries of the whole vector, each list ascending. */
export interface Share {
  owned: Int32Array;
  /** Of others, which its rows read. */
  halo: Int32Array;
  /** Of its own, which others read. */
  exported: Int32Array;
}

export class Distribution {
  readonly shares: Share[];
  /** The latest values of all exported entries, by their places in the whole vector. */
  private readonly board: Float64Array;

  constructor(
    readonly owners: Int32Array,
    count: number,
    matrices: readonly RowSet[],
  ) {
    const halos = Array.from({ length: count }, () => new Set<number>());
    const isExported = new Uint8Array(owners.length);
    for (const { rows, matrix } of matrices) {
      rows.forEach((row, k) => {
        for (let entry = matrix.rowStart[k]; entry < matrix.rowStart[k + 1]; entry++) {
          const column = matrix.columnIndex[entry];
          if (owners[column] === owners[row]) continue;
          halos[owners[row]].add(column);
          isExported[column] = 1;
        }
      });
    }
    const { start, members } = groupByKey(owners, count);
    this.shares = halos.map((halo, part) => {
      const owned = members.subarray(start[part], start[part + 1]);
      return {
        owned,
        halo: Int32Array.from(halo).sort(),
        exported: owned.filter((entry) => isExported[entry]),
      };
    });
    this.board = new Float64Array(owners.length);
  }

  /** Where each entry of the whole vector lies in a partition, or −1: first what it owns, then its halo. */
  localPlaces(part: number): Int32Array {
    const { owned, halo } = this.shares[part];
    const places = placesOf(owned, this.owners.length);
    for (const k of indexRange(halo.length)) places[halo[k]] = owned.length + k;
    return places;
  }

  /** From each partition's exports, each one's halo. */
  route(exports: readonly Float64Array[]): Float64Array[] {
    const { board } = this;
    this.shares.forEach(({ exported }, part) => {
      for (let k = 0; k < exported.length; k++) board[exported[k]] = exports[part][k];
    });
    return this.shares.map(({ halo }) => gatherRows(board, 1, halo));
  }

  /** The whole vector, from what each partition owns. */
  join(parts: readonly Float64Array[]): Float64Array {
    const whole = new Float64Array(this.owners.length);
    this.shares.forEach(({ owned }, part) => {
      for (let k = 0; k < owned.length; k++) whole[owned[k]] = parts[part][k];
    });
    return whole;
  }
}
