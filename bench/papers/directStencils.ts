// Schaback, "Direct discretizations with applications to meshless methods for PDEs".
import {
  type ComparedStencil,
  compareStencils,
  type FamilyName,
  type Functional,
  greedyStencil,
  type Space,
  stencilError,
  stencilWeights,
  type WeightOptions,
} from 'meshfree-gpu/analysis';
import { halton } from '../ballJob.js';
import { runDmlpg5Job, runMlpg5Job } from '../weakFormJobs.js';
import { atLeast, atMost, type Experiment, type Finding, within } from './finding.js';
import { inTurn } from './poisson.js';
import { asPrinted } from './printed.js';

export const LAPLACIAN: Functional = { at: [0, 0], derivatives: { xx: 1, yy: 1 } };
export const STAR = [0, 0, 1, 0, -1, 0, 0, 1, 0, -1];

/** In [−1, 1]², from an index on. */
export const haltonPoints = (first: number, count: number): number[][] =>
  Array.from({ length: count }, (_, k) => [2, 3].map((base) => 2 * halton(first + k, base) - 1));

/**
 * The paper shows its other 22 points only in a figure. These lie in the unit disc, where no exact stencil has a
 * smaller sum than the star, and are the first run of Halton's points among which pivoting finds the star too.
 */
const POINTS = [...STAR, ...haltonPoints(37, 22).flatMap((point) => point.map((x) => 0.7 * x))];

const sobolev = (order: number): Space => ({ type: 'sobolev', order, normalisation: 'bare' });

function tableFor(order: number): { rows: Record<FamilyName, ComparedStencil>; winners: Finding[] } {
  const all = compareStencils(LAPLACIAN, POINTS, { space: sobolev(order), width: 1 / Math.sqrt(3) });
  const rows = Object.fromEntries(all.map((row) => [row.family, row])) as Record<FamilyName, ComparedStencil>;
  const exact = all.filter(({ family }) => family !== 'kernel' && family !== 'band-limited');
  const wins = (
    family: FamilyName,
    column: 'sum' | 'weightedSum' | 'seminormBound' | 'bound',
    among = exact,
  ): Finding =>
    atMost(
      `${column} of ${family}, over the least`,
      1,
      Number(rows[family][column]) / Math.min(...among.map((row) => Number(row[column]))),
      1 + 1e-9,
    );
  return {
    rows,
    winners: [
      wins('l1', 'sum'),
      wins('weighted-l1', 'weightedSum'),
      wins('polyharmonic', 'seminormBound'),
      wins('kernel', 'bound', all),
    ],
  };
}

async function orderFour(): Promise<Finding[]> {
  const { rows, winners } = tableFor(4);
  return [
    ...[rows.basic, rows.l1].flatMap(({ family, nonzeros, sum, weightedSum, seminormBound = NaN, bound }) => [
      within(`nonzeros, ${family}`, 5, nonzeros, 0),
      asPrinted(`sum, ${family}`, '8.000', sum),
      asPrinted(`weighted sum, ${family}`, '4.000', weightedSum),
      asPrinted(`Beppo-Levi bound, ${family}`, '10.180', seminormBound),
      asPrinted(`Sobolev bound, ${family}`, '1.229', bound),
    ]),
    atMost('nonzeros, matching-pursuit', 10, rows['matching-pursuit'].nonzeros),
    atMost('nonzeros, weighted-l1', 10, rows['weighted-l1'].nonzeros),
    ...winners,
  ];
}

async function orderSix(): Promise<Finding[]> {
  const { rows, winners } = tableFor(6);
  return [
    ...Object.values(rows).map(({ family, nonzeros }, k) =>
      within(`nonzeros, ${family}`, k < 4 ? 21 : 27, nonzeros, 0),
    ),
    ...winners,
  ];
}

const boundOf = (points: number[], options: WeightOptions, space: Space): number =>
  stencilError(LAPLACIAN, { points, weights: stencilWeights(LAPLACIAN, points, options) }, space).bound;

/** Below these sizes the rounding of the weights would show in W⁶. */
async function rates(): Promise<Finding[]> {
  const designs: [string, WeightOptions][] = [
    ...(['matching-pursuit', 'basic', 'l1', 'weighted-l1', 'gmls', 'polyharmonic'] as const).map(
      (family): [string, WeightOptions] => [family, { family, degree: 3 }],
    ),
    ['band-limited', { family: 'band-limited', space: { type: 'band-limited' } }],
    ['optimal in W⁴', { family: 'kernel', space: sobolev(4) }],
    ['optimal in W⁶', { family: 'kernel', space: sobolev(6) }],
  ];
  const orders = designs.flatMap(([name, options]) =>
    [4, 6].map((order) => {
      const isMissed = order === 6 && name === 'optimal in W⁴';
      // That one's larger error leaves room for smaller sizes, and it settles slowly.
      const [coarse, fine] = (isMissed ? [2 ** -7, 2 ** -9] : [2 ** -4, 2 ** -6]).map((h) =>
        boundOf(
          POINTS.slice(0, 28).map((x) => h * x),
          options,
          sobolev(order),
        ),
      );
      const [quantity, rate] = [
        `rate in W${order === 4 ? '⁴' : '⁶'}, ${name} (plot)`,
        Math.log2(coarse / fine) / 2,
      ];
      return isMissed
        ? atMost(`${quantity}, which misses 2`, 2, rate, 1.5)
        : within(quantity, order / 2 - 1, rate, 0.1);
    }),
  );
  const space = sobolev(6);
  const ratios = await inTurn([...Array(24).keys()], async (draw) => {
    const points = haltonPoints(1 + 101 * draw, 27)
      .sort((a, b) => Math.hypot(...a) - Math.hypot(...b))
      .flat();
    const least = boundOf(points, { family: 'kernel', space }, space);
    const { bounds } = await greedyStencil(LAPLACIAN, points, { space, count: 15 });
    return [
      ...(['weighted-l1', 'matching-pursuit', 'basic', 'l1'] as const).map((family) =>
        boundOf(points, { family, degree: 4 }, space),
      ),
      boundOf(points.slice(0, 30), { family: 'kernel', space }, space),
      bounds[14],
    ].map((bound) => bound / least);
  });
  const [weighted, pursuit, basic, plain, nearest, greedy] = ratios[0].map((_, k) =>
    ratios.reduce((sum, own) => sum + own[k], 0),
  );
  return [
    ...orders,
    atLeast(
      'best other sparse family over weighted-l1, 24 sets (plot)',
      1,
      Math.min(pursuit, basic, plain) / weighted,
    ),
    atMost('15 nearest over 15 greedy nodes, 24 sets (plot)', 1, nearest / greedy, 1.5),
  ];
}

const ERRORS: [cells: number, classical: string, direct: string][] = [
  [5, '0.10', '0.12'],
  [10, '2.5e-2', '1.7e-2'],
  [20, '7.8e-3', '1.2e-3'],
  [40, '7.9e-4', '7.5e-5'],
  [80, '5.5e-5', '4.3e-6'],
];

async function weakForms(): Promise<Finding[]> {
  const findings = await inTurn(ERRORS, async ([cells, classical, direct]) => [
    asPrinted(`error of DMLPG5, h = ${1 / cells}`, direct, (await runDmlpg5Job(cells)).error),
    asPrinted(`error of MLPG5, h = ${1 / cells}`, classical, (await runMlpg5Job(cells)).error),
  ]);
  return findings.flat();
}

export const DIRECT_EXPERIMENTS: Experiment[] = [
  { id: 'S5', run: orderFour },
  { id: 'S6', run: orderSix },
  { id: 'S7', run: rates },
  { id: 'S8', run: weakForms },
];
