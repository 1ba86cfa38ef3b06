// The points at which rows hold, and the centres that go with them.
import type { Task } from '../core/task.js';
import { checkInteger, invalid } from '../core/validate.js';
import type { Region, Vector3 } from '../geometry/domain.js';
import { placeNodes } from '../geometry/generateNodes.js';
import { copyNodes, type Nodes } from '../geometry/nodes.js';
import { addScaled, padded, paddedAt } from '../geometry/vector.js';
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

/** A boundary point moved out along the normal of each of its walls. Across a narrow gap it is moved less. */
export function pushedOut(region: Region, point: Vector3, distance: number): Vector3 {
  const walls = region.wallsAt(point, 1e4 * region.boundarySlack);
  const direction = walls.reduce((sum, { normal }) => addScaled(sum, 1, normal), padded([0]));
  let step = distance;
  for (
    let halvings = 0;
    halvings < 6 && region.contains(...addScaled(point, 2.1 * step, direction));
    halvings++
  )
    step /= 2;
  return addScaled(point, step, direction);
}
