import type { Run, SpeciesProblem } from 'meshfree-gpu';
import { readFormula } from 'meshfree-gpu/io';
import type { Pixel } from '../draw/gestures.js';
import { pick, valueAt } from '../draw/pick.js';
import { PlaneView } from '../draw/planeView.js';
import { drawAxes } from '../draw/sketch.js';
import { flatGeometry } from '../draw/triangulate.js';
import { literal } from '../page/code.js';
import { fixed, placed, type Range, rangeOf, rounded } from '../page/numbers.js';
import type { Scene } from '../page/workspace.js';
import { LiveRun, startExplicitRun } from './liveRun.js';
import { codeOf, domainOf, maskOutside, type Shape } from './shapes.js';

interface Model {
  label: string;
  equation: SpeciesProblem['equation'];
  initial: string[];
  /** What a touch adds to the last species, which is the one that is drawn. */
  touch: number;
  range: Range;
  timeAFrame: number;
}

const WIDTH = 0.13;
const BUMP = `exp(-((x + 0.4)^2 + y^2) / ${WIDTH}^2)`;

const MODELS: Record<'waves' | 'heat' | 'pattern', Model> = {
  waves: {
    label: 'Height u',
    equation: [{ waveSpeed: 1, damping: 0.1 }],
    initial: [BUMP],
    touch: 0.6,
    range: [-0.2, 0.2],
    timeAFrame: 0.015,
  },
  heat: {
    label: 'Temperature u',
    equation: [{ diffusion: 0.01 }],
    initial: [BUMP],
    touch: 0.6,
    range: [0, 0.5],
    timeAFrame: 0.02,
  },
  // Gray and Scott's reaction.
  pattern: {
    label: 'Concentration v',
    equation: [
      { diffusion: 1e-4, kinetics: '0.04(1 - u) - u v^2' },
      { diffusion: 5e-5, kinetics: 'u v^2 - 0.1v' },
    ],
    initial: [`1 - 0.5 ${BUMP}`, `0.5 ${BUMP}`],
    touch: 0.4,
    range: [0, 0.4],
    timeAFrame: 15,
  },
};

// biome-ignore format: a table
const SHAPES: Record<'plate' | 'disk', Shape> = {
  plate: [['box', [-1, -0.7], [1, 0.7]], ['ball', [0.2, 0.3], 0.2], ['ball', [0.2, -0.3], 0.2], ['ball', [0.66, 0], 0.14]],
  disk: [['ball', [0, 0], 1], ['ball', [0.35, 0.1], 0.3]],
};
const WALLS = { closed: [{ flux: 0 }], zero: [{ value: 0 }] };

function codeFor(
  shape: Shape,
  { equation, initial }: Model,
  boundary: object,
  options: object,
  time: number,
): string {
  const { names, expression } = codeOf(shape);
  return `import { ${names}, evolve } from 'meshfree-gpu';
import { readFormula } from 'meshfree-gpu/io';

const domain = ${expression};
const run = await evolve(
  {
    domain,
    equation: ${literal(equation)},
    boundary: ${literal(boundary)},
    initial: ${literal(initial)}.map((text) => readFormula(text)),
  },
  ${literal({ ...options, method: 'rk4' })},
);
// A touch of the pointer would be run.setValues(values).
await run.advanceTo(${rounded(time, 10)});
console.log('Largest value:', (await run.values(${initial.length - 1})).reduce((a, b) => Math.max(a, b)));
`;
}

async function disturb(
  run: Run,
  { equation, touch }: Model,
  isClosed: boolean,
  places: number[][],
): Promise<void> {
  const values = await Promise.all(equation.map((_, species) => run.values(species)));
  const [last, { points }] = [values[values.length - 1], run.nodes];
  // The largest bump and not their sum, so that a slow stroke is no stronger than a quick one.
  const bumpAt = (node: number): number =>
    Math.max(
      0,
      ...places.map(([x, y]) =>
        Math.exp(-((points[2 * node] - x) ** 2 + (points[2 * node + 1] - y) ** 2) / WIDTH ** 2),
      ),
    );
  const added = last.map((value, node) => bumpAt(node) * Math.max(0, touch - value));
  // Between closed walls a touch displaces the water, or the level would rise off the colour bar.
  const rise = isClosed && equation[0].waveSpeed ? added.reduce((sum, part) => sum + part) / added.length : 0;
  last.set(last.map((value, node) => value + added[node] - rise));
  await run.setValues(values, equation[0].waveSpeed ? [await run.rates()] : undefined);
}

export const wavesScene: Scene = {
  title: 'Waves and heat',
  summary:
    'Click or drag in the shape to disturb it. Waves reflect from the holes, heat flows around them, and two chemicals grow a pattern.',
  open(page) {
    const { form } = page;
    const modelName = form.choice(
      'model',
      'Equation',
      { waves: 'Waves', heat: 'Heat', pattern: 'Reaction–diffusion' },
      start,
    );
    const shapeName = form.choice(
      'shape',
      'Shape',
      { plate: 'Plate with holes', disk: 'Disk with a hole' },
      start,
    );
    const walls = form.choice('walls', 'Walls', { closed: 'Closed', zero: 'Held at zero' }, start);
    const nodes = form.number('nodes', 'Nodes', 5000, { min: 500, max: 100_000, isWhole: true }, start);

    function start(): void {
      const [model, shape, boundary] = [MODELS[modelName.value], SHAPES[shapeName.value], WALLS[walls.value]];
      const [domain, options] = [domainOf(shape), { nodes: nodes.value, tolerance: 1e-4 }];
      const problem = {
        domain,
        boundary,
        equation: model.equation,
        initial: model.initial.map((text) => readFormula(text)),
      };
      page.jobs.run('Setting up', async (watch) => {
        const run = await startExplicitRun(page, problem, options, watch);
        const [geometry, view] = [flatGeometry(run.nodes, domain), new PlaneView(domain)];
        const touches: number[][] = [];
        const applyTouches = async (): Promise<void> => {
          if (current !== run) return;
          await disturb(run, model, boundary === WALLS.closed, touches.splice(0));
          await live.refresh();
        };
        const touch = (at: Pixel): void => {
          touches.push(view.toPoint(at));
          page.jobs.follow(applyTouches);
        };
        const live: LiveRun = new LiveRun(page, {
          problem,
          run,
          geometry,
          species: model.equation.length - 1,
          timeAFrame: model.timeAFrame,
          picture: {
            view,
            description: `A shape with holes, coloured by ${model.label.toLowerCase()}. A click disturbs it.`,
            legend: model,
            overlay(context) {
              maskOutside(context, view, shape);
              drawAxes(context, view);
            },
            probe(at) {
              const point = view.toPoint(at);
              const hit = pick(geometry, { origin: [...point, 1], direction: [0, 0, -1] });
              return hit && `${model.label} = ${fixed(valueAt(hit, live.values), 3)} at ${placed(point, 3)}`;
            },
            onClick: touch,
            onStroke: touch,
          },
          chart: { title: 'Extremes against time', x: 'Time', series: ['Largest', 'Smallest'] },
          measure(values) {
            const [low, high] = rangeOf(values);
            return {
              figures: { 'Largest value': rounded(high), 'Smallest value': rounded(low) },
              charted: [high, low],
            };
          },
        });
        current = run;
        await live.start();
        page.offer(() => codeFor(shape, model, boundary, options, live.time));
      });
    }
    let current: Run | undefined;
    start();
  },
};
