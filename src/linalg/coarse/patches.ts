// Disjoint patches of about equally many nodes.
import type { CsrMatrix } from '../../backend/krylov.js';
import { groupByKey, groupStarts } from '../../core/arrays.js';
import { splitAtMedians } from '../../geometry/medianSplit.js';
import { ConnectedParts, type Positions } from '../ordering.js';

/** A smaller piece is not worth its unknowns, and stays with the largest of its box. */
const LEAST_NODES = 30;

/** The nodes of each leaf of a median split. */
function boxesOf({ points, dimension }: Positions, count: number): Int32Array[] {
  let boxes = [splitAtMedians(points, dimension, points.length / dimension / count).order];
  while (boxes.length < count)
    boxes = boxes.flatMap((own) => [own.subarray(0, own.length >> 1), own.subarray(own.length >> 1)]);
  return boxes;
}

/** For each node, the root of the piece that the matrix ties it to within its box. */
function rootsOf({ rows, rowStart, columnIndex }: CsrMatrix, width: number, boxes: Int32Array[]): Int32Array {
  const [owners, roots] = [new Int32Array(rows / width), new Int32Array(rows / width)];
  for (const [box, own] of boxes.entries()) for (let i = 0; i < own.length; i++) owners[own[i]] = box;
  const joined = new ConnectedParts(owners.length);
  const joinWithin = (own: Int32Array): void => {
    for (let i = 0; i < own.length; i++) {
      const node = own[i];
      // Most are tied to the first before their turn.
      if (i > 0 && joined.rootOf(node) === joined.rootOf(own[0])) continue;
      for (let k = rowStart[node * width], end = rowStart[node * width + 1]; k < end; k++) {
        const other = (columnIndex[k] / width) | 0;
        if (owners[other] === owners[node]) joined.join(node, other);
      }
    }
    for (let i = 0; i < own.length; i++) roots[own[i]] = joined.rootOf(own[i]);
  };
  boxes.forEach(joinWithin);
  return roots;
}

/**
 * The nodes of each, ascending. They are `count` boxes, a power of two, and more where gaps cut those to pieces, since no
 * polynomial suits both sides of a gap. A node has `width` rows.
 */
export function patchesOf(matrix: CsrMatrix, nodes: Positions, width: number, count: number): Int32Array[] {
  const boxes = boxesOf(nodes, count);
  const roots = rootsOf(matrix, width, boxes);
  const before = groupStarts(roots, roots.length);
  const sizeOf = (root: number): number => before[root + 1] - before[root];
  for (const own of boxes) {
    let largest = roots[own[0]];
    for (let i = 1; i < own.length; i++) if (sizeOf(roots[own[i]]) > sizeOf(largest)) largest = roots[own[i]];
    for (let i = 0; i < own.length; i++) if (sizeOf(roots[own[i]]) < LEAST_NODES) roots[own[i]] = largest;
  }
  const { start, members } = groupByKey(roots, roots.length);
  const patches: Int32Array[] = [];
  for (let root = 0; root < roots.length; root++)
    if (start[root + 1] > start[root]) patches.push(members.subarray(start[root], start[root + 1]));
  return patches;
}
