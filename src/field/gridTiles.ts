// A grid's axes in order, and the parts of it that each tensor patch covers.
import type { TensorPatch } from '../backend/backend.js';
import { countBelow, indexRange, product, ranges } from '../core/arrays.js';
import type { Box } from '../geometry/box.js';
import { centreOf } from '../geometry/domain.js';
import { localAxes } from './patch.js';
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

export function* tilesOf(
  patchwork: Patchwork,
  leaf: Cell,
  axes: SortedAxis[],
  side = TILE_SIDE[axes.length - 1],
): Generator<Tile> {
  let parts: (SortedAxis & { first: number })[][] = [[]];
  axes.forEach(({ coordinates, offsets }, axis) => {
    const start = countBelow(coordinates, leaf.support.lower[axis]);
    const end = countBelow(coordinates, leaf.support.upper[axis], true);
    const pieces = Array.from(ranges(end - start, side), ([first, last]) => ({
      first: start + first,
      coordinates: coordinates.subarray(start + first, start + last),
      offsets: offsets.subarray(start + first, start + last),
    }));
    parts = parts.flatMap((part) => pieces.map((piece) => [...part, piece]));
  });
  for (const part of parts) {
    const patch = patchwork.patchOf(leaf);
    const local = localAxes(
      patch,
      part.map(({ coordinates }) => coordinates),
    );
    const sides = part.map(({ first, coordinates, offsets }, axis) => ({
      first,
      offsets,
      bumps: coordinates.map((x) => Math.exp(patchwork.tree.logBump(leaf.index, axis, x))),
    }));
    yield { patch: patch.data as TensorPatch, axes: local, sides, leaf: leaf.index };
  }
}

export const NO_SIDE: Side = { first: 0, offsets: Int32Array.of(0), bumps: Float64Array.of(1) };
