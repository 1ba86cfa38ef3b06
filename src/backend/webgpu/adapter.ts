import { messageOf } from '../../core/errors.js';

export interface AdapterDescription {
  name: string;
  isSoftware: boolean;
}

/** Mesa's software drivers do not set `isFallbackAdapter`, so the name is read too. */
const SOFTWARE = /swiftshader|llvmpipe|lavapipe|softpipe|basic render|software/i;

export function describeAdapter(info: GPUAdapterInfo | undefined): AdapterDescription {
  const name = [info?.vendor, info?.architecture, info?.device, info?.description].filter(Boolean).join(' ');
  return {
    name: name || 'unknown adapter',
    isSoftware: info?.isFallbackAdapter === true || SOFTWARE.test(name),
  };
}

/** An adapter, or the reason why there is none. The kernels also run in compatibility mode. */
export async function findAdapter(gpu: GPU | undefined): Promise<GPUAdapter | string> {
  if (!gpu) return 'this runtime has no WebGPU (navigator.gpu)';
  try {
    const options: GPURequestAdapterOptions = { powerPreference: 'high-performance' };
    const adapter =
      (await gpu.requestAdapter(options)) ??
      (await gpu.requestAdapter({ ...options, featureLevel: 'compatibility' }));
    return adapter ?? 'WebGPU offers no adapter here';
  } catch (error) {
    return `the request for an adapter failed (${messageOf(error)})`;
  }
}

/** The kernels work without them. */
const USEFUL_FEATURES: GPUFeatureName[] = ['subgroups', 'timestamp-query'];

export function requestDeviceWithFullLimits(adapter: GPUAdapter): Promise<GPUDevice> {
  const { maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupStorageSize } = adapter.limits;
  return adapter.requestDevice({
    requiredFeatures: USEFUL_FEATURES.filter((feature) => adapter.features.has(feature)),
    requiredLimits: { maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupStorageSize },
  });
}
