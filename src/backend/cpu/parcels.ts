import type { Packing } from './job.js';

const MOST_KEPT = 8;
const LARGEST_KEPT = 2 ** 25;

/** The buffers that carry inputs to workers. They come back and are used again, since fresh memory is slow to touch. */
export class Parcels {
  private readonly free: ArrayBuffer[] = [];

  /** The buffer has at least `room` bytes. */
  pack(packing: Packing, room = 0): Uint8Array<ArrayBuffer> {
    const byteLength = Math.max(packing.byteLength, room);
    const index = this.free.findIndex((buffer) => buffer.byteLength >= byteLength);
    // The next batch is often a little larger.
    const buffer = index < 0 ? new ArrayBuffer(Math.ceil(1.25 * byteLength)) : this.free.splice(index, 1)[0];
    const bytes = new Uint8Array(buffer, 0, packing.byteLength);
    packing.copyTo(bytes);
    return bytes;
  }

  takeBack(buffers: ArrayBuffer[]): void {
    this.free.push(...buffers.filter(({ byteLength }) => byteLength <= LARGEST_KEPT));
    this.free.sort((a, b) => a.byteLength - b.byteLength).splice(0, this.free.length - MOST_KEPT);
  }
}
