import embedded from './assembly/index.ts?kernels';
import { moduleOf } from './compile.js';
import { Job, type Resident } from './job.js';
import { Kernels } from './kernels.js';

export const FULL_MODULE = /* @__PURE__ */ moduleOf('full', embedded);

/** All the kernels, with a memory of their own. */
export function instantiateKernels(): Kernels {
  return new Kernels(new WebAssembly.Instance(FULL_MODULE.compiled()));
}

/** A job that may call any kernel. */
export const fullJob = (resident?: Resident): Job => new Job(FULL_MODULE, resident);
