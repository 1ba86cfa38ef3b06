import embedded from './assembly/basicKernels.ts?kernels';
import { moduleOf } from './compile.js';
import { Job } from './job.js';
import type { BasicKernelName } from './kernels.js';

export const BASIC_MODULE = /* @__PURE__ */ moduleOf('basic', embedded);

export const basicJob = (): Job<BasicKernelName> => new Job(BASIC_MODULE);
