// The tests of Bollig, "Multi-GPU solutions of geophysical PDEs with radial basis function-generated finite differences".
import { type EvolutionProblem, type Run, sphere } from 'meshfree-gpu';

export type Exact = (x: number, y: number, z: number, time: number) => number;

function spin(x: number, y: number): number {
  const distance = 3 * Math.hypot(x, y);
  return distance === 0
    ? 0
    : (1.5 * Math.sqrt(3) * Math.tanh(distance)) / (distance * Math.cosh(distance) ** 2);
}

/** The thesis omits the front's width, which is 5. */
export const vortex: Exact = (x, y, _z, time) =>
  1 - Math.tanh(((3 * Math.hypot(x, y)) / 5) * Math.sin(Math.atan2(y, x) - spin(x, y) * time));

export const VORTEX: EvolutionProblem = {
  domain: sphere(),
  equation: { velocity: (x, y) => [-spin(x, y) * y, spin(x, y) * x, 0] },
  initial: vortex,
};

/** Twelve days, in seconds. */
export const TURN = 1_036_800;
const RATE = (2 * Math.PI) / TURN;

/** It starts at (0, −1, 0), and crosses the north pole first. */
export const bell: Exact = (_x, y, z, time) => {
  const distance = Math.acos(Math.min(1, z * Math.sin(RATE * time) - y * Math.cos(RATE * time)));
  return distance < 1 / 3 ? (1 + Math.cos(3 * Math.PI * distance)) / 2 : 0;
};

export const BELL: EvolutionProblem = {
  domain: sphere(),
  equation: { velocity: (_x, y, z) => [0, RATE * z, -RATE * y] },
  initial: bell,
};

/** In the 2-norm over the nodes. */
export function relativeError(
  values: ArrayLike<number>,
  points: Float64Array,
  exact: (x: number, y: number, z: number) => number,
): number {
  let [error, size] = [0, 0];
  for (let node = 0; node < values.length; node++) {
    const expected = exact(points[3 * node], points[3 * node + 1], points[3 * node + 2]);
    error += (values[node] - expected) ** 2;
    size += expected ** 2;
  }
  return Math.sqrt(error / size);
}

export async function errorAt(run: Run, time: number, exact: Exact): Promise<number> {
  await run.advanceTo(time);
  return relativeError(await run.values(), run.nodes.points, (x, y, z) => exact(x, y, z, time));
}

/** The real, orthonormal harmonic that goes as cos(order × longitude), continued as a polynomial. */
export function harmonic(degree: number, order: number): (x: number, y: number, z: number) => number {
  let first = Math.sqrt((order === 0 ? 1 : 2) / (4 * Math.PI));
  for (let k = 1; k <= order; k++) first *= Math.sqrt((2 * k + 1) / (2 * k));
  const weight = (l: number): number => Math.sqrt((l * l - order * order) / (4 * l * l - 1));
  return (x, y, z) => {
    let [before, value] = [0, first * Math.hypot(x, y) ** order * Math.cos(order * Math.atan2(y, x))];
    for (let l = order + 1; l <= degree; l++)
      [before, value] = [value, (z * value - (l > order + 1 ? weight(l - 1) * before : 0)) / weight(l)];
    return value;
  };
}

/** By central differences of sixth order in space, projected onto the surface. */
export function surfaceGradient(
  f: (x: number, y: number, z: number) => number,
  ...point: number[]
): number[] {
  const step = 1e-3;
  const slopes = point.map((_, axis) => {
    const at = (steps: number): number =>
      f(...(point.map((x, k) => (k === axis ? x + steps * step : x)) as [number, number, number]));
    return (45 * (at(1) - at(-1)) - 9 * (at(2) - at(-2)) + at(3) - at(-3)) / (60 * step);
  });
  const outward = slopes.reduce((sum, slope, axis) => sum + slope * point[axis], 0);
  return slopes.map((slope, axis) => slope - outward * point[axis]);
}

/** u = x × ∇g for a sum g of harmonics, and a harmonic pressure, with the force that makes them a solution. */
export function manufacturedFlow(
  parts: [size: number, degree: number, order: number][],
  pressure: (x: number, y: number, z: number) => number,
): Record<'velocity' | 'force', (x: number, y: number, z: number) => number[]> {
  const curlOf = (weightOf: (degree: number) => number) => {
    const harmonics = parts.map(([, degree, order]) => harmonic(degree, order));
    const g = (x: number, y: number, z: number): number =>
      parts.reduce((sum, [size, degree], k) => sum + size * weightOf(degree) * harmonics[k](x, y, z), 0);
    return (x: number, y: number, z: number): number[] => {
      const [a, b, c] = surfaceGradient(g, x, y, z);
      return [y * c - z * b, z * a - x * c, x * b - y * a];
    };
  };
  const viscous = curlOf((degree) => degree * (degree + 1));
  return {
    velocity: curlOf(() => 1),
    force: (x, y, z) =>
      surfaceGradient(pressure, x, y, z).map((slope, axis) => slope + viscous(x, y, z)[axis]),
  };
}
