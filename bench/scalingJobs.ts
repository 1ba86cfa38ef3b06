// How the stages of a solve scale: multigrid on the ball, and node generation beside the weights.
import { readFileSync } from 'node:fs';
import { discretize, type Engine, generateNodes, readMesh } from 'meshfree-gpu';
import { type BallPoints, type BallResult, ballPoints, runBallJob } from './ballJob.js';

export interface NodeResult {
  nodeSeconds: number;
  weightSeconds: number;
}

export const scaledBall = (count: number): BallPoints =>
  ballPoints(count, Math.round(10_400 * (count / 96_000) ** (2 / 3)));

export function runMultigridJob(count: number, engine: Engine): Promise<BallResult> {
  return runBallJob(scaledBall(count), engine, { solver: { tolerance: 1e-12, preconditioner: 'multigrid' } });
}

export async function runNodeJob(path: string, engine: Engine): Promise<NodeResult> {
  const part = readMesh(readFileSync(path));
  const start = performance.now();
  const nodes = await generateNodes(part, { count: 100_000 });
  const nodeSeconds = (performance.now() - start) / 1000;
  const { report } = await discretize({ diffusion: 1 }, nodes, { degree: 4, engine });
  return { nodeSeconds, weightSeconds: report.stages[0].seconds };
}
