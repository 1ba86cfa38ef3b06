import { type Fault, inErrorScopes } from './deviceErrors.js';

/** The GPUBufferUsage flags, which are not globals in Node. */
const USAGE = { mapRead: 1, copySource: 4, copyTarget: 8, uniform: 64, storage: 128, queryResolve: 512 };

const USAGES = {
  storage: USAGE.storage | USAGE.copySource | USAGE.copyTarget,
  uniform: USAGE.uniform | USAGE.copyTarget,
  readBack: USAGE.mapRead | USAGE.copyTarget,
  timestamps: USAGE.queryResolve | USAGE.copySource,
};

export type BufferKind = keyof typeof USAGES;

const MOST_IDLE_BYTES = 2 ** 28;

/** Reuses buffers. Sizes go in steps of at most a quarter, so that similar batches share them. */
export class BufferPool {
  private readonly all = new Set<GPUBuffer>();
  /** Oldest first. */
  private idle: GPUBuffer[] = [];
  private idleBytes = 0;

  constructor(
    private readonly device: GPUDevice,
    private readonly maxBufferSize: number,
  ) {}

  /** The contents are whatever the last user left. For a new buffer, `faults` gets the outcome of its allocation. */
  acquire(kind: BufferKind, bytes: number, faults: Promise<Fault | undefined>[]): GPUBuffer {
    const step = 2 ** Math.max(8, Math.floor(Math.log2(bytes)) - 2);
    const size = Math.max(
      bytes,
      Math.min(Math.ceil(bytes / step) * step, this.maxBufferSize - (this.maxBufferSize % 4)),
    );
    const usage = USAGES[kind];
    const index = this.idle.findIndex((buffer) => buffer.size === size && buffer.usage === usage);
    if (index >= 0) {
      this.idleBytes -= size;
      return this.idle.splice(index, 1)[0];
    }
    const [buffer, fault] = inErrorScopes(this.device, () =>
      this.device.createBuffer({ label: `meshfree ${kind}`, size, usage }),
    );
    this.all.add(buffer);
    // It may be back here before that is known, and would fail whoever took it next.
    fault.then((found) => found && this.discard(buffer));
    faults.push(fault);
    return buffer;
  }

  /** Safe as soon as its commands are submitted: the queue runs a later write after them. */
  release(buffer: GPUBuffer): void {
    if (!this.all.has(buffer)) return;
    this.idle.push(buffer);
    this.idleBytes += buffer.size;
    while (this.idleBytes > MOST_IDLE_BYTES) this.discard(this.idle[0]);
  }

  discard(buffer: GPUBuffer): void {
    const index = this.idle.indexOf(buffer);
    if (index >= 0) this.idleBytes -= this.idle.splice(index, 1)[0].size;
    if (this.all.delete(buffer)) buffer.destroy();
  }

  /** Gives the device back the memory that nothing uses. */
  trim(): void {
    while (this.idle.length > 0) this.discard(this.idle[0]);
  }

  dispose(): void {
    for (const buffer of this.all) this.discard(buffer);
  }
}
