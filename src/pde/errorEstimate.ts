// An estimate of a solution's error. The solution is put into other stencils. What it leaves of their equations
// is the difference of the two truncation errors, and the system's response to that is the difference of the
// two solutions. With stencils of a higher degree, that is about the error.
import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import type { Task } from '../core/task.js';
import { atDegree, type StencilMethod, sharedForSpeed } from '../rbf/stencilOptions.js';
import type { Model } from './model.js';
import type { DiscreteSystem } from './system.js';

/** The finer stencils are not exact either, least of all beside a singularity. */
const SAFETY = 2;
/** Of the solution's range. */
const NOTABLE_ERROR = 0.05;

export interface ErrorEstimate {
  /** Of the largest error, relative to the largest value. */
  relative: number;
  /** For each equation. */
  defect: Float64Array;
}

/** A smooth kernel is accurate without polynomials. */
export const orderOf = ({ degree, kernel }: StencilMethod): number =>
  kernel.type === 'polyharmonic' ? degree : Math.max(degree, 4);

async function compareWith(
  other: StencilMethod,
  system: DiscreteSystem,
  model: Model,
  values: Float64Array,
  task: Task,
): Promise<{ largest: number; defect: Float64Array }> {
  const earlier = task.warnings.length;
  const defect = await system.defect(model, values, sharedForSpeed(other), task);
  // What the other stencils warn of does not touch the solution.
  task.warnings.length = earlier;
  const response = await system.response(defect, task);
  return {
    defect,
    largest: largestMagnitude(
      response.filter((_, k) => !system.scheme.isGhost(Math.floor(k / system.fieldCount))),
    ),
  };
}

export async function estimateError(
  system: DiscreteSystem,
  model: Model,
  values: Float64Array,
  method: StencilMethod,
  task: Task,
): Promise<ErrorEstimate> {
  const { largest, defect } = await compareWith(
    atDegree(method, orderOf(method) + 2),
    system,
    model,
    values,
    task,
  );
  return { relative: (SAFETY * largest) / (largestMagnitude(values) || 1), defect };
}

/** Warns of a solution that depends much on its stencils. Small ones are asked first, since they cost little. */
export async function checkResolution(
  system: DiscreteSystem,
  model: Model,
  values: Float64Array,
  method: StencilMethod,
  task: Task,
): Promise<void> {
  const { scheme, fieldCount } = system;
  const ranges = Array.from({ length: fieldCount }, (_, field) => {
    const own = scheme.atNodes(values, fieldCount, field);
    return own.reduce((a, b) => Math.max(a, b)) - own.reduce((a, b) => Math.min(a, b));
  });
  // A constant has no range but its rounding.
  const range = Math.max(...ranges, 1e-3 * largestMagnitude(values));
  const order = orderOf(method);
  let finding = { largest: 0, defect: values };
  let obstacle: MeshfreeError | undefined;
  for (const degree of [order > 2 ? 2 : 3, order + 2]) {
    try {
      finding = await compareWith(atDegree(method, degree), system, model, values, task);
      if (!(finding.largest > NOTABLE_ERROR * range)) return;
    } catch (error) {
      if (!(error instanceof MeshfreeError && error.code === 'degenerate-nodes')) throw error;
      obstacle = error;
    }
  }
  if (obstacle) {
    task.warnings.push(
      `The solution could not be checked, and may be wrong: the nodes near ${formatPoint(obstacle.value as number[])} are too uneven for other stencils. Use more even nodes.`,
    );
    return;
  }
  const { rowSizes } = system;
  const worst = finding.defect.reduce(
    (best, part, k, all) => (Math.abs(part) / rowSizes[k] > Math.abs(all[best]) / rowSizes[best] ? k : best),
    0,
  );
  const point = scheme.cloud
    .pointAt(scheme.centres[Math.floor(worst / fieldCount)])
    .slice(0, method.dimension);
  task.warnings.push(
    `The nodes do not resolve the solution: other stencils change it by about ${Number(((100 * finding.largest) / range).toPrecision(1))}% of its range. The cause is near ${formatPoint(point)}. Use more nodes, or give a tolerance.`,
  );
}
