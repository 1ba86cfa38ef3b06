import embedded from './assembly/index.ts?kernels';
import { compile } from './compile.js';
import { Kernels } from './kernels.js';

let compiled: WebAssembly.Module | undefined;

/** All the kernels, with a memory of their own. */
export function instantiateKernels(): Kernels {
  compiled ??= compile(embedded);
  return new Kernels(new WebAssembly.Instance(compiled));
}
