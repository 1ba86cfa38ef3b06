import {
  approximate,
  box,
  createEngine,
  type Engine,
  type EngineInfo,
  type EngineOptions,
} from 'meshfree-gpu';
import { type KernelResult, runKernelJobs } from '../../bench/kernelJobs.js';
import { button, download, element } from '../page/dom.js';
import type { Watch } from '../page/jobs.js';
import { counted, rounded, spaced } from '../page/numbers.js';
import type { Scene } from '../page/workspace.js';

interface Measured {
  name: string;
  info: EngineInfo;
  /** The largest in evaluating exp(x). */
  error: number;
  kernels: KernelResult[];
}

const SCALES = { small: 0.03, medium: 0.2, full: 1 };

async function errorOfExponential(engine: Engine, watch: Watch): Promise<number> {
  const f = await approximate(Math.exp, box([-1], [1]), { tolerance: 1e-15, engine, ...watch });
  const points = spaced(-1, 1, 1001);
  return (await f.evaluate(points, watch)).reduce(
    (most, value, k) => Math.max(most, Math.abs(value - Math.exp(points[k]))),
    0,
  );
}

function tableOf(caption: string, heads: string[], rows: (Node | string)[][][]): HTMLElement {
  const rowOf = (cells: (Node | string)[][], isHead: boolean): HTMLElement =>
    element('tr', {}, ...cells.map((cell, k) => element(isHead || k === 0 ? 'th' : 'td', {}, ...cell)));
  return element(
    'table',
    {},
    element('caption', {}, caption),
    element(
      'thead',
      {},
      rowOf(
        heads.map((head) => [head]),
        true,
      ),
    ),
    element('tbody', {}, ...rows.map((row) => rowOf(row, false))),
  );
}

function sheetOf(all: Measured[]): HTMLElement[] {
  const timed = all.filter(({ kernels }) => kernels.length > 0);
  const times = (timed[0]?.kernels ?? []).map(({ job, size }, k) => {
    const seconds = timed.map(({ kernels }) => kernels[k].seconds);
    const cells = seconds.map((own) => {
      const bar = element('div', { className: 'length' });
      bar.style.width = `${(100 * own) / Math.max(...seconds)}%`;
      return [`${rounded(1000 * own, 3)} ms`, bar];
    });
    return [[job[0].toUpperCase() + job.slice(1)], [counted(size)], ...cells];
  });
  const verdict = ({ name, info }: Measured): string =>
    name === 'CPU' ? 'Native f64' : info.backend === 'webgpu' ? 'Passed' : `Failed: ${info.reason}`;
  return [
    tableOf('Kernels: shorter is better', ['Job', 'Size', ...timed.map(({ name }) => name)], times),
    tableOf(
      'Precision',
      ['Backend', 'Start-up probe', 'Largest error in exp(x)'],
      all.map((own) => [[own.name], [verdict(own)], [rounded(own.error, 2)]]),
    ),
  ];
}

const codeFor = (
  scale: number,
): string => `import { box, createEngine, discretize, generateNodes } from 'meshfree-gpu';

// One of the jobs: stencil weights. For a GPU, pass a device, such as requestDevice() of 'meshfree-gpu/node' gives.
const engine = await createEngine();
const nodes = await generateNodes(box([0, 0, 0], [1, 1, 1]), { count: ${Math.round(30_000 * scale)} });
for (const round of ['First run', 'Second run']) {
  const start = performance.now();
  await discretize({ diffusion: 1 }, nodes, { engine });
  console.log(\`\${round} on \${engine.info.backend}, in ms:\`, performance.now() - start);
}
console.log('Stencils:', nodes.interiorCount);
engine.dispose();
`;

export const benchmarkScene: Scene = {
  title: 'Benchmark',
  summary: 'The same jobs on your GPU and on your CPU. Each result is checked before its time counts.',
  open(page) {
    const {
      form,
      stage,
      hardware: { device },
    } = page;
    const size = form.choice('size', 'Size', { small: 'Small', medium: 'Medium', full: 'Full' }, start);
    form.note('A GPU shows its worth at the full size.');
    form.root.append(button('Run again', start));

    function start(): void {
      const scale = SCALES[size.value];
      page.jobs.run('Measuring', async (watch) => {
        const automatic = await createEngine({ backend: 'auto', device, precision: 'single' });
        const isSoftware = device !== undefined && /software/.test(automatic.info.reason);
        automatic.dispose();
        const gpu = isSoftware ? 'Software WebGPU' : 'WebGPU';
        const plans: { name: string; options: EngineOptions }[] = [
          { name: 'CPU', options: { backend: 'cpu' } },
        ];
        if (device)
          plans.push(
            { name: gpu, options: { device } },
            { name: `${gpu}, single`, options: { device, precision: 'single' } },
          );
        const all: Measured[] = [];
        stage.showSheet(...sheetOf(all));
        page.offer(() => codeFor(scale));
        page.showWarnings(
          !device
            ? ['WebGPU is not available, so only the CPU is measured.']
            : isSoftware
              ? ['This WebGPU adapter is software. Its times say nothing about a GPU.']
              : [],
        );
        for (const { name, options } of plans) {
          const engine = await createEngine(options);
          try {
            const { info } = engine;
            const isTimed = name === 'CPU' || (info.backend === 'webgpu' && info.precision === 'double');
            const own: Watch = {
              signal: watch.signal,
              onProgress: ({ stage, fraction }) => watch.onProgress({ stage: `${name}, ${stage}`, fraction }),
            };
            all.push({
              name,
              info,
              error: await errorOfExponential(engine, own),
              kernels: isTimed ? await runKernelJobs(engine, scale, isSoftware ? 1 : 3, own) : [],
            });
          } finally {
            engine.dispose();
          }
          stage.showSheet(...sheetOf(all));
        }
        page.showFigures({
          'CPU threads': `${all[0].info.threads}`,
          Adapter: all[1]?.info.adapter ?? 'None in use',
        });
        const json = JSON.stringify(
          { date: new Date().toISOString(), browser: navigator.userAgent, scale, isSoftware, backends: all },
          null,
          2,
        );
        page.offer(() => codeFor(scale), {
          'Save the JSON': () => download('meshfree-benchmark.json', `${json}\n`),
        });
      });
    }
    start();
  },
};
