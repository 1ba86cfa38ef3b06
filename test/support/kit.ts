// What a test's function receives, in Node and in the page alike.

import { calibrations } from '../../src/backend/webgpu/calibration.ts';
import * as library from '../../src/index.ts';
import * as application from './application.ts';
import * as gallery from './gallery.ts';
import * as measures from './measures.ts';
import * as motions from './motions.ts';
import { asHardware, spyOn } from './spy.ts';
import { decode, encode } from './wire.ts';

export async function openKit(newDevice, precision) {
  const device = await newDevice?.();
  const engine = await library.createEngine(device ? { device, precision } : { backend: 'cpu', threads: 2 });
  // A device that fails the probe would send every test to the CPU unnoticed.
  if (device && engine.info.backend !== 'webgpu') throw new Error(engine.info.reason);
  const inShape = async (shape, work, { gpu } = engine) => {
    if (gpu) gpu.context.kernelShape = shape;
    try {
      return await work();
    } finally {
      if (gpu) gpu.context.kernelShape = undefined;
    }
  };
  // The usual device has no features, to show that none is needed.
  let withSubgroups;
  return {
    ...library,
    ...application,
    ...gallery,
    ...motions,
    ...measures,
    spyOn,
    asHardware,
    calibrations,
    calibrating: async () => ({
      ...(await import('../../src/backend/webgpu/recorder.ts')),
      ...(await import('../../src/backend/webgpu/productShape.ts')),
      ...(await import('../../src/backend/webgpu/kernelShape.ts')),
    }),
    // On demand: it brings in every entry point.
    mishaps: () => import('./mishaps.ts'),
    inShape,
    async contractInShape(shape, batch) {
      if (shape === 'square')
        withSubgroups ??= await library.createEngine({ device: await newDevice(['subgroups']), precision });
      const own = shape === 'square' ? withSubgroups : engine;
      return inShape(shape, () => own.backendFor(Infinity).contract(batch), own);
    },
    newDevice,
    engine,
    device,
    // Asking for this also makes a CPU engine use its workers from the first test on.
    backend: engine.backendFor(Infinity),
  };
}

let pageKit;

export async function openInPage(usesGpu, precision) {
  const newDevice = async (wanted = []) => {
    const adapter = await navigator.gpu.requestAdapter();
    if (!adapter) throw new Error('Chromium has no WebGPU adapter.');
    return adapter.requestDevice({ requiredFeatures: wanted.filter((name) => adapter.features.has(name)) });
  };
  pageKit = await openKit(usesGpu ? newDevice : undefined, precision);
}

export async function callInPage(work, encodedArguments) {
  try {
    return encode({ result: await work(pageKit, ...decode(encodedArguments)) });
  } catch (error) {
    const { name, message, code, value, report, stack } = error;
    return encode({ error: { name, message, code, value, report, stack } });
  }
}
