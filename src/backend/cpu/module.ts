import { MeshfreeError, messageOf } from '../../core/errors.js';
import base64 from './assembly/index.ts?base64-wasm';
import { Kernels } from './kernels.js';

let compiled: WebAssembly.Module | undefined;

/** The module is small enough to compile at once, which lets `at` and `loadField` be synchronous. */
export function kernelModule(): WebAssembly.Module {
  try {
    compiled ??= new WebAssembly.Module(
      Uint8Array.from(atob(base64), (character) => character.charCodeAt(0)),
    );
    return compiled;
  } catch (cause) {
    const message = `WebAssembly with SIMD is needed, and a content security policy must allow 'wasm-unsafe-eval': ${messageOf(cause)}`;
    throw new MeshfreeError('unsupported', message, { cause });
  }
}

export function instantiateKernels(): Kernels {
  return new Kernels(new WebAssembly.Instance(kernelModule()));
}
