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
import { krylovObstacle, openKrylovSpace } from './krylovSpace.js';
import { type DeviceLimits, effectiveLimits } from './limits.js';
import { evaluatePatches, GROUP_BYTES } from './patches.js';
import { probeDevice } from './probe.js';
import { solveStencils } from './stencils.js';
import { openSteppingSpace, steppingObstacle } from './steppingSpace.js';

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

  solveStencils(batch: StencilBatch): Promise<StencilWeights> {
    return solveStencils(this.context, batch);
  }

  krylovObstacle(system: KrylovSystem): string | undefined {
    return krylovObstacle(this.context, system);
  }

  openKrylovSpace(system: KrylovSystem): Promise<LocalKrylovSpace> {
    return openKrylovSpace(this.context, system);
  }

  steppingObstacle(system: SteppingSystem): string | undefined {
    return steppingObstacle(this.context, system);
  }

  openSteppingSpace(system: SteppingSystem): Promise<SteppingSpace> {
    return openSteppingSpace(this.context, system);
  }

  dispose(): void {
    this.context.dispose();
  }
}
