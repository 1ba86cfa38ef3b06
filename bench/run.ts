// npm run bench [-- --repeats 3 --threads 2 --large --out FILE]. The method is in docs/performance.md.
import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { createEngine } from 'meshfree-gpu';
import { openProjectPage } from '../tools/browser.js';
import type { BallResult } from './ballJob.js';
import { coldRun, compareBallJob, compareScatteredJob, compareSteppingJob } from './besidePeers.js';
import type { ClusterResult } from './clusterJob.js';
import type { PageResults } from './inPage.js';
import { type KernelResult, runKernelJobs } from './kernelJobs.js';
import type { NodeResult } from './scalingJobs.js';
import type { ScatteredResult } from './scatteredJob.js';

const { values: flags } = parseArgs({
  options: {
    repeats: { type: 'string', default: '3' },
    threads: { type: 'string', default: '2' },
    large: { type: 'boolean' },
    out: { type: 'string', default: 'bench/results/bench.json' },
  },
});
const [repeats, threads] = [Number(flags.repeats), Number(flags.threads)];

function printRuns(name: string, runs: { seconds: number }[], error: number): void {
  const times = runs.map(({ seconds }) => seconds.toFixed(2)).join(', ');
  console.log(`  ${name.padEnd(34)}${times} s; error ${error.toExponential(2)}`);
}

const printBall = (name: string, runs: BallResult[]): void => printRuns(name, runs, runs[0].error);
const printScattered = (name: string, runs: ScatteredResult[]): void =>
  printRuns(name, runs, runs[0].largestError);

function printKernels(results: KernelResult[]): void {
  for (const { job, size, seconds } of results)
    console.log(`  ${job.padEnd(34)}${size} in ${seconds.toFixed(3)} s`);
}

console.log(`Node, CPU backend, ${threads} threads`);
const ball = compareBallJob(threads, repeats);
printBall('ball job', ball.ours);
printBall('ball job, NumPy and PETSc', ball.peer);
console.log(
  `  ${ball.speedUp.toFixed(2)} times as fast as the peer; peak memory ${ball.peakMegabytes.toFixed(0)} MB`,
);
const scattered = compareScatteredJob(threads, repeats, 100_000);
const millionSites = coldRun<ScatteredResult>(threads, 'scattered', 1_000_000);
printScattered('100,000 scattered sites', scattered.ours);
printScattered("the same, SciPy's RBFInterpolator", scattered.peer);
console.log(`  ${scattered.speedUp.toFixed(1)} times as fast as the peer`);
printScattered('1,000,000 scattered sites', [millionSites]);
console.log(`  peak memory ${millionSites.peakMegabytes?.toFixed(0)} MB`);
const stepping = await compareSteppingJob(threads, repeats);
printRuns('500 Runge–Kutta steps', stepping.ours, stepping.ours[0].error);
printRuns("the same, SciPy's CSR product", stepping.peer, stepping.peer[0].error);
console.log(`  ${stepping.speedUp.toFixed(2)} times as fast as the peer`);
const longRun = coldRun<{ megabytes: number[] }>(threads, 'long', flags.large ? 27_556 : 2000);
console.log(`  ${'memory over 100,000 steps'.padEnd(34)}${longRun.megabytes.map(Math.round).join(', ')} MB`);
const multigrid = [10_000, 100_000, ...(flags.large ? [1_000_000] : [])].map((count) => ({
  count,
  ...coldRun<BallResult>(threads, 'multigrid', count),
}));
for (const { count, iterations, seconds, peakMegabytes } of multigrid)
  console.log(
    `  ${`multigrid, ${count} nodes`.padEnd(34)}${iterations} iterations; ${seconds.toFixed(1)} s in all; peak memory ${peakMegabytes?.toFixed(0)} MB`,
  );
const cluster = [100_000, ...(flags.large ? [1_000_000] : [])].map((count) => ({
  count,
  ...coldRun<ClusterResult>(threads, 'cluster', count),
}));
for (const job of cluster)
  console.log(
    `  ${`cluster, ${job.count} nodes`.padEnd(34)}assembled in ${job.assemblySeconds.toFixed(1)} s and ${job.assemblyMegabytes.toFixed(0)} MB, to ${job.fileMegabytes.toFixed(0)} MB of files; ${job.iterations} iterations in ${job.solveSeconds.toFixed(1)} s`,
  );
const part = process.env.MESHFREE_DATA && join(process.env.MESHFREE_DATA, 'meshes', 'bifurcation.stl');
const generation = part ? coldRun<NodeResult>(threads, 'nodes', part) : undefined;
if (generation)
  console.log(
    `  ${'100,000 nodes in bifurcation.stl'.padEnd(34)}${generation.nodeSeconds.toFixed(2)} s; their weights ${generation.weightSeconds.toFixed(2)} s`,
  );
const engine = await createEngine({ backend: 'cpu', threads });
const kernels = await runKernelJobs(engine, 1, repeats);
engine.dispose();
printKernels(kernels);

const { page, close } = await openProjectPage({ software: false });
const version = await page.browser().version();
const inPage = `import('/bench/inPage.ts').then(({ runInPage }) => runInPage(${threads}, ${repeats}))`;
const chromium = (await page.evaluate(inPage).finally(close)) as PageResults;
console.log('Chromium, CPU backend');
printBall('ball job', [chromium.cpu.ball]);
printKernels(chromium.cpu.kernels);
const { info, isSoftware } = chromium.webgpu;
console.log(
  `Chromium, WebGPU on ${info.adapter}${isSoftware ? ': a software adapter, whose times are not those of a GPU' : ''}`,
);
if (chromium.webgpu.ball) printBall('ball job', [chromium.webgpu.ball]);
printKernels(chromium.webgpu.kernels);

const machine = {
  processor: cpus()[0].model,
  cores: cpus().length,
  node: process.version,
  chromium: version,
};
mkdirSync(dirname(flags.out), { recursive: true });
writeFileSync(
  flags.out,
  `${JSON.stringify({ date: new Date().toISOString(), machine, threads, node: { ball, scattered, millionSites, stepping, longRun, multigrid, cluster, generation, kernels }, chromium }, null, 2)}\n`,
);
console.log(`Wrote ${flags.out}`);
