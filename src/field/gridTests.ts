// How far a tensor patch misses the samples of other grids.
import type { TensorPatch } from '../backend/backend.js';
import { basicJob } from '../backend/cpu/basicModule.js';
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { advance } from '../backend/cpu/job.js';
import { copyWindow, type GridSamples, windowOf } from '../chebyshev/tensorPatch.js';
import type { Bounds } from '../geometry/domain.js';
import { type Frame, packedGridLength, packGrid } from './patch.js';

export interface GridTest extends Frame {
  data: TensorPatch;
  /** Only the samples in it count. */
  box: Bounds;
  grids: readonly GridSamples[];
}

/** Packs grids as assembly/regrid.ts reads them, in buffers that serve batch after batch. */
export class GridTests {
  private readonly spare: Float64Array[] = [];

  async largestMisses(tests: readonly GridTest[], cpu: CpuBackend): Promise<Float64Array> {
    const windows = tests.map(({ grids, box }) => grids.map(({ axes }) => windowOf(axes, box)));
    let length = 0;
    for (const { data } of tests) length += packedGridLength(data.axes) + 1;
    for (const { axes, size } of windows.flat()) length += packedGridLength(axes) + size;
    let room = this.spare.pop();
    if (!room || room.length < length) room = new Float64Array(2 * length);
    const job = basicJob();
    const misses = job.output(8 * tests.length);
    let end = 0;
    for (const [k, test] of tests.entries()) {
      const { axes, values } = test.data;
      const start = end;
      let count = 0;
      end = packGrid(room, end, axes);
      for (const [g, window] of windows[k].entries()) {
        if (window.size === 0) continue;
        end = packGrid(room, end, window.axes, test);
        copyWindow(room, end, test.grids[g], window);
        end += window.size;
        count++;
      }
      room[end++] = 0;
      const packed = job.input(room.subarray(start, end));
      job.call('findLargestMiss', advance(misses, 8 * k), job.input(values), packed, count, axes.length);
    }
    const outputs = await cpu.executor.run(job);
    this.spare.push(room);
    return new Float64Array(outputs, 0, tests.length);
  }
}
