// Conditions that have no ghosts, for coupled fields. Each is solved for the normal derivatives, and enters the node's
// equations as the force that those would exert. For a solid that force is the traction, whichever way it was written.
import { operatorTermCount, secondDerivativeTerm } from '../backend/monomials.js';
import { inverseOf, productOf, type Square, squareOf } from '../linalg/dense/square.js';
import type { WeightedContact } from './scheme.js';

/** In spacings: a condition on values alone counts as a spring so short. */
const SPRING_LENGTH = 1e-6;
/** The diagonal of −Δ, about, times the square of the spacing. */
const USUAL_DIAGONAL = 4;

/**
 * The matrices that multiply a node's equations, and then each of its conditions, before all are added up. The Jacobians are
 * scaled to read as −Δu and as weight·∂u/∂n do. Undefined where the conditions leave some field without a say.
 */
export function weakMixing(
  equation: number[],
  conditions: { jacobian: number[]; contact: WeightedContact }[],
  fieldCount: number,
  dimension: number,
): Square[] | undefined {
  const terms = operatorTermCount(dimension);
  const blockOf = (jacobian: number[], along: (slopes: number[]) => number): Square =>
    squareOf(fieldCount, (i, j) => along(jacobian.slice((i * fieldCount + j) * terms)));
  const forces: Square[] = [];
  let stiffness = squareOf(fieldCount, (i, j) => Number(i === j));
  for (const { jacobian, contact } of conditions) {
    const [{ spacing, weight }, normal] = [contact, contact.normal.slice(0, dimension)];
    const across = (slopes: number[]): number =>
      normal.reduce((sum, part, axis) => sum + part * slopes[1 + axis], slopes[0] * SPRING_LENGTH * spacing);
    const twiceAcross = (slopes: number[]): number => {
      let sum = 0;
      for (let a = 0; a < dimension; a++)
        for (let b = a; b < dimension; b++)
          sum += normal[a] * normal[b] * slopes[secondDerivativeTerm(dimension, a, b)];
      return sum;
    };
    const toSlopes = inverseOf(blockOf(jacobian, across));
    if (!toSlopes) return undefined;
    const force = productOf(
      blockOf(equation, (slopes) => -weight * twiceAcross(slopes)),
      toSlopes,
    );
    const springs = productOf(
      force,
      blockOf(jacobian, ([ofValue]) => (ofValue * spacing ** 2) / USUAL_DIAGONAL),
    );
    stiffness = stiffness.map((row, i) => row.map((entry, j) => entry + springs[i][j]));
    forces.push(force);
  }
  // This changes no solution. Without it a stiff spring would swamp all rows of an oblique face.
  const yielding = inverseOf(stiffness);
  return yielding && [yielding, ...forces.map((force) => productOf(yielding, force))];
}
