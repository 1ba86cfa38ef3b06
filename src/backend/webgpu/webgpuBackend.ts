import type {
  Backend,
  Contraction,
  PatchBatch,
  Precision,
  StencilBatch,
  StencilWeights,
} from '../backend.js';
import type { KrylovSystem, LocalKrylovSpace } from '../krylov.js';
import type { SteppingSpace, SteppingSystem } from '../stepping.js';
import type { Context } from './context.js';
import { contract } from './contraction.js';
import { type DeviceLimits, effectiveLimits } from './limits.js';
import { krylovObstacle, steppingObstacle } from './obstacles.js';
import { evaluatePatches, GROUP_BYTES } from './patches.js';
import { probeDevice } from './probe.js';

/** The families that only equations need are loaded on first use. */
export class WebGpuBackend implements Backend {
  readonly name = 'webgpu';
  /** One batch running, one queued behind it, and one being prepared. */
  readonly depth = 3;
  readonly precision: Precision;
  readonly roundoff: number;
  readonly maxPatchEntries: number;

  /** The backend, or the reason why the device's arithmetic cannot be trusted. */
  static async open(
    device: GPUDevice,
    precision: Precision,
    limits: Partial<DeviceLimits>,
  ): Promise<WebGpuBackend | string> {
    const context = await probeDevice(device, effectiveLimits(device, limits), precision);
    return typeof context === 'string' ? context : new WebGpuBackend(context);
  }

  private constructor(private readonly context: Context) {
    this.precision = context.arithmetic.precision;
    this.roundoff = this.precision === 'double' ? 2 ** -48 : 2 ** -24;
    // At worst each entry is a workgroup of its own.
    this.maxPatchEntries = Math.min(2 ** 18, context.bindingBytes / GROUP_BYTES);
  }

  evaluatePatches(batch: PatchBatch): Promise<Float64Array> {
    return evaluatePatches(this.context, batch);
  }

  contract(contractions: readonly Contraction[]): Promise<Float64Array[]> {
    return contract(this.context, contractions);
  }

  async solveStencils(batch: StencilBatch): Promise<StencilWeights> {
    return (await import('./stencils.js')).solveStencils(this.context, batch);
  }

  krylovObstacle(system: KrylovSystem): string | undefined {
    return krylovObstacle(this.context, system);
  }

  async openKrylovSpace(system: KrylovSystem): Promise<LocalKrylovSpace> {
    return (await import('./krylovSpace.js')).openKrylovSpace(this.context, system);
  }

  steppingObstacle(system: SteppingSystem): string | undefined {
    return steppingObstacle(this.context, system);
  }

  async openSteppingSpace(system: SteppingSystem): Promise<SteppingSpace> {
    return (await import('./steppingSpace.js')).openSteppingSpace(this.context, system);
  }

  dispose(): void {
    this.context.dispose();
  }
}
