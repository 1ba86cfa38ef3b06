// Le Borne and Leinen, "Guidelines for RBF-FD discretization". Its errors are plots; the figures marked
// "recomputed" come from an independent program.
import { type DiscretizeOptions, discretize, type Nodes, nodesFrom } from 'meshfree-gpu';
import { atLeast, atMost, type Experiment, type Finding, within, withinFactor } from './finding.js';
import { type CubeNodes, cubeNodes, franke, frankeJet } from './franke.js';
import { atNodes, inTurn, poissonError } from './poisson.js';

type Kernel = NonNullable<DiscretizeOptions['kernel']>;

const errorOn = (nodes: Nodes, options: DiscretizeOptions): Promise<number> =>
  poissonError(nodes, (x, y, z) => -frankeJet(x, y, z).laplacian, franke, atNodes(nodes, franke), {
    fallback: false,
    ...options,
  });
const gaussian = (epsilon: number): Kernel => ({ type: 'gaussian', epsilon });
const hybrid = (epsilon: number): Kernel => ({ type: 'hybrid', epsilon, gamma: 1e-5 });
const spline = (k: number): Kernel => ({ type: 'polyharmonic', exponent: 2 * k - 1 });
const bestOf = (choices: number[], errors: number[]): number => choices[errors.indexOf(Math.min(...errors))];

/** Recomputed, at 8,000 nodes. */
const [SEVEN_POINT, NINETEEN_POINT] = [5.925e-3, 1.24e-4];

async function parameterTable(): Promise<Finding[]> {
  const { points } = await cubeNodes('halton', 8);
  const nodes = nodesFrom({ dimension: 3, interior: points.subarray(0, 3), boundary: points.subarray(3) });
  const published = [
    [22, 2, 3],
    [43, 2, 4],
    [74, 2, 4],
    [116, 3, 5],
    [173, 3, 6],
    [245, 4, 7],
    [335, 4, 8],
  ];
  const rows = await inTurn([...published.entries()], async ([index, [size, robust, accurate]]) => {
    const degree = index + 2;
    const [first, second] = await inTurn(
      ['robust', 'accurate'] as const,
      async (exponent) =>
        (await discretize({ diffusion: 1 }, nodes, { degree, kernel: { type: 'polyharmonic', exponent } }))
          .report.stencils,
    );
    const [k1, k2] = [first, second].map(({ kernel }) => ((kernel as { exponent: number }).exponent + 1) / 2);
    return [
      within(`stencil size at degree ${degree}`, size, first.size, 0),
      within(`k₁ at degree ${degree}`, robust, k1, 0),
      within(`k₂ at degree ${degree}`, accurate, k2, 0),
    ];
  });
  const lattice = await discretize({ diffusion: 1 }, await cubeNodes('cartesian', 7), { degree: 4 });
  return [
    ...rows.flat(),
    within('stencil size on a lattice at degree 4', 105, lattice.report.stencils.size, 0),
  ];
}

async function shapeSweep(): Promise<Finding[]> {
  const nodes = await cubeNodes('halton');
  const epsilons = [0.2, 1, 1.6, 2.2, 3, 3.8, 5];
  const sweep = (kernel: (epsilon: number) => Kernel, stencilSize: number): Promise<number[]> =>
    inTurn(epsilons, (epsilon) => errorOn(nodes, { kernel: kernel(epsilon), degree: -1, stencilSize }));
  const [small, large, mixed] = [
    await sweep(gaussian, 35),
    await sweep(gaussian, 90),
    await sweep(hybrid, 90),
  ];
  return [
    within('best ε, Gaussian, 35 nodes (plot)', 2.5, bestOf(epsilons, small), 1.5),
    within('best ε, Gaussian, 90 nodes (plot)', 2.5, bestOf(epsilons, large), 1.5),
    within('best ε, hybrid, 90 nodes (plot)', 2.5, bestOf(epsilons, mixed), 1.5),
    atLeast(
      'best ε at 90 nodes over that at 35 (plot)',
      1,
      bestOf(epsilons, large) / bestOf(epsilons, small),
    ),
    atLeast(
      'Gaussian error at ε = 0.2 over the best (plot)',
      100,
      Math.min(1e9, large[0] / Math.min(...large)),
    ),
    atMost('hybrid error at ε = 0.2 (plot)', 0.05, mixed[0]),
  ];
}

async function sizeSweep(): Promise<Finding[]> {
  const [lattice, scattered] = [await cubeNodes('cartesian'), await cubeNodes('halton')];
  const errors = await inTurn([7, 32, 33, 57], (stencilSize) =>
    errorOn(lattice, { kernel: gaussian(3), stencilSize }),
  );
  return [
    withinFactor(
      'error, 7-point star (recomputed)',
      SEVEN_POINT,
      await errorOn(lattice, {
        degree: 2,
        stencilSize: 10,
        star: true,
        selector: (offsets) => Array.from({ length: Math.min(7, offsets.length / 3) }, (_, k) => k),
      }),
      1.001,
    ),
    withinFactor('error, lattice, Gaussian, 7 nodes (recomputed)', 2.669e-3, errors[0], 1.001),
    withinFactor('the same, 33 nodes (recomputed)', 4.551e-4, errors[2], 1.1),
    atLeast('error at 32 nodes over that at 33 (plot)', 2, errors[1] / errors[2]),
    atMost('error at 33 nodes over that at 57 (plot)', 2, errors[2] / errors[3]),
    withinFactor(
      'error, Halton, Gaussian, 50 nodes (recomputed)',
      1.15e-3,
      await errorOn(scattered, { kernel: gaussian(3), stencilSize: 50 }),
      1.02,
    ),
    withinFactor(
      'the same, 131 nodes (recomputed)',
      2.73e-4,
      await errorOn(scattered, { kernel: gaussian(3), stencilSize: 131 }),
      1.02,
    ),
  ];
}

async function scaledShapes(): Promise<Finding[]> {
  const kinds = ['gaussian', 'inverse-multiquadric', 'inverse-quadratic', 'multiquadric', 'hybrid'] as const;
  const findings = await inTurn(
    ['cartesian', 'poisson-disk', 'halton'] satisfies CubeNodes[],
    async (kind) => {
      const nodes = await cubeNodes(kind);
      const errors = await inTurn(kinds, (type) => errorOn(nodes, { kernel: { type } }));
      return atMost(
        `worst kernel by the rule for ε, ${kind}, against 7 points (plot)`,
        SEVEN_POINT,
        Math.max(...errors),
      );
    },
  );
  const even = await cubeNodes('poisson-disk');
  const coarse = await errorOn(await cubeNodes('poisson-disk', 9), { kernel: { type: 'gaussian' } });
  return [
    ...findings,
    withinFactor(
      'Gaussian, 131 Poisson-disk nodes, against 19 points (plot)',
      NINETEEN_POINT,
      await errorOn(even, { kernel: gaussian(4), stencilSize: 131 }),
      3,
    ),
    atLeast(
      'error at 9³ nodes over that at 18³ (plot)',
      4,
      coarse / (await errorOn(even, { kernel: { type: 'gaussian' } })),
    ),
  ];
}

async function splineChecks(): Promise<Finding[]> {
  const nodes = await cubeNodes('halton');
  const checks = [
    [2, 3, 3.114e-3],
    [3, 4, 1.161e-3],
    [4, 4, 5.521e-4],
    [5, 3, 7.805e-4],
    [5, 5, 2.281e-4],
  ];
  return inTurn(checks, async ([degree, k, expected]) =>
    withinFactor(
      `error, Halton, degree ${degree}, k = ${k} (recomputed)`,
      expected,
      await errorOn(nodes, { degree, kernel: spline(k) }),
      1.01,
    ),
  );
}

async function splineSweep(): Promise<Finding[]> {
  const nodes = await cubeNodes('halton');
  const [third, fifth, eighth] = await inTurn(
    [
      [3, 4],
      [5, 5],
      [8, 8],
    ],
    ([degree, k]) => errorOn(nodes, { degree, kernel: spline(k) }),
  );
  return [
    atMost('error at degree 8 over that at 5 (plot)', 1, eighth / fifth),
    atLeast(
      'error with k = 5 at degree 3 over that with k₂ (plot)',
      2,
      Math.min(1e9, (await errorOn(nodes, { degree: 3, kernel: spline(5) })) / third),
    ),
    atLeast(
      'error with M + ⌊ln 2M⌋ nodes over the default (plot)',
      2,
      Math.min(1e9, (await errorOn(nodes, { degree: 3, kernel: spline(4), stencilSize: 23 })) / third),
    ),
  ];
}

async function hybridDegrees(): Promise<Finding[]> {
  const [lattice, scattered] = [await cubeNodes('cartesian'), await cubeNodes('halton')];
  const degrees = [-1, 0, 1, 2, 3, 4, 5];
  const leastOver = async (nodes: Nodes, degree: number): Promise<number> =>
    Math.min(
      ...(await inTurn([2, 3, 4], (epsilon) =>
        errorOn(nodes, { degree, kernel: hybrid(epsilon), stencilSize: 90 }),
      )),
    );
  const [onLattice, onScattered] = [
    await inTurn(degrees, (degree) => leastOver(lattice, degree)),
    await inTurn(degrees, (degree) => leastOver(scattered, degree)),
  ];
  return [
    atMost('error at degree 2 over the least, lattice (plot)', 1, onLattice[3] / Math.min(...onLattice), 1.5),
    atMost(
      'error at degree 4 over the least, Halton (plot)',
      1,
      onScattered[5] / Math.min(...onScattered),
      1.5,
    ),
    within('whether degree 5 breaks down on the lattice', 1, Number(onLattice[6] === Infinity), 0),
    atMost(
      'hybrid error over that of the spline, degree 3 (plot)',
      1,
      onScattered[4] / (await errorOn(scattered, { degree: 3, kernel: spline(4) })),
    ),
  ];
}

export const GUIDELINE_EXPERIMENTS: Experiment[] = [
  { id: 'R1', run: parameterTable },
  { id: 'R3', isSlow: true, run: shapeSweep },
  { id: 'R4', run: sizeSweep },
  { id: 'R5', isSlow: true, run: scaledShapes },
  { id: 'R6a', run: splineChecks },
  { id: 'R6b', isSlow: true, run: splineSweep },
  { id: 'R7', isSlow: true, run: hybridDegrees },
];
