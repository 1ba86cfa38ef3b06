// Our WebGPU kernels beside gpu.js and jax-js, in a page, on one adapter. Runs alternate, and each result is checked.
import { createEngine } from '../../src/index.js';
import { gpuJsRunners } from './gpuJs.js';
import { jaxRunners } from './jax.js';
import { ourRunners } from './ours.js';
import { type Family, type Runners, workFor } from './work.js';

/** Of one run. Unlike a software adapter's times, these carry over to hardware. */
export type Traffic = Record<'dispatches' | 'submits' | 'readBacks', number>;

export interface GpuResults {
  adapter: string | undefined;
  isSoftware: boolean;
  families: {
    family: Family;
    size: number;
    entries: ({ name: string; runs: { seconds: number }[]; error: number } & Traffic)[];
  }[];
}

const [SOFTWARE_SCALE, LARGEST_ERROR] = [0.04, 2e-3];

function countCalls(): Traffic {
  const traffic = { dispatches: 0, submits: 0, readBacks: 0 };
  const count = (prototype: object, method: string, key: keyof Traffic): void => {
    const original = Reflect.get(prototype, method);
    Reflect.set(prototype, method, function (this: unknown, ...args: unknown[]) {
      traffic[key]++;
      return original.apply(this, args);
    });
  };
  count(GPUComputePassEncoder.prototype, 'dispatchWorkgroups', 'dispatches');
  count(GPUQueue.prototype, 'submit', 'submits');
  count(GPUBuffer.prototype, 'mapAsync', 'readBacks');
  return traffic;
}

export async function compareOnGpu(repeats: number): Promise<GpuResults> {
  const isSoftware = (await createEngine()).info.backend !== 'webgpu';
  const [work, traffic] = [workFor(isSoftware ? SOFTWARE_SCALE : 1), countCalls()];
  const [single, double] = await Promise.all(
    (['single', 'double'] as const).map((precision) => createEngine({ backend: 'webgpu', precision })),
  );
  const contestants: [string, Runners][] = [
    ["Ours, 'single'", await ourRunners(work, single)],
    ["Ours, 'double'", await ourRunners(work, double)],
    ['gpu.js', await gpuJsRunners(work)],
    ['jax-js', await jaxRunners(work)],
  ];
  const families: GpuResults['families'] = [];
  for (const [family, size] of Object.entries(work.sizes) as [Family, number][]) {
    const able = contestants.filter(([, runners]) => runners[family]);
    const entries = able.map(([name]) => ({ name, runs: [] as { seconds: number }[], error: 0, ...traffic }));
    // The first round compiles.
    for (let round = 0; round <= repeats; round++) {
      for (const [k, [name, runners]] of able.entries()) {
        Object.assign(traffic, { dispatches: 0, submits: 0, readBacks: 0 });
        const start = performance.now();
        const result = (await runners[family]?.()) ?? [];
        if (round > 0) entries[k].runs.push({ seconds: (performance.now() - start) / 1000 });
        Object.assign(entries[k], traffic, { error: work.errors[family](result) });
        if (!(entries[k].error < LARGEST_ERROR))
          throw new Error(`${name} is wrong by ${entries[k].error} in ${family}.`);
      }
    }
    families.push({ family, size, entries });
  }
  return { adapter: single.info.adapter, isSoftware, families };
}
