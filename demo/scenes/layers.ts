import { box } from 'meshfree-gpu';
import { type LineJet, solveSpectral } from 'meshfree-gpu/spectral';
import { PlaneView } from '../draw/planeView.js';
import { drawAxes, drawCurve, drawIntervals } from '../draw/sketch.js';
import { literal } from '../page/code.js';

import { readControl } from '../page/formulaControl.js';
import type { Watch } from '../page/jobs.js';
import { counted, rangeOf, rounded, roundedTo, spaced, widened } from '../page/numbers.js';
import type { Scene } from '../page/workspace.js';

const VARIABLES = ['x', 'u', 'ux', 'uxx'];
const KEYS = ['equation', 'left', 'right', 'guess'];
const LABELS = [
  'Equation, equal to 0',
  'At the left end, equal to 0',
  'At the right end, equal to 0',
  'First guess',
];
const EXAMPLES: Record<string, string[]> = {
  'A turning point': ['0.0002 uxx + (x - 0.5) u - 0.1', 'u - 1', 'u - 1', '0'],
  'A shock': ['0.00001 uxx + (x - 0.4) ux', 'u + 1', 'u - 1', '0'],
  'A thin wall layer': ['0.0001 uxx + ux - cos(6x)', 'u - 1', 'u', '0'],
  "Bratu's problem": ['uxx + exp(u)', 'u', 'u', '0'],
  'Its upper branch': ['uxx + exp(u)', 'u', 'u', '4 sin(πx)'],
  'A radiating fin': ['uxx - 50 u^4', 'u - 1', 'ux', '1'],
};

const codeFor = (texts: string[], from: number, to: number): string => `import { box } from 'meshfree-gpu';
import { readFormula } from 'meshfree-gpu/io';
import { solveSpectral } from 'meshfree-gpu/spectral';

const [equation, left, right, initial] = ${literal(texts)}.map((text) => readFormula(text, ${literal(VARIABLES)}));
const u = await solveSpectral(
  {
    domain: box([${from}], [${to}]),
    equation: { residual: (u, x) => equation(x, u.value, u.x, u.xx) },
    boundary: [
      { where: 'xmin', residual: (u, _, x) => left(x, u.value, u.x) },
      { where: 'xmax', residual: (u, _, x) => right(x, u.value, u.x) },
    ],
  },
  { initial },
);
console.log('Integral:', await u.integral());
`;

export const layersScene: Scene = {
  title: 'Two-point problem',
  summary:
    'Type an equation of second order in u, its derivatives ux and uxx, and x. The intervals gather at its layers until ten digits are right.',
  open(page) {
    const { form, stage, engine } = page;
    const controls = KEYS.map((key, k) => form.text(key, LABELS[k], Object.values(EXAMPLES)[0][k], start));
    const names = Object.fromEntries(Object.keys(EXAMPLES).map((name) => [name, name]));
    const example = form.choice<string>('_example', 'Examples', { '': 'Choose…', ...names }, () => {
      for (const [k, text] of EXAMPLES[example.value].entries()) controls[k].set(text);
      for (const [k, end] of ends.entries()) end.set(k);
      example.set('');
      start();
    });
    const ends = [form.number('x0', 'x from', 0, {}, start), form.number('x1', 'to', 1, {}, start)];
    const intervals = form.toggle('patches', 'Show the intervals', true, () => stage.redraw());

    function start(): void {
      // Were uxx no variable of a condition, it would be read there as ux · x.
      const [equation, ...others] = controls.map((control, k) =>
        readControl(control, k < 3 ? VARIABLES : ['x']),
      );
      const [left, right, initial] = others.map((formula, k) => {
        if (!formula?.uses.includes('uxx')) return formula;
        controls[k + 1].complain('A condition may hold x, u and ux, but not uxx.');
        return undefined;
      });
      const [texts, [from, to]] = [controls.map(({ value }) => value), ends.map(({ value }) => value)];
      ends[1].complain(...(from < to ? [] : [`This must be above ${from}.`]));
      if (equation?.uses.includes('uxx') === false) controls[0].complain('The equation must hold uxx.');
      if (!(equation?.uses.includes('uxx') && left && right && initial && from < to)) return;
      page.jobs.run('Solving', async (watch) => {
        const u = await solveSpectral(
          {
            domain: box([from], [to]),
            equation: { residual: (jet: LineJet, x: number) => equation(x, jet.value, jet.x, jet.xx) },
            boundary: [left, right].map((condition, end) => ({
              where: ['xmin', 'xmax'][end],
              residual: (jet: LineJet, _: number[], x: number) => condition(x, jet.value, jet.x),
            })),
          },
          { initial, engine, ...watch },
        );
        const [{ report }, zones] = [u, u.zones()];
        const range = widened(rangeOf([(await u.minimum(watch)).value, (await u.maximum(watch)).value]));
        const view = stage.fit(new PlaneView({ lower: [from, range[0]], upper: [to, range[1]] }, true));
        let curve: Float64Array[] = [];
        const resample = async ({ signal }: Watch): Promise<void> => {
          const seen = view.visible(view.bounds) ?? u.domain;
          const xs = spaced(seen.lower[0], seen.upper[0], 4 * view.size[0]);
          curve = [xs, await u.evaluateGrid([xs], { signal })];
          stage.redraw();
        };
        await resample(watch);
        stage.show({
          view,
          description: 'The solution, as a curve over its intervals.',
          layers: () => [],
          overlay(context) {
            if (intervals.value) drawIntervals(context, view, zones, range);
            drawCurve(context, view, curve[0], curve[1]);
            drawAxes(context, view, ['x', 'u']);
          },
          probe(at) {
            const [x] = view.toPoint(at);
            return x >= from && x <= to ? `u = ${rounded(u.at(x), 10)} at x = ${rounded(x, 10)}` : undefined;
          },
          onViewChange: () => page.jobs.follow(resample),
        });
        page.chart.open({
          title: 'Estimated error in each refinement',
          x: 'Refinement',
          series: ['Error'],
          isLogarithmic: true,
        });
        page.chart.add(...report.refinements.map(({ errorEstimate }, k) => [k + 1, errorEstimate]));
        const error = Math.max(1e-11, report.errorEstimate) * Math.max(-range[0], range[1]) * (to - from);
        page.showReport(report);
        page.showFigures({
          Integral: roundedTo(await u.integral(watch), error),
          'Estimated error': `${rounded(report.errorEstimate, 2)}, relative`,
          Nodes: `${counted(report.nodes)}, in ${counted(report.patches)} intervals`,
        });
        page.offer(() => codeFor(texts, from, to));
      });
    }
    start();
  },
};
