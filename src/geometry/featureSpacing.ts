// A spacing that shrinks toward what even nodes would miss: small holes, fillets, narrow faces and thin walls.
import { seededRandom } from '../core/random.js';
import type { Task } from '../core/task.js';
import { placeOnBoundary } from './boundaryNodes.js';
import type { Region, Vector3, Wall } from './domain.js';
import type { Spacing } from './facets.js';
import { NearestValue } from './nearestValue.js';
import { PointGrid } from './pointGrid.js';
import { addScaled, dot, padded, subtract, tangentsOf, vectorAt } from './vector.js';

/** The spacing, as a share of a radius of curvature, of a narrow face's width and of a wall's thickness. */
const [OF_RADIUS, OF_WIDTH, OF_THICKNESS] = [0.4, 1, 0.6];
/** As shares of the even spacing: what is worth refining for, and the finest. */
const [WORTHWHILE, FINEST] = [0.65, 0.12];
const GRADING = 0.18;

/** From how far the normal turns within one step along the face. */
function radiusAt(region: Region, wall: Wall, step: number): number {
  const turns = tangentsOf(wall.normal, region.dimension, 4).map((tangent) => {
    const nearestWithin = (reach: number): Wall | undefined =>
      region
        .walls(addScaled(wall.point, step, tangent), reach)
        .filter(({ face }) => face === wall.face)
        .sort((a, b) => a.distance - b.distance)[0];
    // The face is usually much nearer, and a fine mesh has hundreds of triangles within a whole step.
    const ahead = nearestWithin(step / 5) ?? nearestWithin(step);
    return Math.acos(Math.max(0, Math.min(1, ahead ? dot(ahead.normal, wall.normal) : 1)));
  });
  return step / Math.tan(Math.max(0, ...turns));
}

function spacingNeededAt(region: Region, point: Vector3, even: number): number {
  const near = region.walls(point, (WORTHWHILE / OF_THICKNESS) * even);
  const isOwn = ({ distance }: Wall): boolean => distance <= region.boundarySlack;
  const own = near.filter(isOwn);
  const others = near
    .filter((wall) => !isOwn(wall))
    .map(({ normal, point: foot, distance }) => {
      const isBackToBack = own.some(
        (wall) =>
          dot(wall.normal, normal) < -0.5 && dot(subtract(foot, point), wall.normal) < -0.5 * distance,
      );
      return isBackToBack ? OF_THICKNESS * distance : own.length > 1 ? OF_WIDTH * distance : Infinity;
    });
  return Math.min(...others, ...own.map((wall) => OF_RADIUS * radiusAt(region, wall, even)));
}

/** Undefined if nodes at the `even` spacing miss nothing. */
export async function featureSpacing(region: Region, even: number, task: Task): Promise<Spacing | undefined> {
  const survey = new PointGrid(padded(region.lower), 2 * even);
  await placeOnBoundary(survey, region, () => even, true, seededRandom(1), task);
  const [points, needs]: number[][] = [[], []];
  for (let node = 0; node < survey.count; node++) {
    const point = vectorAt(survey.coordinates, node);
    const needed = spacingNeededAt(region, point, even);
    if (node % 256 === 0) await task.checkpoint();
    if (!(needed < WORTHWHILE * even)) continue;
    points.push(...point);
    needs.push(Math.max(needed, FINEST * even));
  }
  if (needs.length === 0) return undefined;
  const envelope = new NearestValue(Float64Array.from(points), 3, Float64Array.from(needs), GRADING);
  return (point) => envelope.find(point, even).value;
}
