import { MeshfreeError } from '../core/errors.js';
import type { Task } from '../core/task.js';

/** The failure of a GPU that the engine chose itself, and has now given up. Whoever catches it goes on with the CPU. */
export class DeviceGivenUp extends MeshfreeError {
  constructor(what: string, cause: unknown) {
    super('device-failed', `The GPU failed, so the work went on with the CPU: ${what}.`, { cause });
  }
}

export function deviceError(what: string, cause?: unknown): MeshfreeError {
  const message = `The WebGPU device failed: ${what}. An engine with backend: 'auto' or 'cpu' does the same work.`;
  return new MeshfreeError('device-failed', message, { cause });
}

/** Throws the error again unless the work may go on with the CPU, which the task's report will then say. */
export function survive(error: unknown, task: Task | undefined): void {
  if (!(error instanceof DeviceGivenUp)) throw error;
  task?.leaveDevice(error.message);
}
