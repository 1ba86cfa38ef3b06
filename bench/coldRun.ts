// A job in a process of its own, whose peak memory is then the job's. Of several rounds, the last counts.
// Usage: coldRun.js ROUNDS THREADS JOB [ARGUMENT], with one of the jobs below.
import { createEngine } from 'meshfree-gpu';
import { ballPoints, runBallJob, runBestBallJob, runSexticBallJob } from './ballJob.js';
import { boundJobs } from './boundJobs.js';
import { runBuildJob, runCallsJob, runGridJob, runPointsJob } from './chebyshevJobs.js';
import { runClusterJob } from './clusterJob.js';
import { runDenseLuJob, runLuProductJob, runTwoStageJob } from './collocationJobs.js';
import { runMatrixProductJob, runNearestJob, runProductJob, runWeightsJob } from './innerJobs.js';
import { residualJobs } from './residualJobs.js';
import { runMultigridJob, runNodeJob, scaledBall } from './scalingJobs.js';
import { pointsInDisc, runScatteredJob } from './scatteredJob.js';
import { runCavityJob, runLayerJob } from './spectralJobs.js';
import { runLongJob, runSteppingJob } from './steppingJob.js';
import { weakFormJobs } from './weakFormJobs.js';

const [rounds, threads, job, argument] = process.argv.slice(2);
const engine = await createEngine({ backend: 'cpu', threads: Number(threads) });
const jobs: Record<string, () => Promise<object>> = {
  ball: () => runBallJob(argument ? scaledBall(Number(argument)) : ballPoints(), engine),
  sharedBall: () => runBallJob(ballPoints(), engine, { share: Number(argument) }),
  sextic: () => runSexticBallJob(Number(argument), engine),
  bestBall: () => runBestBallJob(engine),
  weights: runWeightsJob,
  matrixProduct: runMatrixProductJob,
  nearest: () => runNearestJob(Number(threads)),
  product: runProductJob,
  scattered: () => runScatteredJob(Number(argument), engine),
  disc: () => runScatteredJob(Number(argument), engine, pointsInDisc),
  build: () => runBuildJob(argument, false, engine),
  buildClosure: () => runBuildJob(argument, true, engine),
  calls: () => runCallsJob(argument),
  points: () => runPointsJob(engine),
  grid: () => runGridJob(engine),
  multigrid: () => runMultigridJob(Number(argument), engine),
  cluster: () => runClusterJob(Number(argument), engine),
  stepping: () => runSteppingJob(engine),
  long: () => runLongJob(Number(argument), engine),
  layer: () => runLayerJob(argument, true, engine),
  coldLayer: () => runLayerJob(argument, false, engine),
  cavity: () => runCavityJob(engine),
  twoStage: () => runTwoStageJob(engine),
  denseLu: runDenseLuJob,
  luProduct: runLuProductJob,
  ...residualJobs(engine),
  ...boundJobs(argument, engine),
  ...weakFormJobs(argument, engine),
  nodes: () => runNodeJob(argument, engine),
};
for (let round = 1; round < Number(rounds); round++) await jobs[job]();
const result = await jobs[job]();
console.log(JSON.stringify({ ...result, peakMegabytes: (process.resourceUsage().maxRSS * 1024) / 1e6 }));
