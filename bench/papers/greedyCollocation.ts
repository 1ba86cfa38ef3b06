// Ling and Schaback, "Stable and convergent unsymmetric meshless collocation methods" (E), and Lee, Ling and Schaback,
// "On convergent numerical algorithms for unsymmetric collocation" (F). Their errors are only plotted, so the findings
// are the orderings that their texts state.
import { box, type Domain, polygon } from 'meshfree-gpu';
import { type CollocationOptions, collocate, fit } from 'meshfree-gpu/collocation';
import { atLeast, atMost, type Experiment, type Finding, withinFactor } from './finding.js';
import { errorsOf, gridNodes, laplaceOn, lattice, logarithm, multiquadric } from './greedyProblems.js';
import { HYBRID_EXPERIMENTS } from './hybridApproximation.js';
import { burgers } from './hybridBurgers.js';
import { cube } from './measures.js';

const VARIANTS = {
  OG: { refit: 'square' },
  LO: { refit: 'minimax' },
  LS1: { passes: 1 },
  LS2: { passes: 2 },
  LS3: { passes: 3 },
  Eff: { passes: 1, selection: 'effective-condition' },
} satisfies Record<string, CollocationOptions>;

type Variant = keyof typeof VARIANTS;

interface Pools {
  domain?: Domain;
  /** The sides of the grids of tests, and of centres in [−4, 4]². */
  tests: number;
  centres: number;
}

/** No tolerance ends the selection, only its condition number. */
async function solveBy(variant: Variant, c: number, { domain = cube(2), tests, centres }: Pools) {
  const u = await collocate(laplaceOn(domain), {
    method: 'greedy',
    tolerance: 1e-15,
    maxNodes: 1500,
    kernel: multiquadric(c),
    nodes: gridNodes(domain, tests),
    centres: lattice(-4, 4, centres),
    ...VARIANTS[variant],
  });
  const chosen = u.report.history.at(-1)?.centres ?? new Float64Array(0);
  const distance = chosen.reduce((sum, part) => sum + Math.abs(part), 0) / chosen.length;
  const errors = await errorsOf(u, logarithm);

  return { count: u.report.nodes, distance, ...errors };
}

async function inTurn<T, R>(items: T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for (const item of items) results.push(await work(item));
  return results;
}

type Errors = { rms: number }[];

/** The geometric mean of one method's errors over another's. */
const meanRatio = (these: Errors, those: Errors): number =>
  these.reduce((product, { rms }, k) => product * (rms / those[k].rms), 1) ** (1 / these.length);

const E_POOLS = { tests: 46, centres: 94 };

async function shapeSweep(): Promise<Finding[]> {
  const shapes = [1.5, 3, 4.75];
  const square = await inTurn(shapes, (c) => solveBy('OG', c, E_POOLS));
  const minimax = await inTurn(shapes, (c) => solveBy('LO', c, E_POOLS));
  return [
    atMost("minimax error over the plain greedy method's, c = 1.5 to 4.75", 1, meanRatio(minimax, square)),
    atMost('centres at c = 4.75 over those at 1.5', 1, minimax[2].count / minimax[0].count),
    atLeast('their mean distance from the middle, likewise', 1, minimax[2].distance / minimax[0].distance),
  ];
}

async function bestShape(): Promise<Finding[]> {
  const shapes = [0.5, 0.75, 1, 1.5];
  const errors = (await inTurn(shapes, (c) => solveBy('LO', c, E_POOLS))).map(({ rms }) => rms);
  return [
    atMost('error at c = 0.75 over the least for c = 0.5 to 1.5', 1, errors[1] / Math.min(...errors), 3),
  ];
}

/** The side is that of the smaller grid of tests, which must far outnumber the chosen centres. */
const testPools = (shapes: number[], side: number) => async (): Promise<Finding[]> => {
  const domain = polygon([
    [-1, -1],
    [1, -1],
    [1, 0],
    [0, 0],
    [0, 1],
    [-1, 1],
  ]);
  const findings = await inTurn(shapes, async (c) => {
    const pools = (tests: number): Pools => ({ domain, tests, centres: 186 });
    const [few, many] = await inTurn([side, 2 * side - 1], (tests) => solveBy('LO', c, pools(tests)));
    const square = await solveBy('OG', c, pools(2 * side - 1));
    return [
      atMost(
        `c = ${c}: change of the error with four times the tests`,
        1,
        Math.max(few.rms / many.rms, many.rms / few.rms),
        3,
      ),
      atMost(`c = ${c}: largest error over the plain greedy method's`, 1, many.largest / square.largest),
    ];
  });
  return findings.flat();
};

async function variants(): Promise<Finding[]> {
  const errors = (variant: Variant): Promise<Errors> =>
    inTurn([1.5, 2, 3, 5, 7, 10], (c) => solveBy(variant, c, { tests: 25, centres: 56 }));
  const [OG, LO, LS1, LS2, LS3, Eff] = await inTurn(Object.keys(VARIANTS) as Variant[], errors);
  return [
    atMost('LO over OG, in mean error for c = 1.5 to 10', 1, meanRatio(LO, OG)),
    atMost('LS1 over LO', 1, meanRatio(LS1, LO)),
    atMost('LS2 over LS1', 1, meanRatio(LS2, LS1)),
    atMost('LS3 over LS2', 1, meanRatio(LS3, LS2), 3),
    withinFactor('LS2 over Eff', 1, meanRatio(LS2, Eff), 3),
  ];
}

async function benchmarkRule(): Promise<Finding[]> {
  const [LS1, Eff] = await inTurn<Variant, Errors>(['LS1', 'Eff'], (variant) =>
    inTurn([1, 2, 5], (c) => solveBy(variant, c, { tests: 25, centres: 56 })),
  );
  return [atMost('Eff over LS1, in mean error for c = 1 to 5', 1, meanRatio(Eff, LS1))];
}

const finePools = (centres: number, chosen: Variant[]) => async (): Promise<Finding[]> => {
  const pools = { centres, tests: Math.round(centres / Math.sqrt(5)) };
  const errors = await inTurn(chosen, (variant) => solveBy(variant, 1, pools));
  return errors.map(({ rms }, k) =>
    atMost(
      `${chosen[k]}: error at a spacing of ${(8 / (centres - 1)).toFixed(3)}`,
      1e-9,
      rms,
      chosen[k] === 'Eff' ? 3e-9 : 1e-9,
    ),
  );
};

const [A, B, C, D] = [1 / 6, 7 / 4, 3 / 4, 5 / 4].map((factor) => factor * Math.PI);
const waves = (x: number, y: number): number =>
  Math.sin(A * x) * Math.sin(B * x) * Math.cos(C * y) * Math.cos(D * y);
const wavesSource = (x: number, y: number): number =>
  (A * A + B * B + C * C + D * D) * waves(x, y) -
  2 * A * B * Math.cos(A * x) * Math.cos(B * x) * Math.cos(C * y) * Math.cos(D * y) -
  2 * C * D * Math.sin(A * x) * Math.sin(B * x) * Math.sin(C * y) * Math.sin(D * y);

const FORMS = ['interpolation', 'square', 'least-squares', 'minimax'] as const;

/** On centres 1 / `steps` apart in the unit square. The overdetermined forms test at half that spacing. */
async function wideError(form: (typeof FORMS)[number], steps: number, c: number): Promise<number> {
  const domain = box([0, 0], [1, 1]);
  const refit = form === 'interpolation' ? 'square' : form;
  const nodes = gridNodes(domain, (refit === 'square' ? 1 : 2) * steps + 1);
  const options = {
    method: 'double-double',
    kernel: multiquadric(c),
    centres: lattice(0, 1, steps + 1),
    nodes,
    refit,
  } as const;
  const u = await (form === 'interpolation'
    ? fit(waves, domain, options)
    : collocate(
        { domain, equation: { diffusion: 1, source: wavesSource }, boundary: [{ value: waves }] },
        options,
      ));
  const { rms } = await errorsOf(u, waves);

  return rms;
}

/** Algebraic convergence would have one order on both stretches. */
const exponential = (steps: number[]) => async (): Promise<Finding[]> =>
  inTurn([...FORMS], async (form) => {
    const errors = await inTurn(steps, (count) => wideError(form, count, 1));
    const [early, late] = [0, 1].map(
      (k) => Math.log(errors[k] / errors[k + 1]) / Math.log(steps[k + 1] / steps[k]),
    );
    return atLeast(`${form}: order up to h = 1/${steps[2]}, over that up to 1/${steps[1]}`, 1, late / early);
  });

async function flattening(): Promise<Finding[]> {
  const shapeAt = (steps: number): number => 2.074 + ((6.637 - 2.074) * (steps - 5)) / 20;
  const [square, ...others] = await inTurn(
    FORMS.slice(1),
    async (form) => (await wideError(form, 5, shapeAt(5))) / (await wideError(form, 12, shapeAt(12))),
  );
  return others.map((fall, k) =>
    atLeast(`${FORMS[k + 2]}: fall from h = 1/5 to 1/12, over square Kansa's`, 1, fall / square),
  );
}

export const GREEDY_COLLOCATION_EXPERIMENTS: Experiment[] = [
  ...HYBRID_EXPERIMENTS,
  { id: 'D7', isSlow: true, run: burgers },
  { id: 'E1a', run: shapeSweep },
  { id: 'E1b', isSlow: true, run: bestShape },
  { id: 'E2a', run: testPools([5, 10], 41) },
  { id: 'E2b', isSlow: true, run: testPools([1], 41) },
  { id: 'E2c', isSlow: true, run: testPools([0.5], 61) },
  { id: 'F1a', run: exponential([5, 10, 15]) },
  { id: 'F1b', isSlow: true, run: exponential([5, 15, 25]) },
  { id: 'F2', run: flattening },
  { id: 'F3a', run: variants },
  { id: 'F3b', isSlow: true, run: benchmarkRule },
  { id: 'F4a', run: finePools(104, ['LS2']) },
  { id: 'F4b', isSlow: true, run: finePools(116, ['Eff', 'LS3']) },
];
