// The equations of a problem's rows, as expressions in the derivatives at their nodes.
import { operatorTermCount, secondDerivativeTerm } from '../backend/monomials.js';
import { largestMagnitude } from '../core/arrays.js';

import type { Vector3 } from '../geometry/domain.js';
import { meanOf } from './conductivity.js';
import { contactTerms } from './contactTerms.js';
import { differentiateExpression, type Expression, userExpression } from './jets.js';
import type { Model } from './model.js';
import type { Scheme, WeightedContact } from './scheme.js';

/** A part of a row's equations: the differential equation or a condition, with a factor for each field. */
interface Part {
  name: string;
  expression: Expression;
  factors: number[];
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
  private linearExpression(coefficients: ArrayLike<number>, values: number[]): Expression {
    return (derivatives) =>
      values.map((value, field) =>
        Array.from(coefficients).reduce(
          (sum, part, k) => sum + part * derivatives[field * this.terms + k],
          -value,
        ),
      );
  }

  conditionPart(
    contact: WeightedContact,
    point: Vector3,
    derivatives: Float64Array,
    typical: Float64Array,
  ): Part {
    const { dimension, terms, fieldCount, model } = this;
    const condition = model.conditions[contact.condition];
    const name = `${condition.name}.residual`;
    if (!condition.residual) {
      const tensor = model.linear?.operator.conductivity.at(point) ?? 1;
      const { ofValue, ofGradient, values } = contactTerms(condition, contact, tensor, dimension);
      return {
        name,
        expression: this.linearExpression([ofValue, ...ofGradient], values),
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
    const jacobian = differentiateExpression(expression, derivatives, typical);
    const factors = Array.from({ length: fieldCount }, (_, i) => {
      const row = jacobian.slice(i * fieldCount * terms, (i + 1) * fieldCount * terms);
      const size = largestMagnitude(
        row.map((part, k) => (k % terms === 0 ? part * contact.spacing : k % terms <= dimension ? part : 0)),
      );
      const outward =
        contact.normal
          .slice(0, dimension)
          .reduce((sum, part, axis) => sum + part * row[i * terms + 1 + axis], 0) || row[i * terms];
      return (contact.weight * (outward < 0 ? -1 : 1)) / (size || 1);
    });
    return { name, expression, factors };
  }

  private equationPart(row: number, point: Vector3, derivatives: Float64Array, typical: Float64Array): Part {
    const { dimension, terms, fieldCount, model } = this;
    const name = 'equation.residual';
    const expression = model.linear
      ? this.linearExpression(this.coefficients(row), [model.linear.source(...point)])
      : userExpression(name, model.residual as () => unknown, dimension, model.unknowns, point);
    const jacobian = differentiateExpression(expression, derivatives, typical);
    const factors = Array.from({ length: fieldCount }, (_, i) => {
      const own = jacobian.slice(i * fieldCount * terms, (i + 1) * fieldCount * terms);
      let trace = 0;
      for (let axis = 0; axis < dimension; axis++)
        trace += own[i * terms + secondDerivativeTerm(dimension, axis, axis)];
      // An equation with no second derivative of its own field is scaled as if its largest term were one.
      const largest = largestMagnitude(own.map((part, k) => part * typical[k % terms])) / typical[terms - 1];
      return Math.abs(trace) > 0 ? -dimension / trace : 1 / (largest || 1);
    });
    return { name, expression, factors };
  }

  /**
   * Fixes the scale of a row's parts, so that each reads as −Δu or ∂u/∂n does at these derivatives. The user's
   * signs and units then change nothing.
   */
  scaleAt(row: number, derivatives: Float64Array, typical: Float64Array): void {
    const { scheme } = this;
    const point = scheme.cloud.pointAt(scheme.centres[row]);
    this.parts[row] = [
      ...(scheme.isGhost(row) ? [] : [this.equationPart(row, point, derivatives, typical)]),
      ...scheme.contactsOf(row).map((contact) => this.conditionPart(contact, point, derivatives, typical)),
    ];
  }

  /** What the differential equation of a row that is no ghost is multiplied by, for each field. */
  factorsOf(row: number): number[] {
    return this.parts[row][0].factors;
  }

  expressionOf(row: number): Expression {
    const parts = this.parts[row];
    return (derivatives) => {
      const sum = parts[0].factors.map(() => 0);
      for (const { expression, factors } of parts) {
        const values = expression(derivatives);
        for (let i = 0; i < sum.length; i++) sum[i] += factors[i] * values[i];
      }
      return sum;
    };
  }

  /** The function to blame for a row that is not finite. */
  culprit(row: number, derivatives: Float64Array): string {
    return (
      this.parts[row].find(({ expression }) => !Array.from(expression(derivatives)).every(Number.isFinite)) ??
      this.parts[row][0]
    ).name;
  }
}
