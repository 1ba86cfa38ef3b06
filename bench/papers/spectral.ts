// Aiton's thesis: the boundary-value problem of chapter 2, the Schwarz methods of chapter 4 and the eye of chapter 5.
import { approximate, box, type Field, type Problem } from 'meshfree-gpu';
import {
  type CoupledSpectralSolution,
  evolveSpectral,
  type SpectralOptions,
  type SpectralReport,
  solveSpectral,
} from 'meshfree-gpu/spectral';
import { cavity, cavityGuess, wallSpeed } from '../../demo/examples/cavity.js';
import { type Blink, PERIOD, tearFilm, VOLUME, volumeOf } from '../../demo/examples/tearFilm.js';
import { atLeast, atMost, type Experiment, type Finding } from './finding.js';
import { cube, evenly, gridError } from './measures.js';
import { burgersFront, OVERLAPPED_GRID_EXPERIMENTS } from './overlappedGrids.js';

const slanted = (x: number, y: number): number =>
  Math.atan(x * Math.cos((3 * Math.PI) / 16) + y * Math.sin((3 * Math.PI) / 16));

const planeBurgers = (viscosity: number): Problem => ({
  domain: cube(2),
  equation: { residual: (u) => viscosity * (u.xx + u.yy) - u.value * (u.x + u.y) },
  boundary: [{ value: slanted }],
});

const stepsOf = ({ refinements }: SpectralReport): number => refinements[0].newton.length;
const iterationsOf = ({ refinements }: SpectralReport): number =>
  (refinements[0].iterations ?? []).reduce((sum, count) => sum + count, 0);

const solveCavity = (
  reynolds: number,
  method: SpectralOptions['method'],
  size: number,
): Promise<CoupledSpectralSolution> =>
  solveSpectral(cavity(reynolds), { method, size, patches: [4, 4], initial: cavityGuess });

/** What the left wall lets in must cross the middle. */
export async function lossOfMass(u: Field): Promise<number> {
  const [crossing, entering] = await Promise.all(
    [(y: number) => u.at(0.5, y), wallSpeed].map(async (f) =>
      (await approximate(f, box([0], [1]), { tolerance: 1e-9 })).integral(),
    ),
  );
  return Math.abs(crossing / entering - 1);
}

const apart = (a: Field, b: Field): Promise<number> => gridError(a, (x, y) => b.at(x, y), 41);

async function compareOnCavity(size: number): Promise<Finding[]> {
  const [nks, snk, snk2] = [
    await solveCavity(100, 'nks', size),
    await solveCavity(100, 'snk', size),
    await solveCavity(100, 'snk2', size),
  ];
  const [ofNks, ofSnk, ofSnk2] = [nks, snk, snk2].map(({ report }) => iterationsOf(report) / stepsOf(report));
  return [
    atMost(
      `Re = 100, ${size}² a patch: NKS against SNK`,
      1e-10,
      await apart(nks.components[0], snk.components[0]),
      1e-8,
    ),
    atMost('SNK2 against SNK', 1e-10, await apart(snk2.components[0], snk.components[0]), 1e-8),
    atMost(
      'GMRES iterations a step, NKS against SNK, as a factor (plot)',
      1,
      Math.max(ofNks / ofSnk, ofSnk / ofNks),
      2,
    ),
    atMost('the same, SNK2 over SNK (plot)', 0.5, ofSnk2 / ofSnk, 0.75),
  ];
}

async function fastCavity(size: number): Promise<Finding[]> {
  const { report, components } = await solveCavity(1000, 'snk', size);
  return [
    atMost(`Re = 1000, ${size}² a patch: SNK's steps to converge (plot)`, 20, stepsOf(report)),
    atMost('its loss of mass at x = ½ (recomputed)', 0, await lossOfMass(components[0]), 0.02),
  ];
}

async function blink(settings: Blink): Promise<{ drifts: number[]; thinnest: number }> {
  const run = await evolveSpectral(await tearFilm(settings), { patches: [3, 1], size: 21, tolerance: 1e-4 });
  const drifts: number[] = [];
  let thinnest = Infinity;
  try {
    for (const time of evenly(0, PERIOD, 25)) {
      await run.advanceTo(time);
      drifts.push(Math.abs((await volumeOf(run, settings.closure)) / VOLUME - 1));
      thinnest = Math.min(thinnest, (await (await run.field(0)).minimum()).value);
    }
  } finally {
    run.dispose();
  }
  return { drifts, thinnest };
}

export const SPECTRAL_EXPERIMENTS: Experiment[] = [
  {
    id: 'U6',
    async run() {
      const { problem, exact } = burgersFront(0.005);
      const u = await solveSpectral(problem);
      return [
        atMost('error of the Burgers front', 1e-4, await gridError(u, exact, 20_001), 1e-10),
        atMost('nodes', 234, u.report.nodes, 400),
      ];
    },
  },
  { id: 'U15a', run: () => fastCavity(17) },
  { id: 'U15b', isSlow: true, run: () => compareOnCavity(33) },
  { id: 'U15c', isSlow: true, run: () => fastCavity(33) },
  {
    id: 'U16',
    isSlow: true,
    async run() {
      const bump = (x: number): number => (Math.abs(x) < 1 ? Math.exp(-(x ** 20) / (1 - x ** 20)) : 0);
      const patches = await approximate((x, y) => bump(x) * bump(y), cube(2), { tolerance: 1e-12 });
      const steps = { snk: [] as number[], snk2: [] as number[] };
      for (const method of ['snk', 'snk2'] as const)
        for (const inverse of [400, 800, 1000, 1500])
          steps[method].push(
            stepsOf(
              (
                await solveSpectral(planeBurgers(1 / inverse), {
                  method,
                  patches,
                  size: 33,
                  initial: slanted,
                })
              ).report,
            ),
          );
      return [
        atMost(
          "SNK's most outer steps over its fewest, 1/ν = 400…1500 (plot)",
          1,
          Math.max(...steps.snk) / Math.min(...steps.snk),
          1.5,
        ),
        atMost("the same of SNK2's (plot)", 1, Math.max(...steps.snk2) / Math.min(...steps.snk2), 1.5),
        atMost("SNK2's outer steps over SNK's at 1/ν = 400 (plot)", 0.5, steps.snk2[0] / steps.snk[0], 0.75),
      ];
    },
  },
  {
    id: 'U17',
    async run() {
      const { report } = await solveSpectral(planeBurgers(1 / 100), {
        method: 'snk2',
        patches: [8, 8],
        size: 17,
        initial: slanted,
      });
      return [
        atMost("SNK2's outer steps on 8 × 8 patches, ν = 0.01", 3, stepsOf(report), 4),
        atMost('its GMRES iterations', 18, iterationsOf(report), 27),
      ];
    },
  },
  {
    id: 'U18a',
    isSlow: true,
    async run() {
      const { drifts } = await blink({ closure: 0, exchange: 1 });
      return [atMost('largest drift of the volume with the lid at rest', 1e-3, Math.max(...drifts))];
    },
  },
  {
    id: 'U18b',
    async run() {
      const { drifts, thinnest } = await blink({ closure: 0.2, exchange: 1 });
      return [
        atMost('drift of the volume over a blink of 20%', 5e-3, drifts[drifts.length - 1]),
        atLeast('least thickness', 0, thinnest),
      ];
    },
  },
  {
    id: 'U18c',
    isSlow: true,
    async run() {
      const { drifts, thinnest } = await blink({ closure: 0.7, exchange: 4 });
      return [
        atMost('drift over a blink of 70%, where the thesis fails', 5e-3, drifts[drifts.length - 1]),
        atLeast('least thickness', 0, thinnest),
      ];
    },
  },
  ...OVERLAPPED_GRID_EXPERIMENTS,
];
