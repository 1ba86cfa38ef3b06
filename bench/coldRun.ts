// One cold run of a job in a process of its own, whose peak memory is then the job's.
// Usage: coldRun.ts THREADS JOB [ARGUMENT], with one of the jobs below.

import { createEngine } from 'meshfree-gpu';
import { ballPoints, runBallJob } from './ballJob.js';
import { runClusterJob } from './clusterJob.js';
import { runMultigridJob, runNodeJob } from './scalingJobs.js';
import { runScatteredJob } from './scatteredJob.js';
import { runLongJob, runSteppingJob } from './steppingJob.js';

const [threads, job, argument] = process.argv.slice(2);
const engine = await createEngine({ backend: 'cpu', threads: Number(threads) });
const jobs: Record<string, () => Promise<object>> = {
  ball: () => runBallJob(ballPoints(), engine),
  scattered: () => runScatteredJob(Number(argument), engine),
  multigrid: () => runMultigridJob(Number(argument), engine),
  cluster: () => runClusterJob(Number(argument), engine),
  stepping: () => runSteppingJob(engine),
  long: () => runLongJob(Number(argument), engine),
  nodes: () => runNodeJob(argument, engine),
};
const result = await jobs[job]();
console.log(JSON.stringify({ ...result, peakMegabytes: (process.resourceUsage().maxRSS * 1024) / 1e6 }));
