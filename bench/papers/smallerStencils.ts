// Koch, Le Borne and Leinen, "Smaller stencil preconditioners for linear systems in RBF-FD discretizations".
// Its counts and times are plots, so these check what its text says of them.
import {
  type BoundaryCondition,
  type Domain,
  generateNodes,
  type Nodes,
  type SolveOptions,
  solve,
} from 'meshfree-gpu';
import { atLeast, atMost, type Experiment, type Finding, withinFactor } from './finding.js';
import { cubeNodes, franke, frankeJet, UNIT_CUBE } from './franke.js';
import { bunny } from './parts.js';
import { atNodes, inTurn, relativeError } from './poisson.js';

const DIFFUSION = 1e-3;
const velocity = (x: number, y: number, z: number): number[] => [
  2 * x * (1 - x) * (2 * y - 1) * z,
  -(2 * x - 1) * y * (1 - y),
  -(2 * x - 1) * (2 * y - 1) * z * (1 - z),
];

function source(x: number, y: number, z: number): number {
  const { gradient, laplacian } = frankeJet(x, y, z);
  return velocity(x, y, z).reduce((sum, part, axis) => sum + part * gradient[axis], -DIFFUSION * laplacian);
}

const GIVEN: BoundaryCondition[] = [{ value: franke }];
const MIXED: BoundaryCondition[] = [
  { where: ['xmin', 'xmax'], normalDerivative: (x, y, z) => frankeJet(x, y, z).gradient },
  ...GIVEN,
];
/** The paper's sizes run from 18³ to 84³ interior nodes. MESHFREE_SIDES picks others. */
const SIDES = (process.env.MESHFREE_SIDES ?? '18,30,50,84').split(',').map(Number);

interface Case {
  domain?: Domain;
  boundary?: BoundaryCondition[];
  exponent?: 'robust' | 'accurate';
  degree?: number;
  solver: SolveOptions['solver'];
}

export async function convect(
  nodes: Nodes,
  { domain = UNIT_CUBE, boundary = GIVEN, exponent = 'robust', degree = 5, solver }: Case,
) {
  const { values, report } = await solve(
    { domain, equation: { diffusion: DIFFUSION, velocity, source }, boundary },
    {
      nodes,
      degree,
      kernel: { type: 'polyharmonic', exponent },
      solver: { tolerance: 1e-13, ...solver },
      checks: false,
    },
  );
  const seconds = report.stages
    .filter(({ name }) => name !== 'weights')
    .reduce((sum, stage) => sum + stage.seconds, 0);
  return { ...report, seconds, error: relativeError(values, atNodes(nodes, franke), nodes.interiorCount) };
}

const SMALLER = { preconditionerDegree: 2 };

async function bySize(
  nodesOf: (side: number) => Promise<Nodes>,
  settings: Omit<Case, 'solver'>,
): Promise<{ findings: Finding[]; errors: number[] }> {
  const runs = await inTurn(SIDES, async (side) => {
    const nodes = await nodesOf(side);
    return { count: nodes.interiorCount, ...(await convect(nodes, { ...settings, solver: SMALLER })) };
  });
  const findings = runs.flatMap(({ count, residual, iterations, error }, k) => [
    atMost(
      `${settings.exponent}, ${count} inside: residual, after ${iterations} iterations`,
      1e-13,
      residual,
    ),
    ...(k > 0
      ? [
          atMost(
            `${settings.exponent}, ${count} inside: error, against the size before`,
            runs[k - 1].error,
            error,
          ),
        ]
      : []),
  ]);
  return { findings, errors: runs.map(({ error }) => error) };
}

const evenCube = (side: number): Promise<Nodes> => cubeNodes('poisson-disk', side);

async function dirichletCube(): Promise<Finding[]> {
  const nodes = await evenCube(30);
  const [smaller, same] = await inTurn([SMALLER, {}], (solver) =>
    convect(nodes, { solver: { ...solver, preconditioner: 'ilut', ordering: 'nested-dissection' } }),
  );
  const [robust, accurate] = await inTurn(['robust', 'accurate'] as const, (exponent) =>
    bySize(evenCube, { exponent }),
  );
  return [
    atMost('time with degree 2 over that with degree 5 (plot)', 1, smaller.seconds / same.seconds),
    ...robust.findings,
    ...accurate.findings,
    ...(SIDES.at(-1) === 84
      ? [withinFactor('least error with k₂', 1e-7, Math.min(...accurate.errors), 5)]
      : []),
  ];
}

async function onBunny(): Promise<Finding[]> {
  const domain = bunny();
  // The paper's largest set has 545,229 nodes.
  const nodesOf = (side: number): Promise<Nodes> =>
    generateNodes(domain, { count: Math.round(545_229 * (side / 84) ** 3) });
  return (
    await inTurn(
      ['robust', 'accurate'] as const,
      async (exponent) => (await bySize(nodesOf, { domain, exponent })).findings,
    )
  ).flat();
}

async function truncations(): Promise<Finding[]> {
  const nodes = await evenCube(18);
  const runs = await inTurn([0.1, 0.01, 0.001], (dropTolerance) =>
    convect(nodes, { exponent: 'accurate', solver: { ...SMALLER, preconditioner: 'h-lu', dropTolerance } }),
  );
  const counts = runs.map(({ iterations }) => iterations);
  return [
    atMost('largest residual with H-LU, δ ≤ 0.1', 1e-13, Math.max(...runs.map(({ residual }) => residual))),
    atMost('most iterations over the fewest (plot)', 1, Math.max(...counts) / Math.min(...counts), 1.5),
  ];
}

async function eighthDegree(): Promise<Finding[]> {
  const nodes = await evenCube(14);
  const [smaller, same] = await inTurn([SMALLER, {}], (solver) =>
    convect(nodes, { degree: 8, solver: { ...solver, preconditioner: 'h-lu' } }),
  );
  return [
    atLeast('time of H-LU at degree 8 over that at degree 2 (plot)', 1, same.seconds / smaller.seconds),
  ];
}

export const SMALLER_STENCIL_EXPERIMENTS: Experiment[] = [
  {
    id: 'R8h',
    run: async () => [
      withinFactor(
        'error on Halton nodes with k₁ (recomputed)',
        6.81e-4,
        (await convect(await cubeNodes('halton'), { solver: {} })).error,
        1.01,
      ),
    ],
  },
  { id: 'R8a', isSlow: true, run: dirichletCube },
  {
    id: 'R8b',
    isSlow: true,
    run: async () =>
      (
        await inTurn(
          ['robust', 'accurate'] as const,
          async (exponent) => (await bySize(evenCube, { boundary: MIXED, exponent })).findings,
        )
      ).flat(),
  },
  { id: 'R8c', isSlow: true, run: onBunny },
  { id: 'R8d', isSlow: true, run: truncations },
  { id: 'R8e', isSlow: true, run: eighthDegree },
];
