// Franke's function in the unit cube, and the cube's node sets, as Le Borne and Leinen use them.
import { box, generateNodes, type Nodes, nodesFrom } from 'meshfree-gpu';
import { halton } from '../ballJob.js';

export const UNIT_CUBE = box([0, 0, 0], [1, 1, 1]);

/** Each is height · exp(−Σ square·(9x − centre)² − Σ linear·(9x + 1)). */
const TERMS = [
  { height: 0.75, centre: [2, 2, 2], square: [0.25, 0.25, 0.25], linear: [0, 0, 0] },
  { height: 0.75, centre: [-1, 0, 0], square: [1 / 49, 0, 0], linear: [0, 0.1, 0.1] },
  { height: 0.5, centre: [7, 3, 5], square: [0.25, 0.25, 0.25], linear: [0, 0, 0] },
  { height: -0.2, centre: [4, 7, 5], square: [1, 1, 1], linear: [0, 0, 0] },
];

export function frankeJet(...point: number[]): { value: number; gradient: number[]; laplacian: number } {
  const jet = { value: 0, gradient: [0, 0, 0], laplacian: 0 };
  for (const { height, centre, square, linear } of TERMS) {
    const term =
      height *
      Math.exp(
        -point.reduce((sum, x, k) => sum + square[k] * (9 * x - centre[k]) ** 2 + linear[k] * (9 * x + 1), 0),
      );
    jet.value += term;
    point.forEach((x, k) => {
      const slope = -9 * (2 * square[k] * (9 * x - centre[k]) + linear[k]);
      jet.gradient[k] += slope * term;
      jet.laplacian += (slope * slope - 162 * square[k]) * term;
    });
  }
  return jet;
}

export const franke = (x: number, y: number, z: number): number => frankeJet(x, y, z).value;

export type CubeNodes = 'cartesian' | 'halton' | 'poisson-disk' | 'random';

/** side³ nodes inside, or for Poisson-disk and random nodes about as many, and a lattice on the boundary. */
export async function cubeNodes(kind: CubeNodes, side = 18): Promise<Nodes> {
  const lattice = await generateNodes(UNIT_CUBE, { method: 'cartesian', spacing: 1 / (side + 1) });
  const boundary = lattice.points.subarray(3 * lattice.interiorCount);
  if (kind === 'cartesian') return lattice;
  if (kind === 'halton')
    return nodesFrom({
      dimension: 3,
      boundary,
      interior: new Float64Array(3 * side ** 3).map((_, k) =>
        halton(1 + Math.floor(k / 3), [2, 3, 5][k % 3]),
      ),
    });
  if (kind === 'random') return generateNodes(UNIT_CUBE, { method: kind, boundary, count: (side + 2) ** 3 });
  const trial = await generateNodes(UNIT_CUBE, { boundary, spacing: 0.92 / (side + 1) });
  return generateNodes(UNIT_CUBE, {
    boundary,
    spacing: (0.92 * Math.cbrt(trial.interiorCount)) / side / (side + 1),
  });
}
