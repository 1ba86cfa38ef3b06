// Curves and surfaces made of straight pieces. A coordinate that a piece's vertices share comes out
// exactly, so that a user's test such as z === 0 finds the nodes of a flat face.
import { countBelow } from '../core/arrays.js';
import type { Boundary, Curve, Vector3 } from './domain.js';
import { addScaled, cross, lengthOf, subtract, vectorAt } from './vector.js';

/** The piece in which a fraction of the running total falls. `totals` starts at zero. */
export function pieceAt(totals: Float64Array, fraction: number): number {
  return Math.min(countBelow(totals, fraction * totals[totals.length - 1], true), totals.length - 1) - 1;
}

/** A closed polyline repeats its first vertex at the end. */
export function polyline(vertices: readonly Vector3[], isClosed: boolean): Curve {
  const totals = new Float64Array(vertices.length);
  for (let i = 1; i < vertices.length; i++)
    totals[i] = totals[i - 1] + lengthOf(subtract(vertices[i], vertices[i - 1]));
  const length = totals[vertices.length - 1];
  return {
    length,
    isClosed,
    at(fraction) {
      const i = pieceAt(totals, fraction);
      const along = (fraction * length - totals[i]) / (totals[i + 1] - totals[i] || 1);
      return addScaled(vertices[i], along, subtract(vertices[i + 1], vertices[i]));
    },
  };
}

export interface TriangleMesh {
  vertices: Float64Array;
  /** Three vertex indices a triangle. */
  triangles: Int32Array;
}

export function cornerOf({ vertices, triangles }: TriangleMesh, triangle: number, corner: number): Vector3 {
  return vectorAt(vertices, triangles[3 * triangle + corner]);
}

export function cornersOf(mesh: TriangleMesh, triangle: number): Vector3[] {
  return [cornerOf(mesh, triangle, 0), cornerOf(mesh, triangle, 1), cornerOf(mesh, triangle, 2)];
}

/** Its length is twice the triangle's area. */
export function normalOf(mesh: TriangleMesh, triangle: number): Vector3 {
  const origin = cornerOf(mesh, triangle, 0);
  return cross(subtract(cornerOf(mesh, triangle, 1), origin), subtract(cornerOf(mesh, triangle, 2), origin));
}

/** Maps the unit square to a triangle so that uniform points stay uniform. */
export function pointInTriangle(corners: readonly Vector3[], v: number, w: number): Vector3 {
  const s = v + w > 1 ? 1 - v : v;
  const t = v + w > 1 ? 1 - w : w;
  const along = (axis: number): number =>
    corners[0][axis] + s * (corners[1][axis] - corners[0][axis]) + t * (corners[2][axis] - corners[0][axis]);
  return [along(0), along(1), along(2)];
}

/** The fraction at which `holds` stops being true, between one where it is and one where it is not. */
export function lastHolding(
  holds: (fraction: number) => boolean,
  from: number,
  to: number,
  halvings = 44,
): number {
  let [inside, outside] = [from, to];
  for (let round = 0; round < halvings; round++) {
    const middle = (inside + outside) / 2;
    if (holds(middle)) inside = middle;
    else outside = middle;
  }
  return inside;
}

const SAMPLES_A_CURVE = 512;
/** Of a curve. Less is a stub that the slack of `keeps` leaves where two parts only touch. */
const LEAST_SPAN = 1e-7;

/** What is left of a boundary where only some of its points are kept. A cut through a curve is a new corner. */
export function trimmed(
  { corners, bends, curves, sheets }: Boundary,
  keeps: (point: Vector3) => boolean,
): Boundary {
  const result: Boundary = {
    corners: corners.filter(keeps),
    bends: bends?.filter(keeps),
    curves: [],
    sheets: sheets.map((sheet) => ({
      ...sheet,
      keeps: (point) => (sheet.keeps?.(point) ?? true) && keeps(point),
    })),
    isApproximate: true,
  };
  for (const curve of curves) {
    const holds = (fraction: number): boolean => keeps(curve.at(fraction));
    const samples = Math.ceil(SAMPLES_A_CURVE / Math.max(1, curves.length / 32)) + 8;
    const ends = holds(0) ? [0] : [];
    for (let k = 1; k <= samples; k++) {
      const [from, to, wasKept] = [(k - 1) / samples, k / samples, ends.length % 2 === 1];
      if (holds(to) !== wasKept)
        ends.push(wasKept ? lastHolding(holds, from, to) : lastHolding(holds, to, from));
    }
    result.corners.push(...ends.filter((end) => end > 0).map(curve.at));
    if (ends.length === 1 && ends[0] === 0) {
      result.curves.push(curve);
      continue;
    }
    // A closed curve's own start is no corner, but the two pieces that meet there need a node.
    if (curve.isClosed && ends[0] === 0) result.corners.push(curve.at(0));
    for (let k = 0; k < ends.length; k += 2) {
      const [from, span] = [ends[k], (ends[k + 1] ?? 1) - ends[k]];
      if (span > LEAST_SPAN)
        result.curves.push({
          length: span * curve.length,
          isClosed: false,
          at: (fraction) => curve.at(from + span * fraction),
        });
    }
  }
  return result;
}

export function joined(boundaries: Boundary[]): Boundary {
  return {
    corners: boundaries.flatMap(({ corners }) => corners),
    bends: boundaries.flatMap(({ bends }) => bends ?? []),
    curves: boundaries.flatMap(({ curves }) => curves),
    sheets: boundaries.flatMap(({ sheets }) => sheets),
    isApproximate: true,
  };
}

/** The same triangles, seen from the other side. */
export function reversed(corners: Float64Array): Float64Array {
  return corners.map((_, k) => corners[k + [0, 3, -3][Math.floor(k / 3) % 3]]);
}
