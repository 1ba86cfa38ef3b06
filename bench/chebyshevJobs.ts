// Building and evaluating the two arctangents of Aiton's tables.
import { approximate, box, type Engine, type PointFunction } from 'meshfree-gpu';
import { createEngine, resolveEngine } from '../src/backend/engine.js';
import { Task } from '../src/core/task.js';
import { buildChebyshev, checkResolution } from '../src/field/buildChebyshev.js';
import { blendsOf } from '../src/field/form.js';
import { functionSource } from '../src/field/functionSource.js';
import { PatchField } from '../src/field/patchField.js';
import type { Source } from '../src/field/sampler.js';
import { asRegion } from '../src/geometry/domain.js';
import { approximate as approximateInSource, box as boxInSource } from '../src/index.js';
import { warmSeconds } from './innerJobs.js';
import type { Timed } from './measure.js';
import { randomPoints } from './scatteredJob.js';

const FUNCTIONS: Record<string, PointFunction> = {
  U7b: (x, y) => Math.atan((x + y * y) / 0.01),
  U8f: (x, y, z) => Math.atan(5 * (x + y) + z),
};
/** The same, with a number from outside, so that they have to be called at every point. */
const closuresOver = (width: number, slope: number): Record<string, PointFunction> => ({
  U7b: (x, y) => Math.atan((x + y * y) / width),
  U8f: (x, y, z) => Math.atan(slope * (x + y) + z),
});
const TOLERANCE = 1e-14;

const cornersOf = (f: PointFunction): [number[], number[]] => [
  Array(f.length).fill(-1),
  Array(f.length).fill(1),
];
const build = (f: PointFunction, engine: Engine): ReturnType<typeof approximate> =>
  approximate(f, box(...cornersOf(f)), { tolerance: TOLERANCE, engine });
const pointsInCube = (coordinates: number): Float64Array =>
  randomPoints(coordinates / 2, 3).map((x) => 2 * x - 1);

function errorAt(f: PointFunction, points: Float64Array, values: Float64Array): number {
  return values.reduce(
    (most, value, k) =>
      Math.max(
        most,
        Math.abs(value - f(points[f.length * k], points[f.length * k + 1], points[f.length * k + 2])),
      ),
    0,
  );
}

export async function runBuildJob(name: string, isClosure: boolean, engine: Engine): Promise<Timed> {
  const [f, start] = [FUNCTIONS[name], performance.now()];
  const field = await build(isClosure ? closuresOver(0.01, 5)[name] : f, engine);
  const [seconds, points] = [(performance.now() - start) / 1000, pointsInCube(6000)];
  return {
    seconds,
    error: errorAt(f, points, await field.evaluate(points)),
    evaluations: field.report.evaluations,
  };
}

/** The grids on which a build samples its function. */
async function gridsOf(f: PointFunction): Promise<(readonly Float64Array[])[]> {
  const [region, source, task] = [
    asRegion(boxInSource(...cornersOf(f))),
    functionSource(f, f.length),
    new Task(),
  ];
  const runtime = await resolveEngine(await createEngine({ backend: 'cpu', threads: 1 }));
  const grids: (readonly Float64Array[])[] = [];
  const recording: Source = {
    ...source,
    onGrid(axes, ...rest) {
      grids.push(axes);
      return source.onGrid(axes, ...rest);
    },
  };
  await buildChebyshev(
    region,
    recording,
    undefined,
    checkResolution({ tolerance: TOLERANCE }, region, runtime),
    runtime,
    task,
  );
  return grids;
}

function callAlong(row: Float64Array, f: PointFunction, xs: Float64Array, y: number, z: number): void {
  for (let k = 0; k < xs.length; k++) row[k] = f(xs[k], y, z);
}

/** A call for each sample of a build, in a bare loop. It runs twice, so that the clock sees no compiling. */
export async function runCallsJob(name: string): Promise<Timed> {
  const f = FUNCTIONS[name];
  const [grids, row] = [await gridsOf(f), new Float64Array(129)];
  const seconds = await warmSeconds(1, () => {
    for (const [xs, ys, zs = [0]] of grids)
      for (const z of zs) for (const y of ys) callAlong(row, f, xs, y, z);
  });
  return { seconds, error: Number(!row.every(Number.isFinite)) };
}

export async function runPointsJob(engine: Engine): Promise<Timed> {
  const [field, points] = [await build(FUNCTIONS.U7b, engine), pointsInCube(2e6)];
  const start = performance.now();
  const values = await field.evaluate(points);
  return { seconds: (performance.now() - start) / 1000, error: errorAt(FUNCTIONS.U7b, points, values) };
}

export async function runGridJob(engine: Engine): Promise<Timed> {
  const [f, axis] = [FUNCTIONS.U8f, new Float64Array(200).map((_, k) => k / 99.5 - 1)];
  const field = await build(f, engine);
  const start = performance.now();
  const values = await field.evaluateGrid([axis, axis, axis]);
  const seconds = (performance.now() - start) / 1000;
  return {
    seconds,
    error: values.reduce(
      (most, value, k) =>
        Math.max(
          most,
          Math.abs(value - f(axis[k % 200], axis[Math.floor(k / 200) % 200], axis[Math.floor(k / 40_000)])),
        ),
      0,
    ),
  };
}

/** For each patch: the corners of its box, its sizes and its values. */
export async function patchData(name: string): Promise<Float64Array[]> {
  const f = FUNCTIONS[name];
  const field = await approximateInSource(f, boxInSource(...cornersOf(f)), { tolerance: TOLERANCE });
  const [{ patchwork }] = blendsOf(PatchField.from('The field', field).form);
  return patchwork.tree.filled.flatMap((leaf) => {
    const { data } = patchwork.patchOf(leaf);
    return data.kind === 'tensor'
      ? [
          Float64Array.of(
            ...leaf.support.lower,
            ...leaf.support.upper,
            ...data.axes.map(({ length }) => length),
          ),
          data.values,
        ]
      : [];
  });
}
