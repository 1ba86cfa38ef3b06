// What the visitor's browser offers, and the engine that the settings ask for.
import { createEngine, type Engine } from 'meshfree-gpu';
import { GlPainter } from '../draw/glPainter.js';
import { GpuPainter } from '../draw/gpuPainter.js';
import type { Painter } from '../draw/layers.js';
import { showAlert } from './jobs.js';

export interface Hardware {
  device: GPUDevice | undefined;
  painter: Painter | undefined;
  /** In words. */
  drawing: string;
}

export type BackendChoice = 'auto' | 'webgpu' | 'cpu' | 'webgl';

const USEFUL_FEATURES: GPUFeatureName[] = ['subgroups', 'timestamp-query'];

export async function findHardware(canvas: HTMLCanvasElement): Promise<Hardware> {
  const device = await navigator.gpu
    ?.requestAdapter()
    .then((adapter) =>
      adapter?.requestDevice({
        requiredFeatures: USEFUL_FEATURES.filter((name) => adapter.features.has(name)),
      }),
    )
    .catch(() => undefined);
  const context = device && canvas.getContext('webgpu');
  if (device && context) {
    device.lost.then(({ message }) =>
      showAlert(`The GPU was lost (${message}). Reload the page: its address keeps your settings.`),
    );
    return { device, painter: new GpuPainter(device, context), drawing: 'Drawn with WebGPU.' };
  }
  const gl = canvas.getContext('webgl2');
  return {
    device: undefined,
    painter: gl ? new GlPainter(gl) : undefined,
    drawing: gl
      ? 'WebGPU is not available, so this is drawn with WebGL2.'
      : 'Neither WebGPU nor WebGL2 is available, so there are figures and downloads but no pictures.',
  };
}

export function engineFor(
  { device }: Hardware,
  backend: BackendChoice,
  precision: 'double' | 'single',
): Promise<Engine> {
  return createEngine(
    device && (backend === 'auto' || backend === 'webgpu')
      ? { device, backend, precision }
      : { backend: 'cpu' },
  );
}
