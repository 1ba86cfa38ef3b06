import type { StencilWeights } from '../backend/backend.js';
import { gatherRows } from '../core/arrays.js';
import { pointOf } from '../core/sample.js';
import type { NodeSets } from '../geometry/cloud.js';
import type { KdTree } from '../geometry/kdTree.js';
import type { WeightFamily } from './stencilOptions.js';

/** A batch of stencils by a family's rule. Nodes that get no weight, but for the centre, are taken out of their sets. */
export function weighByFamily(
  family: WeightFamily,
  { points, dimension }: KdTree,
  centres: Int32Array,
  { neighbours, sizes, capacity }: NodeSets,
  { operators, operatorCount, degree }: { operators: Float64Array; operatorCount: number; degree: number },
): StencilWeights {
  const weights = new Float64Array(centres.length * operatorCount * capacity);
  const terms = operators.length / centres.length / operatorCount;
  const solved = centres.map((position, row) => {
    const set = neighbours.slice(row * capacity, row * capacity + sizes[row]);
    const request = {
      position,
      centre: pointOf(points, dimension, position),
      points: gatherRows(points, dimension, set),
      degree,
    };
    const found: Float64Array[] = [];
    for (let k = row * operatorCount; k < (row + 1) * operatorCount; k++) {
      const own = family.weigh({ ...request, operator: operators.slice(k * terms, (k + 1) * terms) });
      if (!own) return 0;
      found.push(own);
    }
    const isKept = (_: number, place: number): boolean =>
      set[place] === position || found.some((own) => own[place] !== 0);
    const kept = set.filter(isKept);
    neighbours.set(kept, row * capacity);
    sizes[row] = kept.length;
    for (const [k, own] of found.entries())
      weights.set(own.filter(isKept), (row * operatorCount + k) * capacity);
    return 1;
  });
  return { weights, solved };
}
