import type { BackendName, Task } from '../../core/task.js';
import type {
  Backend,
  Contraction,
  PatchBatch,
  Precision,
  StencilBatch,
  StencilWeights,
} from '../backend.js';
import { survive } from '../deviceFailure.js';
import type { KrylovSystem, LocalKrylovSpace } from '../krylov.js';
import type { ProductForm, SteppingSpace, SteppingSystem } from '../stepping.js';
import type { Context } from './context.js';
import { contract } from './contraction.js';
import { DEVICE_ROUNDOFF } from './limits.js';

import { krylovObstacle, steppingObstacle } from './obstacles.js';
import { evaluatePatches, fitsDevice, GROUP_BYTES } from './patches.js';

export { leastFlopsForGpu } from './calibration.js';
export { probeDevice } from './probe.js';

/**
 * A device, for one piece of work. If the engine gives the device up, `cpu` does the batches that failed and those that
 * follow; a space fails, and its owner opens another. The families that only equations need are loaded on first use.
 */
export class WebGpuBackend implements Backend {
  /** Where the work ends. `precision` and `roundoff` stay those of the device, which may have done some. */
  name: BackendName = 'webgpu';
  /** One batch running, one queued behind it, and one being prepared. */
  readonly depth = 3;
  readonly precision: Precision;
  readonly roundoff: number;
  readonly maxPatchEntries: number;

  constructor(
    private readonly context: Context,
    private readonly cpu: () => Backend,
    private readonly task: Task | undefined,
  ) {
    this.precision = context.arithmetic.precision;
    this.roundoff = DEVICE_ROUNDOFF[this.precision];
    // At worst each entry is a workgroup of its own.
    this.maxPatchEntries = Math.min(2 ** 18, context.bindingBytes / GROUP_BYTES);
  }

  private async run<T>(onDevice: () => Promise<T>, onCpu: (cpu: Backend) => Promise<T>): Promise<T> {
    try {
      this.context.throwIfUnusable();
      return await onDevice();
    } catch (error) {
      survive(error, this.task);
      this.name = 'cpu';
      return onCpu(this.cpu());
    }
  }

  async evaluatePatches(batch: PatchBatch): Promise<Float64Array> {
    const onCpu = (cpu: Backend): Promise<Float64Array> => cpu.evaluatePatches(batch);
    return batch.patches.every((patch) => fitsDevice(this.context, patch))
      ? this.run(() => evaluatePatches(this.context, batch), onCpu)
      : onCpu(this.cpu());
  }

  contract(contractions: readonly Contraction[]): Promise<Float64Array[]> {
    return this.run(
      () => contract(this.context, contractions),
      (cpu) => cpu.contract(contractions),
    );
  }

  solveStencils(batch: StencilBatch): Promise<StencilWeights> {
    return this.run(
      async () => (await import('./stencils.js')).solveStencils(this.context, batch),
      (cpu) => cpu.solveStencils(batch),
    );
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

  async productFor(system: SteppingSystem): Promise<ProductForm> {
    return (await (await import('./productShape.js')).chooseShape(this.context, system)).form;
  }

  async openSteppingSpace(system: SteppingSystem): Promise<SteppingSpace> {
    const [{ chooseShape }, { DeviceSteppingSpace }] = await Promise.all([
      import('./productShape.js'),
      import('./steppingSpace.js'),
    ]);
    return DeviceSteppingSpace.open(this.context, system, await chooseShape(this.context, system));
  }
}
