// How far a tensor patch misses the samples of other grids.
import type { TensorPatch } from '../backend/backend.js';
import { basicJob } from '../backend/cpu/basicModule.js';
import { inlineExecutor } from '../backend/cpu/executor.js';
import { copyWindow, type GridSamples, windowOf } from '../chebyshev/tensorPatch.js';
import type { Bounds } from '../geometry/domain.js';
import { type Frame, packGrid } from './patch.js';

/** Packs grids as assembly/regrid.ts reads them, in one buffer that serves patch after patch. */
export class GridTests {
  private room = new Float64Array(0);
  private used = 0;

  private addGrid(axes: readonly Float64Array[], frame: Frame | undefined, valueCount: number): void {
    const needed = axes.reduce((sum, { length }) => sum + length, this.used + valueCount + 6);
    if (needed > this.room.length) {
      const larger = new Float64Array(2 * needed);
      larger.set(this.room.subarray(0, this.used));
      this.room = larger;
    }
    this.used = packGrid(this.room, this.used, axes, frame);
  }

  /** Over the samples that lie in the box. */
  largestMiss(
    { axes, values }: TensorPatch,
    frame: Frame,
    box: Bounds,
    grids: readonly GridSamples[],
  ): number {
    this.used = 0;
    this.addGrid(axes, undefined, 0);
    let count = 0;
    for (const grid of grids) {
      const window = windowOf(grid.axes, box);
      if (window.size === 0) continue;
      this.addGrid(window.axes, frame, window.size);
      copyWindow(this.room, this.used, grid, window);
      this.used += window.size;
      count++;
    }
    this.room[this.used] = 0;
    const job = basicJob();
    const packed = job.input(this.room.subarray(0, this.used + 1));
    job.call('findLargestMiss', job.output(8), job.input(values), packed, count, axes.length);
    return new Float64Array(inlineExecutor().runNow(job))[0];
  }
}
