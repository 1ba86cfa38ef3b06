// Well-spread points on the unit sphere.
import { inlineExecutor, runNow } from '../backend/cpu/executor.js';
import { fullJob } from '../backend/cpu/module.js';
import { seededRandom } from '../core/random.js';
import type { Task } from '../core/task.js';
import type { Vector3 } from './domain.js';
import { KdTree } from './kdTree.js';
import { voronoiMoment } from './sphereVoronoi.js';
import { addScaled, between, distanceBetween, onUnitSphere, unit, vectorAt } from './vector.js';

export const SPHERE_METHODS = ['minimum-energy', 'icosahedral', 'centroidal-voronoi'] as const;
export type SphereMethod = (typeof SPHERE_METHODS)[number];

const GOLDEN = (1 + Math.sqrt(5)) / 2;
const [ENERGY_ROUNDS, STEPS_A_ROUND] = [24, 10];
/** The points move ever less, so their neighbours serve ever longer. */
const SEARCHING_ROUNDS = [0, 2, 6, 14];
const [LLOYD_STEPS, LLOYD_STEPS_A_SEARCH] = [60, 20];

/** The side of a hexagonal lattice with so many points on the unit sphere. */
export const latticeSpacing = (count: number): number => Math.sqrt((8 * Math.PI) / (Math.sqrt(3) * count));

/** The faces are cut into 10f² + 2 points in all, for the f that comes nearest to `count`. */
function icosahedral(count: number): Float64Array {
  const parts = Math.max(1, Math.round(Math.sqrt((count - 2) / 10)));
  const corners = [0, 1, 2].flatMap((axis) =>
    [-1, 1].flatMap((a) =>
      [-GOLDEN, GOLDEN].map((b) => unit([0, 1, 2].map((k) => [0, a, b][(k + axis) % 3]) as Vector3)),
    ),
  );
  const areNeighbours = (i: number, j: number): boolean => distanceBetween(corners[i], corners[j]) < 1.1;
  // Weights that go as the sine of the angle space the points of an edge evenly.
  const angle = Math.acos(1 / Math.sqrt(5));
  const points = corners.flat();
  const add = (...shares: [corner: number, steps: number][]): void => {
    points.push(
      ...unit(
        shares.reduce<Vector3>(
          (sum, [corner, steps]) => addScaled(sum, Math.sin((angle * steps) / parts), corners[corner]),
          [0, 0, 0],
        ),
      ),
    );
  };
  for (let i = 0; i < 12; i++) {
    for (let j = i + 1; j < 12; j++) {
      if (!areNeighbours(i, j)) continue;
      for (let a = 1; a < parts; a++) add([i, a], [j, parts - a]);
      for (let k = j + 1; k < 12; k++) {
        if (!areNeighbours(i, k) || !areNeighbours(j, k)) continue;
        for (let a = 1; a < parts; a++)
          for (let b = 1; a + b < parts; b++) add([i, a], [j, b], [k, parts - a - b]);
      }
    }
  }
  return Float64Array.from(points);
}

/** A Fibonacci spiral, which has the right density everywhere, shaken enough to lose its arms. */
function shakenSpiral(count: number, seed: number): Float64Array {
  const random = seededRandom(seed);
  const points = new Float64Array(3 * count);
  const reach = 0.4 * latticeSpacing(count);
  for (let k = 0; k < count; k++)
    points.set(
      unit(addScaled(onUnitSphere((k + 0.5) / count, k / GOLDEN), reach, onUnitSphere(random(), random()))),
      3 * k,
    );
  return points;
}

/** Each point's nearest, itself among them. */
function nearestOnSphere(points: Float64Array, size: number): Int32Array {
  const tree = new KdTree(points, 3);
  try {
    const nearest = runNow(tree.nearest(points, size));
    for (let k = 0; k < nearest.length; k++) nearest[k] = tree.order[nearest[k]];
    return nearest;
  } finally {
    inlineExecutor().evict(tree.resident);
  }
}

/** Some steps toward the least energy. `state` has the points and then their velocities. */
function repel(state: Float64Array, neighbours: Int32Array): void {
  const [job, count] = [fullJob(), state.length / 6];
  const arrays = [job.output(state.byteLength), job.input(state), job.input(neighbours)];
  job.call(
    'repelOnSphere',
    ...arrays,
    count,
    neighbours.length / count,
    latticeSpacing(count),
    STEPS_A_ROUND,
  );
  job.borrow = ({ buffer, byteOffset }) => state.set(new Float64Array(buffer, byteOffset, state.length));
  inlineExecutor().runNow(job);
}

/** Lloyd's step, over-relaxed: each point moves past the centroid of its cell. */
function centre(points: Float64Array, neighbours: Int32Array): void {
  const size = neighbours.length / (points.length / 3);
  for (let i = 0; 3 * i < points.length; i++) {
    const centroid = unit(voronoiMoment(points, i, neighbours.subarray(i * size, (i + 1) * size)).moment);
    points.set(unit(between(vectorAt(points, i), centroid, 1.7)), 3 * i);
  }
}

export async function unitSphereNodes(
  method: SphereMethod,
  count: number,
  seed: number,
  task: Task,
): Promise<Float64Array> {
  if (method === 'icosahedral') return icosahedral(count);
  const state = new Float64Array(6 * count);
  const points = state.subarray(0, 3 * count);
  points.set(shakenSpiral(count, seed));
  // Lloyd's steps converge slowly, so they start from points that have already been spread.
  const lloydSteps = method === 'centroidal-voronoi' ? LLOYD_STEPS : 0;
  let neighbours: Int32Array = new Int32Array();
  for (let round = 0; round < ENERGY_ROUNDS; round++) {
    if (SEARCHING_ROUNDS.includes(round)) neighbours = nearestOnSphere(points, Math.min(count & ~3, 20));
    repel(state, neighbours);
    await task.checkpoint(round / (ENERGY_ROUNDS + lloydSteps));
  }
  for (let step = 0; step < lloydSteps; step++) {
    if (step % LLOYD_STEPS_A_SEARCH === 0) neighbours = nearestOnSphere(points, Math.min(count, 13));
    centre(points, neighbours);
    await task.checkpoint((ENERGY_ROUNDS + step) / (ENERGY_ROUNDS + lloydSteps));
  }
  return points.slice();
}
