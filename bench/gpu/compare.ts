// Our WebGPU kernels beside gpu.js and jax-js, in a page, on one adapter. Runs alternate, and each result is checked.
import { createEngine } from '../../src/index.js';
import { gpuJsRunners } from './gpuJs.js';
import { jaxRunners } from './jax.js';
import { Meter, type Traffic } from './meter.js';
import { ourRunners } from './ours.js';
import { type SparseCost, sparseCosts } from './sparseCosts.js';
import { type Family, type PeerRunners, type Runners, workFor } from './work.js';

export interface GpuResults {
  adapter: string | undefined;
  isSoftware: boolean;
  families: {
    family: Family;
    size: number;
    /** In f32: the job's inputs and results, once for each pass that it must make. */
    leastBytes: number;
    entries: ({
      name: string;
      runs: { seconds: number; kernelSeconds?: number }[];
      error: number;
    } & Traffic)[];
  }[];
  sparse: Record<'single' | 'double', SparseCost[]>;
}

const [SOFTWARE_SCALE, LARGEST_ERROR] = [0.04, 2e-3];

const entriesOf = (name: string, runners: PeerRunners): [string, Runners][] => [
  [name, { ...runners, transform: runners.contraction }],
  [`${name}, by halves`, { transform: runners.byHalves }],
];

export async function compareOnGpu(repeats: number): Promise<GpuResults> {
  const isSoftware = (await createEngine()).info.backend !== 'webgpu';
  const [work, meter] = [workFor(isSoftware ? SOFTWARE_SCALE : 1), new Meter()];
  const [single, double] = await Promise.all(
    (['single', 'double'] as const).map((precision) => createEngine({ backend: 'webgpu', precision })),
  );
  const contestants: [string, Runners][] = [
    ["Ours, 'single'", await ourRunners(work, single)],
    ["Ours, 'double'", await ourRunners(work, double)],
    ...entriesOf('gpu.js', await gpuJsRunners(work)),
    ...entriesOf('jax-js', await jaxRunners(work)),
  ];
  const families: GpuResults['families'] = [];
  for (const [family, size] of Object.entries(work.sizes) as [Family, number][]) {
    const able = contestants.filter(([, runners]) => runners[family]);
    const entries: GpuResults['families'][number]['entries'] = [];
    // The first round compiles.
    for (let round = 0; round <= repeats; round++) {
      for (const [k, [name, runners]] of able.entries()) {
        meter.reset();
        const start = performance.now();
        const result = (await runners[family]?.()) ?? [];
        const seconds = (performance.now() - start) / 1000;
        const { kernelSeconds, ...traffic } = await meter.read();
        const runs = round > 0 ? [...entries[k].runs, { seconds, kernelSeconds }] : [];
        entries[k] = { name, runs, error: work.errors[family](result), ...traffic };
        if (!(entries[k].error < LARGEST_ERROR))
          throw new Error(`${name} is wrong by ${entries[k].error} in ${family}.`);
      }
    }
    families.push({ family, size, leastBytes: 4 * work.leastWords[family], entries });
  }
  const sparse = { single: await sparseCosts(single, meter), double: await sparseCosts(double, meter) };
  return { adapter: single.info.adapter, isSoftware, families, sparse };
}
