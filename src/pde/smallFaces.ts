// Given values on a patch of few nodes, through which much flows. All stencils err alike there, so comparing them shows little.
import { rangeOf } from '../core/arrays.js';
import { formatPoint } from '../core/format.js';
import type { Task } from '../core/task.js';
import { HeldParts } from './heldParts.js';
import type { Scheme } from './scheme.js';

/** With fewer nodes a patch errs by a tenth or more: by dimension, and at a re-entrant edge in 3D, such as a blind hole's floor. */
const [LEAST_NODES, LEAST_IN_POCKET] = [[0, 3, 8], 60];
/** Solutions go as a lower power than this at such an edge. */
const POCKET_POWER = 0.4;
/** Of the solution's range, within a node's neighbours. A node that only fixes the level has far less. */
const STEEP = 0.15;

/** `fields` has each unknown's values at the nodes. */
export async function warnOfSmallFaces(scheme: Scheme, fields: Float64Array[], task: Task): Promise<void> {
  const { site, wedges, boundary, heldNodes } = scheme;
  const { dimension } = site.nodes;
  if (dimension === 1 || heldNodes.length === 0 || heldNodes.length === boundary.length) return;
  const parts = await HeldParts.of(site, heldNodes, task);
  const pockets = new Set(
    wedges
      .filter(({ powers }) => dimension === 3 && powers[0] < POCKET_POWER)
      .map(({ origin }) => parts.nearestTo(origin)),
  );
  const small = [...parts.members].filter(
    ([part, nodes]) => nodes.length < (pockets.has(part) ? LEAST_IN_POCKET : LEAST_NODES[dimension - 1]),
  );
  const ranges = fields.map(rangeOf);
  for (const [, nodes] of small) {
    let isSteep = false;
    await site.visitNeighbours(nodes, 3 ** dimension, task, (node, others) => {
      isSteep ||= fields.some((values, k) =>
        others.some(
          (other) =>
            Math.abs(values[other] - values[node]) > STEEP * ranges[k] + 1e-6 * Math.abs(values[node]),
        ),
      );
    });
    if (!isSteep) continue;
    task.warnings.push(
      `Only ${nodes.length} of the nodes hold the given values near ${formatPoint(site.pointOf(nodes[0]).slice(0, dimension))}, and much flows there. The solution may be off by tens of percent everywhere. Give nodes that crowd there, or a tolerance.`,
    );
    return;
  }
}
