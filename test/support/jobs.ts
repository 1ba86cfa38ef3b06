// A small job of each kind, for tests of faults. A job takes `{ engine, signal, onProgress }`, and passes each array
// that it gives away through `lend`. It returns its values, the exact ones, and the report of its main call.
import * as analysis from '../../src/analysis/index.ts';
import * as collocation from '../../src/collocation/index.ts';
import * as library from '../../src/index.ts';
import * as spectral from '../../src/spectral/index.ts';
import { convectionMatrix, cube, squareProblem } from './gallery.ts';
import { gridPoints, largestDifference, linspace, multiply, randomPointsIn, sampleAt } from './measures.ts';

const { approximate, box, createEngine, evolve, sphere } = library;
const front = (x, y) => Math.atan(6 * (x + y * y));
const wave = (x, y) => Math.sin(x + 2 * y);
const probes = () => randomPointsIn(box([0, 0], [1, 1]), 40);
const atNodes = (exact, { points, dimension }) => sampleAt(exact, points, dimension);

let [field, disk] = [];
function waveField() {
  field ??= createEngine({ backend: 'cpu' }).then((engine) => approximate(wave, cube(2), { engine }));
  return field;
}

function compared(u, exact, tolerance) {
  const values = sampleAt((x, y) => u.at(x, y), probes(), 2);
  return { values, exact: sampleAt(exact, probes(), 2), tolerance, report: u.report };
}

async function using(resource, work) {
  try {
    return await work(resource);
  } finally {
    resource.dispose();
  }
}

function lentMatrix(lend) {
  const { rowStart, columnIndex, values, ...size } = convectionMatrix(12);
  return {
    ...size,
    rowStart: lend(Int32Array.from(rowStart)),
    columnIndex: lend(Int32Array.from(columnIndex)),
    values: lend(Float64Array.from(values)),
  };
}

const linear = (settings) => async (options, lend) => {
  const exact = linspace(1, 2, 144);
  const rhs = lend(multiply(convectionMatrix(12), exact));
  const initial = lend(new Float64Array(144).fill(1));
  const { x, report } = await library.solveLinear(lentMatrix(lend), rhs, {
    ...options,
    ...settings,
    initial,
  });
  return { values: x, exact, tolerance: 1e-9, report };
};

/** u = exp(−(1 + π²/100)·t)·sin πx */
export const DECAY = {
  problem: {
    domain: box([0], [1]),
    equation: { diffusion: 0.01, kinetics: '-u' },
    boundary: [{ value: 0 }],
    initial: (x) => Math.sin(Math.PI * x),
  },
  at: (time) => (x) => Math.exp(-(1 + 0.01 * Math.PI ** 2) * time) * Math.sin(Math.PI * x),
};

const stepped =
  (settings) =>
  async ({ engine, ...task }, lend) => {
    const nodes = await library.generateNodes(DECAY.problem.domain, { count: 30 });
    const initial = () => lend(atNodes(DECAY.at(0), nodes));
    const run = await evolve(
      { ...DECAY.problem, initial: initial() },
      { ...settings, ...task, engine, nodes: { ...nodes, points: lend(nodes.points.slice()) } },
    );
    return using(run, async () => {
      await run.advanceTo(0.02, task);
      await run.setValues(initial());
      await run.advanceTo(0.07, task);
      const values = await run.values();
      return { values, exact: atNodes(DECAY.at(0.05), nodes), tolerance: 1e-4, report: run.report };
    });
  };

/** Each has a stage that a GPU takes. */
export const DEVICE_JOBS = {
  async approximate(options) {
    return compared(await approximate(front, cube(2), { ...options, tolerance: 1e-8 }), front, 1e-7);
  },
  async evaluate(options, lend) {
    const values = await (await waveField()).evaluate(lend(probes()), options);
    return { values, exact: sampleAt(wave, probes(), 2), tolerance: 1e-11 };
  },
  async evaluateGrid(options, lend) {
    const axes = () => [linspace(-1, 1, 9), linspace(-1, 1, 7)];
    const values = await (await waveField()).evaluateGrid(axes().map(lend), options);
    return { values, exact: sampleAt(wave, gridPoints(axes()), 2), tolerance: 1e-11 };
  },
  async plan(options, lend) {
    const plan = await (await waveField()).plan(lend(probes()), options);
    await plan.evaluate(undefined, options);
    return {
      values: await plan.evaluate(undefined, options),
      exact: sampleAt(wave, probes(), 2),
      tolerance: 1e-11,
    };
  },
  async map(options) {
    const f = await (await waveField()).map(Math.exp, options);
    return compared(f, (x, y) => Math.exp(wave(x, y)), 1e-10);
  },
  async transport(options, lend) {
    const moved = library.transport(await waveField(), { velocity: () => [0.5, 0], to: 1 });
    const values = await moved.evaluate(lend(probes()), options);
    return { values, exact: sampleAt((x, y) => wave(x - 0.5, y), probes(), 2), tolerance: 1e-10 };
  },
  async interpolate(options, lend) {
    const points = randomPointsIn(box([-0.2, -0.2], [1.2, 1.2]), 300, 2);
    const f = await library.interpolate(
      { dimension: 2, values: lend(sampleAt(wave, points, 2)), points: lend(points) },
      options,
    );
    return {
      values: await f.evaluate(lend(probes()), options),
      exact: sampleAt(wave, probes(), 2),
      tolerance: 2e-3,
    };
  },
  async discretize(options, lend) {
    const nodes = await library.generateNodes(cube(2), { count: 80 });
    const given = { ...nodes, points: lend(nodes.points.slice()) };
    const matrix = await library.discretize({ diffusion: 1 }, given, { ...options, degree: 3 });
    const values = multiply(
      matrix,
      atNodes((x, y) => x * x + y * y, nodes),
    );
    return { values, exact: values.map(() => -4), tolerance: 1e-9, report: matrix.report };
  },
  async solve(options) {
    const { problem, exact } = squareProblem();
    return compared(await library.solve(problem, { ...options, nodes: 150, degree: 3 }), exact, 1e-2);
  },
  async 'prepare, with Newton'({ engine, ...task }) {
    const exact = (x, y) => x * x + y;
    const equation = { residual: (u, x, y) => u.xx + u.yy - 2 + exact(x, y) ** 2 - u.value ** 2 };
    const problem = { domain: box([0, 0], [1, 1]), equation, boundary: [{ value: exact }] };
    const prepared = await library.prepare(problem, { ...task, engine, nodes: 60, degree: 3 });
    return using(prepared, async () => compared(await prepared.solve({}, task), exact, 1e-8));
  },
  solveLinear: linear({}),
  'solveLinear in partitions': linear({ partitions: 2 }),
  'explicit steps': stepped({ method: 'rk4' }),
  'explicit steps in partitions': stepped({ method: 'rk4', partitions: 2 }),
  'implicit steps': stepped({ method: 'bdf', tolerance: 1e-5 }),
  async 'solveSpectral, evaluated'(options, lend) {
    const { problem, exact } = squareProblem();
    const u = await spectral.solveSpectral(problem, { ...options, patches: lend([2, 1]), size: 12 });
    return {
      values: await u.evaluate(lend(probes()), options),
      exact: sampleAt(exact, probes(), 2),
      tolerance: 1e-6,
    };
  },
};

export const JOBS = {
  ...DEVICE_JOBS,
  async calculus(options, lend) {
    const f = await waveField();
    const [{ level }] = await f.contours(lend([0.5]), { ...options, resolution: 16 });
    const values = [level, await f.integral(options), (await f.maximum(options)).value];
    return { values, exact: [0.5, 0, 1], tolerance: 1e-10 };
  },
  async materialInterface(options, lend) {
    const filling = (x, y) => (1 + Math.tanh(12 * (1 - x * x - y * y))) / 2;
    disk ??= approximate(filling, box([-2, -2], [2, 2]), { tolerance: 1e-6 });
    const { volume } = await library.materialInterface(await disk, {
      ...options,
      level: 0.5,
      fractions: lend([0.1, 0.9]),
    });
    return { values: [volume], exact: [Math.PI], tolerance: 1e-5 };
  },
  async 'solve on a sphere'(options) {
    const problem = { domain: sphere(), equation: { diffusion: 1, reaction: 1, source: (x) => 3 * x } };
    const { values, nodes } = await library.solve(problem, { ...options, nodes: 200 });
    return { values, exact: atNodes((x) => x, nodes), tolerance: 1e-2 };
  },
  async 'solveSpectral on a line'(options, lend) {
    const problem = {
      domain: box([0], [1]),
      equation: { diffusion: 1, source: 2 },
      boundary: [{ value: 0 }],
    };
    const u = await spectral.solveSpectral(problem, { ...options, breaks: lend([0.3]) });
    return { values: [u.at(0.5)], exact: [0.25], tolerance: 1e-10 };
  },
  async fit(options) {
    const f = await collocation.fit(Math.exp, box([-1], [1]), options);
    return { values: [f.at(0.3)], exact: [Math.exp(0.3)], tolerance: 1e-3 };
  },
  async evolveCollocated({ engine, ...task }) {
    const problem = { ...DECAY.problem, equation: { diffusion: 0.01, reaction: 1 } };
    return using(await collocation.evolveCollocated(problem, { ...task, engine }), async (run) => {
      await run.advanceTo(0.05, task);
      return { values: [(await run.field()).at(0.5)], exact: [DECAY.at(0.05)(0.5)], tolerance: 1e-2 };
    });
  },
  async collocate(options, lend) {
    const { problem, exact } = squareProblem();
    const nodes = await library.generateNodes(problem.domain, { count: 120 });
    const given = { ...nodes, points: lend(nodes.points) };
    return compared(
      await collocation.collocate(problem, { ...options, method: 'kansa', nodes: given }),
      exact,
      1e-2,
    );
  },
  async systemBound(options, lend) {
    const nodes = await library.generateNodes(cube(2), { method: 'cartesian', spacing: 0.5 });
    const operator = { diffusion: 1 };
    const matrix = await library.discretize(operator, nodes, { degree: 2, selector: () => [0, 1, 2, 3, 4] });
    const system = {
      operator,
      nodes: { ...nodes, points: lend(nodes.points) },
      matrix: { ...matrix, values: lend(matrix.values) },
    };
    // The five-point star's solution of −Δu = 1 at the centre.
    return {
      values: [(await analysis.systemBound(system, options)).stability],
      exact: [9 / 32],
      tolerance: 1e-10,
    };
  },
  async eigenvalues(options, lend) {
    const problem = { domain: box([0], [Math.PI]), equation: { diffusion: 1 }, boundary: [{ value: 0 }] };
    const { values } = await spectral.eigenvalues(problem, { ...options, count: 2, breaks: lend([1]) });
    return { values: values.map(({ re }) => re), exact: [1, 4], tolerance: 1e-8 };
  },
  async evolveSpectral({ engine, ...task }, lend) {
    const problem = { ...DECAY.problem, equation: { diffusion: 0.01, reaction: 1 } };
    const run = await spectral.evolveSpectral(problem, {
      ...task,
      engine,
      patches: lend([2]),
      tolerance: 1e-6,
    });
    return using(run, async () => {
      await run.advanceTo(0.05, task);
      return { values: [(await run.field()).at(0.5)], exact: [DECAY.at(0.05)(0.5)], tolerance: 1e-4 };
    });
  },
};

/** How a job ended: `outcome` is 'right', or what was wrong, or the code of its error. */
export async function runJob(name, options, lend = (array) => array) {
  try {
    const { values, exact, tolerance, report } = await JOBS[name](options, lend);
    const error = largestDifference(values, exact);
    return {
      outcome: error <= tolerance ? 'right' : `off by ${error}`,
      values: Float64Array.from(values),
      report,
    };
  } catch (error) {
    return {
      outcome: error.name === 'MeshfreeError' && error.code !== 'invalid-argument' ? error.code : error.stack,
    };
  }
}
