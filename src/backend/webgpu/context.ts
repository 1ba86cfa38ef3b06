import pairArithmetic from '../../../shaders/pair.wgsl';
import singleArithmetic from '../../../shaders/single.wgsl';
import { disposedError, MeshfreeError, messageOf } from '../../core/errors.js';
import type { Precision } from '../backend.js';
import { BufferPool } from './bufferPool.js';
import type { DeviceLimits } from './limits.js';

export interface Kernel {
  pipeline: GPUComputePipeline;
  /** The binding numbers by variable name, and the fields of `Params` in order, as the source declares them. */
  bindings: ReadonlyMap<string, number>;
  parameters: readonly string[];
}

export type Constants = Readonly<Record<string, number | boolean>>;

export interface Arithmetic {
  precision: Precision;
  /** Set only when the probe has shown that `fma` rounds once. */
  hasFusedMultiplyAdd: boolean;
}

export function deviceError(what: string, cause?: unknown): MeshfreeError {
  const message = `The WebGPU device failed: ${what}. An engine with backend: 'cpu' does the same work.`;
  return new MeshfreeError('device-failed', message, { cause });
}

/** A device with its arithmetic, its pooled buffers and its cached pipelines. */
export class Context {
  readonly pool: BufferPool;
  /** The size of a `Real`. */
  readonly realBytes: number;
  /** About how many f32 operations one multiply-add of `Real`s takes. */
  readonly realCost: number;
  /** The most that one buffer may hold and one binding show. */
  readonly bindingBytes: number;
  private readonly modules = new Map<string, GPUShaderModule>();
  private readonly kernels = new Map<string, Promise<Kernel>>();
  private failure: MeshfreeError | undefined;

  constructor(
    readonly device: GPUDevice,
    readonly limits: DeviceLimits,
    readonly arithmetic: Arithmetic,
  ) {
    const isDouble = arithmetic.precision === 'double';
    this.pool = new BufferPool(device, limits.maxBufferSize);
    this.realBytes = isDouble ? 8 : 4;
    this.realCost = isDouble ? 40 : 4;
    const bytes = Math.min(limits.maxBufferSize, limits.maxStorageBufferBindingSize, 2 ** 30);
    this.bindingBytes = bytes - (bytes % 256);
    device.lost.then(({ message }) => {
      this.failure ??= deviceError(`it was lost (${message.trim()})`);
    });
  }

  /** How many `Real`s one binding holds. */
  get bindingReals(): number {
    return this.bindingBytes / this.realBytes;
  }

  throwIfUnusable(): void {
    if (this.failure) throw this.failure;
  }

  /** Compiled on first use. `constants` become WGSL constants: numbers as u32. */
  kernel(sources: readonly string[], entryPoint: string, constants: Constants = {}): Promise<Kernel> {
    const declarations = Object.entries({
      ...constants,
      FUSED_MULTIPLY_ADD: this.arithmetic.hasFusedMultiplyAdd,
    })
      .map(([name, value]) => `const ${name} = ${typeof value === 'number' ? `${value}u` : value};`)
      .join('');
    // Entry points have unique names across the shader files.
    const key = `${entryPoint} ${declarations}`;
    let kernel = this.kernels.get(key);
    if (!kernel) {
      const arithmetic = this.arithmetic.precision === 'double' ? pairArithmetic : singleArithmetic;
      // The kernel's own file comes first, so that the compiler's line numbers are its own.
      kernel = this.compile([...sources, arithmetic, declarations].join('\n'), entryPoint);
      this.kernels.set(key, kernel);
    }
    return kernel;
  }

  private async compile(code: string, entryPoint: string): Promise<Kernel> {
    this.throwIfUnusable();
    const { device } = this;
    device.pushErrorScope('validation');
    const module =
      this.modules.get(code) ?? device.createShaderModule({ label: `meshfree ${entryPoint}`, code });
    this.modules.set(code, module);
    const moduleError = device.popErrorScope();
    try {
      const error = await moduleError;
      if (error) throw new Error(error.message);
      const pipeline = await device.createComputePipelineAsync({
        layout: 'auto',
        compute: { module, entryPoint },
      });
      const bindings = code.matchAll(/@binding\((\d+)\) var<[^>]+> (\w+)/g);
      const fields = /struct Params \{([^}]*)\}/.exec(code)?.[1] ?? '';
      return {
        pipeline,
        bindings: new Map(Array.from(bindings, ([, number, name]) => [name, Number(number)])),
        parameters: Array.from(fields.matchAll(/(\w+): u32/g), ([, name]) => name),
      };
    } catch (cause) {
      this.throwIfUnusable();
      throw deviceError(`the kernel ${entryPoint} did not compile (${messageOf(cause)})`, cause);
    }
  }

  dispose(): void {
    this.failure = disposedError();
    this.pool.dispose();
    this.modules.clear();
    this.kernels.clear();
  }
}
