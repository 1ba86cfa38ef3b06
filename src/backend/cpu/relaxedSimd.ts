// Compiling a module that has relaxed SIMD, which Node 20 keeps behind a flag.

const FLAG = 'experimental-wasm-relaxed-simd';

function compileIfAccepted(bytes: Uint8Array<ArrayBuffer>): WebAssembly.Module | undefined {
  try {
    return new WebAssembly.Module(bytes);
  } catch {
    return undefined;
  }
}

/** Only the V8 and the processors that the tests cover, and only where the user has made no choice. */
function mayLiftFlag(): boolean {
  return (
    typeof process === 'object' &&
    /^11\.3\..*node/.test(process.versions?.v8) &&
    process.arch === 'x64' &&
    !/relaxed.simd|freeze.flags/.test(`${process.execArgv}`)
  );
}

/**
 * Undefined if the runtime refuses the module. A module keeps the features that it was compiled with, so the flag is put back
 * at once. While it is set, Node cannot use the cached code of its own library, and workers take twice as long to start.
 */
export function compileRelaxed(bytes: Uint8Array<ArrayBuffer>): WebAssembly.Module | undefined {
  let module = compileIfAccepted(bytes);
  const v8 = !module && mayLiftFlag() && process.getBuiltinModule?.('node:v8');
  if (v8) {
    v8.setFlagsFromString(`--${FLAG}`);
    module = compileIfAccepted(bytes);
    v8.setFlagsFromString(`--no-${FLAG}`);
  }
  return module;
}
