// Layer problems beside SciPy's solve_bvp, and the cavity by SNK.
import { box, type Engine } from 'meshfree-gpu';
import { type LineJet, type SpectralOptions, solveSpectral } from 'meshfree-gpu/spectral';
import { cavity, cavityGuess } from '../demo/examples/cavity.js';
import type { Contest, Timed } from './measure.js';
import { lossOfMass } from './papers/spectral.js';

const { PI, exp, sin, cos, abs, log } = Math;
/** A solve takes milliseconds, so a run is this many. */
const [SOLVES, COLD_SOLVES] = [100, 20];
const LARGEST_ERROR = 1e-8;

interface Layer {
  title: string;
  ends: [number, number];
  residual(u: LineJet, x: number): number;
  exact(x: number): number;
}

/** As in peers/layers.py. */
const LAYERS: Record<string, Layer> = {
  wall: {
    title: 'A layer at a wall',
    ends: [0, 1],
    residual: (u, x) => 1e-4 * u.xx + u.x - PI * cos(PI * x) + 1e-4 * PI ** 2 * sin(PI * x),
    exact: (x) => exp(-x / 1e-4) + sin(PI * x),
  },
  walls: {
    title: 'Layers at both walls',
    ends: [-1, 1],
    residual: (u, x) => 1e-8 * u.xx - u.value + (1 + 1e-8 * PI ** 2) * cos(PI * x),
    exact: (x) => cos(PI * x) + exp((x - 1) / 1e-4) + exp(-(x + 1) / 1e-4),
  },
  corner: {
    title: 'A nonlinear corner layer',
    ends: [0, 1],
    residual: (u) => 0.05 * u.xx + u.x ** 2 - 1,
    exact: (x) => 1 + 0.05 * log(Math.cosh((x - 0.745) / 0.05)),
  },
};

/** Our peer searches its settings before the clock starts, which also warms it. `isTuned` does the same for us. */
export async function runLayerJob(name: string, isTuned: boolean, engine: Engine): Promise<Timed> {
  const { ends, residual, exact } = LAYERS[name];
  const problem = { domain: box([ends[0]], [ends[1]]), equation: { residual }, boundary: [{ value: exact }] };
  const places = new Float64Array(20_001).map(
    (_, k) => ends[0] + ((ends[1] - ends[0]) * (1 - cos((PI * k) / 20_000))) / 2,
  );
  async function timed(settings: SpectralOptions, count: number): Promise<Timed> {
    const start = performance.now();
    let u = await solveSpectral(problem, { ...settings, engine });
    for (let k = 1; k < count; k++) u = await solveSpectral(problem, { ...settings, engine });
    const seconds = (performance.now() - start) / 1000;
    const values = await u.evaluate(places);
    return { seconds, error: places.reduce((most, x, k) => Math.max(most, abs(values[k] - exact(x))), 0) };
  }
  if (!isTuned) return timed({ tolerance: LARGEST_ERROR }, COLD_SOLVES);
  const trials: (Timed & { settings: SpectralOptions })[] = [];
  for (const size of [12, 16, 20]) {
    for (let digits = 2; digits <= 8; digits++) {
      const settings = { size, tolerance: 10 ** -digits };
      if ((await timed(settings, 1)).error > LARGEST_ERROR) continue;
      await timed(settings, SOLVES);
      trials.push({ ...(await timed(settings, SOLVES)), settings });
      break;
    }
  }
  return timed(trials.sort((a, b) => a.seconds - b.seconds)[0].settings, SOLVES);
}

export async function runCavityJob(engine: Engine): Promise<Timed> {
  const start = performance.now();
  const { components } = await solveSpectral(cavity(100), {
    patches: [4, 4],
    size: 33,
    initial: cavityGuess,
    engine,
  });
  return {
    seconds: (performance.now() - start) / 1000,
    error: await lossOfMass(components[0]),
  };
}

export const spectralContests = (threads: number): Contest[] => [
  ...Object.entries(LAYERS).flatMap(([id, { title }]) =>
    [true, false].map((isTuned) => ({
      id: isTuned ? id : `${id}-cold`,
      job: isTuned ? `${title}, ${SOLVES} times` : `${title}, the first ${COLD_SOLVES} times, untuned`,
      peer: "SciPy's solve_bvp",
      reach: 5,
      largestError: LARGEST_ERROR,
      ours: [threads, isTuned ? 'layer' : 'coldLayer', id],
      theirs: ['layers.py', id, isTuned ? SOLVES : COLD_SOLVES],
    })),
  ),
  {
    id: 'cavity',
    job: 'The cavity by SNK, two workers',
    peer: 'One',
    reach: 1.6,
    largestError: 0.02,
    ours: [2, 'cavity'],
    theirs: [1, 'cavity'],
  },
];
