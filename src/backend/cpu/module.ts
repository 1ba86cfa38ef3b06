import { MeshfreeError, messageOf } from '../../core/errors.js';
import plain, { fused } from './assembly/index.ts?hex-wasm';
import { Kernels } from './kernels.js';

let compiled: WebAssembly.Module | undefined;

/** Hexadecimal keeps the bytes aligned, so it compresses far better than base 64. */
function decode(hex: string): Uint8Array<ArrayBuffer> {
  const digitAt = (place: number): number => (hex.charCodeAt(place) % 39) - 9;
  return new Uint8Array(hex.length / 2).map((_, k) => 16 * digitAt(2 * k) + digitAt(2 * k + 1));
}

/** A runtime without relaxed SIMD refuses the fused build. */
function compile(): WebAssembly.Module {
  const bytes = decode(
    fused.map((piece) => (typeof piece === 'string' ? piece : plain.slice(...piece))).join(''),
  );
  return new WebAssembly.Module(WebAssembly.validate(bytes) ? bytes : decode(plain));
}

/** The module is small enough to compile at once, which lets `at` and `loadField` be synchronous. */
export function kernelModule(): WebAssembly.Module {
  try {
    compiled ??= compile();
    return compiled;
  } catch (cause) {
    const message = `WebAssembly with SIMD is needed, and a content security policy must allow 'wasm-unsafe-eval': ${messageOf(cause)}`;
    throw new MeshfreeError('unsupported', message, { cause });
  }
}

export function instantiateKernels(): Kernels {
  return new Kernels(new WebAssembly.Instance(kernelModule()));
}
