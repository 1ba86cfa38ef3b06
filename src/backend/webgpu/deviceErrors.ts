// WebGPU does not throw: a failed call gives an invalid object, later work on it is dropped, and a lost device
// pretends to work. Only error scopes, `lost` and `mapAsync` tell.
import { messageOf } from '../../core/errors.js';
import { deviceError } from '../deviceFailure.js';

export interface Fault {
  message: string;
}

/**
 * The result of some calls to the device, and their first error. The scopes open and close within one turn, so they
 * never catch the errors of an application that shares the device.
 */
export function inErrorScopes<T>(device: GPUDevice, work: () => T): [T, Promise<Fault | undefined>] {
  device.pushErrorScope('validation');
  device.pushErrorScope('out-of-memory');
  // A scope that cannot be read belongs to a lost device, which is reported by other means.
  const pop = (): Promise<GPUError | null> => device.popErrorScope().catch(() => null);
  let result: T;
  let errors: Promise<(GPUError | null)[]>;
  try {
    result = work();
  } finally {
    errors = Promise.all([pop(), pop()]);
  }
  return [result, errors.then(([first, second]) => first ?? second ?? undefined)];
}

interface Watch {
  loss: string | undefined;
  listeners: Set<(loss: string) => void>;
}

/** One for each device: a reaction to `lost` cannot be taken back, and would keep every engine that ever used it. */
const watches = new WeakMap<GPUDevice, Watch>();

export function watchOf(device: GPUDevice): Watch {
  const known = watches.get(device);
  if (known) return known;
  const watch: Watch = { loss: undefined, listeners: new Set() };
  device.lost.then(({ message }) => {
    watch.loss = `it was lost (${message.trim()})`;
    for (const listener of watch.listeners) listener(watch.loss);
  });
  watches.set(device, watch);
  return watch;
}

/** Makes something that the application will use, and that must therefore be known to be valid. */
export async function createChecked<T extends { destroy(): void }>(
  device: GPUDevice,
  create: () => T,
): Promise<T> {
  const watch = watchOf(device);
  let made: T | undefined;
  try {
    const [result, errors] = inErrorScopes(device, create);
    made = result;
    const fault = (await errors)?.message ?? watch.loss;
    if (fault === undefined) return result;
    throw new Error(fault.trim());
  } catch (cause) {
    made?.destroy();
    throw deviceError(messageOf(cause), cause);
  }
}
