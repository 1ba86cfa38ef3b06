import embedded from './assembly/jobKernels.ts?kernels';
import { compile } from './compile.js';

let compiled: WebAssembly.Module | undefined;

export function jobModule(): WebAssembly.Module {
  compiled ??= compile(embedded);
  return compiled;
}
