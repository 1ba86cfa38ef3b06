// Narrow data within a user's residual. Each node keeps its derivatives, and only the point moves.
import { largestMagnitude } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { aliasingOf } from './aliasing.js';
import { userExpression } from './jets.js';
import type { Model } from './model.js';
import type { ResidualEquations } from './residualEquations.js';
import type { Scheme } from './scheme.js';

/** For each equation of each row, what it lacks of its mean around the node. Undefined for smooth data. */
export async function missedResiduals(
  scheme: Scheme,
  { region, residual, unknowns }: Model,
  equations: ResidualEquations,
  derivativesAt: (row: number, out: Float64Array) => Float64Array,
  task: Task,
): Promise<Float64Array | undefined> {
  const [{ site, cloud, centres }, { fieldCount, terms }, { dimension }] = [scheme, equations, region];
  const rows = [...centres.keys()].filter((row) => !scheme.isGhost(row));
  const jets = rows.map((row) => derivativesAt(row, new Float64Array(fieldCount * terms)));
  const points = Float64Array.from(rows.flatMap((row) => cloud.pointAt(centres[row]).slice(0, dimension)));
  const all = await site.spacings(task);
  const spacings = Float64Array.from(rows, (row) => all[cloud.nodeAt(centres[row])]);
  let missed: Float64Array | undefined;
  for (let field = 0; field < fieldCount; field++) {
    const scaled = (x: number, y: number, z: number, k: number): number =>
      equations.factorsOf(rows[k])[field] *
      userExpression('equation.residual', residual as () => unknown, dimension, unknowns, [x, y, z])(jets[k])[
        field
      ];
    // Scaled, the equation reads as −Δu does.
    const size = jets.reduce(
      (most, own) =>
        Math.max(most, largestMagnitude(own, field * terms + 1 + dimension, (field + 1) * terms)),
      0,
    );
    for (const [k, part] of aliasingOf(scaled, region, points, spacings, size)?.lacking.entries() ?? []) {
      missed ??= new Float64Array(fieldCount * centres.length);
      missed[rows[k] * fieldCount + field] = part;
    }
    await task.checkpoint();
  }
  return missed;
}
