// Aiton, "Adaptive partition of unity methods for Chebyshev polynomial approximation and nonlinear additive
// Schwarz preconditioning", chapter 2.
import { approximate } from 'meshfree-gpu';
import { atLeast, atMost, type Experiment, within } from './finding.js';
import { cube, gridError, TIGHTEST } from './measures.js';

const line = cube(1);
const gentle = (x: number): number => Math.atan(x / 0.1);

export const LINE_EXPERIMENTS: Experiment[] = [
  {
    id: 'U1',
    async run() {
      const { report } = await approximate((x) => Math.exp(Math.sin(Math.PI * x)), line, TIGHTEST);
      return [within('coefficients kept of exp(sin πx)', 50, report.points, 5)];
    },
  },
  {
    id: 'U2',
    async run() {
      const f = await approximate(gentle, line, { ...TIGHTEST, maxDepth: 1 });
      const [error, slopeError] = [
        await gridError(f, gentle, 2001),
        await gridError(f.derivative([1]), (x) => 10 / (1 + 100 * x * x), 2001),
      ];
      return [
        within('patches for atan(x/0.1)', 2, f.report.patches, 0),
        atMost('relative error', 2.4e-15, error, 2.4e-14),
        atMost('relative error of the derivative', 1.7e-13, slopeError, 1.7e-12),
      ];
    },
  },
  {
    id: 'U3',
    async run() {
      const f = await approximate((x) => Math.atan((x - 0.25) / 0.001), line, TIGHTEST);
      const { first } = f.differentiationMatrices();
      return [
        atMost('points for atan((x − 0.25)/0.001)', 412, f.report.points, 1.2 * 412),
        atLeast(
          'share of zeros in the derivative matrix',
          0.76,
          1 - first.values.length / first.rows ** 2,
          0.7,
        ),
      ];
    },
  },
  {
    id: 'U4',
    async run() {
      const pole = (x: number): number => 1 / (x - 1.0005);
      const [merged, plain] = await Promise.all(
        [true, false].map((merge) => approximate(pole, line, { ...TIGHTEST, overlap: 0.08, merge })),
      );
      return [
        atMost(
          'points for 1/(x − 1.0005), merged over unmerged (plot)',
          1,
          merged.report.points / plain.report.points,
          0.99,
        ),
        atMost('relative error when merged (plot)', 1e-12, await gridError(merged, pole, 20_001)),
      ];
    },
  },
  {
    id: 'U5',
    async run() {
      // With ones on the left patch and zeros on the right, the blend is the left weight.
      const f = await approximate(gentle, line, { ...TIGHTEST, maxDepth: 1 });
      const { first, patchStart } = f.differentiationMatrices([0]);
      const slope = first.values.reduce(
        (sum, entry, k) => sum + (first.columnIndex[k] < patchStart[1] ? entry : 0),
        0,
      );
      return [within("the left weight's slope at 0, for an overlap of 0.1", -27.437641723356, slope, 1e-10)];
    },
  },
];
