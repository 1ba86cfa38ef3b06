// Hyperviscosity that needs no boundary conditions. Row i is node i's row in the inverse of the spline matrix of
// its stencil: in proportion to how far its value is from the spline through the others. Like a high power of the
// Laplacian it is positive, and it annihilates the stencil's polynomials. Fornberg and Lehto use the global inverse so,
// in "Stabilization of RBF-generated finite difference methods for convective PDEs".
import { splineFitWork } from '../backend/cpu/splineJobs.js';
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { monomialCount } from '../backend/monomials.js';
import { stream } from '../backend/scheduler.js';
import { gatherRows, indexRange, ranges } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { Cloud } from '../geometry/cloud.js';
import { RowWriter } from '../linalg/sparse.js';
import { type Flattening, localise } from './neighbourhoods.js';
import { defaultStencilSize, type StencilMethod } from './stencilOptions.js';

/**
 * `strength` is in units of speed / spacing. These left the least growth in the spectra of rotation in a disk. At an odd
 * degree the filter's own truncation error would amplify some smooth modes, and so it would at degree 2 on a line.
 */
export function filterRule({ kernel, degree, dimension }: StencilMethod): {
  degree: number;
  exponent: number;
  strength: number;
} {
  const even =
    kernel.type === 'polyharmonic' ? Math.max(dimension === 1 ? 4 : 2, 2 * Math.ceil(degree / 2)) : 4;
  return even > 4 ? { degree: even, exponent: 3, strength: 0.4 } : { degree: even, exponent: 5, strength: 1 };
}

/** Each row's magnitudes sum to 1. */
export async function filterMatrix(
  cloud: Cloud,
  method: StencilMethod,
  runtime: Runtime,
  task: Task,
  flatten?: Flattening,
): Promise<CsrMatrix> {
  const { tree } = cloud;
  const [{ count }, { dimension }] = [tree, method];
  const { degree, exponent } = filterRule(method);
  const size = Math.min(
    count,
    Math.max(defaultStencilSize(dimension, degree), method.selector.type === 'nearest' ? method.size : 0),
  );
  const cpu = runtime.cpuFor(count * size ** 3);
  const writer = new RowWriter(count, count * size);
  const rowsOf = async ([first, last]: [number, number]): Promise<
    { members: Int32Array; weights: Float64Array }[]
  > => {
    const centres = indexRange(last - first).map((k) => first + k);
    const { neighbours, sizes, capacity } = await cloud.around(centres, size, method.search, cpu);
    const sets = Array.from(sizes, (own, k) => neighbours.subarray(k * capacity, k * capacity + own));
    const fits = sets.map((members, k) => {
      const data = new Float64Array((dimension + 1) * members.length);
      const local = localise(
        tree,
        gatherRows(tree.points, tree.dimension, [centres[k]]),
        members,
        members.length,
      );
      data.set((flatten?.([centres[k]], local, members.length) ?? local).offsets);
      data[dimension * members.length + members.indexOf(centres[k])] = 1;
      const shape = { dimension, degree, size: members.length, exponent };
      return {
        shape,
        data,
        columns: 1,
        smoothing: 0,
        requiredMonomials: monomialCount(dimension, 2),
        optionalPivot: 1e-6,
      };
    });
    return (await cpu.run(splineFitWork(fits))).map(({ coefficients }, k) => {
      const weights = coefficients.subarray(0, sets[k].length);
      const total = weights.reduce((sum, weight) => sum + Math.abs(weight), 0) || 1;
      return { members: sets[k], weights: weights.map((weight) => weight / total) };
    });
  };
  await task
    .stage('hyperviscosity', 'cpu', () =>
      stream(task, cpu.depth, {
        batches: ranges(count, 512),
        run: rowsOf,
        consume(rows, [, last]) {
          for (const { members, weights } of rows) writer.append(members, weights, 0, 0);
          return last / count;
        },
      }),
    )
    .finally(() => cpu.executor.evict(tree.resident));
  return writer.finish(count);
}
