// What a contestant asks of WebGPU, counted at the API and so alike for all. It must start before any device does.

/** Of one run. Unlike a software adapter's times, the counts carry over to hardware. */
export interface Traffic {
  dispatches: number;
  submits: number;
  readBacks: number;
  /** The sum over the dispatches of the ranges bound to them: all that they can move, if caches keep what they read again. */
  boundBytes: number;
}

const MOST_PASSES = 2048;

type Call<Owner> = (this: Owner, original: (...args: unknown[]) => never, ...args: never[]) => unknown;

function intercept<Owner extends object>(
  { prototype }: { prototype: Owner },
  method: keyof Owner,
  call: Call<Owner>,
): void {
  const original = Reflect.get(prototype, method) as (...args: unknown[]) => never;
  Reflect.set(prototype, method, function (this: Owner, ...args: never[]) {
    return call.call(this, original.bind(this), ...args);
  });
}

const bytesOf = ({ resource }: GPUBindGroupEntry): number => {
  const {
    buffer,
    offset = 0,
    size = buffer.size - offset,
  } = resource instanceof GPUBuffer ? { buffer: resource } : (resource as GPUBufferBinding);
  return size;
};

export class Meter {
  private traffic: Traffic = { dispatches: 0, submits: 0, readBacks: 0, boundBytes: 0 };
  private readonly querySets = new Map<GPUDevice, GPUQuerySet>();
  /** The device of each pass since the last reading. */
  private passes: GPUDevice[] = [];

  constructor() {
    const meter = this;
    const [groupBytes, devices] = [new WeakMap<object, number>(), new WeakMap<object, GPUDevice>()];
    let bound: number[] = [];
    intercept(GPUAdapter, 'requestDevice', async function (original, wanted: GPUDeviceDescriptor = {}) {
      if (!this.features.has('timestamp-query')) return original(wanted);
      const device: GPUDevice = await original({
        ...wanted,
        requiredFeatures: [...(wanted.requiredFeatures ?? []), 'timestamp-query'],
      });
      meter.querySets.set(device, device.createQuerySet({ type: 'timestamp', count: 2 * MOST_PASSES }));
      return device;
    });
    intercept(GPUDevice, 'createCommandEncoder', function (original, descriptor) {
      const encoder = original(descriptor);
      devices.set(encoder, this);
      return encoder;
    });
    intercept(
      GPUCommandEncoder,
      'beginComputePass',
      function (original, descriptor: GPUComputePassDescriptor) {
        const device = devices.get(this) as GPUDevice;
        const querySet = meter.querySets.get(device);
        bound = [];
        if (!querySet || descriptor?.timestampWrites || meter.passes.length === MOST_PASSES)
          return original(descriptor);
        const first = 2 * (meter.passes.push(device) - 1);
        return original({
          timestampWrites: { querySet, beginningOfPassWriteIndex: first, endOfPassWriteIndex: first + 1 },
        });
      },
    );
    intercept(GPUDevice, 'createBindGroup', (original, descriptor: GPUBindGroupDescriptor) => {
      const group = original(descriptor);
      groupBytes.set(
        group,
        [...descriptor.entries].reduce((sum, entry) => sum + bytesOf(entry), 0),
      );
      return group;
    });
    intercept(
      GPUComputePassEncoder,
      'setBindGroup',
      (original, index: number, group: GPUBindGroup, ...rest) => {
        bound[index] = groupBytes.get(group) ?? 0;
        return original(index, group, ...rest);
      },
    );
    const counting =
      (key: keyof Traffic): Call<object> =>
      (original, ...args) => {
        this.traffic[key]++;
        if (key === 'dispatches') this.traffic.boundBytes += bound.reduce((sum, bytes) => sum + bytes, 0);
        return original(...args);
      };
    intercept(GPUComputePassEncoder, 'dispatchWorkgroups', counting('dispatches'));
    intercept(GPUQueue, 'submit', counting('submits'));
    intercept(GPUBuffer, 'mapAsync', counting('readBacks'));
  }

  reset(): void {
    this.traffic = { dispatches: 0, submits: 0, readBacks: 0, boundBytes: 0 };
    this.passes = [];
  }

  /** Since `reset`, of work on one device. `kernelSeconds` is the time in its passes, where there are timestamps. */
  async read(): Promise<Traffic & { kernelSeconds?: number }> {
    const [traffic, [device], count] = [{ ...this.traffic }, this.passes, 2 * this.passes.length];
    if (!device) return traffic;
    const { QUERY_RESOLVE, COPY_SRC, COPY_DST, MAP_READ } = GPUBufferUsage;
    const [resolved, mapped] = [QUERY_RESOLVE | COPY_SRC, COPY_DST | MAP_READ].map((usage) =>
      device.createBuffer({ size: 8 * count, usage }),
    );
    const encoder = device.createCommandEncoder();
    encoder.resolveQuerySet(this.querySets.get(device) as GPUQuerySet, 0, count, resolved, 0);
    encoder.copyBufferToBuffer(resolved, 0, mapped, 0, 8 * count);
    device.queue.submit([encoder.finish()]);
    await mapped.mapAsync(GPUMapMode.READ);
    const nanoseconds = new BigUint64Array(mapped.getMappedRange()).reduce(
      (sum, stamp, k) => (k & 1 ? sum + stamp : sum - stamp),
      0n,
    );
    for (const buffer of [resolved, mapped]) buffer.destroy();
    return { ...traffic, kernelSeconds: Number(nanoseconds) / 1e9 };
  }
}
