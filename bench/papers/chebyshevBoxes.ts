// Aiton's thesis, chapter 3, and his notes. The Genz functions are those of his scripts, which the tables
// measure; the printed formulas differ.
import { approximate, type Field, type PointFunction } from 'meshfree-gpu';
import { franke } from '../scatteredJob.js';
import { atMost, type Experiment, type Finding, within } from './finding.js';
import { cube, evenly, gridError, TIGHTEST } from './measures.js';

const { atan, cos, sin, exp, PI } = Math;
type Row = [id: string, f: PointFunction, error: number, points: number, integral?: number];

const peg = (x: number, y: number): number => 1 / ((1 + x ** 20) * (1 + y ** 20));
const peak = (a: number, x: number): number => 1 / (a ** -2 + x * x);

const PLANE: Row[] = [
  ['U7a', (x, y) => Math.log(1 + (x * x + y ** 4) / 1e-5), 1.16e-15, 69_800, 41.5023922500203],
  ['U7b', (x, y) => atan((x + y * y) / 0.01), 1.83e-14, 917_515, 2.07692092995738],
  ['U7c', (x, y) => 1e-4 / ((1e-4 + x * x) * (1e-4 + y * y)), 1.86e-15, 117_056, 4 * atan(100) ** 2],
  ['U7d', franke, 1.33e-15, 9270, 2.15477942455911],
  ['U7e', (x, y) => cos(1.5 * PI + 5 * x + 10 * y), 2.3e-14, 972],
  ['U7f', (x, y) => peak(5, x - 0.75) * peak(10, y - 0.25), 2.01e-15, 21_232],
  ['U7g', (x, y) => (1 + 5 * x + 10 * y) ** 3, 3.33e-16, 25],
  ['U7h', (x, y) => exp(-5 * (x - 0.75) ** 2 - 10 * (y - 0.25) ** 2), 7.77e-16, 1862],
  ['U7i', (x, y) => peg(2 * x, 2 * y), 2.22e-15, 111_188],
  ['U7j', (x, y) => peg(2 * x + 0.4 * y, 2 * y - 0.4 * x), 2e-15, 117_544],
];

const SPACE: Row[] = [
  ['U8a', (x, y, z) => cos(1.5 * PI + 25 * (x + y + z)), 3.16e-14, 561_495],
  ['U8b', (x, y, z) => peak(25, x - 0.75) * peak(25, y - 0.25) * peak(25, z + 0.75), 2.37e-15, 7_751_626],
  ['U8c', (x, y, z) => (1 + 25 * (x + y + z)) ** 3, 5.58e-16, 216],
  ['U8d', (x, y, z) => exp(-25 * ((x - 0.75) ** 2 + (y - 0.25) ** 2 + (z + 0.75) ** 2)), 1.45e-15, 293_305],
  ['U8e', (x, y, z) => Math.cosh(5 * (x + y + z)) ** -2, 2e-15, 3_450_018],
  ['U8f', (x, y, z) => atan(5 * (x + y) + z), 1.95e-15, 1_132_326],
];

function tableRow(dimension: number, [id, f, error, points, integral]: Row): Experiment {
  return {
    id,
    isSlow: points > 2e6,
    async run() {
      const field = await approximate(f, cube(dimension), TIGHTEST);
      return [
        atMost('relative error', error, await gridError(field, f, 200), 1e-13),
        atMost('points stored', points, field.report.points, 1.2 * points),
        ...(integral
          ? [within('integral (recomputed)', integral, await field.integral(), 1e-13 * integral)]
          : []),
      ];
    },
  };
}

const front = (angle: number) => (x: number, y: number) => atan(250 * (x * cos(angle) + y * sin(angle)));

/** The plots show that the cost hardly depends on the direction of a front. */
async function anyDirection(
  functions: PointFunction[],
  dimension: number,
  tolerance: number,
): Promise<Finding[]> {
  const fields = [];
  let error = 0;
  for (const f of functions) {
    fields.push(await approximate(f, cube(dimension), { tolerance }));
    error = Math.max(error, await gridError(fields[fields.length - 1], f, dimension === 2 ? 200 : 60));
  }
  const costs = fields.map(({ report }) => report.evaluations);
  return [
    atMost('largest relative error over the directions (plot)', tolerance, error, 10 * tolerance),
    atMost(
      'samples, most over least of the oblique directions (plot)',
      3,
      Math.max(...costs.slice(1)) / Math.min(...costs.slice(1)),
      4,
    ),
  ];
}

export const BOX_EXPERIMENTS: Experiment[] = [
  ...PLANE.map((row) => tableRow(2, row)),
  ...SPACE.map((row) => tableRow(3, row)),
  { id: 'U9', run: () => anyDirection(evenly(0, PI / 4, 5).map(front), 2, 1e-12) },
  {
    id: 'U10',
    async run() {
      const [f, g] = [front(PI / 4), front(0)];
      const [left, right]: Field[] = [await approximate(f, cube(2)), await approximate(g, cube(2))];
      return [
        atMost(
          'relative error of the sum of two fronts (plot)',
          1e-12,
          await gridError(await left.add(right), (x, y) => f(x, y) + g(x, y), 200),
          1e-11,
        ),
        atMost(
          'relative error of their product (plot)',
          1e-12,
          await gridError(await left.multiply(right), (x, y) => f(x, y) * g(x, y), 200),
          1e-11,
        ),
      ];
    },
  },
  {
    id: 'U11',
    run: () =>
      anyDirection(
        [
          [0, 0],
          [PI / 6, PI / 8],
          [PI / 4, PI / 8],
          [PI / 4, PI / 4],
        ].map(
          ([p, angle]) =>
            (x, y, z) =>
              atan(5 * (sin(p) * (x * cos(angle) + y * sin(angle)) + z * cos(p))),
        ),
        3,
        1e-12,
      ),
  },
  {
    id: 'U12',
    async run() {
      const functions: Record<string, PointFunction> = {
        'atan((x + y)/0.05)': (x, y) => atan((x + y) / 0.05),
        'atan(x/0.05) + atan(y/0.05)': (x, y) => atan(x / 0.05) + atan(y / 0.05),
      };
      const findings = [];
      for (const [name, f] of Object.entries(functions))
        findings.push(
          atMost(
            `relative error of ${name}`,
            1e-14,
            await gridError(await approximate(f, cube(2), { tolerance: 1e-14 }), f, 200),
            1e-13,
          ),
        );
      return findings;
    },
  },
];
