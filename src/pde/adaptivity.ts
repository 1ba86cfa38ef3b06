// The spacing for the next round of refinement.
import { largestMagnitude } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { Spacing } from '../geometry/facets.js';
import { NearestValue } from '../geometry/nearestValue.js';
import type { StencilMethod } from '../rbf/stencilOptions.js';
import { type ErrorEstimate, orderOf } from './errorEstimate.js';
import type { System } from './setUp.js';
import type { DiscreteSystem } from './system.js';

/** How fast the spacing may grow with distance, and by how much it may shrink and grow in one round. */
const [STEEPEST_GRADING, MOST_SHRINKING, MOST_GROWTH] = [0.15, 0.25, 1.3];
/** The least and the most by which a round multiplies the nodes. */
const [LEAST_STEP, MOST_STEP] = [1.4, 3.5];

/** For each node, the error that the defect of its equations causes around it. */
function indicatorsOf(
  { scheme, fieldCount, rowSizes }: DiscreteSystem,
  defect: Float64Array,
  spacings: Float64Array,
): Float64Array {
  const indicators = new Float64Array(spacings.length);
  defect.forEach((part, k) => {
    const node = scheme.cloud.nodeAt(scheme.centres[Math.floor(k / fieldCount)]);
    indicators[node] = Math.max(indicators[node], (Math.abs(part) * spacings[node] ** 2) / rowSizes[k]);
  });
  return indicators;
}

/** A spacing that evens out the indicators, and the count of nodes to scale it to. */
export async function refinedSpacing(
  system: System,
  { relative, defect }: ErrorEstimate,
  method: StencilMethod,
  tolerance: number,
  maxNodes: number,
  task: Task,
): Promise<{ spacing: Spacing; count: number }> {
  const { site } = system.scheme;
  const spacings = await site.spacings(task);
  // Galerkin's chunks find the errors by themselves, so its nodes grow evenly.
  const indicators =
    defect && 'rowSizes' in system ? indicatorsOf(system, defect, spacings) : spacings.map(() => 1);
  const { dimension, points } = site.nodes;
  const order = orderOf(method);
  const count = Math.min(
    maxNodes,
    Math.ceil(
      site.count *
        Math.max(LEAST_STEP, Math.min(MOST_STEP, ((1.5 * relative) / tolerance) ** (dimension / order))),
    ),
  );
  // One node's defect is noisy, and a node with a given value has none.
  const [smoothed, current] = [new Float64Array(site.count), new Float64Array(site.count)];
  await site.visitNeighbours(site.cloud.tree.order, 3 ** dimension, task, (node, others) => {
    smoothed[node] = Math.sqrt(
      others.reduce((sum, other) => sum + indicators[other] ** 2, 0) / others.length,
    );
    current[node] = others.reduce((sum, other) => sum + spacings[other], 0) / others.length;
  });
  const sample = site.cloud.tree.order.filter((_, k) => k % Math.ceil(site.count / 4000) === 0);
  const envelopeFor = (target: number): NearestValue =>
    new NearestValue(
      points,
      dimension,
      current.map(
        (spacing, node) =>
          spacing *
          Math.max(MOST_SHRINKING, Math.min(MOST_GROWTH, (target / smoothed[node]) ** (1 / (order + 1)))),
      ),
      STEEPEST_GRADING,
    );
  let [low, high] = [1e-16, 1].map((share) => share * (largestMagnitude(smoothed) || 1));
  for (let round = 0; round < 9; round++) {
    const target = Math.sqrt(low) * Math.sqrt(high);
    const envelope = envelopeFor(target);
    const growth =
      sample.reduce(
        (sum, node) => sum + (current[node] / envelope.find(site.pointOf(node)).value) ** dimension,
        0,
      ) / sample.length;
    if (growth * site.count > count) low = target;
    else high = target;
    await task.checkpoint();
  }
  const envelope = envelopeFor(high);
  return { spacing: (point) => envelope.find(point).value, count };
}
