// Runge–Kutta steps of the vortex on the sphere, with 50 neighbours.
import { discretize, type Engine, evolve, generateNodes, type Nodes, sphere } from 'meshfree-gpu';
import { errorAt, VORTEX, vortex } from './papers/sphereProblems.js';

export interface SteppingResult {
  seconds: number;
  error: number;
  peakMegabytes?: number;
}

export const [STEP, STEP_COUNT] = [0.002, 500];
const NODE_COUNT = 27_556;

const jobNodes = (count = NODE_COUNT): Promise<Nodes> => generateNodes(sphere(), { count });

/** Hyperviscosity would change only the matrix's values. Without it, the peer can be given the same matrix. */
export async function runSteppingJob(engine: Engine): Promise<SteppingResult> {
  const run = await evolve(VORTEX, { nodes: await jobNodes(), step: STEP, hyperviscosity: false, engine });
  const start = performance.now();
  await run.advanceTo(STEP * STEP_COUNT);
  await run.values();
  return { seconds: (performance.now() - start) / 1000, error: await errorAt(run, run.time, vortex) };
}

/** The first and the last exact values, and the matrix's columns and entries. */
export async function steppingData(): Promise<Float64Array[]> {
  const nodes = await jobNodes();
  const { columnIndex, values } = await discretize({ velocity: VORTEX.equation.velocity }, nodes, {
    domain: sphere(),
  });
  const { points } = nodes;
  const exactAt = (time: number): Float64Array =>
    new Float64Array(NODE_COUNT).map((_, k) =>
      vortex(points[3 * k], points[3 * k + 1], points[3 * k + 2], time),
    );
  return [
    exactAt(0),
    exactAt(STEP * STEP_COUNT),
    Float64Array.from(columnIndex),
    values.map((value) => -value),
  ];
}

/** Resident memory after each tenth of 100,000 steps. */
export async function runLongJob(count: number, engine: Engine): Promise<{ megabytes: number[] }> {
  const run = await evolve(VORTEX, { nodes: await jobNodes(count), step: 1e-4, engine });
  const megabytes: number[] = [];
  for (let time = 1; time <= 10; time++) {
    await run.advanceTo(time);
    megabytes.push(process.memoryUsage.rss() / 1e6);
  }
  if (!((await errorAt(run, 10, vortex)) < 0.05)) throw new Error('The long run is wrong.');
  return { megabytes };
}
