// The ball job by way of files and two PETSc ranks, for the cost model in docs/cluster.md.
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Engine, nodesFrom } from 'meshfree-gpu';
import { assembleForCluster, solveOnCluster } from 'meshfree-gpu/node';
import { LOCAL_LAUNCHER } from '../tools/python.js';
import { BALL_PROBLEM, exact } from './ballJob.js';
import { scaledBall } from './scalingJobs.js';

export interface ClusterResult {
  assemblySeconds: number;
  assemblyMegabytes: number;
  fileMegabytes: number;
  solveSeconds: number;
  iterations?: number;
}

export async function runClusterJob(count: number, engine: Engine): Promise<ClusterResult> {
  const folder = mkdtempSync(join(tmpdir(), 'meshfree-'));
  try {
    const nodes = nodesFrom({ dimension: 3, ...scaledBall(count) });
    const { seconds } = await assembleForCluster(BALL_PROBLEM, folder, { nodes, stencilSize: 70, engine });
    const assemblyMegabytes = (process.resourceUsage().maxRSS * 1024) / 1e6;
    const bytes = readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
    const start = performance.now();
    const { values, report } = await solveOnCluster(folder, { launcher: LOCAL_LAUNCHER, engine });
    const { points } = nodes;
    if (
      !values.every((u, k) => Math.abs(u - exact(points[3 * k], points[3 * k + 1], points[3 * k + 2])) < 1e-5)
    )
      throw new Error("PETSc's solution is wrong.");
    return {
      assemblySeconds: seconds,
      assemblyMegabytes,
      fileMegabytes: bytes / 1e6,
      solveSeconds: (performance.now() - start) / 1000 - report.seconds,
      iterations: report.iterations,
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
