// Surface derivatives by polyharmonic stencils in each node's tangent plane. They suit any nodes that are not clumped.
// A stereographic projection keeps lengths to second order at the node, so the plane's derivatives are the surface's.
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { indexRange } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { Ball } from '../geometry/ball.js';
import type { Cloud } from '../geometry/cloud.js';
import type { Vector3 } from '../geometry/domain.js';
import { subtract, tangentsOf, unit } from '../geometry/vector.js';
import { filterMatrix, filterRule } from './filter.js';
import type { Flattening } from './neighbourhoods.js';
import type { StencilMethod } from './stencilOptions.js';
import { stencilRows } from './stencils.js';
import type { StencilReport } from './weights.js';

/** By position in the cloud. */
export interface SurfaceStencils {
  gradient: CsrMatrix[];
  laplacian: CsrMatrix;
  report: StencilReport;
  /** Hyperviscosity with a spectral radius of about 1, and its usual strength over speed / spacing. */
  filter(task: Task): Promise<CsrMatrix>;
  usualFiltering: number;
}

const LAPLACIAN = Float64Array.of(0, 0, 0, 1, 0, 1);
const TERMS = LAPLACIAN.length;

/** `method` is for two dimensions. */
export async function tangentStencils(
  cloud: Cloud,
  { centre, radius }: Ball,
  method: StencilMethod,
  runtime: Runtime,
  task: Task,
): Promise<SurfaceStencils> {
  const frameAt = (position: number): Vector3[] => {
    const normal = unit(subtract(cloud.pointAt(position), centre));
    return [normal, ...tangentsOf(normal, 3, 4).slice(0, 2)];
  };
  const flatten: Flattening = (centres, { offsets, radii }, size) => {
    const flat = new Float64Array(2 * size * centres.length);
    radii.forEach((reach, set) => {
      const [[nx, ny, nz], [ax, ay, az], [bx, by, bz]] = frameAt(centres[set]);
      for (let j = 0, at = 3 * size * set; j < size; j++, at++) {
        const x = offsets[at];
        const y = offsets[at + size];
        const z = offsets[at + 2 * size];
        const stretch = 2 / (2 + ((x * nx + y * ny + z * nz) * reach) / radius);
        flat[2 * size * set + j] = stretch * (x * ax + y * ay + z * az);
        flat[2 * size * set + size + j] = stretch * (x * bx + y * by + z * bz);
      }
    });
    return { offsets: flat, radii };
  };
  const operatorsAt = (rows: Int32Array): Float64Array => {
    const operators = new Float64Array(4 * TERMS * rows.length);
    rows.forEach((row, k) => {
      const [, first, second] = frameAt(row);
      for (let axis = 0; axis < 3; axis++) {
        operators[(4 * k + axis) * TERMS + 1] = first[axis];
        operators[(4 * k + axis) * TERMS + 2] = second[axis];
      }
      operators.set(LAPLACIAN, (4 * k + 3) * TERMS);
    });
    return operators;
  };
  const { matrices, report } = await stencilRows(
    { cloud, centres: indexRange(cloud.tree.count), method, flatten, operatorCount: 4, operatorsAt },
    runtime,
    task,
  );
  let filter: Promise<CsrMatrix> | undefined;
  return {
    gradient: matrices.slice(0, 3),
    laplacian: matrices[3],
    report,
    usualFiltering: filterRule(method).strength,
    filter(later) {
      filter ??= filterMatrix(cloud, method, runtime, later, flatten);
      return filter;
    },
  };
}
