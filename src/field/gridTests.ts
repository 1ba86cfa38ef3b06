// How far a tensor patch misses the samples of other grids.
import { basicJob } from '../backend/cpu/basicModule.js';
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import type { FormulaProgram } from '../backend/cpu/formulaProgram.js';
import { advance, type Input } from '../backend/cpu/job.js';
import { chebyshevPoints } from '../chebyshev/basis.js';
import { copyWindow, type GridSamples, windowOf } from '../chebyshev/tensorPatch.js';
import { gridSize } from '../core/grids.js';
import type { Bounds } from '../geometry/domain.js';
import { frameOf, packedGrid, packedGridLength, packGrid } from './patch.js';

export interface GridTest {
  /** At the Chebyshev points of the box. */
  own: GridSamples;
  /** Only the samples in it count. */
  box: Bounds;
  grids: readonly GridSamples[];
}

export interface GridTestResult {
  miss: number;
  /** The patch's own. */
  values: Float64Array;
}

/** As assembly/misses.ts reads it. */
function packedTest({ own, box, grids }: GridTest, hasValues: boolean): Input {
  const windows = grids.map(({ axes }) => windowOf(axes, box));
  const length = windows.reduce(
    (sum, { axes, size }) => sum + packedGridLength(axes) + (hasValues ? size : 0),
    packedGridLength(own.axes) + 7,
  );
  return {
    byteLength: 8 * length,
    write(target, start) {
      const { origin, scale } = frameOf(box);
      target.set(
        origin.flatMap((middle, axis) => [middle, scale[axis]]),
        start,
      );
      let end = packGrid(
        target,
        start + 2 * origin.length,
        own.axes.map((axis) => chebyshevPoints(axis.length)),
      );
      for (let g = 0; g < windows.length; g++) {
        if (windows[g].size === 0) continue;
        end = packGrid(target, end, windows[g].axes);
        if (!hasValues) continue;
        copyWindow(target, end, grids[g], windows[g]);
        end += windows[g].size;
      }
      target[end] = 0;
    },
  };
}

/** A `program` samples the grids where they are tested, which is faster than sending their values. */
export async function testOnGrids(
  tests: readonly GridTest[],
  cpu: CpuBackend,
  program?: FormulaProgram,
): Promise<GridTestResult[]> {
  const job = basicJob();
  const [misses, formula] = [job.output(8 * tests.length), program ? job.input(program) : 0];
  const offsets = tests.map((test, k) => {
    const { axes } = test.own;
    const values = program ? job.output(8 * (gridSize(axes) + 1)) : job.input(test.own.values);
    if (program) job.call('fillGrid', values, job.input(packedGrid(axes)), axes.length, formula);
    const packed = job.input(packedTest(test, !program));
    job.call('findLargestMiss', advance(misses, 8 * k), values, packed, axes.length, formula);
    return values.offset;
  });
  const outputs = await cpu.executor.run(job);
  const found = new Float64Array(outputs, 0, tests.length);
  if (!program || !found.includes(NaN))
    return tests.map(({ own }, k) => ({
      miss: found[k],
      values: program ? new Float64Array(outputs, offsets[k], gridSize(own.axes)) : own.values,
    }));
  // Their values are found by a job, which must not run while this one is being packed.
  for (const grid of tests.flatMap(({ grids }) => grids)) void grid.values;
  return testOnGrids(tests, cpu);
}
