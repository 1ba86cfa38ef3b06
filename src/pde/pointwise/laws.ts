// A problem's equation and conditions at any point, for the methods that collocate them.
import { operatorTermCount, secondDerivativeTerm } from '../../backend/monomials.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
import { checkedFunction, checkedVector, type PointFunction } from '../../core/sample.js';
import type { Region, Vector3, Wall } from '../../geometry/domain.js';
import type { Condition } from '../boundary.js';
import { applyTensor, Conductivity, entryOf } from '../conductivity.js';
import { differentiateExpression, type Expression, userExpression } from '../jets.js';
import { type CoupledProblem, checkProblem, type Equation, type Problem } from '../model.js';
import { divergenceOf } from './smoothDiffusion.js';

/** Expressions that are zero where it holds. One that is a single linear equation also has its terms. */
export type Law = Expression & { coefficients?: Float64Array; value?: number };

/** The conditions at a point of the boundary, and the wall that they belong to. */
export interface Contact {
  wall: Wall;
  isValue: boolean;
  /** The point and the normal may be the images of the wall's under a map. */
  law(point: Vector3, normal: Vector3): Law;
}

export interface Laws {
  region: Region;
  /** Undefined for a single equation. */
  unknowns: number | undefined;
  fieldCount: number;
  /** Whether each law has its terms. */
  isLinear: boolean;
  /** Those that the equations are written with. */
  conductivities: Conductivity[];
  equationAt(point: Vector3): Law;
  contactAt(point: Vector3): Contact;
}

export function linearLaw(coefficients: Float64Array, value: number): Law {
  const expression: Expression = (derivatives) => {
    let sum = -value;
    for (let k = 0; k < coefficients.length; k++) sum += coefficients[k] * derivatives[k];
    return [sum];
  };
  return Object.assign(expression, { coefficients, value });
}

export const jacobianOf = (law: Law, derivatives: Float64Array, typical: Float64Array): ArrayLike<number> =>
  law.coefficients ?? differentiateExpression(law, derivatives, typical);

export interface LinearParts {
  conductivity: Conductivity;
  velocity: PointFunction<ArrayLike<number>> | undefined;
  reaction: PointFunction;
  source: PointFunction;
}

export function linearParts(
  { diffusion, velocity, reaction = 0, source = 0 }: Equation,
  dimension: number,
): LinearParts {
  return {
    conductivity: new Conductivity(diffusion ?? 0, dimension, true),
    velocity: velocity === undefined ? undefined : checkedVector('velocity', velocity, dimension, dimension),
    reaction: checkedFunction('reaction', reaction, dimension),
    source: checkedFunction('source', source, dimension),
  };
}

export function linearEquationAt(
  { conductivity, velocity, reaction, source }: LinearParts,
  region: Region,
  point: Vector3,
): Law {
  const { dimension } = region;
  const coefficients = new Float64Array(operatorTermCount(dimension));
  const [tensor, flow, divergence] = [
    conductivity.at(point),
    velocity?.(...point),
    divergenceOf(conductivity, region, point),
  ];
  coefficients[0] = reaction(...point);
  for (let i = 0; i < dimension; i++) {
    coefficients[1 + i] = (flow?.[i] ?? 0) - divergence[i];
    for (let j = i; j < dimension; j++)
      coefficients[secondDerivativeTerm(dimension, i, j)] = -(i === j ? 1 : 2) * entryOf(tensor, i, j);
  }
  return linearLaw(coefficients, source(...point));
}

/** Each law acts on one field. */
export function fieldByField(laws: Law[], terms: number): Law {
  if (laws.length === 1) return laws[0];
  return (derivatives) =>
    laws.map((law, field) => law(derivatives.subarray(field * terms, (field + 1) * terms))[0]);
}

/** The first condition that applies on any of the point's walls. */
export function findContact(
  conditions: Condition[],
  { region, unknowns }: Pick<Laws, 'region' | 'unknowns'>,
  conductivity: Conductivity | undefined,
  place: Vector3,
): Contact {
  const { dimension } = region;
  const terms = operatorTermCount(dimension);
  const walls = region.wallsAt(place, 1e4 * region.boundarySlack);
  for (const condition of conditions) {
    const wall = walls.find(({ face }) => condition.applies(place, () => [face]));
    if (!wall) continue;
    const law = (point: Vector3, normal: Vector3): Law => {
      if (!condition.terms)
        return userExpression(
          `${condition.name}.residual`,
          condition.residual as () => unknown,
          dimension,
          unknowns,
          point,
          normal,
        );
      const { a, b, values } = condition.terms(point, normal);
      const coefficients = new Float64Array(terms);
      const direction = applyTensor(
        condition.isFlux && conductivity ? conductivity.at(point) : 1,
        normal,
        dimension,
      );
      coefficients.set([a, ...direction.map((part) => b * part)]);
      return fieldByField(
        Array.from(values, (value) => linearLaw(coefficients, value)),
        terms,
      );
    };
    return { wall, isValue: condition.isValue, law };
  }
  const point = place.slice(0, dimension);
  throw new MeshfreeError(
    'missing-boundary-condition',
    `No condition applies at ${formatPoint(point)}${walls.length > 0 ? `, on ${walls[0].face}` : ''}. A last one without \`where\` takes the rest.`,
    { value: point },
  );
}

/** A condition that applies nowhere is a mistake, and must not pass unnoticed. */
export function checkAllApply(conditions: Condition[], region: Region, points: Vector3[]): void {
  const used = new Set<Condition | undefined>();
  for (const point of points) {
    for (const { face } of region.wallsAt(point, 1e4 * region.boundarySlack))
      used.add(conditions.find(({ applies }) => applies(point, () => [face])));
  }
  const idle = conditions.find((condition) => !used.has(condition));
  if (idle)
    throw new MeshfreeError(
      'invalid-argument',
      `${idle.name} is surplus: it applies to no point, or only to those that an earlier condition took.`,
      { value: idle.name },
    );
}

export function lawsOf(problem: Problem | CoupledProblem): Laws & { conditions: Condition[] } {
  const { region, unknowns, linear, residual, conditions } = checkProblem(problem);
  const parts = linear && linearParts(problem.equation as Equation, region.dimension);
  return {
    region,
    unknowns,
    conditions,
    fieldCount: unknowns ?? 1,
    isLinear: parts !== undefined && conditions.every(({ terms }) => terms),
    conductivities: parts ? [parts.conductivity] : [],
    equationAt: (point) =>
      parts
        ? linearEquationAt(parts, region, point)
        : userExpression('equation.residual', residual as () => unknown, region.dimension, unknowns, point),
    contactAt: (point) => findContact(conditions, { region, unknowns }, parts?.conductivity, point),
  };
}
