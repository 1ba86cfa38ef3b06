// One cold run of the ball job in a process of its own, whose peak memory is then the job's.
import { createEngine } from 'meshfree-gpu';
import { ballPoints, runBallJob } from './ballJob.js';

const engine = await createEngine({ backend: 'cpu', threads: Number(process.argv[2]) });
const result = await runBallJob(ballPoints(), engine);
console.log(JSON.stringify({ ...result, peakMegabytes: (process.resourceUsage().maxRSS * 1024) / 1e6 }));
