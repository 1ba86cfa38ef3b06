// npm run bench [-- --repeats 3 --threads 2 --out FILE]. The method is in docs/performance.md.
import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { dirname } from 'node:path';
import { parseArgs } from 'node:util';
import { createEngine } from 'meshfree-gpu';
import { openProjectPage } from '../tools/browser.js';
import { compareBallJob } from './ballBesidePeer.js';
import type { BallResult } from './ballJob.js';
import type { PageResults } from './inPage.js';
import { type KernelResult, runKernelJobs } from './kernelJobs.js';

const { values: flags } = parseArgs({
  options: {
    repeats: { type: 'string', default: '3' },
    threads: { type: 'string', default: '2' },
    out: { type: 'string', default: 'bench/results/bench.json' },
  },
});
const [repeats, threads] = [Number(flags.repeats), Number(flags.threads)];

function printBall(name: string, runs: BallResult[]): void {
  const times = runs.map(({ seconds }) => seconds.toFixed(2)).join(', ');
  console.log(`  ${name.padEnd(34)}${times} s; error ${runs[0].error.toExponential(2)}`);
}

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
  `${JSON.stringify({ date: new Date().toISOString(), machine, threads, node: { ball, kernels }, chromium }, null, 2)}\n`,
);
console.log(`Wrote ${flags.out}`);
