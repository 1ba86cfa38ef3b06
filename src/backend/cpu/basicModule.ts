import embedded from './assembly/basicKernels.ts?kernels';
import { compile } from './compile.js';
import { Job } from './job.js';
import type { BasicKernelName, KernelModule } from './kernels.js';

let compiled: WebAssembly.Module | undefined;

export const BASIC_MODULE: KernelModule = {
  name: 'basic',
  compiled() {
    compiled ??= compile(embedded);
    return compiled;
  },
};

export const basicJob = (): Job<BasicKernelName> => new Job(BASIC_MODULE);
