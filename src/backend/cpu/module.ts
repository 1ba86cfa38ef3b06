import embedded from './assembly/index.ts?kernels';
import { compile } from './compile.js';
import { Job, type Resident } from './job.js';
import { type KernelModule, Kernels } from './kernels.js';

let compiled: WebAssembly.Module | undefined;

export const FULL_MODULE: KernelModule = {
  name: 'full',
  compiled() {
    compiled ??= compile(embedded);
    return compiled;
  },
};

/** All the kernels, with a memory of their own. */
export function instantiateKernels(): Kernels {
  return new Kernels(new WebAssembly.Instance(FULL_MODULE.compiled()));
}

/** A job that may call any kernel. */
export const fullJob = (resident?: Resident): Job => new Job(FULL_MODULE, resident);
