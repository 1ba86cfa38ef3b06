// The share of a source at each node that leaves through some faces with given values. By reciprocity it is the solution that
// is 1 on those faces, with no other data.
import type { Runtime } from '../backend/engine.js';
import type { Task } from '../core/task.js';
import type { Vector3 } from '../geometry/domain.js';
import type { Condition } from './boundary.js';
import { meanOf } from './conductivity.js';
import type { Model } from './model.js';
import { OperatorSampler } from './operator.js';
import { systemOn } from './setUp.js';
import type { Site } from './site.js';
import { checkSetup } from './solveOptions.js';

/** It only weighs errors, so it can be rough. */
const ROUGH = { degree: 2, solver: { tolerance: 1e-6 } };

/** In spacings. An influence that fades over less could not be integrated on the nodes. */
const SHORTEST_REACH = 8;

/** A residual is taken as insulating, and gains as none. */
function withoutData(condition: Condition, isChosen: (point: Vector3) => boolean, reach: number): Condition {
  const { name, applies, isValue, isFlux, terms } = condition;
  return {
    name,
    applies,
    isValue,
    isFlux: isFlux || !terms,
    terms(point, normal) {
      const { a, b } = terms?.(point, normal) ?? { a: 0, b: 1 };
      if (b === 0) return { a: 1, b, values: [Number(isChosen(point))] };
      return { a: Math.max(0, Math.min(1 / reach, a / b)), b: 1, values: [0] };
    },
  };
}

/** At the nodes. A flow is left out. */
export async function influenceOf(
  isChosen: (point: Vector3) => boolean,
  { region, linear, conditions }: Model,
  site: Site,
  runtime: Runtime,
  task: Task,
): Promise<Float64Array> {
  const { nodes } = site;
  const reach = SHORTEST_REACH * (await site.spacings(task, runtime)).slice().sort()[site.count >> 1];
  const conductivity = linear?.operator.conductivity;
  const diffusion =
    conductivity && !conductivity.isConstant
      ? (x: number, y = 0, z = 0) => conductivity.at([x, y, z]) as number
      : (conductivity?.at(site.pointOf(0)) ?? 1);
  const reaction = (x: number, y: number, z: number): number =>
    Math.max(
      0,
      Math.min(
        linear?.operator.reaction(x, y, z) ?? 0,
        meanOf(conductivity?.at([x, y, z]) ?? 1) / reach ** 2,
      ),
    );
  const model: Model = {
    region,
    unknowns: undefined,
    linear: {
      operator: new OperatorSampler({ diffusion, reaction }, region.dimension, true),
      source: () => 0,
      varying: {},
    },
    conditions: conditions.map((condition) => withoutData(condition, isChosen, reach)),
  };
  const system = await systemOn(model, nodes, { ...checkSetup('flux', ROUGH, [], model), runtime }, task);
  try {
    return system.scheme.atNodes((await system.solve(model, task)).values);
  } finally {
    system.close();
  }
}
