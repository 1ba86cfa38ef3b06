// Shared memory through which the workers of one run give each other their halos, so that many stages go in one job. In a
// round each part posts its exports, and reads once all have posted. None can then be two rounds ahead, so rounds take turns
// on two sheets.
import { BOARD_HEADER, BROKEN, countPost } from './boardCalls.js';
import type { Executor } from './executor.js';

/** What one part has to do with a board. */
export interface Seat {
  board: HaloBoard;
  /** The places of its exports in its vectors, and that of the first on a sheet. */
  exported: Int32Array;
  firstSlot: number;
  /** The places of its halo on a sheet. The halo ends its vectors. */
  haloSlots: Int32Array;
}

export class HaloBoard {
  readonly memory: SharedArrayBuffer;
  readonly parts: { submitOwn(): void }[] = [];
  /** Once it is set, no part waits for another, so whatever they return is wrong. */
  failure: { cause: unknown } | undefined;

  /** Parts wait for each other, so each needs a worker to itself. Pages share memory only if they are cross-origin isolated. */
  static async suits(executor: Executor, parts: number): Promise<boolean> {
    const mayShare = typeof SharedArrayBuffer === 'function' && globalThis.crossOriginIsolated !== false;
    return mayShare && parts <= executor.threads && (await executor.warmUp?.()) === true;
  }

  constructor(private readonly slots: number) {
    this.memory = new SharedArrayBuffer(8 * (BOARD_HEADER + 2 * slots));
  }

  sheetOf(round: number): number {
    return BOARD_HEADER + (round % 2) * this.slots;
  }

  /** For all parts at once, since one that went alone would hold up its worker. */
  submit(): void {
    for (const part of this.parts) part.submitOwn();
  }

  /** Frees the workers that wait for a part which will not come. */
  break(cause: unknown): void {
    const flags = new Int32Array(this.memory);
    this.failure ??= { cause };
    Atomics.store(flags, BROKEN, 1);
    countPost(flags);
  }
}
