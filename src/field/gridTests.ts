// How far a tensor patch misses the samples of other grids.
import type { TensorPatch } from '../backend/backend.js';
import { BASIC_MODULE } from '../backend/cpu/basicModule.js';
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { advance, type Input, Job } from '../backend/cpu/job.js';
import type { GridKernels } from '../backend/cpu/jobs.js';
import { copyWindow, type GridSamples, type Window, windowOf } from '../chebyshev/tensorPatch.js';
import type { Bounds } from '../geometry/domain.js';
import { type Frame, packedGrid, packedGridLength, packGrid } from './patch.js';

export interface GridTest extends Frame {
  data: TensorPatch;
  /** Only the samples in it count. */
  box: Bounds;
  grids: readonly GridSamples[];
}

const sizeOf = (windows: Window[]): number => windows.reduce((sum, { size }) => sum + size, 0);

/** As assembly/regrid.ts reads it. */
function packedTest(test: GridTest, windows: Window[], hasValues: boolean): Input {
  const length = [test.data, ...windows].reduce(
    (sum, { axes }) => sum + packedGridLength(axes),
    hasValues ? 1 + sizeOf(windows) : 1,
  );
  return {
    byteLength: 8 * length,
    write(target, start) {
      let end = packGrid(target, start, test.data.axes);
      for (let g = 0; g < windows.length; g++) {
        if (windows[g].size === 0) continue;
        end = packGrid(target, end, windows[g].axes, test);
        if (!hasValues) continue;
        copyWindow(target, end, test.grids[g], windows[g]);
        end += windows[g].size;
      }
      target[end] = 0;
    },
  };
}

/** `kernels` sample the grids anew, which is faster than sending their values. */
export async function largestMisses(
  tests: readonly GridTest[],
  cpu: CpuBackend,
  kernels?: GridKernels,
): Promise<Float64Array> {
  const windows = tests.map(({ grids, box }) => grids.map(({ axes }) => windowOf(axes, box)));
  const job = new Job(kernels?.module ?? BASIC_MODULE);
  const misses = job.output(8 * tests.length);
  const apart = job.scratch(kernels ? 8 * (Math.max(...windows.map(sizeOf)) + 1) : 0);
  tests.forEach((test, k) => {
    let filled = 0;
    for (const { axes, size } of kernels ? windows[k] : []) {
      if (size > 0) kernels?.fill(job, advance(apart, 8 * filled), packedGrid(axes));
      filled += size;
    }
    const [values, grids] = [job.input(test.data.values), job.input(packedTest(test, windows[k], !kernels))];
    job.call(
      'findLargestMiss',
      advance(misses, 8 * k),
      values,
      grids,
      kernels ? apart : 0,
      test.data.axes.length,
    );
  });
  const found = new Float64Array(await cpu.executor.run(job), 0, tests.length);
  if (!kernels || !found.includes(NaN)) return found;
  // Their values are found by a job, which must not run while this one is being packed.
  for (const grid of tests.flatMap(({ grids }) => grids)) void grid.values;
  return largestMisses(tests, cpu);
}
