// A filter of low order that cannot amplify: the sum, over small sets of nodes, of what their best plane leaves of the
// values. It is symmetric and positive but for the nodes' volumes, and damps whatever is not locally linear.
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { groupByKey, indexRange, norm } from '../core/arrays.js';
import type { Cloud } from '../geometry/cloud.js';
import { RowSum, RowWriter } from '../linalg/sparse.js';

const SET_SIZE = [4, 8, 15];

/** An orthonormal basis of the linear functions on some nodes. */
function linearBasis({ tree: { points, dimension } }: Cloud, members: Int32Array): Float64Array[] {
  const basis: Float64Array[] = [new Float64Array(members.length).fill(members.length ** -0.5)];
  for (let axis = 0; axis < dimension; axis++) {
    let column = Float64Array.from(
      members,
      (member) => points[member * dimension + axis] - points[members[0] * dimension + axis],
    );
    const before = norm(column);
    for (const earlier of basis) {
      const share = column.reduce((sum, value, k) => sum + value * earlier[k], 0);
      column = column.map((value, k) => value - share * earlier[k]);
    }
    const size = norm(column);
    if (size > 1e-6 * before) basis.push(column.map((value) => value / size));
  }
  return basis;
}

/** `dimension` is 2 on a surface. The spectral radius is about 1. */
export async function localProjection(
  cloud: Cloud,
  spacings: Float64Array,
  dimension: number,
  runtime: Runtime,
): Promise<CsrMatrix> {
  const { count, resident } = cloud.tree;
  const cpu = runtime.cpuFor(0);
  const { neighbours, sizes, capacity } = await cloud
    .around(indexRange(count), SET_SIZE[dimension - 1], 'kd-tree', cpu)
    .finally(() => cpu.executor.evict(resident));
  const sets = Array.from(sizes, (size, centre) =>
    neighbours.subarray(centre * capacity, centre * capacity + size),
  );
  const bases = sets.map((members) => linearBasis(cloud, members));
  const { start, members: places } = groupByKey(neighbours, count);
  const [writer, sum] = [new RowWriter(count, 6 * neighbours.length), new RowSum(count)];
  for (let row = 0; row < count; row++) {
    for (const place of places.subarray(start[row], start[row + 1])) {
      const [centre, own] = [Math.floor(place / capacity), place % capacity];
      const weight = (spacings[centre] / spacings[row]) ** (dimension - 1) / sizes[centre];
      if (own >= sizes[centre]) continue;
      for (const [k, column] of sets[centre].entries())
        sum.add(
          column,
          weight * bases[centre].reduce((left, vector) => left - vector[own] * vector[k], Number(k === own)),
        );
    }
    sum.flush(writer);
  }
  return writer.finish(count);
}
