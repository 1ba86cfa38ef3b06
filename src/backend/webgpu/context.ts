import pairArithmetic from '../../../shaders/pair.wgsl';
import singleArithmetic from '../../../shaders/single.wgsl';
import { disposedError, type MeshfreeError, messageOf } from '../../core/errors.js';
import type { Precision } from '../backend.js';
import { DeviceGivenUp, deviceError } from '../deviceFailure.js';
import { BufferPool } from './bufferPool.js';
import { inErrorScopes, watchOf } from './deviceErrors.js';
import type { KernelShape } from './kernelShape.js';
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

/** Each shape of stencil and each formula of kinetics has kernels of its own. */
const MOST_KEPT = 256;

/** Keeps what was used last. */
function cached<T>(cache: Map<string, T>, key: string, make: () => T): T {
  const value = cache.get(key) ?? make();
  cache.delete(key);
  cache.set(key, value);
  if (cache.size > MOST_KEPT) cache.delete(cache.keys().next().value as string);
  return value;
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
  /** If this is set, the first failure is the end of the device. Otherwise it ends only the work that met it. */
  onGivenUp: ((failure: DeviceGivenUp, what: string) => void) | undefined;
  /** If this is set, no other shape is tried. */
  kernelShape: KernelShape | undefined;
  /** For `Recorder.uploadFilled`. */
  uploadRoom = new ArrayBuffer(0);
  private readonly modules = new Map<string, GPUShaderModule>();
  private readonly kernels = new Map<string, Promise<Kernel>>();
  private readonly waiting = new Set<(failure: MeshfreeError) => void>();
  private readonly onLoss = (loss: string): void => this.end(this.fail(loss));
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
    watchOf(device).listeners.add(this.onLoss);
  }

  /** How many `Real`s one binding holds. */
  get bindingReals(): number {
    return this.bindingBytes / this.realBytes;
  }

  throwIfUnusable(): void {
    if (this.failure) throw this.failure;
  }

  /** The exception for something that went wrong on the device. */
  fail(what: string, cause?: unknown): MeshfreeError {
    if (this.failure) return this.failure;
    if (!this.onGivenUp) return deviceError(what, cause);
    const failure = new DeviceGivenUp(what, cause);
    this.onGivenUp(failure, what);
    this.end(failure);
    return failure;
  }

  /** Waits for the device, but no longer than it lasts: a driver may never answer once it is lost. */
  wait<T>(answer: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.failure) reject(this.failure);
      else this.waiting.add(reject);
      answer.then(resolve, reject).then(() => this.waiting.delete(reject));
    });
  }

  /** Compiled on first use. `constants` become WGSL constants: numbers as u32. `generated` is source that varies. */
  kernel(
    sources: readonly string[],
    entryPoint: string,
    constants: Constants = {},
    generated = '',
  ): Promise<Kernel> {
    const declarations = Object.entries({
      ...constants,
      FUSED_MULTIPLY_ADD: this.arithmetic.hasFusedMultiplyAdd,
    })
      .map(([name, value]) => `const ${name} = ${typeof value === 'number' ? `${value}u` : value};`)
      .join('');
    // Entry points have unique names across the shader files.
    const key = `${entryPoint} ${declarations}${generated}`;
    return cached(this.kernels, key, () => {
      const arithmetic = this.arithmetic.precision === 'double' ? pairArithmetic : singleArithmetic;
      // The kernel's own file comes first, so that the compiler's line numbers are its own.
      const code = [...sources, generated, arithmetic, declarations].join('\n');
      return this.compile(code, entryPoint).catch((cause: unknown) => {
        // It may have been a passing lack of memory.
        this.kernels.delete(key);
        this.modules.delete(code);
        throw this.fail(`the kernel ${entryPoint} did not compile (${messageOf(cause)})`, cause);
      });
    });
  }

  private async compile(code: string, entryPoint: string): Promise<Kernel> {
    this.throwIfUnusable();
    const { device } = this;
    const [module, errors] = inErrorScopes(device, () =>
      cached(this.modules, code, () => device.createShaderModule({ label: `meshfree ${entryPoint}`, code })),
    );
    const error = await this.wait(errors);
    if (error) throw new Error(error.message);
    const pipeline = await this.wait(
      device.createComputePipelineAsync({ layout: 'auto', compute: { module, entryPoint } }),
    );
    const bindings = code.matchAll(/@binding\((\d+)\) var<[^>]+> (\w+)/g);
    const fields = /struct Params \{([^}]*)\}/.exec(code)?.[1] ?? '';
    return {
      pipeline,
      bindings: new Map(Array.from(bindings, ([, number, name]) => [name, Number(number)])),
      parameters: Array.from(fields.matchAll(/(\w+): u32/g), ([, name]) => name),
    };
  }

  private end(failure: MeshfreeError): void {
    this.failure = failure;
    watchOf(this.device).listeners.delete(this.onLoss);
    for (const reject of this.waiting) reject(failure);
    for (const held of [this.waiting, this.modules, this.kernels]) held.clear();
    this.pool.dispose();
  }

  dispose(): void {
    this.end(disposedError());
  }
}
