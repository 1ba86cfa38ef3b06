import type { Condition } from './boundary.js';
import { applyTensor, meanOf, type Tensor } from './conductivity.js';
import { termsAt } from './contacts.js';
import type { WeightedContact } from './scheme.js';

/** ofValue·u + ofGradient·∇u = values */
export interface ContactTerms {
  ofValue: number;
  ofGradient: number[];
  values: number[];
}

/**
 * A linear condition as it enters its equation: scaled like a flux through the node's share of the face, so
 * that it weighs as much as the differential equation, whose diffusion is `tensor`.
 */
export function contactTerms(
  condition: Condition,
  contact: WeightedContact,
  tensor: Tensor,
  dimension: number,
): ContactTerms {
  const { a, b, values } = termsAt(condition, contact);

  const size = meanOf(tensor);
  const direction = applyTensor(condition.isFlux ? tensor : 1, contact.normal, dimension);
  const factor =
    (contact.weight * (condition.isFlux ? 1 : size) * (b < 0 ? -1 : 1)) /
    (Math.abs(b) + Math.abs(a) * contact.spacing);
  return {
    ofValue: factor * a,
    ofGradient: direction.map((part) => factor * b * part),
    values: Array.from(values, (value) => factor * value),
  };
}
