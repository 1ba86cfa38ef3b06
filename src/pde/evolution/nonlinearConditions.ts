// Conditions that are given as residuals. The matrix holds ∂u/∂n = 0 in their place, and this is the difference.
import type { Runtime } from '../../backend/engine.js';
import { gatherRows, indexRange, largestMagnitude } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { diagonalOf } from '../../geometry/domain.js';
import { sumOfMatrices } from '../../linalg/sparseAlgebra.js';
import type { StencilMethod } from '../../rbf/stencilOptions.js';
import type { Remainder } from '../../time/system.js';
import type { Condition } from '../boundary.js';
import { meanOf } from '../conductivity.js';
import { DerivativeStencils } from '../derivativeStencils.js';
import { differentiateExpression, type Expression, typicalDerivatives } from '../jets.js';
import { ResidualEquations } from '../residualEquations.js';
import type { LinearModel } from '../scalarRows.js';
import type { Scheme } from '../scheme.js';
import type { Clock } from './clock.js';

interface Setting {
  scheme: Scheme;
  model: LinearModel;
  conditions: Condition[];
  /** For each position in the scheme's cloud. */
  entryAt: Int32Array;
  clock: Clock;
  method: StencilMethod;
  runtime: Runtime;
}

export async function nonlinearConditions(
  { scheme, model, conditions, entryAt, clock, method, runtime }: Setting,
  task: Task,
): Promise<Remainder> {
  const stencils = await DerivativeStencils.of(scheme, method, undefined, runtime, task);
  const equations = new ResidualEquations(scheme, { ...model, conditions }, () => new Float64Array());
  const { terms } = equations;
  const { dimension } = method;
  const rowAt = scheme.unknowns.map((position) => entryAt[position]);
  const contactsOf = (row: number) =>
    scheme.contactsOf(row).filter(({ condition }) => conditions[condition].residual);
  const rows = indexRange(rowAt.length).filter((row) => contactsOf(row).length > 0);
  const unit = typicalDerivatives(dimension, diagonalOf(model.region) / 4);
  const expressions = new Map<number, Expression>();

  /** Its scale is fixed by the first state that it sees, which is the initial one. */
  const expressionOf = (row: number, first: Float64Array, typical: Float64Array): Expression => {
    const point = scheme.cloud.pointAt(scheme.centres[row]);
    const parts = contactsOf(row).map((contact) => ({
      contact,
      ...equations.scaledCondition(contact, point, first, typical),
    }));
    return (derivatives) => {
      let sum = 0;
      for (const {
        contact: { weight, normal },
        expression,
        factors,
      } of parts) {
        sum -= factors[0] * expression(derivatives)[0];
        for (let axis = 0; axis < dimension; axis++) sum += weight * normal[axis] * derivatives[1 + axis];
      }
      return [meanOf(model.linear.operator.conductivity.at(point)) * sum];
    };
  };
  const eachRow = (
    time: number,
    x: Float64Array,
    visit: (row: number, expression: Expression, derivatives: Float64Array, typical: Float64Array) => void,
  ): void => {
    const values = gatherRows(x, 1, entryAt);
    const size = largestMagnitude(values) || 1;
    const typical = unit.map((part) => part * size);
    clock.time = time;
    for (const row of rows) {
      const derivatives = stencils.derivativesAt(row, values, new Float64Array(terms));
      if (!expressions.has(row)) expressions.set(row, expressionOf(row, derivatives, typical));
      visit(row, expressions.get(row) as Expression, derivatives, typical);
    }
  };
  return {
    addTo: (rates, time, x) =>
      eachRow(time, x, (row, expression, derivatives) => {
        rates[rowAt[row]] += expression(derivatives)[0];
      }),
    async jacobian(time, x) {
      const coefficients = new Float64Array(rowAt.length * terms);
      eachRow(time, x, (row, expression, derivatives, typical) =>
        coefficients.set(differentiateExpression(expression, derivatives, typical), row * terms),
      );
      return sumOfMatrices(x.length, x.length, [
        { matrix: stencils.combine(coefficients, 1), rowAt, columnAt: rowAt },
      ]);
    },
  };
}
