// One cold run of a job in a process of its own, whose peak memory is then the job's.
// Usage: coldRun.ts THREADS ball, or coldRun.ts THREADS scattered COUNT.
import { createEngine } from 'meshfree-gpu';
import { ballPoints, runBallJob } from './ballJob.js';
import { runScatteredJob } from './scatteredJob.js';

const [threads, job, count] = process.argv.slice(2);
const engine = await createEngine({ backend: 'cpu', threads: Number(threads) });
const result =
  job === 'ball' ? await runBallJob(ballPoints(), engine) : await runScatteredJob(Number(count), engine);
console.log(JSON.stringify({ ...result, peakMegabytes: (process.resourceUsage().maxRSS * 1024) / 1e6 }));
