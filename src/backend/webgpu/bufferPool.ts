/** The GPUBufferUsage flags, which are not globals in Node. */
const USAGE = { mapRead: 1, copySource: 4, copyTarget: 8, uniform: 64, storage: 128 };

const USAGES = {
  storage: USAGE.storage | USAGE.copySource | USAGE.copyTarget,
  uniform: USAGE.uniform | USAGE.copyTarget,
  readBack: USAGE.mapRead | USAGE.copyTarget,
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

  /** The contents are whatever the last user left. */
  acquire(kind: BufferKind, bytes: number): GPUBuffer {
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
    const buffer = this.device.createBuffer({ label: `meshfree ${kind}`, size, usage });
    this.all.add(buffer);
    return buffer;
  }

  /** Safe as soon as its commands are submitted: the queue runs a later write after them. */
  release(buffer: GPUBuffer): void {
    if (!this.all.has(buffer)) return;
    this.idle.push(buffer);
    this.idleBytes += buffer.size;
    while (this.idleBytes > MOST_IDLE_BYTES) {
      const oldest = this.idle.shift() as GPUBuffer;
      this.idleBytes -= oldest.size;
      this.discard(oldest);
    }
  }

  discard(buffer: GPUBuffer): void {
    this.all.delete(buffer);
    buffer.destroy();
  }

  dispose(): void {
    for (const buffer of this.all) this.discard(buffer);
    this.idle = [];
  }
}
