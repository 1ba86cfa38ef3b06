import { type Domain, type Field, type Nodes, nodesFrom, type PointFunction } from 'meshfree-gpu';
import { evenly } from './measures.js';

export const multiquadric = (c: number) => ({ type: 'multiquadric', epsilon: 1 / c }) as const;

/** The points of an even grid on a square, interleaved. */
export const lattice = (from: number, to: number, side: number): number[] =>
  evenly(from, to, side).flatMap((y) => evenly(from, to, side).flatMap((x) => [x, y]));

/** Those of a grid on the bounding square that lie in a domain whose sides follow the grid. */
export function gridNodes(domain: Domain, side: number): Nodes {
  const [interior, boundary]: number[][] = [[], []];
  const axis = evenly(domain.lower[0], domain.upper[0], side);
  for (const y of axis) {
    for (const x of axis) {
      const isInterior = [-1e-6, 1e-6].every((right) =>
        [-1e-6, 1e-6].every((up) => domain.contains(x + right, y + up)),
      );
      if (domain.contains(x, y)) (isInterior ? interior : boundary).push(x, y);
    }
  }
  return nodesFrom({ dimension: 2, interior, boundary });
}

/** On a grid that shares no inner point with those of the methods. `relative` is in the 2-norm. */
export async function errorsOf(
  field: Field,
  exact: PointFunction,
  side = 60,
): Promise<{ rms: number; relative: number; largest: number }> {
  const [xs, ys] = field.domain.lower.map((low, axis) => evenly(low, field.domain.upper[axis], side));
  const values = await field.evaluateGrid([xs, ys]);
  let [squares, sizes, count, largest] = [0, 0, 0, 0];
  for (const [k, value] of values.entries()) {
    const [x, y] = [xs[k % side], ys[Math.floor(k / side)]];
    if (!field.domain.contains(x, y)) continue;
    const expected = exact(x, y, 0);
    squares += (value - expected) ** 2;
    sizes += expected ** 2;
    largest = Math.max(largest, Math.abs(value - expected));
    count++;
  }
  return { rms: Math.sqrt(squares / count), relative: Math.sqrt(squares / sizes), largest };
}

/** A round spike and a slanting ridge. */
export function spikeAndRidge(x: number, y: number): number {
  const [cos, sin] = [Math.cos(Math.PI / 3), Math.sin(Math.PI / 3)];
  const [across, along] = [(x + 0.1) * cos + (y + 0.1) * sin, (y + 0.1) * cos - (x + 0.1) * sin];
  return (
    1 +
    Math.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / 0.002) +
    Math.exp(-(across ** 2) / 0.002 - along ** 2 / 0.2)
  );
}

export const logarithm = (x: number, y: number): number => Math.log((x - 2) ** 2 + (y - 2) ** 2) / 2;

export const laplaceOn = (domain: Domain) => ({
  domain,
  equation: { diffusion: 1 },
  boundary: [{ value: logarithm }],
});
