// An estimate of a solution's error. The solution is put into other stencils. What it leaves of their equations
// is the difference of the two truncation errors, and the system's response to that is the difference of the
// two solutions. With stencils of a higher degree, that is about the error.
import { largestMagnitude } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { atDegree, type StencilMethod, sharedForSpeed } from '../rbf/stencilOptions.js';
import { equationsOf } from './checked.js';
import { GalerkinSystem } from './galerkin/galerkinSystem.js';
import type { Model } from './model.js';
import { type Comparison, warnIfUnresolved, withoutWarnings } from './resolution.js';
import type { System } from './setUp.js';
import { warnOfSmallFaces } from './smallFaces.js';
import { solidWedgesOf } from './solidWedges.js';
import type { DiscreteSystem } from './system.js';

/** The finer stencils are not exact either, least of all beside a singularity. */
const SAFETY = 2;

export interface ErrorEstimate {
  /** Of the largest error, relative to the largest value. */
  relative: number;
  /** For each equation at the nodes, if they hold there. */
  defect?: Float64Array;
}

/** A smooth kernel is accurate without polynomials. */
export const orderOf = ({ degree, kernel }: StencilMethod): number =>
  kernel.type === 'polyharmonic' ? degree : Math.max(degree, 4);

async function compareWith(
  other: StencilMethod,
  system: DiscreteSystem,
  model: Model,
  values: Float64Array,
  missed: Float64Array | undefined,
  task: Task,
): Promise<Comparison> {
  const ofStencils = await withoutWarnings(task, () =>
    system.defect(model, values, sharedForSpeed(other), task),
  );
  const defect = ofStencils.map((part, row) => part + (missed?.[row] ?? 0));
  const response = await system.response(defect, task);
  return {
    defect,
    largest: largestMagnitude(
      response.filter((_, k) => !system.scheme.isGhost(Math.floor(k / system.fieldCount))),
    ),
  };
}

export async function estimateError(
  system: System,
  model: Model,
  values: Float64Array,
  method: StencilMethod,
  task: Task,
): Promise<ErrorEstimate> {
  if (system instanceof GalerkinSystem) return { relative: await system.error(task) };
  const { largest, defect } = await compareWith(
    atDegree(method, orderOf(method) + 2),
    system,
    model,
    values,
    await system.missedData(model, values, task),
    task,
  );
  return { relative: (SAFETY * largest) / (largestMagnitude(values) || 1), defect };
}

/** Warns of a solution that depends much on its stencils, or on where its data are sampled. */
export async function checkResolution(
  system: System,
  model: Model,
  values: Float64Array,
  method: StencilMethod,
  task: Task,
): Promise<void> {
  if (system instanceof GalerkinSystem) return system.warnIfUnresolved(task);
  const { scheme, fieldCount } = system;
  const missed = await system.missedData(model, values, task);
  if (system.isSurelyStable && !missed) return;
  const fields = Array.from({ length: fieldCount }, (_, field) => scheme.atNodes(values, fieldCount, field));
  await warnOfSmallFaces(scheme, fields, task);
  await warnIfUnresolved(
    {
      equations: equationsOf(system),
      fields,
      order: orderOf(method),
      compareAt: (degree) => compareWith(atDegree(method, degree), system, model, values, missed, task),
      remedy: `Use more nodes, or give a tolerance.${scheme.isSolid && fieldCount === 3 ? " For a linear solid, method: 'galerkin' needs fewer." : ''}`,
      isErratic: scheme.isSolid && scheme.wedges.length > solidWedgesOf(scheme).length,
    },
    task,
  );
}
