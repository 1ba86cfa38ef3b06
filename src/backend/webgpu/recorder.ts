import { MeshfreeError, messageOf } from '../../core/errors.js';
import type { BufferKind } from './bufferPool.js';
import type { Context, Kernel } from './context.js';
import { type Fault, inErrorScopes } from './deviceErrors.js';
import { Reals } from './reals.js';

/** A range of a buffer. */
export interface Region {
  buffer: GPUBuffer;
  offset: number;
  size: number;
}

export interface Launch {
  kernel: Kernel;
  groups: number;
  /** About how many multiply-adds of `Real`s one workgroup does. */
  groupWork: number;
  /** By the names in the shader. Parameters that are left out are zero. */
  buffers: Readonly<Record<string, Region>>;
  parameters?: Readonly<Record<string, number>>;
}

interface Dispatch extends Launch {
  firstGroup: number;
}

/** WebGPU's alignment of binding offsets. */
export const ALIGNMENT = 256;
const MOST_DISPATCHES_A_SUBMIT = 256;
const MOST_KEPT_BYTES = 2 ** 23;
const MAP_READ = 1;
const CLOSED = new MeshfreeError('disposed', 'The work on the device was closed.');

/**
 * The buffers and commands of one piece of work. It splits launches that exceed the device's limits,
 * bounds the work in each submit, and turns the device's errors into an exception at the next read.
 * After one, some commands never ran, so every later read fails too.
 */
export class Recorder {
  private readonly owned = new Set<GPUBuffer>();
  private readonly faults: Promise<Fault | undefined>[] = [];
  /** The first of the faults that have left the list. */
  private firstFault: Promise<Fault | undefined> | undefined;
  private dispatches: Dispatch[] = [];
  private recordedWork = 0;
  private timestampWrites: GPUComputePassTimestampWrites | undefined;
  private failure: MeshfreeError | undefined;

  constructor(private readonly context: Context) {}

  private fail(fault: Fault): MeshfreeError {
    this.failure ??= this.context.fail(fault.message.trim(), fault);
    return this.failure;
  }

  private onDevice<T>(work: (device: GPUDevice) => T): T {
    this.context.throwIfUnusable();
    if (this.failure) throw this.failure;
    try {
      return work(this.context.device);
    } catch (cause) {
      throw this.fail({ message: messageOf(cause) });
    }
  }

  private guarded<T>(work: (device: GPUDevice) => T): T {
    const [result, fault] = this.onDevice((device) => inErrorScopes(device, () => work(device)));
    this.faults.push(fault);
    return result;
  }

  private acquire(kind: BufferKind, bytes: number): Region {
    const size = Math.max(bytes, 32);
    const buffer = this.onDevice(() => this.context.pool.acquire(kind, size, this.faults));
    this.owned.add(buffer);
    return { buffer, offset: 0, size };
  }

  /** Returns a buffer to the pool before the end, once nothing more will be recorded that uses it. */
  release(...regions: Region[]): void {
    this.submit();
    for (const { buffer } of regions) if (this.owned.delete(buffer)) this.context.pool.release(buffer);
  }

  /** Uninitialised. */
  allocate(bytes: number): Region {
    return this.acquire('storage', bytes);
  }

  allocateReals(count: number): Region {
    return this.allocate(count * this.context.realBytes);
  }

  upload(data: Int32Array | Uint32Array | Reals): Region {
    const array = data instanceof Reals ? data.words : data;
    const region = this.allocate(array.byteLength);
    this.writeNow(region, array);
    return region;
  }

  uploadReals(values: Float64Array, factor = 1): Region {
    return this.uploadFilled(values.length, (reals) => reals.write(0, values, factor));
  }

  /** `fill` must write all `count` of them, in memory that is lent to it. Fresh memory is slow to touch. */
  uploadFilled(count: number, fill: (reals: Reals) => void): Region {
    const { context } = this;
    const bytes = count * context.realBytes;
    const room = bytes > context.uploadRoom.byteLength ? new ArrayBuffer(bytes) : context.uploadRoom;
    if (bytes <= MOST_KEPT_BYTES) context.uploadRoom = room;
    fill(new Reals(context.realBytes, room));
    return this.upload(new Uint32Array(room, 0, bytes / 4));
  }

  reals(count: number): Reals {
    return new Reals(this.context.realBytes, count);
  }

  private writeNow({ buffer, offset }: Region, array: ArrayBufferView): void {
    const { byteOffset, byteLength } = array;
    this.guarded(({ queue }) =>
      queue.writeBuffer(buffer, offset, array.buffer as ArrayBuffer, byteOffset, byteLength),
    );
  }

  /** Takes effect after the launches so far. */
  write(region: Region, data: Reals): void {
    this.submit();
    this.writeNow(region, data.words);
  }

  clear({ buffer, offset, size }: Region): void {
    this.submit((encoder) => encoder.clearBuffer(buffer, offset, size));
  }

  launch(launch: Launch): void {
    const { limits, realCost } = this.context;
    const groupWork = Math.max(1, launch.groupWork * realCost);
    const most = Math.min(
      limits.maxComputeWorkgroupsPerDimension,
      Math.max(1, Math.floor(limits.maxWorkPerSubmit / groupWork)),
    );
    for (let firstGroup = 0; firstGroup < launch.groups; firstGroup += most) {
      const groups = Math.min(most, launch.groups - firstGroup);
      const isFull = this.dispatches.length === MOST_DISPATCHES_A_SUBMIT;
      if (isFull || this.recordedWork + groups * groupWork > limits.maxWorkPerSubmit) this.submit();
      this.dispatches.push({ ...launch, firstGroup, groups });
      this.recordedWork += groups * groupWork;
    }
  }

  submit(finish?: (encoder: GPUCommandEncoder) => void): void {
    const { dispatches } = this;
    if (dispatches.length === 0 && !finish) return;
    this.dispatches = [];
    this.recordedWork = 0;
    const uniforms =
      dispatches.length > 0 ? this.acquire('uniform', ALIGNMENT * dispatches.length) : undefined;
    this.guarded((device) => {
      const encoder = device.createCommandEncoder();
      if (uniforms) {
        const { timestampWrites } = this;
        encodeDispatches(device, encoder.beginComputePass({ timestampWrites }), dispatches, uniforms.buffer);
        // Later passes only move the end.
        this.timestampWrites &&= { querySet: this.timestampWrites.querySet, endOfPassWriteIndex: 1 };
      }
      finish?.(encoder);
      device.queue.submit([encoder.finish()]);
    });
    if (uniforms) this.release(uniforms);
  }

  /** Submits what is recorded and reads `count` `Real`s back. */
  read(region: Region, count: number): Promise<Reals> {
    return this.borrow(region, count, ({ words }) => new Reals(this.context.realBytes, words.slice().buffer));
  }

  /** As `read`, but they are lent to `use` where they are mapped, which saves a copy. */
  async borrow<T>({ buffer, offset }: Region, count: number, use: (reals: Reals) => T): Promise<T> {
    const bytes = count * this.context.realBytes;
    const { context } = this;
    const staging = this.acquire('readBack', bytes).buffer;
    this.submit((encoder) => encoder.copyBufferToBuffer(buffer, offset, staging, 0, bytes));
    const mapping = this.guarded(() => staging.mapAsync(MAP_READ, 0, bytes)).then(
      () => undefined,
      (error: unknown) => ({ message: messageOf(error) }),
    );
    // `close` must not hand on a buffer that is being mapped.
    this.owned.delete(staging);
    this.firstFault = Promise.all([this.firstFault, ...this.faults.splice(0), mapping]).then((faults) =>
      faults.find(Boolean),
    );
    try {
      const fault = await context.wait(this.firstFault);
      if (fault) throw this.fail(fault);
      // The application may have destroyed the device since, which unmaps the buffer.
      const mapped = this.onDevice(() => staging.getMappedRange(0, bytes));
      const result = use(new Reals(context.realBytes, mapped));
      staging.unmap();
      context.pool.release(staging);
      return result;
    } catch (error) {
      context.pool.discard(staging);
      throw error;
    }
  }

  /** The seconds that the launches of `work` take: with their read-back, and by the device's timestamps if it has them. */
  async time(work: () => void): Promise<{ onHost: number; onDevice: number | undefined }> {
    const stamps = this.acquire('timestamps', 16);
    const readStamps = async (): Promise<BigUint64Array> =>
      new BigUint64Array((await this.read(stamps, 16 / this.context.realBytes)).words.buffer);
    await readStamps();
    const querySet = this.guarded((device) =>
      device.features.has('timestamp-query')
        ? device.createQuerySet({ type: 'timestamp', count: 2 })
        : undefined,
    );
    this.timestampWrites = querySet && { querySet, beginningOfPassWriteIndex: 0, endOfPassWriteIndex: 1 };
    try {
      const start = performance.now();
      work();
      this.submit(querySet && ((encoder) => encoder.resolveQuerySet(querySet, 0, 2, stamps.buffer, 0)));
      const [begin, end] = await readStamps();
      return { onHost: (performance.now() - start) / 1000, onDevice: querySet && Number(end - begin) / 1e9 };
    } finally {
      this.timestampWrites = undefined;
      querySet?.destroy();
    }
  }

  /** Its buffers go to others, so steps that were still queued for it fail. */
  close(): void {
    const { pool } = this.context;
    this.dispatches = [];
    for (const buffer of this.owned) pool.release(buffer);
    this.owned.clear();
    // The device may be short of memory.
    if (this.failure?.code === 'device-failed') pool.trim();
    this.failure ??= CLOSED;
  }
}

function encodeDispatches(
  device: GPUDevice,
  pass: GPUComputePassEncoder,
  dispatches: Dispatch[],
  uniforms: GPUBuffer,
): void {
  const words = new Uint32Array((ALIGNMENT / 4) * dispatches.length);

  dispatches.forEach(({ kernel, buffers, parameters, firstGroup, groups }, index) => {
    const offset = ALIGNMENT * index;
    kernel.parameters.forEach((name, field) => {
      words[offset / 4 + field] = name === 'first_group' ? firstGroup : (parameters?.[name] ?? 0);
    });
    const resources = Object.entries({ ...buffers, params: { buffer: uniforms, offset, size: ALIGNMENT } });
    const entries = resources.map(([name, resource]) => ({
      binding: kernel.bindings.get(name) as number,
      resource,
    }));
    pass.setPipeline(kernel.pipeline);
    pass.setBindGroup(0, device.createBindGroup({ layout: kernel.pipeline.getBindGroupLayout(0), entries }));
    pass.dispatchWorkgroups(groups);
  });
  pass.end();
  device.queue.writeBuffer(uniforms, 0, words);
}

/** Runs `work` with a recorder, and gives its buffers back however it ends. */
export async function record<T>(context: Context, work: (recorder: Recorder) => Promise<T>): Promise<T> {
  const recorder = new Recorder(context);
  try {
    return await work(recorder);
  } finally {
    recorder.close();
  }
}
