import { evolveSpectral, type SpectralRun } from 'meshfree-gpu/spectral';
import { geometryOf } from '../draw/layers.js';
import { PlaneView } from '../draw/planeView.js';
import { drawAxes } from '../draw/sketch.js';
import { tearFilm, toEye, VOLUME, volumeOf } from '../examples/tearFilm.js';
import source from '../examples/tearFilm.ts?program';
import { literal } from '../page/code.js';
import type { Watch } from '../page/jobs.js';
import { fixed, placed, rangeOf, rounded, spaced } from '../page/numbers.js';
import type { Scene } from '../page/workspace.js';

const [ALONG, ACROSS, TIME_A_FRAME] = [161, 61, 0.04];
const OPTIONS = { patches: [3, 1], size: 15, tolerance: 1e-3 };
const AXES = [spaced(-1, 1, ALONG), spaced(-1, 1, ACROSS)];
const TRIANGLES = Array.from({ length: ALONG * (ACROSS - 1) }, (_, k) =>
  k % ALONG === ALONG - 1 ? [] : [k, k + 1, k + ALONG + 1, k, k + ALONG + 1, k + ALONG],
).flat();
const CHART = { title: 'Volume against time', x: 'Time', series: ['Volume'] };
const LEGEND = { label: 'Thickness', range: [0, 25] as [number, number] };

export const eyeScene: Scene = {
  title: 'Eye',
  summary:
    'The tear film of a blinking eye: a stiff equation of fourth order on a moving domain. A gland supplies it under the upper lid, and a duct drains it at the left.',
  open(page) {
    const { form, stage, engine } = page;
    const closing = form.number('closure', 'Closure, in %', 40, { min: 0, max: 70 }, start);
    const exchange = form.number('exchange', 'Supply in a cycle', 1, { min: 0, max: 4 }, start);
    const view = stage.fit(new PlaneView({ lower: [-1, -0.6], upper: [1, 0.6] }));

    async function draw(run: SpectralRun, closure: number, { signal }: Watch): Promise<void> {
      const values = await (await run.field(0)).evaluateGrid(AXES, { signal });
      const points = Array.from(values, (_, k) =>
        toEye(closure, AXES[0][k % ALONG], AXES[1][Math.floor(k / ALONG)], run.time),
      );
      const layers = [
        {
          shape: 'triangles' as const,
          geometry: geometryOf(
            points.flatMap((point) => [...point, 0]),
            TRIANGLES,
          ),
          values: Float32Array.from(values),
        },
      ];
      const volume = await volumeOf(run, closure);
      stage.show({
        view,
        description: 'An eye, coloured by the thickness of its tear film.',
        legend: LEGEND,
        layers: () => layers,
        overlay: (context) => drawAxes(context, view),
        probe(at) {
          const [x, y] = view.toPoint(at);
          const distances = points.map((point) => Math.hypot(point[0] - x, point[1] - y));
          const [least] = rangeOf(distances);
          const nearest = distances.indexOf(least);
          return least < 0.02
            ? `Thickness = ${fixed(values[nearest], 2)} at ${placed(points[nearest], 2)}`
            : undefined;
        },
      });
      page.chart.add([run.time, volume]);
      page.showFigures({
        Time: rounded(run.time, 6),
        Volume: `${fixed(volume, 3)}, from ${VOLUME}`,
        'Least thickness': fixed(rangeOf(values)[0], 2),
        Steps: `${run.report.steps}`,
      });
    }

    function start(): void {
      const blink = { closure: closing.value / 100, exchange: exchange.value };
      page.jobs.run('Setting up', async (setUp) => {
        const problem = await tearFilm(blink);
        let run: SpectralRun;
        async function reset(watch: Watch): Promise<void> {
          const fresh = await evolveSpectral(problem, { ...OPTIONS, engine, signal: watch.signal });
          page.hold('run', () => fresh.dispose());
          run = fresh;
          page.chart.open(CHART);
          await draw(run, blink.closure, watch);
        }
        await reset(setUp);
        page.showReport({ backend: 'cpu', precision: 'double', warnings: [] });
        page.player.attach({
          reset,
          async step(watch) {
            await run.advanceTo(run.time + TIME_A_FRAME, { signal: watch.signal });
            await draw(run, blink.closure, watch);
          },
        });
        page.offer(
          () => `import { evolveSpectral } from 'meshfree-gpu/spectral';
${source}
const run = await evolveSpectral(await tearFilm(${literal(blink)}), ${literal(OPTIONS)});
await run.advanceTo(${rounded(run.time, 10)});
console.log('Volume:', await volumeOf(run, ${blink.closure}));
run.dispose();
`,
        );
      });
    }
    start();
  },
};
