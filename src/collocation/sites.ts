// The points at which rows hold, and the centres that go with them.
import type { Task } from '../core/task.js';
import { checkInteger, invalid } from '../core/validate.js';
import { settled } from '../geometry/boundaryNodes.js';
import { diagonalOf, type Region, type Vector3 } from '../geometry/domain.js';
import { placeNodes } from '../geometry/generateNodes.js';
import { copyNodes, type Nodes } from '../geometry/nodes.js';
import { PointTree } from '../geometry/pointTree.js';
import { addScaled, distanceBetween, dot, padded, paddedAt, vectorAt } from '../geometry/vector.js';
import { checkDenseSize } from './context.js';
import type { Site } from './target.js';

export const sitesOf = ({ points, dimension, interiorCount }: Nodes): Site[] =>
  Array.from({ length: points.length / dimension }, (_, k) => ({
    point: paddedAt(points, dimension, k),
    isBoundary: k >= interiorCount,
  }));

/** Interior ones first. */
export async function checkSites(
  region: Region,
  nodes: number | Nodes,
  task: Task,
  method?: 'cartesian',
): Promise<Site[]> {
  if (typeof nodes === 'number') return sitesOf(await placeNodes(region, { count: nodes, method }, task));
  const copy = copyNodes(nodes);
  if (copy.dimension !== region.dimension)
    throw invalid('nodes.dimension', `that of the domain, ${region.dimension}`, copy.dimension);
  const sites = sitesOf(copy);
  const stray = sites.find(({ point, isBoundary }) =>
    isBoundary ? region.wallsAt(point, 1e4 * region.boundarySlack).length === 0 : !region.contains(...point),
  );
  if (stray)
    throw invalid(
      stray.isBoundary ? 'Each boundary node' : 'Each interior node',
      stray.isBoundary ? 'on the boundary' : 'in the domain',
      stray.point.slice(0, region.dimension),
    );
  return sites;
}

/** For a dense square, which is refused before any node is made. */
export function denseSites(
  region: Region,
  nodes: number | Nodes,
  task: Task,
  method?: 'cartesian',
): Promise<Site[]> {
  const count =
    typeof nodes === 'number'
      ? checkInteger('nodes', nodes, 3)
      : nodes?.points?.length / region.dimension || 0;
  checkDenseSize(count, count);
  return checkSites(region, nodes, task, method);
}

/** The side of the cube that each of so many points has to itself. */
export const meanSpacing = ({ volume, dimension }: Region, count: number): number =>
  (volume / count) ** (1 / dimension);

/** A boundary point moved out along the normal of each of its walls. It stays well on its own side of a gap or a notch. */
export function pushedOut(region: Region, point: Vector3, distance: number): Vector3 {
  const walls = region.wallsAt(point, 1e4 * region.boundarySlack);
  const sum = walls.reduce((total, { normal }) => addScaled(total, 1, normal), padded([0]));
  // Walls that are almost parallel count as one.
  const direction = addScaled(
    padded([0]),
    1 / Math.max(1, ...walls.map(({ normal }) => dot(sum, normal))),
    sum,
  );
  const isCramped = (beyond: Vector3, step: number): boolean =>
    region.contains(...beyond) || region.walls(beyond, 2 * step).length > 0;
  let step = distance;
  for (
    let halvings = 0;
    halvings < 16 && isCramped(addScaled(point, 2.1 * step, direction), step);
    halvings++
  )
    step /= 2;
  return addScaled(point, step, direction);
}

export function pointTreeOf({ lower, upper }: Region, sites: readonly { point: Vector3 }[]): PointTree {
  const tree = new PointTree(padded(lower), padded(upper));
  for (const { point } of sites) tree.add(point[0], point[1], point[2]);
  return tree;
}

/** The nearest point of a tree, which must have one besides `except`. The search starts within `radius`. */
export function nearestIn(tree: PointTree, point: Vector3, radius: number, except = -1): number {
  const near: number[] = [];
  tree.find(...point, radius, near);
  const others = near.filter((k) => k !== except);
  const distanceTo = (k: number): number => distanceBetween(point, vectorAt(tree.coordinates, k));
  return others.length === 0
    ? nearestIn(tree, point, 2 * radius, except)
    : others.reduce((best, k) => (distanceTo(k) < distanceTo(best) ? k : best));
}

/** From each of two or more sites to the nearest other. */
export function nearestGaps(region: Region, sites: readonly Site[]): Float64Array {
  const [tree, radius] = [pointTreeOf(region, sites), diagonalOf(region) / sites.length];
  return Float64Array.from(sites, ({ point }, own) =>
    distanceBetween(point, sites[nearestIn(tree, point, radius, own)].point),
  );
}

/** Adds the point to those taken, unless one lies within the gap. */
export const claim = (taken: PointTree, point: Vector3, gap: number): boolean =>
  taken.find(...point, gap) < 0 && taken.add(...point) >= 0;

/** In spacings: a new point this near the boundary moves onto it, and one this near another is left out. */
export const [SNAP, CROWDED] = [0.4, 0.45];

/** A site at or near a point of a lattice with some spacing, if there is room. It joins those `taken`. */
export function siteNear(
  region: Region,
  point: Vector3,
  spacing: number,
  taken: PointTree,
): Site | undefined {
  if (taken.find(...point, CROWDED * spacing) >= 0) return undefined;
  if (!region.isClear(...point, SNAP * spacing)) return siteOnWall(region, point, spacing, taken);
  taken.add(...point);
  return { point, isBoundary: false };
}

/** The same for the nearest point of the boundary, if that is within the spacing. */
export function siteOnWall(
  region: Region,
  point: Vector3,
  spacing: number,
  taken: PointTree,
): Site | undefined {
  const [wall] = region.wallsAt(point, 1.001 * spacing);
  const place = wall && settled(region, wall.point);
  return place && claim(taken, place, CROWDED * spacing) ? { point: place, isBoundary: true } : undefined;
}

export const medianGap = (region: Region, sites: readonly Site[]): number =>
  nearestGaps(region, sites).sort()[sites.length >> 1];
