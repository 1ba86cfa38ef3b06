import type { Vector3 } from './domain.js';
import { splitAtMedians } from './medianSplit.js';

function include(boxes: Float64Array, box: number, coordinates: Float64Array, at: number): void {
  for (let axis = 0; axis < 3; axis++) {
    boxes[6 * box + axis] = Math.min(boxes[6 * box + axis], coordinates[at + axis]);
    boxes[6 * box + 3 + axis] = Math.max(boxes[6 * box + 3 + axis], coordinates[at + axis]);
  }
}

/** A bounding-volume hierarchy over segments or triangles. */
export class BoxTree {
  private readonly order: Int32Array;
  private readonly branchCount: number;
  private readonly boxes: Float64Array;
  /** In the tree's order. */
  private readonly leafStarts: Int32Array;
  private readonly pieceBoxes: Float64Array;

  /** `vertices` have three coordinates, and `corners` has `width` of their indices for each piece. */
  constructor(vertices: Float64Array, corners: Int32Array, width: number) {
    const centres = new Float64Array((3 * corners.length) / width);
    for (let k = 0; k < corners.length; k++) {
      for (let axis = 0; axis < 3; axis++)
        centres[3 * Math.floor(k / width) + axis] += vertices[3 * corners[k] + axis] / width;
    }
    ({ order: this.order, branchCount: this.branchCount, boxes: this.boxes } = splitAtMedians(centres, 3, 4));
    const { order } = this;
    this.leafStarts = new Int32Array(this.branchCount + 2);
    this.pieceBoxes = new Float64Array(6 * order.length).map((_, k) => (k % 6 < 3 ? Infinity : -Infinity));
    for (let i = 0; i < order.length; i++)
      for (let k = 0; k < width; k++)
        include(this.pieceBoxes, i, vertices, 3 * corners[width * order[i] + k]);
    this.enclose(0, 0, order.length);
  }

  /** Grows the boxes from the pieces' centres to their vertices. */
  private enclose(node: number, start: number, end: number): void {
    const { boxes } = this;
    if (node < this.branchCount) {
      this.enclose(2 * node + 1, start, (start + end) >> 1);
      this.enclose(2 * node + 2, (start + end) >> 1, end);
      for (let corner = 0; corner < 4; corner++) include(boxes, node, boxes, 6 * (2 * node + 1) + 3 * corner);
      return;
    }
    this.leafStarts[node - this.branchCount + 1] = end;
    for (let corner = 2 * start; corner < 2 * end; corner++)
      include(boxes, node, this.pieceBoxes, 3 * corner);
  }

  /** Visits the pieces whose boxes meet the given one, until `visit` returns true. */
  some(lower: Vector3, upper: Vector3, visit: (piece: number) => boolean): boolean {
    const { boxes, order, branchCount, leafStarts, pieceBoxes } = this;
    const lowX = lower[0];
    const lowY = lower[1];
    const lowZ = lower[2];
    const highX = upper[0];
    const highY = upper[1];
    const highZ = upper[2];
    const meets = (all: Float64Array, at: number): boolean =>
      lowX <= all[at + 3] &&
      highX >= all[at] &&
      lowY <= all[at + 4] &&
      highY >= all[at + 1] &&
      lowZ <= all[at + 5] &&
      highZ >= all[at + 2];
    for (let node = 0; ; node++) {
      let isMet = meets(boxes, 6 * node);
      for (; isMet && node < branchCount; isMet = meets(boxes, 6 * node)) node = 2 * node + 1;
      if (isMet) {
        for (let i = leafStarts[node - branchCount]; i < leafStarts[node - branchCount + 1]; i++)
          if (meets(pieceBoxes, 6 * i) && visit(order[i])) return true;
      }
      // Up past all second children, which have even numbers, and on to the next sibling.
      while (node > 0 && node % 2 === 0) node = (node - 2) >> 1;
      if (node === 0) return false;
    }
  }
}
