// Rules that pick a stencil from the nodes around its centre, after Davydov, Oanh and Tuong, "Improved stencil
// selection for meshless finite difference methods in 3D". Each gets interleaved offsets, nearest first with
// the centre at 0, and returns indices into them.
import { runNow } from '../backend/cpu/executor.js';
import { leastSquaresWork } from '../backend/cpu/jobs.js';
import { monomialFactorials, monomialTable } from '../backend/monomials.js';
import type { OctDistSelector } from './stencilOptions.js';

export interface Candidates {
  dimension: number;
  offsets: Float64Array;
  distances: Float64Array;
}

/** Of the distance. A smaller coordinate is zero, as on a grid. */
const ON_A_WALL = 1e-9;

/**
 * A point on a wall between octants goes by the sign of its next coordinate that is not zero, flipped for the
 * second next. That spreads the axes and diagonals of a grid over the octants, opposite points opposite.
 */
function octantOf({ dimension, offsets, distances }: Candidates, node: number): number {
  let octant = 0;
  for (let axis = 0; axis < dimension; axis++) {
    for (let step = 0; step < dimension; step++) {
      const x = offsets[node * dimension + ((axis + step) % dimension)];
      if (Math.abs(x) <= ON_A_WALL * distances[node]) continue;
      const isFlipped = step > 0 && (step === 2 || (dimension === 2 && axis === 0));
      octant |= Number(x > 0 !== isFlipped) << axis;
      break;
    }
  }
  return octant;
}

/** Octants are cut by which coordinate is largest: of the first two for halves, and of all for thirds. */
function coneOf(candidates: Candidates, node: number, cones: number): number {
  const { dimension, offsets } = candidates;
  let largest = 0;
  for (let axis = 1; axis < Math.min(cones, dimension); axis++) {
    if (
      Math.abs(offsets[node * dimension + axis]) >
      (1 + ON_A_WALL) * Math.abs(offsets[node * dimension + largest])
    )
      largest = axis;
  }
  return 3 * octantOf(candidates, node) + largest;
}

function nearestOfCones(
  candidates: Candidates,
  nodes: Iterable<number>,
  cones: number,
  perCone: number,
): number[] {
  const taken = new Int32Array(24);
  return [...nodes].filter((node) => node > 0 && taken[coneOf(candidates, node, cones)]++ < perCone);
}

export function selectOct(candidates: Candidates): number[] {
  return [0, ...nearestOfCones(candidates, candidates.distances.keys(), 2, 1)];
}

function areApart({ dimension, offsets }: Candidates, a: number, b: number, least: number): boolean {
  let squared = 0;
  for (let axis = 0; axis < dimension; axis++)
    squared += (offsets[a * dimension + axis] - offsets[b * dimension + axis]) ** 2;
  return a !== b && squared >= least * least;
}

/** All but those within `least` of a nearer one. Nodes that almost coincide take huge weights of opposite signs. */
export function selectApart(candidates: Candidates, least: number): number[] {
  const chosen: number[] = [];
  for (const node of candidates.distances.keys())
    if (chosen.every((other) => areApart(candidates, node, other, least))) chosen.push(node);
  return chosen;
}

export function selectOctDist(
  candidates: Candidates,
  size: number,
  { cones, perOctant, shrink }: Required<OctDistSelector>,
): number[] {
  const { dimension, distances } = candidates;
  // A stencil larger than the paper's needs more candidates than its own rule gives.
  const perCone = Math.ceil(Math.max(perOctant, (size - 1) / 2 ** dimension) / cones);
  const pool = nearestOfCones(candidates, distances.keys(), cones, perCone);
  if (pool.length < size) return [0, ...pool];
  const chosen = nearestOfCones(candidates, pool, 1, 1).slice(0, size - 1);
  const closest = distances.subarray(1, 2 * dimension + 1);
  for (
    let least = (shrink * closest.reduce((sum, distance) => sum + distance)) / closest.length;
    chosen.length < size - 1;
    least *= shrink
  ) {
    for (const node of pool)
      if (chosen.length < size - 1 && chosen.every((other) => areApart(candidates, node, other, least)))
        chosen.push(node);
  }
  return [0, ...chosen];
}

/**
 * The nodes that a pivoted QR needs to make `operator` exact up to `degree`, favouring near ones (Davydov,
 * "Selection of sparse sets of influence for meshless finite difference methods").
 */
export function selectPivoted(
  { dimension, offsets, distances }: Candidates,
  degree: number,
  operator: Float64Array,
): number[] {
  const table = monomialTable(dimension, degree);
  const rows = table.length / 2 - 1;
  const count = distances.length - 1;
  const radius = distances[count];
  const matrix = new Float64Array(rows * (count + 1));
  for (let node = 1, at = -1; node <= count; node++, at += rows) {
    const weight = (radius / distances[node]) ** (degree + 1);
    for (let k = 1; k <= rows; k++)
      matrix[at + k] =
        ((table[2 * k] === 0 ? weight : matrix[at + table[2 * k]]) *
          offsets[node * dimension + table[2 * k + 1]]) /
        radius;
  }
  const rhs = matrix.subarray(rows * count);
  monomialFactorials(dimension, 2).forEach((factorial, k) => {
    if (k > 0) rhs[k - 1] = (factorial * operator[k]) / radius ** (k > dimension ? 2 : 1);
  });
  const weights = runNow(
    leastSquaresWork({ rows, matrix, smallestPivot: 1e-13, enoughResidual: 1e-11 * Math.hypot(...rhs) }),
  );
  return [0, ...[...weights.keys()].filter((k) => weights[k] !== 0).map((k) => k + 1)];
}

/** The centre and its two neighbours along each axis, if they are there at one distance. */
export function selectStar({ dimension, offsets, distances }: Candidates): number[] | undefined {
  for (let first = 1; first < Math.min(distances.length, 2 * dimension); first++) {
    const step = distances[first];
    const arms = [...distances.keys()].filter(
      (node) =>
        Math.abs(distances[node] - step) <= ON_A_WALL * step &&
        offsets
          .subarray(node * dimension, (node + 1) * dimension)
          .filter((x) => Math.abs(x) > ON_A_WALL * step).length === 1,
    );
    if (arms.length === 2 * dimension) return [0, ...arms];
  }
  return undefined;
}
