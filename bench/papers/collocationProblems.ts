// What the experiments on refined collocation share.
import { box, type Domain, type Field, type Problem, polygon } from 'meshfree-gpu';
import { atLeast, atMost, type Finding } from './finding.js';
import { evenly } from './measures.js';

export type Plane = (x: number, y: number) => number;

export interface Manufactured {
  u: Plane;
  laplacian: Plane;
}

export const UNIT_SQUARE = box([0, 0], [1, 1]);

export const poissonFor = ({ u, laplacian }: Manufactured, domain: Domain): Problem => ({
  domain,
  equation: { diffusion: 1, source: (x, y) => -laplacian(x, y) },
  boundary: [{ value: u }],
});

/** The sum of height·exp(−sharpness·r²) about some points. */
export function bells(...each: [height: number, sharpness: number, x: number, y: number][]): Manufactured {
  const sum =
    (factor: (a: number, squared: number) => number): Plane =>
    (x, y) =>
      each.reduce((total, [height, a, p, q]) => {
        const squared = (x - p) ** 2 + (y - q) ** 2;
        return total + height * factor(a, squared) * Math.exp(-a * squared);
      }, 0);
  return { u: sum(() => 1), laplacian: sum((a, squared) => 4 * a * (a * squared - 1)) };
}

export const RUNGE_PEAK: Manufactured = {
  u: (x, y) => 1 / (1 + 400 * ((x - 0.5) ** 2 + (y - 0.5) ** 2)),
  laplacian(x, y) {
    const s = 400 * ((x - 0.5) ** 2 + (y - 0.5) ** 2);
    return (1600 * (s - 1)) / (1 + s) ** 3;
  },
};

export const polarOutline = (radius: (angle: number) => number, count: number, centre = 0): number[] =>
  Array.from({ length: count }, (_, k) => (2 * Math.PI * k) / count).flatMap((angle) => [
    centre + radius(angle) * Math.cos(angle),
    centre + radius(angle) * Math.sin(angle),
  ]);

export const starfishRadius =
  (size: number, ripple: number) =>
  (angle: number): number =>
    size + ripple * (Math.sin(6 * angle) + Math.sin(3 * angle));

export const polarDomain = (radius: (angle: number) => number, centre = 0): Domain =>
  polygon(polarOutline(radius, 360, centre));

/** At the points of an even grid that lie in the domain. */
export async function absoluteErrors(
  field: Field,
  exact: Plane,
  side: number,
): Promise<{ largest: number; rms: number }> {
  const { lower, upper } = field.domain;
  const axes = lower.map((low, axis) => evenly(low, upper[axis], side));
  const errors = Array.from(await field.evaluateGrid(axes)).flatMap((value, k) => {
    const [x, y] = [axes[0][k % side], axes[1]?.[Math.floor(k / side)] ?? 0];
    return field.domain.contains(x, y) ? Math.abs(value - exact(x, y)) : [];
  });
  return {
    largest: errors.reduce((most, error) => Math.max(most, error)),
    rms: Math.sqrt(errors.reduce((sum, error) => sum + error * error, 0) / errors.length),
  };
}

/** The usual bands: a quarter more nodes, and three times the error. Less of either is better. */
export const fewNodes = (quantity: string, published: number, count: number): Finding =>
  atMost(quantity, published, count, 1.25 * published);
export const smallError = (quantity: string, published: number, error: number): Finding =>
  atMost(quantity, published, error, 3 * published);
export const holds = (quantity: string, isSo: boolean): Finding => atLeast(quantity, 1, Number(isSo));
