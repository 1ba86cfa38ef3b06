import type { Field } from 'meshfree-gpu';
import { type CoupledSpectralSolution, solveSpectral } from 'meshfree-gpu/spectral';
import { sampleImage } from '../draw/image.js';
import { PlaneView } from '../draw/planeView.js';
import { drawAxes, drawCurve, drawZones } from '../draw/sketch.js';
import { cavity, cavityGuess } from '../examples/cavity.js';
import source from '../examples/cavity.ts?program';
import { literal } from '../page/code.js';
import type { Watch } from '../page/jobs.js';
import { counted, fixed, placed, rounded } from '../page/numbers.js';
import type { Scene } from '../page/workspace.js';

const METHODS = { snk: 'SNK: patches first', snk2: 'SNK2: with a coarse level', nks: 'NKS: Newton first' };
const SEEDS = [
  ...[0.06, 0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.68].map((y) => [0.55, y]),
  [0.95, 0.05],
  [0.04, 0.04],
];
const [STRIDE, MOST_STRIDES] = [0.004, 1200];

/** By the midpoint rule, until it closes. */
function streamline([u, v]: Field[], seed: number[]): Float64Array[] {
  const moved = ([x, y]: number[], [atX, atY]: number[], stride: number): number[] => {
    const [east, north] = [u.at(atX, atY), v.at(atX, atY)];
    return [x + (stride * east) / Math.hypot(east, north), y + (stride * north) / Math.hypot(east, north)];
  };
  const points = [seed];
  for (let point = seed; points.length < MOST_STRIDES; ) {
    point = moved(point, moved(point, point, STRIDE / 2), STRIDE);
    if (!u.domain.contains(point[0], point[1])) break;
    points.push(point);
    if (points.length > 10 && Math.hypot(point[0] - seed[0], point[1] - seed[1]) < 2 * STRIDE) {
      points.push(seed);
      break;
    }
  }
  return [0, 1].map((axis) => Float64Array.from(points, (point) => point[axis]));
}

export const cavityScene: Scene = {
  title: 'Cavity',
  summary:
    'A lid drags a viscous fluid round a square. Each patch solves its own nonlinear equations, and Newton’s method makes them agree.',
  open(page) {
    const { form, stage, engine } = page;
    const reynolds = form.number('reynolds', 'Reynolds number', 100, { min: 1, max: 2000 }, start);
    const method = form.choice('method', 'Method', METHODS, start);
    const size = form.number('size', 'Nodes along a patch', 13, { min: 9, max: 25, isWhole: true }, start);
    const patches = form.toggle('patches', 'Show the patches', false, () => stage.redraw());
    const view = stage.fit(new PlaneView({ lower: [0, 0], upper: [1, 1] }));

    async function draw({ components }: CoupledSpectralSolution, watch: Watch): Promise<void> {
      const [u, v, vorticity] = components;
      const [lines, zones] = [SEEDS.map((seed) => streamline(components, seed)), u.zones()];
      let image: Awaited<ReturnType<typeof sampleImage>> = () => [];
      const resample = async ({ signal }: Watch): Promise<void> => {
        image = await sampleImage(view, u.domain, async (axes) => {
          const [east, north] = [
            await u.evaluateGrid(axes, { signal }),
            await v.evaluateGrid(axes, { signal }),
          ];
          return east.map((part, k) => Math.sqrt(part * part + north[k] * north[k]));
        });
        stage.redraw();
      };
      await resample(watch);
      stage.show({
        view,
        description: 'A square, coloured by the speed of the fluid, with streamlines.',
        legend: { label: 'Speed', range: [0, 1] },
        layers: () => image(),
        overlay(context) {
          if (patches.value) drawZones(context, view, zones);
          for (const [xs, ys] of lines)
            drawCurve(context, view, xs, ys, { strokeStyle: '#ffffffa0', lineWidth: 1 });
          drawAxes(context, view);
        },
        probe(at) {
          const [x, y] = view.toPoint(at);
          if (!u.domain.contains(x, y)) return undefined;
          return `Speed = ${fixed(Math.hypot(u.at(x, y), v.at(x, y)), 4)}, vorticity = ${fixed(vorticity.at(x, y), 3)} at ${placed([x, y])}`;
        },
        onViewChange: () => page.jobs.follow(resample),
      });
    }

    function start(): void {
      const [number, options] = [reynolds.value, { method: method.value, patches: [4, 4], size: size.value }];
      page.jobs.run('Solving', async (watch) => {
        const flow = await solveSpectral(cavity(number), {
          ...options,
          initial: cavityGuess,
          engine,
          ...watch,
        });
        const { report, components } = flow;
        const [{ newton, iterations = [] }] = report.refinements;
        await draw(flow, watch);
        page.chart.open({
          title: 'Newton’s corrections',
          x: 'Step',
          series: ['Correction'],
          isLogarithmic: true,
        });
        page.chart.add(...newton.map(({ correction }, k) => [k + 1, correction]));
        page.showReport({
          ...report,
          warnings: report.warnings.filter((warning) => !warning.includes('above the tolerance')),
        });
        page.showFigures({
          'u at the centre': fixed(components[0].at(0.5, 0.5), 4),
          'Estimated error': `${rounded(report.errorEstimate, 1)}, relative`,
          Unknowns: counted(3 * report.nodes),
          'GMRES iterations': iterations.join(', '),
        });
        page.offer(
          () => `import { solveSpectral } from 'meshfree-gpu/spectral';
${source}
const { components } = await solveSpectral(cavity(${number}), { ...${literal(options)}, initial: cavityGuess });
console.log('u at the centre:', components[0].at(0.5, 0.5));
`,
        );
      });
    }
    start();
  },
};
