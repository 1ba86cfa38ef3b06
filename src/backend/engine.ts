/// <reference types="@webgpu/types" preserve="true" />
import { disposedError, MeshfreeError, messageOf } from '../core/errors.js';
import type { BackendName, Task } from '../core/task.js';
import { checkChoice, checkInteger, checkKeys, invalid } from '../core/validate.js';
import type { Backend, Precision } from './backend.js';
import { CpuBackend } from './cpu/cpuBackend.js';
import { type Executor, type InlineExecutor, inlineExecutor } from './cpu/executor.js';
import { WorkerPool } from './cpu/pool.js';
import { SharingExecutor } from './cpu/sharing.js';
import { availableCores } from './cpu/threads.js';
import type { DeviceGivenUp } from './deviceFailure.js';
import { describeAdapter, findAdapter, requestDeviceWithFullLimits } from './webgpu/adapter.js';
import type { Context } from './webgpu/context.js';
import { checkLimits, type DeviceLimits } from './webgpu/limits.js';
import type { WebGpuBackend } from './webgpu/webgpuBackend.js';

export interface EngineOptions {
  /**
   * 'auto' sends large work to a hardware GPU, and to the CPU the rest and all after that GPU fails. 'webgpu'
   * uses any adapter, for all that it can do, or throws. The default is 'webgpu' with a `device`, and otherwise 'auto'.
   */
  backend?: 'auto' | BackendName;
  /** The application's own device. The engine never destroys it. */
  device?: GPUDevice;
  /** On a GPU, 'double' (the default) is about 48 bits and 'single' is f32. The CPU always uses f64. */
  precision?: Precision;
  /** CPU workers; 1 keeps all work on the calling thread. The default is one a core, at most 8. */
  threads?: number;
  /** Makes the engine use less of the device than it could. */
  limits?: Partial<DeviceLimits>;
}

export interface EngineInfo {
  backend: BackendName;
  precision: Precision;
  /** The GPU's name, when one is in use. */
  adapter: string | undefined;
  /** Why this backend. */
  reason: string;
  threads: number;
}

export interface Engine {
  readonly info: Readonly<EngineInfo>;
  /** Stops the workers and frees the GPU's memory. Calls under way reject. */
  dispose(): void;
}

/** Less work than this is done sooner than it is handed out. */
const LEAST_FLOPS_FOR_WORKERS = 3e8;
/** Workers take up to a tenth of a second to start, which one more thread earns back on about this much work. */
const FLOPS_TO_EARN_START = 3e9;
/** Between these, a job in batches is shared with the calling thread, which then waits for no worker to start. */
const [LEAST_FLOPS_TO_SHARE, MOST_FLOPS_TO_SHARE] = [1e9, 2e10];

const MOST_DEFAULT_THREADS = 8;

interface Gpu {
  context: Context;
  Backend: typeof WebGpuBackend;
  adapter: string;
  takesAllWork: boolean;
  /** Smaller jobs go to the CPU. */
  leastFlops: number;
  ownedDevice: GPUDevice | undefined;
}

/** The engine as the rest of the library sees it: it hands each piece of work a backend. */
export class Runtime implements Engine {
  readonly info: EngineInfo;
  /** Why the engine no longer uses the GPU that it chose. */
  givenUp: DeviceGivenUp | undefined;
  private readonly inlineCpu: CpuBackend;
  private readonly pooledCpu: CpuBackend;
  private readonly pool: WorkerPool | undefined;
  /** All the work so far that was large enough for workers. */
  private shareableFlops = 0;
  private isDisposed = false;

  constructor(
    inline: InlineExecutor,
    threads: number,
    private readonly gpu: Gpu | undefined,
    reason: string,
  ) {
    const precision = gpu?.context.arithmetic.precision ?? 'double';
    this.info = { backend: gpu ? 'webgpu' : 'cpu', precision, adapter: gpu?.adapter, reason, threads };
    if (gpu && !gpu.takesAllWork)
      gpu.context.onGivenUp = (failure, what) => {
        this.givenUp = failure;
        const info = { backend: 'cpu', precision: 'double', adapter: undefined } as const;
        Object.assign(this.info, info, { reason: `the GPU (${gpu.adapter}) failed: ${what}` });
      };
    // The calling thread's kernels outlive the engine.
    const own: Executor = {
      threads: 1,
      run: async (job) => {
        this.throwIfDisposed();
        return inline.runNow(job);
      },
      evict: (resident) => inline.evict(resident),
    };
    if (threads > 1) {
      this.pool = new WorkerPool(threads, own, (cause) => {
        this.info.threads = 1;
        this.info.reason += `; workers are unavailable (${cause})`;
      });
    }
    this.inlineCpu = new CpuBackend(own);
    this.pooledCpu = new CpuBackend(this.pool ?? own);
  }

  /** The GPU in use, if there is one. */
  get device(): GPUDevice | undefined {
    return this.givenUp ? undefined : this.gpu?.context.device;
  }

  /** Whether it would give up a GPU that fails. */
  get isAutomatic(): boolean {
    return !this.gpu?.takesAllWork;
  }

  throwIfDisposed(): void {
    if (this.isDisposed) throw disposedError();
  }

  /**
   * For work of about `flops` floating-point operations in all. `task` is told if the CPU has to take over. `onCpu` is for
   * a caller that has chosen among the CPU's backends.
   */
  backendFor(flops: number, task?: Task, onCpu?: CpuBackend): Backend {
    const { gpu } = this;
    const cpu = (): CpuBackend => onCpu ?? this.cpuFor(flops);
    this.throwIfDisposed();
    return gpu && !this.givenUp && flops >= gpu.leastFlops ? new gpu.Backend(gpu.context, cpu, task) : cpu();
  }

  /** For work of which the host's part, on the way to a device and back, takes longer than the whole does on `onCpu`. */
  backendIfForced(onCpu: CpuBackend, task: Task): Backend {
    return this.backendFor(0, task, onCpu);
  }

  cpuFor(flops: number): CpuBackend {
    this.throwIfDisposed();
    if (flops < LEAST_FLOPS_FOR_WORKERS) return this.inlineCpu;
    this.shareableFlops += flops;
    return this.shareableFlops * (this.info.threads - 1) >= FLOPS_TO_EARN_START
      ? this.pooledCpu
      : this.inlineCpu;
  }

  /**
   * As `cpuFor`, for many jobs that hold no state. Workers start now, while the caller prepares the first. A caller that
   * `isBusy` with work of its own takes jobs only until they have.
   */
  cpuForBatches(flops: number, isBusy = false): CpuBackend {
    const { pool } = this;
    this.throwIfDisposed();
    if (
      !pool ||
      this.info.threads === 1 ||
      flops < (pool.hasWorkers ? LEAST_FLOPS_FOR_WORKERS : LEAST_FLOPS_TO_SHARE)
    )
      return this.inlineCpu;
    if (pool.isRunning) return this.pooledCpu;
    if (flops < MOST_FLOPS_TO_SHARE || isBusy)
      return new CpuBackend(
        new SharingExecutor(pool, this.inlineCpu.executor, isBusy),
        (isBusy ? 2 : 8) * pool.threads,
      );
    pool.warmUp();
    return this.pooledCpu;
  }

  /** Starts the workers, if so much work that is yet to come will need them. */
  prepareFor(flops: number): void {
    if (flops * (this.info.threads - 1) >= FLOPS_TO_EARN_START) this.pool?.warmUp();
  }

  dispose(): void {
    if (this.isDisposed) return;
    this.isDisposed = true;
    this.pool?.dispose();
    this.gpu?.context.dispose();
    this.gpu?.ownedDevice?.destroy();
  }
}

function noAdapterError(reason: string): MeshfreeError {
  const message = `backend: 'webgpu' needs an adapter, but ${reason}. Use backend: 'auto' or 'cpu', or pass a device; in Node, requestDevice() from 'meshfree-gpu/node' makes one.`;
  return new MeshfreeError('no-adapter', message, { value: 'webgpu' });
}

/** The GPU to use, or the reason for the CPU. */
async function openGpu(
  options: EngineOptions,
  isRequired: boolean,
  precision: Precision,
  threads: number,
): Promise<Gpu | string> {
  const source = options.device ?? (await findAdapter(globalThis.navigator?.gpu));
  if (typeof source === 'string') {
    if (isRequired) throw noAdapterError(source);
    return source;
  }
  const { name, isSoftware } = describeAdapter('queue' in source ? source.adapterInfo : source.info);
  if (isSoftware && !isRequired)
    return `the adapter (${name}) is software, which is slower than the CPU backend`;
  let ownedDevice: GPUDevice | undefined;
  let context: Context | string | undefined;
  try {
    if (!('queue' in source)) ownedDevice = await requestDeviceWithFullLimits(source);
    const device = ownedDevice ?? (source as GPUDevice);
    const {
      WebGpuBackend: Backend,
      leastFlopsForGpu,
      probeDevice,
    } = await import('./webgpu/webgpuBackend.js');
    context = await probeDevice(device, options.limits ?? {}, precision);
    if (typeof context !== 'string') {
      const leastFlops = isRequired ? 0 : await leastFlopsForGpu(context, threads);
      return { context, Backend, adapter: name, takesAllWork: isRequired, leastFlops, ownedDevice };
    }
    ownedDevice?.destroy();
    return context;
  } catch (error) {
    if (typeof context === 'object') context.dispose();
    ownedDevice?.destroy();
    if (!isRequired) return `WebGPU did not start (${messageOf(error)})`;
    throw error instanceof MeshfreeError ? error : noAdapterError(`it gave no device (${messageOf(error)})`);
  }
}

function reasonFor({ takesAllWork, leastFlops }: Gpu): string {
  if (takesAllWork) return 'WebGPU was asked for';
  return leastFlops < Infinity
    ? `a hardware GPU takes the jobs of ${leastFlops.toExponential(0)} flops or more`
    : 'the GPU is slower than the CPU in this precision, so jobs go to the CPU';
}

/** Chooses where work runs. Dispose of it to free its workers and its memory on the GPU. */
export async function createEngine(options: EngineOptions = {}): Promise<Engine> {
  checkKeys('the options of createEngine', options, ['backend', 'device', 'precision', 'threads', 'limits']);
  const { device } = options;
  if (device !== undefined && typeof device?.createBuffer !== 'function')
    throw invalid('device', 'a GPUDevice', device);
  const backend = checkChoice('backend', options.backend ?? (device ? 'webgpu' : 'auto'), [
    'auto',
    'webgpu',
    'cpu',
  ]);
  const precision = checkChoice('precision', options.precision ?? 'double', ['double', 'single']);
  const threads = checkInteger(
    'threads',
    options.threads ?? Math.min(await availableCores(), MOST_DEFAULT_THREADS),
    1,
    256,
  );
  checkLimits(options.limits ?? {});
  const inline = inlineExecutor();
  const gpu =
    backend === 'cpu'
      ? "backend: 'cpu' was asked for"
      : await openGpu(options, backend === 'webgpu', precision, threads);
  if (typeof gpu === 'string') return new Runtime(inline, threads, undefined, gpu);
  return new Runtime(inline, threads, gpu, reasonFor(gpu));
}

let sharedEngine: Promise<Engine> | undefined;

/** The caller's engine, or the shared automatic one. Disposing it stops `task`. */
export async function resolveEngine(engine: Engine | undefined, task?: Task): Promise<Runtime> {
  if (engine === undefined) sharedEngine ??= createEngine();
  const runtime = asRuntime(engine === undefined ? await sharedEngine : engine);
  if (task) task.engine = runtime;
  return runtime;
}

export function asRuntime(engine: unknown): Runtime {
  if (!(engine instanceof Runtime)) throw invalid('engine', 'the result of await createEngine()', engine);
  engine.throwIfDisposed();
  return engine;
}
