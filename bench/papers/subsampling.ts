// Driscoll and Heryudono, "Adaptive residual subsampling methods for radial basis function interpolation and collocation
// problems". It omits most thresholds and all first boxes, so ours stand here.
import {
  approximate,
  box,
  type Domain,
  type Field,
  type Jet,
  type Problem,
  polygon,
  solve,
} from 'meshfree-gpu';
import {
  type CollocationField,
  type CollocationOptions,
  collocate,
  evolveCollocated,
  fit,
  type GlobalKernel,
} from 'meshfree-gpu/collocation';
import {
  absoluteErrors,
  bells,
  fewNodes,
  holds,
  type Plane,
  poissonFor,
  polarDomain,
  smallError,
  starfishRadius,
} from './collocationProblems.js';
import { atMost, type Experiment, type Finding, within, withinFactor } from './finding.js';
import { cube, evenly } from './measures.js';

const { exp, sin, tanh, PI } = Math;
const multiquadric = (epsilon: number): GlobalKernel => ({ type: 'multiquadric', epsilon });
const THRESHOLDS = { absoluteTolerance: 2e-5, coarsening: 5e-4 };
const largestError = async (field: Field, exact: Plane): Promise<number> =>
  (await absoluteErrors(field, exact, field.dimension === 1 ? 5001 : 101)).largest;
const passes = ({ report }: CollocationField, published: number, most = published): Finding =>
  atMost('passes', published, report.history.length, most);

async function interpolated(
  f: Plane,
  domain: Domain,
  options: CollocationOptions,
  nodes: number,
  residual: number,
): Promise<Finding[]> {
  const { report } = await fit(f, domain, {
    absoluteTolerance: residual,
    coarsening: 0.01,
    maxIterations: 9,
    ...options,
  });
  const name = `ε = ${(options.kernel as { epsilon: number }).epsilon}, at most ${options.maxIterations ?? 9} passes`;
  return [
    fewNodes(`${name}: centres`, nodes, report.nodes),
    smallError(`${name}: largest residual`, residual, report.indicator),
  ];
}

const franke: Plane = (x, y) =>
  bells([1, 0.1, 0, 0], [1, 5, 0.5, 0.5], [1, 15, -0.2, -0.4], [1, 9, -0.8, 0.8]).u(x, y) -
  (y - x < -1 ? (y - x + 1) * y : 0);

/** Each viscosity starts from the solution for the one before. */
async function continued(
  problemAt: (viscosity: number) => Problem,
  viscosities: number[],
  guess: (x: number) => number,
  options: CollocationOptions,
): Promise<CollocationField> {
  let field = await collocate(problemAt(viscosities[0]), { ...options, initial: guess });
  for (const viscosity of viscosities.slice(1))
    field = await collocate(problemAt(viscosity), { ...options, initial: field });
  return field;
}

/** The paper has only pictures of these, so RBF-FD on many nodes stands in for the solution. */
async function againstStencils(
  domain: Domain,
  source: Plane,
  options: CollocationOptions,
): Promise<[CollocationField, number]> {
  const problem = { domain, equation: { diffusion: 1, source }, boundary: [{ value: 0 }] };
  const [field, reference] = [await collocate(problem, options), await solve(problem, { nodes: 12_000 })];
  const size = reference.values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return [field, (await absoluteErrors(field, (x, y) => reference.at(x, y), 60)).largest / size];
}

const BURGERS = {
  domain: box([0], [1]),
  equation: { rate: (u: Jet) => 1e-3 * u.xx - u.value * u.x },
  boundary: [{ value: 0 }],
  initial: (x: number) => sin(2 * PI * x) + 0.5 * sin(PI * x),
};

/** By the Cole–Hopf transform. The initial state is odd about both ends, so the whole line serves. */
function burgersAt(time: number): (x: number) => number {
  const offsets = evenly(-1.6 * time - 0.1, 1.6 * time + 0.1, 4001);
  return (x) => {
    const actions = offsets.map(
      (offset) =>
        (offset * offset) / (2 * time) -
        (Math.cos(2 * PI * (x - offset)) + Math.cos(PI * (x - offset))) / (2 * PI),
    );
    const least = Math.min(...actions);
    const weights = actions.map((action) => exp((least - action) / 2e-3));
    return (
      weights.reduce((sum, weight, k) => sum + weight * offsets[k], 0) /
      (time * weights.reduce((sum, weight) => sum + weight))
    );
  };
}

/** The paper gives no threshold, but the residual that it reaches. */
async function inOneSlab(): Promise<Finding[]> {
  const time = 0.2;
  const run = await evolveCollocated(BURGERS, {
    method: 'slabs',
    kernel: { type: 'polyharmonic', exponent: 3 },
    degree: 2,
    interval: time,
    indicator: 'area',
    absoluteTolerance: 1e-4,
    maxIterations: 9,
  });
  await run.advanceTo(time);
  const field = await run.field();
  return [
    atMost('largest residual within 9 passes', 5e-4, field.report.indicator),
    atMost(
      `RMS error at t = ${time}, as in a plot`,
      0.03,
      (await absoluteErrors(field, burgersAt(time), 1001)).rms,
    ),
  ];
}

const allenCahnStart = (x: number): number => 0.6 * x + 0.4 * sin((PI * (x * x - 3 * x - 1)) / 2);

const countsOf = ({ report, dimension }: CollocationField): number[] =>
  report.history.map(({ centres }) => centres.length / dimension);

export const SUBSAMPLING_EXPERIMENTS: Experiment[] = [
  {
    id: 'A1',
    async run() {
      const runge = (x: number): number => 1 / (1 + 25 * x * x);
      const field = await fit(runge, cube(1), {
        ...THRESHOLDS,
        form: 'midpoints',
        nodes: 13,
        kernel: multiquadric(4.5),
      });
      return [
        within('nodes', 53, field.report.nodes, 0),
        withinFactor('largest error', 1.343e-5, await largestError(field, runge), 1.01),
        holds('the counts are 13, 25, 41, 47, 49, 51, 53', countsOf(field).join() === '13,25,41,47,49,51,53'),
      ];
    },
  },
  {
    id: 'A2',
    async run() {
      const front = (x: number): number => tanh(60 * x - 0.01);
      const field = await fit(front, cube(1), { ...THRESHOLDS, nodes: 9, kernel: multiquadric(4) });
      const sharper = await fit(front, cube(1), { ...THRESHOLDS, nodes: 19, kernel: multiquadric(10) });
      return [
        fewNodes('ε = 4: centres', 129, field.report.nodes),
        smallError('ε = 4: largest error', 2.53e-5, await largestError(field, front)),
        fewNodes('ε = 10: centres', 110, sharper.report.nodes),
      ];
    },
  },
  {
    id: 'A3',
    async run() {
      const corner = (x: number): number => Math.abs(x + 0.04);
      const field = await fit(corner, cube(1), { ...THRESHOLDS, nodes: 9, kernel: multiquadric(4) });
      // Bernstein's constant: no polynomial with as many terms comes nearer.
      return [
        atMost(
          'largest error, against the best polynomial',
          0.28 / field.report.nodes,
          await largestError(field, corner),
        ),
      ];
    },
  },
  {
    id: 'A4a',
    run: () =>
      interpolated(franke, cube(2), { nodes: 64, kernel: multiquadric(4), maxIterations: 6 }, 1294, 8.82e-4),
  },
  {
    id: 'A4b',
    isSlow: true,
    run: () =>
      interpolated(
        franke,
        cube(2),
        { nodes: 16, kernel: multiquadric(100), maxIterations: 6 },
        2849,
        8.82e-4,
      ),
  },
  {
    id: 'A5',
    run: () =>
      interpolated(
        (x, y) => 0.6 - 0.4 * tanh(50 * x * y),
        cube(2),
        { nodes: 16, kernel: multiquadric(4) },
        768,
        0.01,
      ),
  },
  {
    id: 'A6',
    run: () =>
      interpolated(
        (x, y) => 1.2 - exp(-60 * (y - 2 * x * x) ** 2),
        polarDomain((angle) => 0.8 + 0.15 * Math.cos(5 * angle)),
        { nodes: 16, kernel: multiquadric(4) },
        566,
        0.01,
      ),
  },
  {
    id: 'A7',
    async run() {
      const problemAt = (viscosity: number): Problem => ({
        domain: box([0], [1]),
        equation: { residual: (u) => viscosity * u.xx - u.value * u.x },
        boundary: [{ residual: (u, [normal]) => viscosity * normal * u.x + 2 * (u.value + normal) }],
      });
      const field = await continued(problemAt, [0.1, 0.03, 0.01, 5e-3], (x) => 1 - 2 * x, {
        indicator: 'residual',
        absoluteTolerance: 1e-4,
        coarsening: 0.03,
      });
      return [
        fewNodes('centres', 396, field.report.nodes),
        atMost('largest residual', 1e-4, field.report.indicator),
        passes(field, 9),
        atMost('largest error', 1e-3, await largestError(field, (x) => -tanh(100 * (x - 0.5)))),
      ];
    },
  },
  {
    id: 'A8',
    async run() {
      const problemAt = (viscosity: number): Problem => ({
        domain: cube(1),
        equation: { residual: (u) => viscosity * u.xx + u.value - u.value ** 3 },
        boundary: [{ value: (x) => x }],
      });
      const field = await continued(problemAt, [1e-2, 1e-3, 1e-4], (x) => tanh(5 * x), {
        indicator: 'residual',
        absoluteTolerance: 4e-3,
        coarsening: 0.03,
      });
      return [
        fewNodes('centres', 132, field.report.nodes),
        atMost(
          'largest error, against the default of bvp4c',
          1e-3,
          await largestError(field, (x) => tanh(x / Math.sqrt(2e-4))),
        ),
      ];
    },
  },
  {
    id: 'A9',
    async run() {
      const exact = bells([1, 10, 0, 0]);
      const field = await collocate(poissonFor(exact, cube(2)), {
        nodes: 36,
        kernel: multiquadric(1),
        indicator: 'area',
        absoluteTolerance: 1e-4,
        maxNodes: 325,
      });
      return [
        fewNodes('centres', 260, field.report.nodes),
        smallError('largest error', 4.54e-5, await largestError(field, exact.u)),
        passes(field, 4, 5),
      ];
    },
  },
  {
    id: 'A10',
    async run() {
      const [, error] = await againstStencils(
        polarDomain(starfishRadius(0.8, 0.1)),
        (x, y) => -100 * exp(-200 * (x * x + y * y)),
        { kernel: multiquadric(4), indicator: 'area', absoluteTolerance: 1e-3, maxIterations: 3 },
      );
      return [atMost('after three passes: relative distance from RBF-FD', 0.01, error)];
    },
  },
  {
    id: 'A11',
    async run() {
      const domain = polygon([-1, -1, 0, -1, 0, 0, 1, 0, 1, 1, -1, 1]);
      const [{ report }, error] = await againstStencils(
        domain,
        (x, y) => 10 * exp(-10 * ((x - 0.1) ** 2 + (y - 0.1) ** 2)),
        {
          kernel: multiquadric(4),
          indicator: 'area',
          absoluteTolerance: 3e-4,
          maxNodes: 2100,
          maxIterations: 9,
        },
      );
      return [fewNodes('centres', 2100, report.nodes), atMost('relative distance from RBF-FD', 0.01, error)];
    },
  },
  {
    id: 'A12',
    async run() {
      const problem = {
        domain: cube(1),
        equation: { diffusion: 1e-6, kinetics: 'u*(1 - u^2)' },
        boundary: [{ value: (x: number) => x }],
        initial: allenCahnStart,
      };
      const run = await evolveCollocated(problem, {
        absoluteTolerance: 1e-3,
        coarsening: 5e-3,
        interval: 0.25,
        kernel: multiquadric(6),
      });
      await run.advanceTo(8.25);
      const field = await run.field();
      // With so little diffusion, the layers stay at the first state's zeros. An error of 1e-3 moves those by about as much.
      const [layers, zeros] = [
        await field.roots(),
        await (await approximate(allenCahnStart, cube(1))).roots(),
      ];
      const drift =
        layers.length === zeros.length ? Math.max(...layers.map((x, k) => Math.abs(x - zeros[k]))) : Infinity;
      return [
        fewNodes('centres at first', 27, countsOf(field)[0]),
        fewNodes('centres at most', 178, Math.max(...countsOf(field))),
        smallError('largest drift of a layer', 1e-3, drift),
      ];
    },
  },
  {
    id: 'A13',
    async run() {
      const run = await evolveCollocated(BURGERS, { kernel: multiquadric(8), tolerance: 5e-5 });
      await run.advanceTo(1);
      const field = await run.field();
      return [
        holds('it converges', field.report.converged),
        atMost(
          'largest error at t = 1, as in a plot',
          0.01,
          (await absoluteErrors(field, burgersAt(1), 1001)).largest,
        ),
      ];
    },
  },
  { id: 'A14', run: inOneSlab },
];
