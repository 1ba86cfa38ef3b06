// Garmanjani, Esmaeilbeigi and Cavoretto on heat and waves in large domains with small peaks. The paper gives neither
// its tolerance nor its coarse grid, so errors are compared within its count of nodes.
import { ball, box, type Domain } from 'meshfree-gpu';
import { evolveCollocated } from 'meshfree-gpu/collocation';
import {
  absoluteErrors,
  bells,
  fewNodes,
  type Manufactured,
  polarDomain,
  smallError,
  starfishRadius,
} from './collocationProblems.js';
import type { Experiment, Finding } from './finding.js';

const DECAY = 0.2 * Math.PI;

interface Setting {
  domain: Domain;
  shape: Manufactured;
  ringWidth: number;
  step: number;
  coarse: number;
  nodes: number;
}

const square = (): Setting => ({
  domain: box([0, 0], [16, 16]),
  shape: bells([2, 100, 8, 8], [2, 10, 1, 1], [2, 10, 1, 15], [2, 10, 15, 1], [2, 10, 15, 15]),
  ringWidth: 2,
  step: 0.1,
  coarse: 169,
  nodes: 1849,
});
const star = (): Setting => ({
  domain: polarDomain(starfishRadius(4, 0.4)),
  shape: bells([1, 100, 0, 0]),
  ringWidth: 1,
  step: 0.01,
  coarse: 200,
  nodes: 841,
});
const disc = (): Setting => ({
  domain: ball([0, 0], 5),
  shape: bells([1, 100, 0, 1.5], [1, 100, 0, -1.5]),
  ringWidth: 1,
  step: 0.1,
  coarse: 350,
  nodes: 1849,
});

type Published = [time: number, rms: number, largest: number];

async function march(
  { domain, shape: { u, laplacian }, coarse, nodes, ...settings }: Setting,
  isWave: boolean,
  frozen: boolean,
  published: Published[],
): Promise<Finding[]> {
  const exact = (x: number, y: number, t: number): number => u(x, y) * Math.exp(-DECAY * t);
  const source = (x: number, y: number, t: number): number =>
    ((isWave ? DECAY ** 2 : -DECAY) * u(x, y) - laplacian(x, y)) * Math.exp(-DECAY * t);
  const problem = { domain, boundary: [{ value: exact }], initial: exact };
  const run = await evolveCollocated(
    isWave
      ? { ...problem, equation: { waveSpeed: 1, source }, initialRate: (x, y) => -DECAY * u(x, y) }
      : { ...problem, equation: { diffusion: 1, source } },
    {
      ...settings,
      method: 'rings',
      kernel: { type: 'polyharmonic', exponent: 4 },
      nodes: coarse,
      maxNodes: nodes,
      absoluteTolerance: 1e-5,
      frozen,
      scheme: isWave ? 'first-order' : undefined,
    },
  );
  const findings: Finding[] = [];
  for (const [time, rms, largest] of published) {
    await run.advanceTo(time);
    const field = await run.field();
    const errors = await absoluteErrors(field, (x, y) => exact(x, y, time), 90);
    if (time === 1) findings.push(fewNodes('nodes', nodes, field.report.nodes));
    findings.push(
      smallError(`t = ${time}: RMS error`, rms, errors.rms),
      smallError(`t = ${time}: largest error`, largest, errors.largest),
    );
  }
  return findings;
}

/** RMS and largest errors: at t = 1, and then with the first step's nodes at t = 1, 5 and 25. */
const TABLES = [
  [1.02e-4, 1.57e-3, 2.25e-4, 3.65e-3, 3.43e-5, 3.39e-4, 3.3e-6, 8.61e-6],
  [6.53e-4, 3.39e-3, 1e-4, 6.35e-4, 5.18e-5, 1.47e-4, 3.09e-8, 6.19e-8],
  [3.69e-5, 2.92e-4, 5.99e-5, 3.88e-4, 1.5e-5, 5.25e-5, 2.05e-7, 2.63e-6],
  [5.15e-4, 7.98e-3, 3.07e-4, 3.44e-3, 4.48e-4, 1.19e-3, 2.36e-4, 6.82e-4],
  [1.18e-4, 1.02e-3, 6.22e-4, 3.9e-3, 1.16e-3, 1.88e-3, 1.16e-3, 3.56e-3],
  [5.26e-5, 4.43e-4, 1.15e-4, 6.94e-4, 3.8e-4, 5.8e-4, 5.46e-4, 3.27e-3],
];

export const RING_EXPERIMENTS: Experiment[] = TABLES.flatMap(([rms, largest, ...later], k): Experiment[] => {
  const [setting, isWave] = [[square, star, disc][k % 3], k >= 3];
  const frozen = [1, 5, 25].map((time, j): Published => [time, later[2 * j], later[2 * j + 1]]);
  return [
    { id: `B${k + 1}a`, isSlow: k !== 2, run: () => march(setting(), isWave, false, [[1, rms, largest]]) },
    { id: `B${k + 1}f`, isSlow: true, run: () => march({ ...setting(), nodes: 1849 }, isWave, true, frozen) },
  ];
});
