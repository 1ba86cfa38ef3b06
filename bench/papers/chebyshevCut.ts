// Aiton's thesis, section 3.5, and sections 7 and 8 of his notes.
import {
  type ApproximateOptions,
  approximate,
  ball,
  box,
  type Domain,
  implicit,
  intersection,
  type PointFunction,
  polygon,
  union,
} from 'meshfree-gpu';
import { atMost, type Experiment, type Finding } from './finding.js';
import { cube, gridError } from './measures.js';

const { cos, sin, PI } = Math;

function astroid(angle: number): Domain {
  const level = (x: number, y: number): number =>
    Math.cbrt((x * cos(angle) + y * sin(angle)) ** 2) + Math.cbrt((y * cos(angle) - x * sin(angle)) ** 2) - 1;
  return implicit(level, box([-cos(angle), -cos(angle)], [cos(angle), cos(angle)]));
}

const DOMAINS = {
  disk: ball([0, 0], 1),
  diamond: polygon([1, 0, 0, 1, -1, 0, 0, -1]),
  'double astroid': union(astroid(PI / 8), astroid(-PI / 8)),
};

/** With the published error on each domain. */
const ROWS: [id: string, f: PointFunction, errors: number[]][] = [
  ['U13a', (x, y) => Math.exp(x + y), [5.44e-15, 2.06e-11, 2.01e-8]],
  ['U13b', (x, y) => ((x - 1.1) ** 2 + (y - 1.1) ** 2) ** -2, [2.4e-10, 2.4e-11, 2.14e-10]],
  ['U13c', (x, y) => cos(24 * x - 32 * y) * sin(21 * x - 28 * y), [4.44e-11, 2.35e-11, 1.67e-10]],
  ['U13d', (x, y) => Math.atan(3 * (x * x + y)), [7.49e-11, 1.45e-11, 1.09e-11]],
];

const ripple = (x: number, y: number): number => cos((x - 1) ** 2 + (y - 1) ** 2);
const CUT_SQUARES = [
  polygon([-1, 1, 1, -1, 1, 1]),
  polygon([-1, 1, -1, 0, 0, -1, 1, -1, 1, 1]),
  intersection(cube(2), ball([3.5, 0], 4)),
];

/** The geometric mean of the errors of one patch on each cut square. */
async function onePatchError(cut: ApproximateOptions['cut']): Promise<number> {
  let product = 1;
  for (const domain of CUT_SQUARES)
    product *= await gridError(
      await approximate(ripple, domain, { tolerance: 1e-15, maxDepth: 0, cut: { degree: 32, ...cut } }),
      ripple,
      132,
    );
  return product ** (1 / CUT_SQUARES.length);
}

export const CUT_EXPERIMENTS: Experiment[] = [
  ...ROWS.map(
    ([id, f, errors]): Experiment => ({
      id,
      isSlow: id === 'U13c',
      async run() {
        const findings: Finding[] = [];
        for (const [index, [name, domain]] of Object.entries(DOMAINS).entries()) {
          const error = await gridError(await approximate(f, domain, { tolerance: 1e-10 }), f, 200);
          findings.push(
            atMost(
              `relative error on the ${name}, for a tolerance of 1e-10`,
              errors[index],
              error,
              Math.max(errors[index], 2e-10),
            ),
          );
        }
        return findings;
      },
    }),
  ),
  {
    id: 'U14',
    async run() {
      const best = await onePatchError({});
      const findings = [
        atMost(
          'error with boundary points over that without (plot)',
          1,
          best / (await onePatchError({ boundaryPoints: false })),
        ),
        atMost(
          'the same over that of equispaced points (plot)',
          1,
          best / (await onePatchError({ boundaryPoints: false, samples: 'equispaced' })),
        ),
      ];
      for (const regulariser of ['norm', 'gradient', 'laplacian'] as const)
        findings.push(
          atMost(
            `relative error with the ${regulariser} regulariser (plot)`,
            1e-10,
            await onePatchError({ regulariser }),
          ),
        );
      return findings;
    },
  },
];
