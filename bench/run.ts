// npm run bench [-- --repeats 3 --rounds 1 --threads 2 --large --out FILE] [IDS]. The method is in docs/performance.md.
import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { openProjectPage } from '../tools/browser.js';
import type { BallResult } from './ballJob.js';
import type { ClusterResult } from './clusterJob.js';
import { contestsOn } from './contests.js';
import type { GpuResults } from './gpu/compare.js';
import type { PageResults } from './inPage.js';
import { median } from './kernelJobs.js';
import { coldRun, hold, spreadOf } from './measure.js';
import type { NodeResult } from './scalingJobs.js';

const { values: flags, positionals: chosen } = parseArgs({
  allowPositionals: true,
  options: {
    repeats: { type: 'string', default: '3' },
    rounds: { type: 'string', default: '1' },
    threads: { type: 'string', default: '2' },
    large: { type: 'boolean' },
    out: { type: 'string', default: 'bench/results/bench.json' },
  },
});
const [repeats, rounds, threads] = [flags.repeats, flags.rounds, flags.threads].map((text) => {
  if (!/^[1-9]\d*$/.test(text))
    throw new Error(`--repeats, --rounds and --threads take positive integers, not "${text}".`);
  return Number(text);
});
const sizes = [10_000, 100_000, ...(flags.large ? [1_000_000] : [])];
const machine = { processor: cpus()[0].model, cores: cpus().length, node: process.version };

const SOFTWARE = ', a software adapter whose times are not those of a GPU';

/** Each prints its own lines, and returns what goes into the JSON. */
const parts = new Map<string, () => unknown>();

for (const contest of contestsOn(threads))
  parts.set(contest.id, async () => {
    const outcome = await hold(contest, repeats, rounds);
    const { job, peer, ours, theirs, ratio, reach } = outcome;
    const errors = [ours, theirs].map(([{ error }]) => error.toExponential(0)).join(', ');
    console.log(
      `${job}: ${spreadOf(ours)}. ${peer}: ${spreadOf(theirs)}. Ratio ${ratio.toPrecision(3)}, aim ${reach}. Errors ${errors}. Our peak memory ${ours[0].peakMegabytes?.toFixed(0)} MB.`,
    );
    return outcome;
  });

parts.set('growth', () =>
  ['ball', 'multigrid', 'scattered', 'bound'].flatMap((job) =>
    sizes.map((count) => {
      const result = coldRun<BallResult>(threads, job, count);
      const { seconds, iterations, peakMegabytes = NaN } = result;
      console.log(
        `${job}, ${count}: ${((1e6 * seconds) / count).toPrecision(3)} µs and ${((1e3 * peakMegabytes) / count).toPrecision(3)} kB a node${iterations ? `, ${iterations} iterations` : ''}.`,
      );
      return { job, count, ...result };
    }),
  ),
);

parts.set('small', () => {
  const counts = [1, threads];
  const pairs = Array.from({ length: repeats }, () => counts.map((count) => coldRun(count, 'ball', 1000)));
  return counts.map((count, side) => {
    const runs = pairs.map((pair) => pair[side]);
    console.log(`Ball, 1,000 nodes, ${count} threads allowed: ${spreadOf(runs)}.`);
    return runs;
  });
});

parts.set('long', () => {
  const { megabytes } = coldRun<{ megabytes: number[] }>(threads, 'long', flags.large ? 27_556 : 2000);
  console.log(`Memory over 100,000 steps: ${megabytes.map(Math.round).join(', ')} MB.`);
  return megabytes;
});

parts.set('cluster', () =>
  sizes.slice(1).map((count) => {
    const job = coldRun<ClusterResult>(threads, 'cluster', count);
    console.log(
      `Cluster, ${count} nodes: assembled in ${job.assemblySeconds.toFixed(1)} s and ${job.assemblyMegabytes.toFixed(0)} MB, to ${job.fileMegabytes.toFixed(0)} MB of files; ${job.iterations} iterations in ${job.solveSeconds.toFixed(1)} s.`,
    );
    return { count, ...job };
  }),
);

parts.set('nodes', () => {
  if (!process.env.MESHFREE_DATA) return undefined;
  const job = coldRun<NodeResult>(
    threads,
    'nodes',
    join(process.env.MESHFREE_DATA, 'meshes', 'bifurcation.stl'),
  );
  console.log(
    `100,000 nodes in bifurcation.stl: ${job.nodeSeconds.toFixed(2)} s, and their weights ${job.weightSeconds.toFixed(2)} s.`,
  );
  return job;
});

parts.set('page', async () => {
  const { page, close } = await openProjectPage({ software: false });
  const version = await page.browser().version();
  const inPage = `import('/bench/inPage.ts').then(({ runInPage }) => runInPage(${threads}, ${repeats}))`;
  const { cpu, webgpu } = (await page.evaluate(inPage).finally(close)) as PageResults;
  const caution = webgpu.isSoftware ? SOFTWARE : '';
  for (const [title, { ball, kernels }] of [
    ['the CPU', cpu],
    [`${webgpu.info.adapter}${caution}`, webgpu],
  ] as const) {
    console.log(`${version} on ${title}:`);
    if (ball) console.log(`  ball job: ${ball.seconds.toFixed(2)} s`);
    for (const { job, size, seconds } of kernels) console.log(`  ${job}: ${size} in ${seconds.toFixed(3)} s`);
  }
  return { version, cpu, webgpu };
});

parts.set('gpu', async () => {
  const { page, close } = await openProjectPage({ software: false });
  await page.addScriptTag({ url: '/node_modules/gpu.js/dist/gpu-browser.js' });
  const found = (await page
    .evaluate(`import('/bench/gpu/compare.ts').then(({ compareOnGpu }) => compareOnGpu(${repeats}))`)
    .finally(close)) as GpuResults;
  console.log(`WebGPU on ${found.adapter}${found.isSoftware ? SOFTWARE : ''}:`);
  for (const { family, size, leastBytes, entries } of found.families) {
    const [single, double, ...peers] = entries.map(({ runs }) => median(runs.map(({ seconds }) => seconds)));
    console.log(
      `${family}, ${size}: ratio to the better peer ${(Math.min(...peers) / single).toPrecision(2)}, aim 1.5; 'double' costs ${(double / single).toPrecision(2)} times as much.`,
    );
    for (const { name, runs, error, dispatches, submits, readBacks, boundBytes } of entries) {
      const inKernels = median(runs.map(({ kernelSeconds = NaN }) => kernelSeconds));
      console.log(
        `  ${name}: ${spreadOf(runs)}${inKernels >= 0 ? `, ${inKernels.toPrecision(2)} s in kernels` : ''}; error ${error.toExponential(0)}; ${dispatches} dispatches, ${submits} submits, ${readBacks} read-backs; ${(boundBytes / leastBytes).toPrecision(3)} times the least bytes in f32`,
      );
    }
  }
  for (const [precision, costs] of Object.entries(found.sparse))
    for (const { job, bytes, flops } of costs)
      console.log(
        `${job}, '${precision}': ${bytes.toFixed(2)} times the least bytes and ${flops.toFixed(2)} times the least flops, aim 1.3.`,
      );
  return found;
});

const unknown = chosen.find((id) => !parts.has(id));
if (unknown) throw new Error(`There is no job "${unknown}". The jobs are: ${[...parts.keys()].join(', ')}.`);
console.log(
  `${machine.processor}, ${threads} threads, Node ${machine.node}. Medians of ${repeats}, with the least and the most. Beside a peer, round ${rounds} of each process is timed.`,
);
const results: Record<string, unknown> = {};
for (const id of chosen.length > 0 ? chosen : parts.keys()) results[id] = await parts.get(id)?.();
mkdirSync(dirname(flags.out), { recursive: true });
writeFileSync(
  flags.out,
  `${JSON.stringify({ date: new Date().toISOString(), machine, threads, rounds, results }, null, 2)}
`,
);
console.log(`Wrote ${flags.out}`);
