import { MeshfreeError, messageOf } from '../../core/errors.js';
import hex from './assembly/index.ts?hex-wasm';
import { Kernels } from './kernels.js';

let compiled: WebAssembly.Module | undefined;

/** Hexadecimal keeps the bytes aligned, so it compresses far better than base 64. */
function decode(): Uint8Array<ArrayBuffer> {
  const digitAt = (place: number): number => (hex.charCodeAt(place) % 39) - 9;
  return new Uint8Array(hex.length / 2).map((_, k) => 16 * digitAt(2 * k) + digitAt(2 * k + 1));
}

/** The module is small enough to compile at once, which lets `at` and `loadField` be synchronous. */
export function kernelModule(): WebAssembly.Module {
  try {
    compiled ??= new WebAssembly.Module(decode());
    return compiled;
  } catch (cause) {
    const message = `WebAssembly with SIMD is needed, and a content security policy must allow 'wasm-unsafe-eval': ${messageOf(cause)}`;
    throw new MeshfreeError('unsupported', message, { cause });
  }
}

export function instantiateKernels(): Kernels {
  return new Kernels(new WebAssembly.Instance(kernelModule()));
}
