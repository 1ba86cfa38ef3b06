// Schaback, "Greedy sparse linear approximations of functionals from nodal data". Its points are random and its
// results are plots, so S9 checks what it says of them, and S10 values that were computed independently.
import {
  type Functional,
  greedyStencil,
  type Space,
  stencilError,
  stencilWeights,
} from 'meshfree-gpu/analysis';
import { haltonPoints, LAPLACIAN } from './directStencils.js';
import { atLeast, atMost, type Experiment, type Finding, within, withinFactor } from './finding.js';
import { cube } from './measures.js';
import { inTurn } from './poisson.js';
import { asPrinted } from './printed.js';

const OFFERED = haltonPoints(1, 75);
const VALUE: Functional = { at: [0, 0] };
const MATERN: Space = { type: 'sobolev', order: 5, normalisation: 'fourier' };
const KERNELS: Record<string, Space> = {
  Gaussian: { type: 'gaussian' },
  Wendland: { type: 'wendland', order: 2 },
  Matérn: MATERN,
};

async function preferences(): Promise<Finding[]> {
  const nearness: Record<string, number> = {};
  const findings = await inTurn(Object.entries(KERNELS), async ([name, space]) => {
    const choose = async (functional: Parameters<typeof greedyStencil>[0], own = space) => {
      const { indices, bounds } = await greedyStencil(functional, OFFERED.flat(), { space: own, count: 15 });
      return { bounds, distance: indices.reduce((sum, k) => sum + Math.hypot(...OFFERED[k]), 0) / 15 };
    };
    const value = await choose(VALUE);
    const laplacian = await choose(
      LAPLACIAN,
      name === 'Wendland' ? { type: 'wendland', order: 4, scale: 10 } : space,
    );
    const [square, plane] = await inTurn([{ integral: cube(2) }, { integralOverSpace: 2 }], choose);
    nearness[name] = value.distance;
    return [
      atLeast(`${name}: mean distance, square over value`, 1, square.distance / value.distance),
      atLeast(`${name}: mean distance, square over Laplacian`, 1, square.distance / laplacian.distance),
      withinFactor(`${name}: mean distance, plane over square`, 1, plane.distance / square.distance, 1.25),
      ...Object.entries({ value, Laplacian: laplacian, square }).map(([functional, { bounds }]) =>
        atMost(
          `${name}: largest ratio of successive bounds, ${functional}`,
          1,
          Math.max(...bounds.slice(1).map((bound, k) => bound / bounds[k])),
        ),
      ),
    ];
  });
  return [
    ...findings.flat(),
    atMost('mean distance for the value, Wendland over Gaussian', 1, nearness.Wendland / nearness.Gaussian),
  ];
}

const RUNS = [
  {
    name: 'value',
    functional: VALUE,
    picks: [49, 10, 11, 48, 23],
    bounds: ['1.61909e-2', '4.55367e-4', '1.44872e-4', '5.8561e-5'],
    nearest: '1.8902e-5',
  },
  {
    name: 'Laplacian',
    functional: LAPLACIAN,
    picks: [49, 71, 36, 63, 8],
    bounds: ['0.166928', '4.65961e-2', '1.61401e-2', '7.53483e-3'],
    nearest: '4.18864e-3',
  },
];

async function onHalton(): Promise<Finding[]> {
  const points = [...OFFERED]
    .sort((a, b) => Math.hypot(...a) - Math.hypot(...b))
    .slice(0, 15)
    .flat();
  const findings = await inTurn(RUNS, async ({ name, functional, picks, bounds, nearest }) => {
    const found = await greedyStencil(functional, OFFERED.flat(), { space: MATERN, count: 15 });
    const weights = stencilWeights(functional, points, { family: 'kernel', space: MATERN });
    return [
      ...picks.map((pick, k) => within(`${name}: pick ${k + 1}`, pick, found.indices[k] + 1, 0)),
      ...[1, 5, 10, 15].map((count, k) =>
        asPrinted(`${name}: bound on ${count} greedy nodes`, bounds[k], found.bounds[count - 1]),
      ),
      asPrinted(
        `${name}: bound on the 15 nearest`,
        nearest,
        stencilError(functional, { points, weights }, MATERN).bound,
      ),
    ];
  });
  return findings.flat();
}

const marked = (mark: string, findings: Finding[]): Finding[] =>
  findings.map((finding) => ({ ...finding, quantity: `${finding.quantity} (${mark})` }));

export const GREEDY_FUNCTIONAL_EXPERIMENTS: Experiment[] = [
  { id: 'S9', run: async () => marked('plot', await preferences()) },
  { id: 'S10', run: async () => marked('recomputed', await onHalton()) },
];
