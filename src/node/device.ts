/// <reference types="@webgpu/types" preserve="true" />
import { findAdapter, requestDeviceWithFullLimits } from '../backend/webgpu/adapter.js';
import { MeshfreeError, messageOf } from '../core/errors.js';

/** Dawn's objects crash the process once the instance that made them is collected. */
const instances = new Map<string, GPU>();

/**
 * A GPUDevice for `createEngine`, from the optional `webgpu` package (Dawn). The caller destroys it.
 * `flags` go to Dawn. By default it tries the platform's own API, and on Linux then OpenGL ES.
 */
export async function requestDevice(options: { flags?: string[] } = {}): Promise<GPUDevice> {
  const dawn = await import('webgpu').catch((cause: unknown) => {
    const message = `WebGPU in Node needs the package webgpu: npm install webgpu. (${messageOf(cause)})`;
    throw new MeshfreeError('no-adapter', message, { cause });
  });
  // Without this, EGL looks for a display.
  if (process.platform === 'linux') process.env.EGL_PLATFORM ??= 'surfaceless';
  const defaults = process.platform === 'linux' ? [[], ['backend=opengles']] : [[]];
  let reason = '';
  for (const flags of options.flags ? [options.flags] : defaults) {
    const gpu = instances.get(flags.join()) ?? dawn.create(flags);
    instances.set(flags.join(), gpu);
    const adapter = await findAdapter(gpu);
    if (typeof adapter !== 'string') return requestDeviceWithFullLimits(adapter);
    reason = adapter;
  }
  throw new MeshfreeError(
    'no-adapter',
    `No GPU was found: ${reason}. Install a GPU driver, or use the CPU backend.`,
    { value: options.flags },
  );
}
