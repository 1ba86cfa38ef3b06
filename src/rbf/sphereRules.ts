// Gaussian stencils on the sphere, with the constants of Bollig, "Multi-GPU solutions of geophysical PDEs with
// radial basis function-generated finite differences".

/**
 * By stencil size: ε = slope·√N − offset for N nodes on the unit sphere, and for his two tests the power k and the
 * coefficient γ of the hyperviscosity γ·N⁻ᵏ·(−Δ)ᵏ. He found those by trial, on maximal-determinant nodes.
 */
const TABLE = [
  { size: 17, slope: 0.026, offset: 0.08, vortex: [2, 8], bell: [2, 8e-4] },
  { size: 31, slope: 0.035, offset: 0.1, vortex: [4, 800], bell: [4, 5e-2] },
  { size: 50, slope: 0.044, offset: 0.14, vortex: [4, 145], bell: [6, 5e-1] },
  { size: 101, slope: 0.058, offset: 0.16, vortex: [4, 40], bell: [8, 5e-2] },
];

/** The largest speed in each test, in its own unit of time. */
const SPEEDS = { vortex: 1 / 3, bell: (2 * Math.PI) / 1_036_800 };

export type TableName = keyof typeof SPEEDS;
export const TABLE_NAMES = Object.keys(SPEEDS) as TableName[];
export const TABLE_SIZES = TABLE.map(({ size }) => size);

/** Linear in the logarithm of the size, also beyond the table. */
function interpolate(size: number, part: (row: (typeof TABLE)[number]) => number): number {
  const upper = Math.max(
    1,
    TABLE.findIndex((row, k) => row.size >= size || k === TABLE.length - 1),
  );
  const [a, b] = [TABLE[upper - 1], TABLE[upper]];
  return part(a) + ((part(b) - part(a)) * Math.log(size / a.size)) / Math.log(b.size / a.size);
}

export function epsilonOnUnitSphere(size: number, count: number): number {
  const leading = interpolate(size, ({ slope }) => slope) * Math.sqrt(count);
  return Math.max(leading / 2, leading - interpolate(size, ({ offset }) => offset));
}

/** The highest that such a stencil represents well. */
export function usualPower(size: number): number {
  return Math.max(2, Math.min(10, Math.round(interpolate(size, ({ bell }) => bell[0]))));
}

/** The coefficient is for a largest speed of 1. */
export function tabulated(name: TableName, size: number): { power: number; coefficient: number } | undefined {
  const entry = TABLE.find((row) => row.size === size)?.[name];
  return entry && { power: entry[0], coefficient: entry[1] / SPEEDS[name] };
}
