import type { Vector3 } from './domain.js';
import { addScaled, between, cross, dot, lengthOf, subtract, tangentsOf, unit, vectorAt } from './vector.js';

/** The area of a point's Voronoi cell on the unit sphere, and ∫x over it. `others` must surround the point. */
export function voronoiMoment(
  points: Float64Array,
  index: number,
  others: Int32Array,
): { area: number; moment: Vector3 } {
  const own = vectorAt(points, index);
  // In the tangent plane the cell's sides are straight.
  let corners = tangentsOf(own, 3, 3).map((tangent) => addScaled(own, 4, tangent));
  for (const other of others) {
    const toward = subtract(vectorAt(points, other), own);
    const heights = corners.map((corner) => dot(corner, toward));
    if (heights.every((height) => height <= 0)) continue;
    const kept: Vector3[] = [];
    for (let k = 0; k < corners.length; k++) {
      const next = (k + 1) % corners.length;
      if (heights[k] <= 0) kept.push(corners[k]);
      if (heights[k] > 0 !== heights[next] > 0)
        kept.push(between(corners[k], corners[next], heights[k] / (heights[k] - heights[next])));
    }
    corners = kept;
  }
  let area = 0;
  let moment: Vector3 = [0, 0, 0];
  corners.map(unit).forEach((a, k, all) => {
    const b = all[(k + 1) % all.length];
    const normal = cross(a, b);
    const sine = lengthOf(normal);
    area += 2 * Math.atan2(dot(own, normal), 1 + dot(a, b) + dot(a, own) + dot(b, own));
    if (sine > 0) moment = addScaled(moment, Math.atan2(sine, dot(a, b)) / (2 * sine), normal);
  });
  return { area, moment };
}
