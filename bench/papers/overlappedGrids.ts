// Yang and Srinivasan's overlapped, mapped differentiation matrices, and their core–annular flow.
import { box } from 'meshfree-gpu';
import {
  type Complex,
  compositeGrid,
  type GridOptions,
  type LineJet,
  type LineProblem,
  solveSpectral,
} from 'meshfree-gpu/spectral';
import { leadingWave, neutralPoint, type PipeFlow } from '../../demo/examples/coreAnnular.js';
import { atLeast, atMost, type Experiment, type Finding, within } from './finding.js';
import { gridError } from './measures.js';

/** Its amplitude differs from 1 by less than 1e-40. Only terms of that size hold the front in place, so it is pinned. */
export function burgersFront(viscosity: number): { problem: LineProblem; exact: (x: number) => number } {
  return {
    problem: {
      domain: box([0], [1]),
      equation: { residual: (u: LineJet) => viscosity * u.xx - u.value * u.x },
      boundary: [
        { where: 'xmin', robin: { a: 2, b: viscosity, value: 2 } },
        { robin: { a: 2, b: viscosity, value: -2 } },
      ],
      phase: { at: 0.5, value: 0 },
    },
    exact: (x) => -Math.tanh((x - 0.5) / (2 * viscosity)),
  };
}

async function frontError(options: GridOptions, viscosity = 0.005): Promise<number> {
  const { problem, exact } = burgersFront(viscosity);
  const initial = (x: number): number => -Math.tanh((x - 0.5) / (3 * viscosity));
  return gridError(
    await solveSpectral(problem, { grid: compositeGrid([0, 0.5, 1], { size: 150, ...options }), initial }),
    exact,
    4001,
  );
}

function fourthDerivativeError(options: GridOptions): number {
  const grid = compositeGrid([0, Math.PI, 2 * Math.PI], { size: 20, ...options });
  const [matrix, values] = [grid.matrix(4), grid.points.map(Math.sin)];
  const errors = values.map((exact, row) =>
    Math.abs(values.reduce((sum, value, k) => sum + matrix[row * values.length + k] * value, 0) - exact),
  );
  return Math.max(...errors.filter((_, k) => Math.abs(grid.points[k] - Math.PI) < 1));
}

const VISCOUS_ANNULUS: PipeFlow = {
  viscosityRatio: 25,
  reynolds: 48,
  peclet: 7500,
  radius: 0.5,
  thickness: 0.02,
  alpha: 1,
  beta: 0,
};

async function frequency(flow: PipeFlow, near: Complex, re: number, im: number): Promise<Finding[]> {
  const wave = await leadingWave(flow, { near });
  return [within('real part of ω', re, wave.re, 2e-7), within('its imaginary part', im, wave.im, 2e-7)];
}

export const OVERLAPPED_GRID_EXPERIMENTS: Experiment[] = [
  {
    id: 'U26',
    async run() {
      const front = (width: number) => (y: number) => (1 - Math.tanh((y - 1) / (2 * width))) / 2;
      const u = await solveSpectral(
        {
          domain: box([0], [5]),
          equation: {
            residual: ({ value, xx }: LineJet) => 0.02 ** 2 * xx - value * (1 - value) * (1 - 2 * value),
          },
          boundary: [{ where: 'xmin', value: 1 }, { value: 0 }],
          phase: { at: 1, value: 0.5 },
        },
        {
          grid: compositeGrid([0, 1, 5], {
            size: 100,
            map: [
              { type: 'ends', r: 5 },
              { type: 'lower', b: 1.5 },
            ],
          }),
          initial: front(0.03),
        },
      );
      return [
        atMost('nodes for the tanh front', 200, u.report.nodes),
        atMost('its error (plot)', 1e-10, await gridError(u, front(0.02), 5001)),
      ];
    },
  },
  {
    id: 'U27',
    run: async () => [
      atMost('error of the Burgers front, joined at one point', 1e-8, await frontError({})),
      atMost('at two', 1e-8, await frontError({ joint: 'two-point' })),
      atMost('with five that overlap', 1e-8, await frontError({ joint: 'pseudo-multipoint' })),
      atMost('at one, for ν = 5e-4 (plot)', 1e-4, await frontError({}, 5e-4)),
    ],
  },
  {
    id: 'U28',
    async run() {
      const errors: number[] = [];
      for (const terms of [1, 2, 3, 4])
        errors.push(await frontError({ joint: 'multipoint', overlap: 0.002, terms }));
      return errors
        .slice(1)
        .map((error, k) =>
          atMost(`error with ${k + 2} Taylor terms over that with ${k + 1} (plot)`, 1, error / errors[k]),
        );
    },
  },
  {
    id: 'U29',
    async run() {
      const [two, five] = [
        fourthDerivativeError({ joint: 'two-point' }),
        fourthDerivativeError({ joint: 'pseudo-multipoint' }),
      ];
      return [
        atMost('error of sin⁗ at a joint of five points (plot)', 1e-6, five),
        atMost('at one of two, where the paper overshoots (plot)', 1e-6, two),
      ];
    },
  },
  {
    id: 'U30',
    isSlow: true,
    async run() {
      const flowAt = (reynolds: number): PipeFlow => ({
        ...VISCOUS_ANNULUS,
        viscosityRatio: Math.E,
        beta: 1,
        reynolds,
      });
      const neutral = await neutralPoint(flowAt, 20, 100);
      const [below, above] = [
        await leadingWave(flowAt(0.9 * neutral)),
        await leadingWave(flowAt(1.1 * neutral)),
      ];
      const [thin, thick] = [
        await leadingWave(VISCOUS_ANNULUS),
        await leadingWave({ ...VISCOUS_ANNULUS, thickness: 0.03 }),
      ];
      return [
        atMost(
          `growth 10% below the neutral Re = ${neutral.toFixed(1)}, at a ratio of e (plot)`,
          0,
          below.im,
        ),
        atLeast('10% above it (plot)', 0, above.im),
        atLeast('growth at a ratio of 25, δ = 0.02 (plot)', 0, thin.im),
        atLeast('δ = 0.03 (plot)', 0, thick.im),
      ];
    },
  },
  {
    id: 'U31',
    run: () =>
      frequency(
        { viscosityRatio: 1, reynolds: 4800, peclet: 4800, radius: 0.5, thickness: 0.1, alpha: 1, beta: 1 },
        { re: 1.9, im: 0 },
        2 * 0.9504814,
        2 * -0.0231708,
      ),
  },
  {
    id: 'U32',
    run: () => frequency(VISCOUS_ANNULUS, { re: 2, im: 0.3 }, 2.0885267, 0.2860355),
  },
];
