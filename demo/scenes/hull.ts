// The convex hull of a survey's sites, beyond which a fit only extrapolates.
import Delaunator from 'delaunator';

type Point = [x: number, y: number];

const STRIPS = 400;

/** Gives the hull's nearest point to one outside it, and otherwise nothing. Sites on a line leave every point alone. */
export function hullOf(
  xs: Float64Array,
  ys: Float64Array,
  [left, right]: [number, number],
): (x: number, y: number) => Point | undefined {
  // Only the lowest and the highest site of a narrow strip matter.
  const ends: number[] = [];
  xs.forEach((x, site) => {
    const strip = 2 * Math.floor((STRIPS * (x - left)) / (right - left));
    if (!(ys[ends[strip]] <= ys[site])) ends[strip] = site;
    if (!(ys[ends[strip + 1]] >= ys[site])) ends[strip + 1] = site;
  });
  const outer = ends.flatMap((site): Point[] => [[xs[site], ys[site]]]);
  const { hull, triangles } = Delaunator.from(outer);
  const corners = triangles.length > 0 ? Array.from(hull, (index) => outer[index]) : [];
  return (x, y) => {
    let [nearest, least]: [Point | undefined, number] = [undefined, Infinity];
    corners.forEach(([ax, ay], k) => {
      const [bx, by] = corners[(k + 1) % corners.length];
      // The corners run clockwise.
      if ((bx - ax) * (y - ay) - (by - ay) * (x - ax) <= 0) return;
      const share = Math.max(
        0,
        Math.min(1, ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2)),
      );
      const foot: Point = [ax + share * (bx - ax), ay + share * (by - ay)];
      const distance = Math.hypot(x - foot[0], y - foot[1]);
      if (distance < least) [nearest, least] = [foot, distance];
    });
    return nearest;
  };
}
