// A grid's axes in order, and the parts of it that each tensor patch covers.
import type { TensorPatch } from '../backend/backend.js';
import { countBelow, indexRange, product, ranges } from '../core/arrays.js';
import { slabFloats } from '../core/slab.js';
import type { Box } from '../geometry/box.js';
import { centreOf } from '../geometry/domain.js';
import { localCoordinate } from './patch.js';
import type { Patchwork } from './patchwork.js';
import type { Cell } from './tree.js';

/** The longest side of one contraction's result, by dimension. */
const TILE_SIDE = [4096, 512, 128];

/** The coordinates of an axis that lie in the box, ascending, with their offsets in the result. */
export interface SortedAxis {
  coordinates: Float64Array;
  offsets: Int32Array;
}

export function sortAxes(box: Box, axes: readonly Float64Array[]): SortedAxis[] {
  return axes.map((coordinates, axis) => {
    const stride = product(axes.slice(0, axis).map(({ length }) => length));
    const point = centreOf(box);
    const isInside = (index: number): boolean => {
      point[axis] = coordinates[index];
      return box.contains(point[0], point[1], point[2]);
    };
    const order = indexRange(coordinates.length)
      .filter(isInside)
      .sort((a, b) => coordinates[a] - coordinates[b]);
    return {
      coordinates: Float64Array.from(order, (index) =>
        Math.max(box.lower[axis], Math.min(box.upper[axis], coordinates[index])),
      ),
      offsets: order.map((index) => index * stride),
    };
  });
}

/** `first` is its place in the sorted axis. */
export interface Side {
  first: number;
  offsets: Int32Array;
  bumps: Float64Array;
}

/** A part of the grid within one leaf's support. */
export interface Tile {
  patch: TensorPatch;
  /** In the patch's own coordinates. */
  axes: Float64Array[];
  sides: Side[];
  leaf: number;
}

type LocalSide = Side & { local: Float64Array };

export class Tiler {
  /** For each axis, what the leaves cover of the last part of it that was asked for. Blocks in a row share theirs. */
  private readonly known: { part: SortedAxis; sides: Map<Cell, LocalSide[]> }[] = [];

  constructor(private readonly patchwork: Patchwork) {}

  private sidesOf(leaf: Cell, axis: number, part: SortedAxis, longest: number): LocalSide[] {
    if (this.known[axis]?.part !== part) this.known[axis] = { part, sides: new Map() };
    const found = this.known[axis].sides.get(leaf);
    if (found) return found;
    const [{ coordinates, offsets }, { tree }] = [part, this.patchwork];
    const start = countBelow(coordinates, leaf.support.lower[axis]);
    const end = countBelow(coordinates, leaf.support.upper[axis], true);
    const sides = Array.from(ranges(end - start, longest), ([from, to]) => {
      const frame = this.patchwork.frameOf(leaf);
      const [first, local, bumps] = [start + from, slabFloats(to - from), slabFloats(to - from)];
      for (let i = 0; i < local.length; i++) {
        local[i] = localCoordinate(frame, axis, coordinates[first + i]);
        bumps[i] = Math.exp(tree.logBump(leaf.index, axis, coordinates[first + i]));
      }
      return { first, offsets: offsets.subarray(first, start + to), local, bumps };
    });
    this.known[axis].sides.set(leaf, sides);
    return sides;
  }

  *tilesOf(leaf: Cell, axes: SortedAxis[], longest = TILE_SIDE[axes.length - 1]): Generator<Tile> {
    let parts: LocalSide[][] = [[]];
    axes.forEach((part, axis) => {
      parts = parts.flatMap((earlier) =>
        this.sidesOf(leaf, axis, part, longest).map((side) => [...earlier, side]),
      );
    });
    for (const sides of parts) {
      const patch = this.patchwork.patchOf(leaf).data as TensorPatch;
      yield { patch, axes: sides.map(({ local }) => local), sides, leaf: leaf.index };
    }
  }
}

export const NO_SIDE: Side = { first: 0, offsets: Int32Array.of(0), bumps: Float64Array.of(1) };
