import type { Backend, Contraction, PatchBatch, StencilBatch, StencilWeights } from '../backend.js';
import type { KrylovSystem, LocalKrylovSpace } from '../krylov.js';
import type { SteppingSpace, SteppingSystem } from '../stepping.js';
import type { Executor } from './executor.js';
import { contractionWork, patchWork, type Work } from './jobs.js';

let stencilJobs: typeof import('./stencilJobs.js') | undefined;

/** WebAssembly SIMD in f64, on the calling thread or on a pool of workers. */
export class CpuBackend implements Backend {
  readonly name = 'cpu';
  readonly precision = 'double';
  readonly roundoff = 2 ** -53;
  readonly maxPatchEntries = 2 ** 15;

  constructor(
    readonly executor: Executor,
    readonly depth = executor.threads > 1 ? 3 * executor.threads : 1,
  ) {}

  /** Also for the kernels that only the CPU has: neighbour search, patch fits and block inverses. */
  async run<Result>({ job, read }: Work<Result>): Promise<Result> {
    return read(await this.executor.run(job));
  }

  /** Starts the workers while the caller prepares their work. */
  warmUp(): void {
    this.executor.warmUp?.();
  }

  evaluatePatches(batch: PatchBatch): Promise<Float64Array> {
    return this.run(patchWork(batch));
  }

  contract(contractions: readonly Contraction[]): Promise<Float64Array[]> {
    return this.run(contractionWork(contractions));
  }

  async solveStencils(batch: StencilBatch): Promise<StencilWeights> {
    stencilJobs ??= await import('./stencilJobs.js');
    return this.run(stencilJobs.stencilWork(batch));
  }

  krylovObstacle(): undefined {
    return undefined;
  }

  steppingObstacle(): undefined {
    return undefined;
  }

  async openSteppingSpace(system: SteppingSystem, part: number): Promise<SteppingSpace> {
    const { CpuSteppingSpace } = await import('./steppingSpace.js');
    return new CpuSteppingSpace(system, this.executor, part);
  }

  async openKrylovSpace(system: KrylovSystem): Promise<LocalKrylovSpace> {
    return (await import('./krylovSpace.js')).openCpuKrylovSpace(system, this.executor);
  }
}
