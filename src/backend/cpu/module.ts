import { MeshfreeError, messageOf } from '../../core/errors.js';
import base64 from './assembly/index.ts?base64-wasm';
import { Kernels } from './kernels.js';

let compiled: Promise<WebAssembly.Module> | undefined;

async function compile(): Promise<WebAssembly.Module> {
  try {
    return await WebAssembly.compile(Uint8Array.from(atob(base64), (character) => character.charCodeAt(0)));
  } catch (cause) {
    const message = `WebAssembly with SIMD is needed, and a content security policy must allow 'wasm-unsafe-eval': ${messageOf(cause)}`;
    throw new MeshfreeError('unsupported', message, { cause });
  }
}

export function kernelModule(): Promise<WebAssembly.Module> {
  compiled ??= compile();
  return compiled;
}

export async function instantiateKernels(): Promise<Kernels> {
  return new Kernels(await WebAssembly.instantiate(await kernelModule()));
}
