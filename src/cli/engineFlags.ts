import type { Precision } from '../backend/backend.js';
import { createEngine, type Engine } from '../backend/engine.js';
import type { TaskOptions } from '../core/task.js';
import { requestDevice } from '../node/device.js';
import type { Arguments, Command } from './arguments.js';
import { interruptible } from './interrupt.js';
import { ProgressDisplay } from './progress.js';

export const ENGINE_FLAGS: Command['flags'] = {
  backend: { value: 'NAME', help: 'cpu (default), or webgpu, which needs the package webgpu' },
  precision: { value: 'NAME', help: 'on a GPU: double (default) or single' },
  threads: { value: 'COUNT', help: 'CPU workers (default: one a core)' },
};

/** Runs `work` with the engine and the progress display that the flags ask for. */
export async function withEngine<T>(
  input: Arguments,
  work: (options: TaskOptions & { engine: Engine }) => Promise<T>,
): Promise<T> {
  const backend = input.text('backend') as 'cpu' | 'webgpu' | undefined;
  const device = backend === 'webgpu' ? await requestDevice() : undefined;
  const display = new ProgressDisplay();
  let engine: Engine | undefined;
  try {
    engine = await createEngine({
      backend,
      device,
      precision: input.text('precision') as Precision,
      threads: input.number('threads'),
    });
    const options = { engine, onProgress: input.isSet('json') ? undefined : display.update };
    return await interruptible((signal) => work({ ...options, signal }).finally(() => display.clear()));
  } finally {
    engine?.dispose();
    device?.destroy();
  }
}
