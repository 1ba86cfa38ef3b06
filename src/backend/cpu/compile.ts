// From the text that tools/embed.ts made of some kernels to their module.
import { MeshfreeError, messageOf } from '../../core/errors.js';
import type { KernelModule } from './kernels.js';
import { compileRelaxed } from './relaxedSimd.js';

export interface EmbeddedKernels {
  plain: string;
  /** The build with fused multiply-adds, as ranges of `plain` and the text between them. */
  fused: (string | [start: number, end: number])[];
}

/** The inverse of `encode` in tools/embed.ts. */
function decode(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length);
  let length = 0;
  for (let at = 0; at < text.length; at++) {
    const page = Math.max(0, text.charCodeAt(at) - 124);
    const code = text.charCodeAt(page > 0 ? ++at : at);
    bytes[length++] = 88 * page + (code === 124 ? 92 : code) - 35 - 4;
  }
  return bytes.subarray(0, length);
}

/** Modules are small enough to compile at once, which lets `at` and `loadField` be synchronous. */
function compile({ plain, fused }: EmbeddedKernels): WebAssembly.Module {
  try {
    const bytes = decode(
      fused.map((piece) => (typeof piece === 'string' ? piece : plain.slice(...piece))).join(''),
    );
    return compileRelaxed(bytes) ?? new WebAssembly.Module(decode(plain));
  } catch (cause) {
    const message = `WebAssembly with SIMD is needed, and a content security policy must allow 'wasm-unsafe-eval': ${messageOf(cause)}`;
    throw new MeshfreeError('unsupported', message, { cause });
  }
}

export function moduleOf(name: KernelModule['name'], embedded: EmbeddedKernels): KernelModule {
  let compiled: WebAssembly.Module | undefined;
  return {
    name,
    compiled() {
      compiled ??= compile(embedded);
      return compiled;
    },
  };
}
