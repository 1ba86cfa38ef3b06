import { box } from 'meshfree-gpu';
import { type CollocationField, collocate } from 'meshfree-gpu/collocation';
import { gridOf, UNIT_SQUARE } from '../draw/layers.js';
import { PlaneView } from '../draw/planeView.js';
import { drawAxes } from '../draw/sketch.js';
import { literal } from '../page/code.js';
import { pause } from '../page/dom.js';
import { readControl } from '../page/formulaControl.js';
import type { Watch } from '../page/jobs.js';
import { counted, placed, rangeOf, rounded, spaced } from '../page/numbers.js';
import type { Scene } from '../page/workspace.js';

const METHODS = { subsampling: 'Residual subsampling', 'two-stage': 'Two stages' };
const SOURCE = '400 (1 - 100((x - 0.3)^2 + (y - 0.2)^2)) exp(-100((x - 0.3)^2 + (y - 0.2)^2))';
const [MOST_NODES, IMAGE_SIDE, MILLISECONDS_A_PASS] = [1500, 129, 800];
const CHART = { title: 'Error indicator', x: 'Pass', series: ['Largest'], isLogarithmic: true };

const codeFor = (source: string, options: object): string => `import { box } from 'meshfree-gpu';
import { collocate } from 'meshfree-gpu/collocation';
import { readFormula } from 'meshfree-gpu/io';

const equation = { diffusion: 1, source: readFormula(${literal(source)}, ['x', 'y']) };
const u = await collocate({ domain: box([-1, -1], [1, 1]), equation, boundary: [{ value: 0 }] }, ${literal(options)});
console.log('Centres:', u.report.history.map(({ centres }) => centres.length / 2).join(' '));
`;

const pairsOf = (centres: Float64Array = new Float64Array()): number[][] =>
  Array.from({ length: centres.length / 2 }, (_, k) => [centres[2 * k], centres[2 * k + 1]]);

export const refinementScene: Scene = {
  title: 'Adaptive centres',
  summary:
    'The solver of −Δu = f places its own centres. Each pass adds the bright ones, where the last solution missed the equation.',
  open(page) {
    const { form, stage, engine } = page;
    const source = form.text('f', 'Source', SOURCE, start);
    const method = form.choice('method', 'Method', METHODS, start);
    const digits = form.number('digits', 'Digits', 3, { min: 2, max: 5, isWhole: true }, start);
    const domain = box([-1, -1], [1, 1]);
    const view = stage.fit(new PlaneView(domain));

    async function replay(field: CollocationField, { signal }: Watch): Promise<void> {
      const { history } = field.report;
      const axis = spaced(-1, 1, IMAGE_SIDE);
      const values = await field.evaluateGrid([axis, axis], { signal });
      const grid = gridOf(values, IMAGE_SIDE);
      let pass = 0;
      stage.show({
        view,
        layers: () => [
          { shape: 'triangles', geometry: UNIT_SQUARE, transform: view.transformTo(domain), grid },
        ],
        description: 'The final solution, with the centres of one pass of its refinement.',
        legend: { label: 'u', range: rangeOf(values) },
        overlay(context) {
          const earlier = new Set(pairsOf(history[pass - 1]?.centres).map(String));
          for (const centre of pairsOf(history[pass].centres)) {
            const isNew = !earlier.has(String(centre));
            context.beginPath();
            context.arc(...view.toPixel(centre), isNew ? 2.4 : 1.6, 0, 2 * Math.PI);
            Object.assign(context, { fillStyle: isNew ? '#fff' : '#a8a8b0', strokeStyle: '#000a' });
            context.stroke();
            context.fill();
          }
          drawAxes(context, view);
        },
        probe(at) {
          const [x, y] = view.toPoint(at);
          return domain.contains(x, y) ? `u = ${rounded(field.at(x, y), 6)} at ${placed([x, y])}` : undefined;
        },
      });
      const show = async (next: number): Promise<void> => {
        pass = next;
        const { centres, indicator, condition } = history[pass];
        page.chart.open(CHART);
        page.chart.add(...history.slice(0, pass + 1).map((step, k) => [k + 1, step.indicator]));
        page.showFigures({
          Pass: `${pass + 1} of ${history.length}`,
          Centres: counted(centres.length / 2),
          Indicator: rounded(indicator, 2),
          'Condition number': rounded(condition, 1),
        });
        stage.redraw();
        await pause(MILLISECONDS_A_PASS);
      };
      page.showReport(field.report);
      await show(0);
      page.player.attach({ step: () => show((pass + 1) % history.length), reset: () => show(0) });
    }

    function start(): void {
      const [text, f] = [source.value, readControl(source, ['x', 'y'])];
      if (!f) return;
      const options = { method: method.value, tolerance: Number(`1e-${digits.value}`), maxNodes: MOST_NODES };
      page.jobs.run('Refining', async (watch) => {
        const field = await collocate(
          { domain, equation: { diffusion: 1, source: f }, boundary: [{ value: 0 }] },
          { ...options, engine, ...watch },
        );
        await replay(field, watch);
        page.offer(() => codeFor(text, options));
      });
    }
    start();
  },
};
