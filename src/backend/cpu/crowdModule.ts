import embedded from './assembly/crowdKernels.ts?kernels';
import { moduleOf } from './compile.js';

export const CROWD_MODULE = /* @__PURE__ */ moduleOf('crowd', embedded);
