// Poisson-disk nodes at one spacing: corners, then curves, then surfaces, then an advancing front inside
// (the method of Slak and Kosec).
import { type Random, seededRandom } from '../core/random.js';
import type { Task } from '../core/task.js';
import type { Boundary, Region, Surface, Vector3 } from './domain.js';
import type { Nodes } from './nodes.js';
import { PointGrid } from './pointGrid.js';
import { addScaled, cross, onUnitSphere, padded } from './vector.js';

// Least distances, in spacings. Corners and curves outrank evenness, so they may crowd a little.
const CORNER_GAP = 0.4;
const CURVE_GAP = 0.55;
/** Random darts pack more loosely than the front, so a smaller gap gives the same density. */
const SURFACE_GAP = 0.85;
const DEPTH = 0.35;

const DARTS_A_SQUARE_SPACING = 14;
const CANDIDATES = [2, 12, 24];
const NODES_BETWEEN_CHECKPOINTS = 2048;

function addIfClear(grid: PointGrid, [x, y, z]: Vector3, gap: number): void {
  if (grid.find(x, y, z, gap) < 0) grid.add(x, y, z);
}

function placeOnCurves(grid: PointGrid, { corners, curves }: Boundary, spacing: number): void {
  for (const corner of corners) addIfClear(grid, corner, CORNER_GAP * spacing);
  for (const { length, isClosed, at } of curves) {
    // A hole far smaller than the spacing still gets a node.
    const pieces = Math.max(1, Math.round(length / spacing));
    for (let k = isClosed ? 0 : 1; k < pieces; k++) addIfClear(grid, at(k / pieces), CURVE_GAP * spacing);
  }
}

async function placeOnSurface(
  grid: PointGrid,
  surface: Surface,
  spacing: number,
  random: Random,
  task: Task,
): Promise<void> {
  // Each round spreads its darts evenly by area, so no part of the surface is missed by chance.
  const darts = Math.ceil(surface.area / spacing ** 2);
  for (let round = 0; round < DARTS_A_SQUARE_SPACING; round++) {
    for (let dart = 0; dart < darts; dart++) {
      addIfClear(grid, surface.at((dart + random()) / darts, random(), random()), SURFACE_GAP * spacing);
      if (dart % (16 * NODES_BETWEEN_CHECKPOINTS) === 0) await task.checkpoint();
    }
  }
}

/** Evenly spread unit vectors. */
function candidatePattern(dimension: number): Vector3[] {
  const count = CANDIDATES[dimension - 1];
  return Array.from({ length: count }, (_, k) =>
    dimension === 3
      ? onUnitSphere((k + 0.5) / count, k * ((Math.sqrt(5) - 1) / 2))
      : onUnitSphere(0.5, k / count),
  );
}

/** The images of the axes under a random rotation that keeps to the dimension. */
function randomFrame(dimension: number, random: Random): [Vector3, Vector3, Vector3] {
  if (dimension === 1)
    return [
      [1, 0, 0],
      [0, 0, 0],
      [0, 0, 0],
    ];
  const longitude = random();
  const pole = onUnitSphere(dimension === 3 ? random() : 1, longitude);
  const east = onUnitSphere(0.5, longitude + 0.25);
  const [cosine, sine] = onUnitSphere(0.5, random());
  const first = addScaled(addScaled([0, 0, 0], cosine, east), sine, cross(pole, east));
  return [first, cross(pole, first), pole];
}

function advanceFrom(
  grid: PointGrid,
  node: number,
  region: Region,
  pattern: Vector3[],
  spacing: number,
  random: Random,
): void {
  const [x0, y0, z0] = [
    grid.coordinates[3 * node],
    grid.coordinates[3 * node + 1],
    grid.coordinates[3 * node + 2],
  ];
  // One search serves all of the node's candidates.
  const nearby: number[] = [];
  grid.find(x0, y0, z0, 2 * spacing, nearby);
  const [a, b, c] = randomFrame(region.dimension, random);
  const leastSquared = (0.999 * spacing) ** 2;
  for (const [u, v, w] of pattern) {
    const x = x0 + spacing * (u * a[0] + v * b[0] + w * c[0]);
    const y = y0 + spacing * (u * a[1] + v * b[1] + w * c[1]);
    const z = z0 + spacing * (u * a[2] + v * b[2] + w * c[2]);
    const { coordinates } = grid;
    let k = 0;
    for (; k < nearby.length; k++) {
      const at = 3 * nearby[k];
      if (
        (coordinates[at] - x) ** 2 + (coordinates[at + 1] - y) ** 2 + (coordinates[at + 2] - z) ** 2 <
        leastSquared
      )
        break;
    }
    if (k === nearby.length && region.isDeepInside(x, y, z, DEPTH * spacing)) nearby.push(grid.add(x, y, z));
  }
}

/** `expected` only scales the progress reports. */
export async function poissonDiskNodes(
  region: Region,
  spacing: number,
  seed: number,
  expected: number,
  task: Task,
): Promise<Nodes> {
  const { dimension } = region;
  const random = seededRandom(seed);
  const grid = new PointGrid(padded(region.lower), 2 * spacing);
  const boundary = region.boundary();
  placeOnCurves(grid, boundary, spacing);
  if (boundary.surface) await placeOnSurface(grid, boundary.surface, spacing, random, task);
  const boundaryCount = grid.count;
  const pattern = candidatePattern(dimension);
  for (let node = 0; node < grid.count; node++) {
    advanceFrom(grid, node, region, pattern, spacing, random);
    if (node % NODES_BETWEEN_CHECKPOINTS === 0) await task.checkpoint(Math.min(0.99, node / expected));
  }
  const points = new Float64Array(dimension * grid.count);
  for (let i = 0; i < grid.count; i++) {
    const source = 3 * ((i + boundaryCount) % grid.count);
    for (let axis = 0; axis < dimension; axis++)
      points[dimension * i + axis] = grid.coordinates[source + axis];
  }
  return { dimension, points, interiorCount: grid.count - boundaryCount };
}
