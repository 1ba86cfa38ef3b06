import { sphere } from 'meshfree-gpu';
import { readFormula } from 'meshfree-gpu/io';
import { geometryOf, type Layer } from '../draw/layers.js';
import { OrbitView } from '../draw/orbitView.js';
import { pick, valueAt } from '../draw/pick.js';
import { roundGeometry } from '../draw/triangulate.js';
import { literal } from '../page/code.js';
import { fixed, type Range, rounded } from '../page/numbers.js';
import type { Scene } from '../page/workspace.js';
import { LiveRun, startExplicitRun } from './liveRun.js';

const DISTANCE = 'max(3 sqrt(x^2 + y^2), 1e-12)';
const SPIN = `(1.5 sqrt(3) tanh(${DISTANCE}) sech(${DISTANCE})^2 / ${DISTANCE})`;

/** The two tests of Bollig, "Multi-GPU solutions of geophysical PDEs with radial basis function-generated finite differences". */
const FLOWS = {
  vortex: {
    velocity: [`-y ${SPIN}`, `x ${SPIN}`, '0'],
    exact: `1 - tanh(0.6 (y cos(t ${SPIN}) - x sin(t ${SPIN})))`,
    range: [0.45, 1.55] as Range,
  },
  bell: {
    velocity: ['0', 'z', '-y'],
    exact: '(1 + cos(3π min(1/3, acos(max(-1, min(1, z sin(t) - y cos(t))))))) / 2',
    range: [0, 1] as Range,
  },
};
const VARIABLES = ['x', 'y', 'z', 't'];
const TIME_A_FRAME = 0.04;

function graticule(): Layer {
  const positions: number[] = [];
  const add = (longitude: number, latitude: number): void => {
    const [a, b] = [longitude, latitude].map((degrees) => (degrees * Math.PI) / 180);
    positions.push(Math.cos(b) * Math.cos(a), Math.cos(b) * Math.sin(a), Math.sin(b));
  };
  for (let along = 0; along < 360; along += 3) {
    for (let longitude = 0; longitude < 180; longitude += 30)
      for (const end of [0, 3]) add(longitude, along + end);
    for (let latitude = -60; latitude <= 60; latitude += 30)
      for (const end of [0, 3]) add(along + end, latitude);
  }
  return { shape: 'lines', geometry: geometryOf(positions), ink: [1, 1, 1, 0.3] };
}

const codeFor = (
  { velocity, exact }: (typeof FLOWS)['bell'],
  options: object,
  time: number,
): string => `import { evolve, sphere } from 'meshfree-gpu';
import { readFormula } from 'meshfree-gpu/io';

const read = (text) => readFormula(text, ${literal(VARIABLES)});
const exact = read(${literal(exact)});
const velocity = [
  ${velocity.map(literal).join(',\n  ')},
].map(read);

const run = await evolve({ domain: sphere(), equation: { velocity }, initial: exact }, ${literal(options)});
await run.advanceTo(${rounded(time, 10)});

let [error, size] = [0, 0];
(await run.values()).forEach((value, node) => {
  const expected = exact(...run.nodes.points.subarray(3 * node, 3 * node + 3), run.time);
  error += (value - expected) ** 2;
  size += expected ** 2;
});
console.log('Error:', Math.sqrt(error / size));
`;

export const sphereScene: Scene = {
  title: 'Sphere',
  summary:
    'A flow carries a pattern over the globe, and the exact solution measures the error. Turn hyperviscosity off to see why it is there.',
  open(page) {
    const { form } = page;
    const flowName = form.choice('flow', 'Flow', { vortex: 'Vortex roll-up', bell: 'Cosine bell' }, start);
    const nodes = form.number('nodes', 'Nodes', 4000, { min: 300, max: 100_000, isWhole: true }, start);
    const hyperviscosity = form.toggle('hyperviscosity', 'Hyperviscosity', true, start);
    const views = { vortex: new OrbitView(-0.6, 1.05), bell: new OrbitView(-1.35, 0.2) };
    const follows = form.toggle('follow', 'Follow the bell', true, () => {});
    const marks = [graticule()];

    function start(): void {
      const [flow, view] = [FLOWS[flowName.value], views[flowName.value]];
      follows.showIf(flow === FLOWS.bell);
      const options = { nodes: nodes.value, hyperviscosity: hyperviscosity.value && ('auto' as const) };
      const [exact, ...velocity] = [flow.exact, ...flow.velocity].map((text) => readFormula(text, VARIABLES));
      const problem = { domain: sphere(), equation: [{ velocity }], initial: [exact] };
      page.jobs.run('Setting up', async (watch) => {
        const run = await startExplicitRun(page, problem, options, watch);
        const [geometry, { points }] = [roundGeometry(run.nodes), run.nodes];
        const live: LiveRun = new LiveRun(page, {
          problem,
          run,
          geometry,
          marks,
          species: 0,
          timeAFrame: TIME_A_FRAME,
          picture: {
            view,
            description: 'A globe, coloured by the carried quantity.',
            legend: { label: 'Carried quantity u', range: flow.range },
            probe(at) {
              const hit = pick(geometry, view.rayThrough(at));
              if (!hit) return undefined;
              const [x, y, z] = hit.point;
              const [longitude, latitude] = [Math.atan2(y, x), Math.atan2(z, Math.hypot(x, y))].map((angle) =>
                fixed((180 * angle) / Math.PI, 0),
              );
              return `u = ${fixed(valueAt(hit, live.values), 2)} at longitude ${longitude}°, latitude ${latitude}°`;
            },
          },
          chart: { title: 'Relative error against time', x: 'Time', series: ['Error'], isLogarithmic: true },
          measure(values, time) {
            if (flow === FLOWS.bell && follows.value) view.roll = -time;
            let [squares, size] = [0, 0];
            values.forEach((value, node) => {
              const expected = exact(points[3 * node], points[3 * node + 1], points[3 * node + 2], time);
              squares += (value - expected) ** 2;
              size += expected ** 2;
            });
            const error = Math.sqrt(squares / size);
            return { figures: { Error: rounded(error, 3) }, charted: [time > 0 ? error : 0] };
          },
        });
        await live.start();
        page.offer(() => codeFor(flow, options, live.time));
      });
    }
    start();
  },
};
