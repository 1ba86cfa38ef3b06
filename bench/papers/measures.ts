import { box, type Domain, type Field, type PointFunction } from 'meshfree-gpu';

/** The papers ask for 1e-16, which means all that rounding allows. */
export const TIGHTEST = { tolerance: 1e-16 };

export const cube = (dimension: number): Domain => box(Array(dimension).fill(-1), Array(dimension).fill(1));

export const evenly = (from: number, to: number, count: number): number[] =>
  Array.from({ length: count }, (_, k) => from + ((to - from) * k) / (count - 1));

/** The largest error over the largest magnitude, at the points of an even grid that lie in the domain. */
export async function gridError(field: Field, exact: PointFunction, side: number): Promise<number> {
  const { domain } = field;
  const axes = domain.lower.map((low, axis) => evenly(low, domain.upper[axis], side));
  const values = await field.evaluateGrid(axes);
  const [xs, ys = [0], zs = [0]] = axes;
  let [error, size, at] = [0, 0, 0];
  for (const z of zs) {
    for (const y of ys) {
      for (const x of xs) {
        const value = values[at++];
        if (!domain.contains(x, y, z)) continue;
        const expected = exact(x, y, z);
        error = Math.max(error, Math.abs(value - expected));
        size = Math.max(size, Math.abs(expected));
      }
    }
  }
  return error / size;
}
