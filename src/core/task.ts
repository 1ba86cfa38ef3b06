import { MeshfreeError } from './errors.js';
import { invalid } from './validate.js';

export interface Progress {
  stage: string;
  /** From 0 to 1 within the stage. An estimate where the amount of work is not known in advance. */
  fraction: number;
}

export interface TaskOptions {
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

export const TASK_KEYS = ['signal', 'onProgress'] as const;

export type BackendName = 'cpu' | 'webgpu';

export interface StageReport {
  name: string;
  backend: BackendName;
  seconds: number;
}

const MILLISECONDS_BETWEEN_TURNS = 30;

/** A message is delivered at once, where a timer is delayed in a background tab. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (typeof setImmediate === 'function') {
      setImmediate(resolve);
      return;
    }
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(null);
  });
}

/** One long call: its cancellation, its progress, its warnings and the time of its stages. */
export class Task {
  readonly stages: StageReport[] = [];
  readonly warnings: string[] = [];
  /** Once the call has an engine, disposing that stops the call. */
  engine: { throwIfDisposed(): void } | undefined;
  private hasLeftDevice = false;
  private readonly started = performance.now();
  private lastTurn = this.started;
  private stageName = '';
  private fraction = 0;

  constructor(private readonly options: TaskOptions = {}) {
    const { signal, onProgress } = options;
    if (onProgress !== undefined && typeof onProgress !== 'function') {
      throw invalid('onProgress', 'a function', onProgress);
    }
    if (signal !== undefined && typeof signal?.aborted !== 'boolean') {
      throw invalid('signal', 'an AbortSignal', signal);
    }
    this.throwIfAborted();
  }

  get seconds(): number {
    return (performance.now() - this.started) / 1000;
  }

  async stage<T>(name: string, backend: BackendName, work: () => Promise<T>): Promise<T> {
    const start = this.seconds;
    this.stageName = name;
    this.fraction = 0;
    await this.checkpoint(0);
    const result = await work();
    await this.checkpoint(1);
    this.stages.push({ name, backend: this.hasLeftDevice ? 'cpu' : backend, seconds: this.seconds - start });
    return result;
  }

  /** The GPU has failed, and the CPU finishes the work. */
  leaveDevice(warning: string): void {
    this.hasLeftDevice = true;
    if (!this.warnings.includes(warning)) this.warnings.push(warning);
  }

  /** Reports progress, lets the page or process handle its events, and stops if cancelled. */
  async checkpoint(fraction?: number): Promise<void> {
    if (fraction !== undefined && fraction >= this.fraction) {
      this.fraction = Math.min(fraction, 1);
      this.options.onProgress?.({ stage: this.stageName, fraction: this.fraction });
    }
    if (performance.now() - this.lastTurn > MILLISECONDS_BETWEEN_TURNS) {
      await nextTurn();
      this.lastTurn = performance.now();
    }
    this.throwIfAborted();
    this.engine?.throwIfDisposed();
  }

  private throwIfAborted(): void {
    const { signal } = this.options;
    if (signal?.aborted)
      throw new MeshfreeError('aborted', 'The call was cancelled.', { cause: signal.reason });
  }
}
