// Cavoretto and De Rossi, "A two-stage adaptive scheme based on RBF collocation for solving elliptic PDEs".
import { type Domain, type Nodes, nodesFrom } from 'meshfree-gpu';
import {
  type CollocationField,
  type CollocationOptions,
  collocate,
  type GlobalKernel,
} from 'meshfree-gpu/collocation';
import {
  absoluteErrors,
  bells,
  fewNodes,
  type Manufactured,
  poissonFor,
  polarDomain,
  polarOutline,
  RUNGE_PEAK,
  smallError,
  starfishRadius,
  UNIT_SQUARE,
} from './collocationProblems.js';
import { type Experiment, type Finding, within, withinFactor } from './finding.js';
import { evenly } from './measures.js';

const GAUSSIAN_PEAK = bells([1, 1000, 0.5, 0.2]);

const FRONT: Manufactured = {
  u: (x, y) => Math.atan(20 * (Math.hypot(x + 0.05, y + 0.05) - 0.7)),
  laplacian(x, y) {
    const r = Math.hypot(x + 0.05, y + 0.05);
    const s = 20 * (r - 0.7);
    return (-800 * s) / (1 + s * s) ** 2 + 20 / (r * (1 + s * s));
  },
};

const LAYERS: Manufactured = {
  u: (x, y) => Math.exp(-200 * x * x) + Math.exp(-200 * y * y),
  laplacian: (x, y) => [x, y].reduce((sum, t) => sum + (160_000 * t * t - 400) * Math.exp(-200 * t * t), 0),
};

const matern = (smoothness: 4 | 6): GlobalKernel => ({ type: 'matern', smoothness, epsilon: 4 });
const inverse = (epsilon: number): GlobalKernel => ({ type: 'inverse-multiquadric', epsilon });

interface Start {
  domain: Domain;
  nodes: Nodes;
}

const gridOf = (side: number): number[][] =>
  evenly(0, 1, side).flatMap((y) => evenly(0, 1, side).map((x) => [x, y]));

function square(side: number): Start {
  const [interior, boundary] = [true, false].map((isInside) =>
    gridOf(side)
      .filter((point) => point.every((x) => x > 0 && x < 1) === isInside)
      .flat(),
  );
  return { domain: UNIT_SQUARE, nodes: nodesFrom({ dimension: 2, interior, boundary }) };
}

/** The paper's curve does not fit its square, so it is halved and centred. */
function starfish(side: number): Start {
  const radius = starfishRadius(0.4, 0.05);
  const domain = polarDomain(radius, 0.5);
  const interior = gridOf(side)
    .filter(([x, y]) => Math.hypot(x - 0.5, y - 0.5) < radius(Math.atan2(y - 0.5, x - 0.5)) - 1e-3)
    .flat();
  return { domain, nodes: nodesFrom({ dimension: 2, interior, boundary: polarOutline(radius, 60, 0.5) }) };
}

const solved = (
  exact: Manufactured,
  { domain, nodes }: Start,
  options: CollocationOptions,
): Promise<CollocationField> =>
  collocate(poissonFor(exact, domain), { method: 'two-stage', nodes, absoluteTolerance: 1e-4, ...options });

/** C1, which is also a benchmark. */
export const solveRungePeak = (options: CollocationOptions = {}): Promise<CollocationField> =>
  solved(RUNGE_PEAK, square(15), { kernel: matern(6), leaveOneOut: 0.5, ...options });

type Published = [nodes: number, rms: number];

/** In C11 up to ε = 4.5 the paper's condition numbers exceed 1e17, so rounding decides where its first stage ends. */
const isUpToRounding = (exact: Manufactured, { kernel }: CollocationOptions): boolean =>
  exact === LAYERS && Number(kernel && 'epsilon' in kernel && kernel.epsilon) <= 4.5;

/** Those, and what the paper omits (the end of the second stage, the starfish's place), are compared at its node count. */
async function compare(
  name: string,
  exact: Manufactured,
  start: Start,
  options: CollocationOptions,
  [nodes, rms]: Published,
): Promise<Finding[]> {
  const field = await solved(exact, start, {
    maxIterations: 200,
    maxNodes:
      options.stages === 'first' && start.domain === UNIT_SQUARE && !isUpToRounding(exact, options)
        ? 4000
        : nodes,
    ...options,
  });
  return [
    fewNodes(`${name}: nodes`, nodes, field.report.nodes),
    smallError(`${name}: RMS error`, rms, (await absoluteErrors(field, exact.u, 40)).rms),
  ];
}

function peak(
  id: string,
  exact: Manufactured,
  side: number,
  kernel: GlobalKernel,
  leaveOneOut: number,
  published: Published,
  isSlow = false,
): Experiment {
  return {
    id,
    isSlow,
    run: () =>
      compare('both stages', exact, square(side), { kernel, leaveOneOut, maxNodes: 4000 }, published),
  };
}

/** One experiment for each kernel, with the figures of the first stage, of both, and of the second alone. */
function table(
  id: string,
  exact: Manufactured,
  start: () => Start,
  leaveOneOut: number,
  rows: [GlobalKernel, ...Published[]][],
): Experiment[] {
  return rows.map(([kernel, ...cells], row) => ({
    id: id + 'abcde'[row],
    isSlow: row !== 1 || id === 'C9' || id === 'C10',
    async run() {
      const findings: Finding[] = [];
      for (const [k, published] of cells.entries()) {
        const stages = (['first', 'both', 'second'] as const)[k];
        findings.push(
          ...(await compare(
            `${kernel.type}, ε = ${'epsilon' in kernel && kernel.epsilon}, ${stages}`,
            exact,
            start(),
            { kernel, leaveOneOut, stages },
            published,
          )),
        );
      }
      return findings;
    },
  }));
}

function uniform(
  id: string,
  isSlow: boolean,
  cases: [Manufactured, side: number, rms: number][],
): Experiment {
  return {
    id,
    isSlow,
    async run() {
      const findings: Finding[] = [];
      for (const [exact, side, rms] of cases) {
        const field = await solved(exact, square(side), {
          kernel: matern(6),
          stages: 'first',
          maxIterations: 1,
          maxNodes: side * side,
        });
        findings.push(
          smallError(
            `${exact === RUNGE_PEAK ? 'P1' : 'P2'} on ${side}² even nodes: RMS error`,
            rms,
            (await absoluteErrors(field, exact.u, 40)).rms,
          ),
        );
      }
      return findings;
    },
  };
}

export const TWO_STAGE_EXPERIMENTS: Experiment[] = [
  {
    id: 'C1',
    async run() {
      const field = await solveRungePeak();
      return [
        within('nodes', 1114, field.report.nodes, 30),
        withinFactor('RMS error', 7.98e-7, (await absoluteErrors(field, RUNGE_PEAK.u, 40)).rms, 1.5),
      ];
    },
  },
  peak('C2', GAUSSIAN_PEAK, 15, matern(6), 0.9, [1342, 7.66e-7]),
  peak('C3', RUNGE_PEAK, 25, inverse(12), 0.5, [1285, 1.29e-5], true),
  peak('C4', GAUSSIAN_PEAK, 25, inverse(12), 0.9, [1221, 1.11e-6]),
  peak('C5', GAUSSIAN_PEAK, 25, inverse(12), 0.01, [2728, 1.65e-7], true),
  uniform('C6a', false, [
    [RUNGE_PEAK, 33, 4.73e-3],
    [GAUSSIAN_PEAK, 36, 1.57e-3],
  ]),
  uniform('C6b', true, [
    [RUNGE_PEAK, 60, 1.68e-5],
    [GAUSSIAN_PEAK, 60, 2.02e-5],
  ]),
  uniform('C6c', true, [
    [RUNGE_PEAK, 85, 6.75e-7],
    [GAUSSIAN_PEAK, 84, 6.35e-7],
  ]),
  ...table('C7', FRONT, () => square(23), 4, [
    [matern(4), [1469, 3.24e-4], [1469, 3.24e-4]],
    [matern(6), [1399, 1.83e-4], [1420, 1.59e-4]],
    [inverse(12), [1283, 1.39e-3], [1778, 4.5e-4]],
  ]),
  ...table('C8', FRONT, () => starfish(23), 4, [
    [matern(4), [1031, 3.27e-4], [1038, 3.26e-4]],
    [matern(6), [996, 1.97e-4], [1003, 1.96e-4]],
    [inverse(10), [1157, 2.53e-4], [1402, 1.94e-4]],
  ]),
  ...table('C9', FRONT, () => square(21), 3, [
    [matern(4), [1677, 3.83e-4], [1713, 3.67e-4], [1304, 7.65e-3]],
    [matern(6), [1399, 2.79e-4], [1490, 2.53e-4], [1291, 2.13e-3]],
    [inverse(10), [1451, 1.57e-3], [1939, 6.46e-4], [1839, 1.49e-3]],
  ]),
  ...table('C10', FRONT, () => starfish(21), 3, [
    [matern(4), [1277, 1.88e-4], [1512, 1.86e-4], [949, 2.29e-3]],
    [matern(6), [998, 1.76e-4], [1145, 1.68e-4], [812, 4.89e-3]],
    [inverse(10), [1197, 2.33e-4], [1446, 1.95e-4], [1022, 3.95e-3]],
  ]),
  ...table('C11', LAYERS, () => square(25), 2, [
    [inverse(4), [915, 2.04e-4], [984, 6.76e-5]],
    [inverse(5.5), [939, 1.09e-4], [1129, 1.68e-4]],
    [inverse(6), [979, 2.9e-4], [1108, 1.33e-4]],
    [inverse(4.5), [733, 1.1e-3], [1025, 3.18e-4]],
    [inverse(5), [781, 2.27e-3], [1083, 6.22e-4]],
  ]),
];
