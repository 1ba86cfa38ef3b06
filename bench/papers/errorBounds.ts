// Schaback, "Error analysis of nodal meshless methods": the Dirichlet problem on [−1, 1]².
import { type DiscretizeOptions, discretize, generateNodes, type Nodes } from 'meshfree-gpu';
import {
  greedySelector,
  type NodalSystem,
  type Space,
  stencilError,
  stencilWeights,
  systemBound,
  weightFamily,
  worstCase,
} from 'meshfree-gpu/analysis';
import { median } from '../kernelJobs.js';
import { DIRECT_EXPERIMENTS, LAPLACIAN, STAR } from './directStencils.js';
import { atMost, type Experiment, type Finding, within, withinFactor } from './finding.js';
import { GREEDY_FUNCTIONAL_EXPERIMENTS } from './greedyFunctionals.js';
import { cube } from './measures.js';
import { inTurn } from './poisson.js';
import { asPrinted } from './printed.js';

const gridOf = (h: number): Promise<Nodes> => generateNodes(cube(2), { method: 'cartesian', spacing: h });

async function systemOn(nodes: Nodes, options: DiscretizeOptions): Promise<NodalSystem> {
  const operator = { diffusion: 1 };
  return {
    nodes,
    operator,
    matrix: await discretize(operator, nodes, { ...options, boundaryRows: 'identity', fallback: false }),
  };
}

const fivePoints = async (h: number): Promise<NodalSystem> =>
  systemOn(await gridOf(h), { degree: 2, selector: () => [0, 1, 2, 3, 4] });

const SOBOLEV: Space = { type: 'sobolev', order: 4, normalisation: 'fourier' };

/** By h: the constants of the whole and the reduced matrix, the consistency, and the two products. */
const TABLES: [number, ...string[]][] = [
  [0.5, '1.281250', '0.281250', '0.099045', '0.126901', '0.027856'],
  [0.25, '1.291131', '0.291131', '0.051766', '0.066837', '0.015071'],
  [0.125, '1.293783', '0.293783', '0.026303', '0.034030', '0.007727'],
  [0.0625, '1.294459', '0.294459', '0.013222', '0.017116', '0.003893'],
];

async function fivePointTables(): Promise<Finding[]> {
  const findings = await inTurn(TABLES, async ([h, ...printed]) => {
    const system = await fivePoints(h);
    const [whole, reduced] = await inTurn([false, true], (reduce) =>
      systemBound(system, { space: SOBOLEV, reduce }),
    );
    return Object.entries({
      'stability of A': whole.stability,
      'stability of B': reduced.stability,
      consistency: whole.consistencyNorm,
      'bound with A': whole.value,
      'bound with B': reduced.value,
    }).map(([name, value], k) => asPrinted(`${name}, h = ${h}`, printed[k], value));
  });
  return findings.flat();
}

async function sharpness(): Promise<Finding[]> {
  const { bound, error } = await worstCase(await fivePoints(0.0625), { space: SOBOLEV, reduce: false });
  // The paper's solution has this norm, and ours has 1.
  const norm = bound.consistencyNorm;
  return [
    asPrinted('norm of the solution', '0.0132', norm),
    asPrinted('error', '0.000226', norm * error),
    asPrinted('upper bound', '0.000679', norm * bound.value),
    asPrinted('error over the norm', '0.0171', error),
    asPrinted('upper bound over the norm', '0.0513', bound.value),
  ];
}

/** The paper gives the values for 16 and 256 nodes as those for 25 and 225. */
async function nearCorner(): Promise<Finding[]> {
  const space: Space = { type: 'beppo-levi', order: 4 };
  const boundOn = (points: number[]): number =>
    stencilError(LAPLACIAN, { points, weights: stencilWeights(LAPLACIAN, points, { space }) }, space).bound;
  const block = (side: number): number[] =>
    Array.from({ length: side * side }, (_, k) => [(k % side) - 1, Math.floor(k / side) - 1]).flat();
  return [
    asPrinted('five-point star', '0.08461', boundOn(STAR)),
    asPrinted('16 nodes', '0.07165', boundOn(block(4))),
    asPrinted('256 nodes', '0.070035', boundOn(block(16))),
    ...Object.entries({ 3: '0.0722314', 5: '0.0706307', 15: '0.0700395' }).map(([side, value]) =>
      asPrinted(`${Number(side) ** 2}  nodes (recomputed)`, value, boundOn(block(Number(side)))),
    ),
  ];
}

/** The interior nodes of a grid are moved by up to `noise` along each axis. */
async function shaken(h: number, seed: number, isChebyshev: boolean): Promise<Nodes> {
  const grid = await gridOf(h);
  let state = 7919 * seed;
  const points = grid.points.map((x, k) => {
    state = (48271 * state) % 2147483647;
    const noise = k < 2 * grid.interiorCount ? (2 * state) / 2147483647 - 1 : 0;
    return isChebyshev ? Math.sin((Math.PI * x) / 2) + 0.01 * noise : x + (h / 4) * noise;
  });
  return { ...grid, points };
}

const OPTIMAL = { degree: 5, weights: weightFamily('polyharmonic') };
const GREEDY = { ...OPTIMAL, stencilSize: 40, selector: greedySelector({ count: 30 }) };

/** The largest consistency at h = 1/4, 1/8, …, and the stability constant where it has settled. */
const SCHEMES: {
  name: string;
  options: DiscretizeOptions;
  consistency: number[];
  stability?: Record<number, number>;
}[] = [
  {
    name: 'optimal on 30',
    options: { ...OPTIMAL, stencilSize: 30 },
    consistency: [7.558e-4, 5.224e-5, 8.72e-6, 1.47e-6],
    stability: { 16: 0.297, 32: 0.2961 },
  },
  {
    name: 'optimal on 25',
    options: { ...OPTIMAL, stencilSize: 25 },
    consistency: [3.183e-3, 3.906e-4, 3.877e-5, 6.63e-6],
  },
  {
    name: 'basic on 25',
    options: { degree: 5, weights: weightFamily('basic'), stencilSize: 25 },
    consistency: [3.542e-3, 5.895e-4, 5.482e-5, 1.186e-5],
  },
  {
    name: 'greedy',
    options: GREEDY,
    consistency: [1.04e-3, 6.821e-5, 9.61e-6, 1.23e-6],
    stability: { 16: 0.306, 32: 0.298 },
  },
];

/** The nodes are random and unpublished, and a maximum over them scatters widely, so this takes medians of draws. */
async function onShakenGrids(levels: number[], seeds: number[]): Promise<Finding[]> {
  const findings = await inTurn(SCHEMES, ({ name, options, consistency, stability }) =>
    inTurn(levels, async (level) => {
      const cells = 4 << level;
      const bounds = await inTurn(seeds, async (seed) =>
        systemBound(await systemOn(await shaken(1 / cells, seed, false), options), {
          space: { type: 'beppo-levi', order: 6 },
          exact: false,
        }),
      );
      const [quantity, largest] = [
        `consistency, ${name}, h = 1/${cells}`,
        median(bounds.map((bound) => bound.consistencyNorm)),
      ];
      const constant = median(bounds.map((bound) => bound.stability));
      return [
        // The paper's greedy rule is unpublished, and stops at 24 nodes on average. Ours takes 30, and may do better.
        options === GREEDY
          ? atMost(quantity, consistency[level], largest, 3 * consistency[level])
          : withinFactor(quantity, consistency[level], largest, 3),
        ...(stability?.[cells]
          ? [within(`stability, ${name}, h = 1/${cells}`, stability[cells], constant, 0.03)]
          : []),
      ];
    }),
  );
  return findings.flat(2);
}

async function onChebyshevGrids(): Promise<Finding[]> {
  return inTurn(
    [
      [4, 4.335e-3],
      [8, 6.541e-5],
    ],
    async ([cells, consistency]) => {
      const system = await systemOn(await shaken(1 / cells, 1, true), GREEDY);
      const { consistencyNorm } = await systemBound(system, {
        space: { type: 'beppo-levi', order: 6 },
        exact: false,
      });
      return atMost(
        `consistency, greedy on Chebyshev's grid, h = 1/${cells}`,
        consistency,
        consistencyNorm,
        3 * consistency,
      );
    },
  );
}

export const ERROR_BOUND_EXPERIMENTS: Experiment[] = [
  { id: 'S1', run: fivePointTables },
  { id: 'S2', run: sharpness },
  { id: 'S3', run: nearCorner },
  {
    id: 'S4a',
    run: async () => [...(await onShakenGrids([0, 1, 2], [1, 2, 3])), ...(await onChebyshevGrids())],
  },
  { id: 'S4b', isSlow: true, run: () => onShakenGrids([3], [1, 2, 3]) },
  ...DIRECT_EXPERIMENTS,
  ...GREEDY_FUNCTIONAL_EXPERIMENTS,
];
