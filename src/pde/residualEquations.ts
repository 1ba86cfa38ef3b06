// The equations of a problem's rows, as expressions in the derivatives at their nodes.
import { operatorTermCount, secondDerivativeTerm } from '../backend/monomials.js';
import { largestMagnitude } from '../core/arrays.js';

import type { Vector3 } from '../geometry/domain.js';
import type { Square } from '../linalg/dense/square.js';
import { meanOf } from './conductivity.js';
import { contactTerms } from './contactTerms.js';
import { differentiateExpression, type Expression, userExpression } from './jets.js';
import type { Model } from './model.js';
import type { Scheme, WeightedContact } from './scheme.js';
import { weakMixing } from './weakConditions.js';

/** A part of a row's equations: the differential equation, or the condition at a contact. */
interface Part {
  name: string;
  expression: Expression;
  /** Of one that is linear, and alike for each field. */
  coefficients?: ArrayLike<number>;
  contact?: WeightedContact;
  /** One for each field. */
  factors?: number[];
  /** If the scaled equations are mixed before they are added to the row's. */
  mixing?: Square;
}

export class ResidualEquations {
  readonly fieldCount: number;
  readonly terms: number;
  private readonly dimension: number;
  private readonly parts: Part[][] = [];

  /** For a linear equation, `coefficients` has those of its operator at each unknown that is no ghost. */
  constructor(
    private readonly scheme: Scheme,
    private readonly model: Model,
    private readonly coefficients: (row: number) => Float64Array,
  ) {
    this.fieldCount = model.unknowns ?? 1;
    this.dimension = model.region.dimension;
    this.terms = operatorTermCount(this.dimension);
  }

  /** The same linear combination of each field's derivatives, less its own value. */
  private linearPart(name: string, coefficients: ArrayLike<number>, values: number[]): Part {
    const expression: Expression = (derivatives) =>
      values.map((value, field) => {
        let sum = -value;
        for (let k = 0; k < coefficients.length; k++)
          sum += coefficients[k] * derivatives[field * this.terms + k];
        return sum;
      });
    return { name, expression, coefficients };
  }

  private conditionPart(contact: WeightedContact, point: Vector3): Part {
    const { dimension, model } = this;
    const condition = model.conditions[contact.condition];
    const name = `${condition.name}.residual`;
    if (!condition.residual) {
      const tensor = model.linear?.operator.conductivity.at(point) ?? 1;
      const { ofValue, ofGradient, values } = contactTerms(condition, contact, tensor, dimension);
      return {
        ...this.linearPart(name, [ofValue, ...ofGradient], values),
        factors: values.map(() => 1 / meanOf(tensor)),
      };
    }
    const [near, far] = contact.probes.map((probe) =>
      userExpression(
        name,
        condition.residual as () => unknown,
        dimension,
        model.unknowns,
        probe,
        contact.normal,
      ),
    );
    const expression: Expression = far
      ? (at) => {
          const other = far(at);
          return Array.from(near(at), (value, i) => 2 * value - other[i]);
        }
      : near;
    return { name, expression, contact };
  }

  private partsOf(row: number): Part[] {
    const { scheme, model, dimension } = this;
    const point = scheme.cloud.pointAt(scheme.centres[row]);
    const conditions = scheme.contactsOf(row).map((contact) => this.conditionPart(contact, point));
    if (scheme.isGhost(row)) return conditions;
    const name = 'equation.residual';
    const equation = model.linear
      ? this.linearPart(name, this.coefficients(row), [model.linear.source(...point)])
      : {
          name,
          expression: userExpression(name, model.residual as () => unknown, dimension, model.unknowns, point),
        };
    return [equation].concat(conditions);
  }

  private jacobianOf(
    { expression, coefficients }: Part,
    derivatives: Float64Array,
    typical: Float64Array,
  ): number[] {
    if (!coefficients) return differentiateExpression(expression, derivatives, typical);
    const { fieldCount, terms } = this;
    const jacobian = new Array<number>(fieldCount * fieldCount * terms).fill(0);
    for (let field = 0; field < fieldCount; field++)
      for (let k = 0; k < coefficients.length; k++)
        jacobian[field * (fieldCount + 1) * terms + k] = coefficients[k];
    return jacobian;
  }

  private conditionFactor(
    slopes: number[],
    field: number,
    { normal, spacing, weight }: WeightedContact,
  ): number {
    const { dimension, terms } = this;
    const size = largestMagnitude(
      slopes.map((part, k) => (k % terms === 0 ? part * spacing : k % terms <= dimension ? part : 0)),
    );
    let outward = 0;
    for (let axis = 0; axis < dimension; axis++) outward += normal[axis] * slopes[field * terms + 1 + axis];
    return (weight * ((outward || slopes[field * terms]) < 0 ? -1 : 1)) / (size || 1);
  }

  private equationFactor(slopes: number[], field: number, typical: Float64Array): number {
    const { dimension, terms } = this;
    let trace = 0;
    for (let axis = 0; axis < dimension; axis++)
      trace += slopes[field * terms + secondDerivativeTerm(dimension, axis, axis)];
    if (Math.abs(trace) > 0) return -dimension / trace;
    // An equation with no second derivative of its own field is scaled as if its largest term were one.
    return (
      1 / (largestMagnitude(slopes.map((part, k) => part * typical[k % terms])) / typical[terms - 1] || 1)
    );
  }

  /** With them a part reads as −Δu or ∂u/∂n does, so the user's signs and units change nothing. */
  private factorsFor({ contact }: Part, jacobian: number[], typical: Float64Array): number[] {
    const length = this.fieldCount * this.terms;
    const factors = new Array<number>(this.fieldCount);
    for (let field = 0; field < factors.length; field++) {
      const slopes = jacobian.slice(field * length, (field + 1) * length);
      factors[field] = contact
        ? this.conditionFactor(slopes, field, contact)
        : this.equationFactor(slopes, field, typical);
    }
    return factors;
  }

  /** A condition by itself, and its scale at these derivatives. */
  scaledCondition(
    contact: WeightedContact,
    point: Vector3,
    derivatives: Float64Array,
    typical: Float64Array,
  ): { expression: Expression; factors: number[] } {
    const part = this.conditionPart(contact, point);
    const factors =
      part.factors ?? this.factorsFor(part, this.jacobianOf(part, derivatives, typical), typical);
    return { expression: part.expression, factors };
  }

  /**
   * Adds a row's Jacobian to its place in `out`. The first call for a row fixes its scale, and comes before all others.
   * Returns the name of a function that is not finite here, if there is one.
   */
  addJacobian(
    out: Float64Array,
    row: number,
    derivatives: Float64Array,
    typical: Float64Array,
  ): string | undefined {
    const isFirst = !this.parts[row];
    if (isFirst) this.parts[row] = this.partsOf(row);
    const parts = this.parts[row];
    const jacobians: number[][] = [];
    for (const part of parts) {
      const jacobian = this.jacobianOf(part, derivatives, typical);
      // Later points are those of steps, whose residuals were finite.
      if (
        !jacobian.every(Number.isFinite) ||
        (isFirst && !Array.from(part.expression(derivatives)).every(Number.isFinite))
      )
        return part.name;
      part.factors ??= this.factorsFor(part, jacobian, typical);
      jacobians.push(jacobian);
    }
    if (isFirst && parts.length > 1 && this.scheme.isSolid) this.mix(row, jacobians);
    for (let k = 0; k < parts.length; k++) this.addPart(out, row, parts[k], jacobians[k]);
    return undefined;
  }

  private mix(row: number, jacobians: number[][]): void {
    const [parts, { fieldCount, terms, dimension }] = [this.parts[row], this];
    const [equation, ...conditions] = parts.map(({ factors = [] }, part) =>
      jacobians[part].map((slope, k) => slope * factors[Math.floor(k / (fieldCount * terms))]),
    );
    const contacts = this.scheme.contactsOf(row).map((contact, k) => ({ contact, jacobian: conditions[k] }));
    weakMixing(equation, contacts, fieldCount, dimension)?.forEach((mixing, part) => {
      parts[part].mixing = mixing;
    });
  }

  /** `values` has equally many numbers for each equation of the part. */
  private addPart(
    out: Float64Array,
    row: number,
    { factors = [], mixing }: Part,
    values: ArrayLike<number>,
  ): void {
    const { fieldCount } = this;
    const length = values.length / fieldCount;
    for (let field = 0, at = row * values.length; field < fieldCount; field++, at += length) {
      for (let source = mixing ? 0 : field; source < (mixing ? fieldCount : field + 1); source++) {
        const factor = factors[source] * (mixing ? mixing[field][source] : 1);
        for (let k = 0; k < length; k++) out[at + k] += factor * values[source * length + k];
      }
    }
  }

  /** Likewise for its residuals. */
  addResiduals(out: Float64Array, row: number, derivatives: Float64Array): void {
    for (const part of this.parts[row]) this.addPart(out, row, part, part.expression(derivatives));
  }

  /** What the differential equation of a row that is no ghost is multiplied by, for each field. */
  factorsOf(row: number): number[] {
    return this.parts[row][0].factors as number[];
  }
}
