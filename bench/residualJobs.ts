// Nonlinear and coupled problems, each beside a single linear equation on as many nodes.
import {
  ball,
  box,
  type Engine,
  elasticity,
  type PointFunction,
  type Problem,
  type Solution,
  solve,
} from 'meshfree-gpu';
import type { Contest, Timed } from './measure.js';

const [DISC, BEAM] = [ball([0, 0], 1), box([0, 0, 0], [4, 1, 1])];
const [DISC_NODES, BEAM_NODES] = [50_000, 10_000];
/** Liouville's solution of Δu + eᵘ = 0. */
const B = 3 - Math.sqrt(8);
const liouville: PointFunction = (x, y) => Math.log((8 * B) / (1 + B * (x * x + y * y)) ** 2);
/** Along a beam that its weight stretches, with Young's modulus and that weight both 1. */
const POISSON = 0.3;
const stretch: PointFunction = (x, y, z) => 4 * x - (x * x + POISSON * (y * y + z * z)) / 2;

async function timed(exact: PointFunction, job: () => Promise<Solution>): Promise<Timed> {
  const start = performance.now();
  const { nodes, values } = await job();
  const [seconds, { dimension, points }] = [(performance.now() - start) / 1000, nodes];
  const errors = values.map((value, k) =>
    Math.abs(value - exact(points[dimension * k], points[dimension * k + 1], points[dimension * k + 2])),
  );
  return { seconds, error: errors.reduce((most, error) => Math.max(most, error)) };
}

async function hangingBeam(engine: Engine): Promise<Solution> {
  const { equation, traction } = elasticity({ dimension: 3, young: 1, poisson: POISSON, force: [1, 0, 0] });
  const held = (x: number, y: number, z: number): number[] => [
    stretch(x, y, z),
    -POISSON * (4 - x) * y,
    -POISSON * (4 - x) * z,
  ];
  const boundary = [{ where: 'xmin', value: held }, { residual: traction() }];
  return (await solve({ domain: BEAM, equation, boundary }, { nodes: BEAM_NODES, engine })).components[0];
}

export function residualJobs(engine: Engine): Record<string, () => Promise<Timed>> {
  const onDisc = (equation: Problem['equation']) => () =>
    timed(liouville, () =>
      solve({ domain: DISC, equation, boundary: [{ value: 0 }] }, { nodes: DISC_NODES, engine }),
    );
  const heat = {
    domain: BEAM,
    equation: { diffusion: 1, source: 1 },
    boundary: [{ where: 'xmin', value: 0 }, { flux: 0 }],
  };
  return {
    bratu: onDisc({ residual: (u) => u.xx + u.yy + Math.exp(u.value) }),
    linearBratu: onDisc({ diffusion: 1, source: (x, y, z) => Math.exp(liouville(x, y, z)) }),
    beam: () => timed(stretch, () => hangingBeam(engine)),
    heatedBeam: () =>
      timed(
        (x) => stretch(x, 0, 0),
        () => solve(heat, { nodes: BEAM_NODES, engine }),
      ),
  };
}

export const residualContests = (threads: number): Contest[] => [
  {
    id: 'bratu',
    job: "Bratu's equation on 50,000 nodes",
    peer: 'Our linear solve for the same solution',
    reach: 1 / 3,
    largestError: 1e-8,
    ours: [threads, 'bratu'],
    theirs: [threads, 'linearBratu'],
  },
  {
    id: 'beam',
    job: 'An elastic beam on 10,000 nodes',
    peer: 'Our solve of heat flow in it',
    reach: 1 / 9,
    largestError: 1e-6,
    ours: [threads, 'beam'],
    theirs: [threads, 'heatedBeam'],
  },
];
