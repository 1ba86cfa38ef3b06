import { approximate, box, type Field, transport } from 'meshfree-gpu';
import { readFormula } from 'meshfree-gpu/io';
import { sampleImage } from '../draw/image.js';
import { PlaneView } from '../draw/planeView.js';
import { drawAxes, drawZones } from '../draw/sketch.js';
import { literal } from '../page/code.js';
import type { Watch } from '../page/jobs.js';
import { counted, fixed, placed, rounded } from '../page/numbers.js';
import type { Scene } from '../page/workspace.js';

/** Neither changes areas, and both come back after a time of 2π. */
const FLOWS = { stretch: ['0.5x cos(t)', '-0.5y cos(t)'], circle: ['0.8cos(t)', '-0.5sin(2t)'] };
const BODIES = {
  disk: '1 - x^2 - y^2',
  flower: '1 - x^2 - y^2 + 1.2x y (x^2 - y^2) exp(-(x^2 + y^2)^2 / 2)',
};
const [CORNERS, TOLERANCE, TIME_A_FRAME] = [
  [
    [-3.6, -3.6],
    [3.6, 3.6],
  ],
  1e-10,
  0.05,
];
const CHART = { title: 'Relative drift in volume, in units of 10⁻¹⁵', x: 'Time', series: ['Drift'] };

const codeFor = (
  formula: string,
  flow: string[],
  time: number,
): string => `import { approximate, box, transport } from 'meshfree-gpu';
import { readFormula } from 'meshfree-gpu/io';

const body = await approximate(readFormula(${literal(formula)}), box(${CORNERS.map(literal).join(', ')}), { tolerance: ${TOLERANCE} });
const [u, v] = ${literal(flow)}.map((text) => readFormula(text, ['x', 'y', 't']));
const moved = transport(body, { velocity: (x, y, t) => [u(x, y, t), v(x, y, t)], to: ${rounded(time, 10)} });
console.log('Volume:', await moved.integral());
`;

export const movingScene: Scene = {
  title: 'Moving interface',
  summary:
    'The patches move with the flow, so the edge between two materials is never resampled. It stays sharp, and the volume stays put.',
  open(page) {
    const { form, stage, engine } = page;
    const bodyName = form.choice('body', 'Body', { disk: 'Disk', flower: 'Flower' }, start);
    const flowName = form.choice('flow', 'Flow', { stretch: 'Stretching', circle: 'Figure of eight' }, start);
    const sharpness = form.number('sharpness', 'Sharpness', 20, { min: 5, max: 100 }, start);
    const patches = form.toggle('patches', 'Show the patches', true, () => stage.redraw());
    const view = stage.fit(new PlaneView({ lower: [-2, -1.9], upper: [2, 1.9] }));

    async function draw(field: Field, { signal }: Watch): Promise<void> {
      const zones = field.zones();
      const again = (watch: Watch): unknown => shown === field && draw(field, watch);
      const layers = await sampleImage(view, field.domain, (axes) => field.evaluateGrid(axes, { signal }));
      shown = field;
      stage.show({
        view,
        layers,
        description: 'A body of one material inside another, with the patches that carry it.',
        legend: { label: 'Share of the inner material', range: [0, 1] },
        overlay(context) {
          if (patches.value) drawZones(context, view, zones);
          drawAxes(context, view);
        },
        probe(at) {
          const [x, y] = view.toPoint(at);
          return field.domain.contains(x, y)
            ? `Share = ${fixed(field.at(x, y), 6)} at ${placed([x, y])}`
            : undefined;
        },
        onViewChange: () => page.jobs.follow(again),
      });
    }

    function start(): void {
      const [formula, flow] = [
        `(1 + tanh(${sharpness.value} (${BODIES[bodyName.value]}))) / 2`,
        FLOWS[flowName.value],
      ];
      const [u, v] = flow.map((text) => readFormula(text, ['x', 'y', 't']));
      page.jobs.run('Fitting the body', async (setUp) => {
        const body = await approximate(readFormula(formula), box(CORNERS[0], CORNERS[1]), {
          tolerance: TOLERANCE,
          engine,
          ...setUp,
        });
        const first = await body.integral(setUp);
        let [frames, field] = [0, body as Field];
        const moveTo = async (next: number, watch: Watch): Promise<void> => {
          const [from, to] = [frames * TIME_A_FRAME, next * TIME_A_FRAME];
          // Each frame goes on from the last, so that the drift has every chance to build up.
          const moved =
            next === 0
              ? body
              : transport(field, { velocity: (x, y, t) => [u(x, y, t), v(x, y, t)], from, to });
          const volume = await moved.integral({ signal: watch.signal });
          await draw(moved, watch);
          [frames, field] = [next, moved];
          if (next === 0) page.chart.open(CHART);
          page.chart.add([to, 1e15 * (volume / first - 1)]);
          page.showFigures({
            Time: rounded(to, 6),
            Volume: rounded(volume, 12),
            'Relative drift': rounded(volume / first - 1, 2),
            Patches: counted(body.report.patches),
          });
        };
        await moveTo(0, setUp);
        page.showReport(body.report);
        page.player.attach({
          step: (watch) => moveTo(frames + 1, watch),
          reset: (watch) => moveTo(0, watch),
        });
        page.offer(() => codeFor(formula, flow, frames * TIME_A_FRAME));
      });
    }
    let shown: Field | undefined;
    start();
  },
};
