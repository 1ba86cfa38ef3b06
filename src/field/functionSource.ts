// A user's function as a source of values: by its calls, or by kernels where it is known to be a formula.
import { basicJob } from '../backend/cpu/basicModule.js';
import { inlineExecutor } from '../backend/cpu/executor.js';
import { type FormulaProgram, programOf } from '../backend/cpu/formulaProgram.js';
import { sampleGrid } from '../chebyshev/tensorPatch.js';
import { TYPED_FORMULAS } from '../core/formula.js';
import { gridSize, productGrid } from '../core/grids.js';
import { plainFormula } from '../core/plainFormula.js';
import { atPoint, checkedFunction, type PointFunction, withArity } from '../core/sample.js';
import type { Region } from '../geometry/domain.js';
import { packedGrid } from './patch.js';
import type { Source } from './sampler.js';
import { probesIn } from './wholeCells.js';

/** With fewer points, calling a formula takes less than planning its kernels. */
const LEAST_POINTS_FOR_KERNELS = 128;
/** Of the largest value: by how much the kernels' rounding may differ from that of `Math`. */
const LARGEST_DISAGREEMENT = 1e-14;

/** With NaN where the kernels' series do not reach. */
export function fillByKernels(program: FormulaProgram, axes: readonly Float64Array[]): Float64Array {
  const [job, count] = [basicJob(), gridSize(axes)];
  job.call(
    'fillGrid',
    job.output(8 * (count + 1)),
    job.input(packedGrid(axes)),
    axes.length,
    job.input(program),
  );
  return new Float64Array(inlineExecutor().runNow(job), 0, count);
}

/** Source text does not tell whether its `Math` is the real one, or whether the formula magnifies rounding. */
function agrees(program: FormulaProgram, f: PointFunction, region: Region): boolean {
  const [axes, { dimension }] = [probesIn(region), region];
  const [points, call, contains] = [productGrid(axes), withArity(f, dimension), region.contains.bind(region)];
  let [largest, miss] = [0, 0];
  fillByKernels(program, axes).forEach((found, k) => {
    if (!atPoint(contains, points, dimension, k)) return;
    const value = atPoint(call, points, dimension, k);
    [largest, miss] = [Math.max(largest, Math.abs(value)), Math.max(miss, Math.abs(found - value))];
  });
  return miss < LARGEST_DISAGREEMENT * largest;
}

/** Of a typed formula, or of a function whose source is one. On a line, reading that takes longer than the calls. */
export function programFor(f: PointFunction, region: Region): FormulaProgram | undefined {
  const [typed, { dimension }] = [TYPED_FORMULAS.get(f), region];
  if (typed !== undefined) return programOf(typed, dimension);
  const plain = dimension > 1 && plainFormula(Function.prototype.toString.call(f));
  const program = plain && programOf(plain, dimension);
  return program && agrees(program, f, region) ? program : undefined;
}

export function functionSource(f: PointFunction, dimension: number, program?: FormulaProgram): Source {
  const checked = checkedFunction('The function', f, dimension);
  return {
    program,
    onGrid(axes, _, room) {
      const values = program && gridSize(axes) >= LEAST_POINTS_FOR_KERNELS && fillByKernels(program, axes);
      return values && !values.includes(NaN) ? values : sampleGrid(f, axes, room);
    },
    atPoints: (points) =>
      new Float64Array(points.length / dimension).map((_, i) => atPoint(checked, points, dimension, i)),
  };
}
