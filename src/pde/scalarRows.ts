// The rows of a single linear equation: one operator for each, straight into the matrix.
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { operatorTermCount } from '../backend/monomials.js';
import type { Task } from '../core/task.js';
import { RowWriter } from '../linalg/sparse.js';
import type { StencilMethod } from '../rbf/stencilOptions.js';
import { type StencilRows, stencilRows } from '../rbf/stencils.js';
import { type ContactTerms, contactTerms } from './contactTerms.js';
import { enrich } from './enrichment.js';
import type { LinearEquation, Model } from './model.js';
import type { Scheme } from './scheme.js';
import { harmonicModes, singularJet } from './wedges.js';

export type LinearModel = Model & { linear: LinearEquation };

export function boundaryTerms(
  scheme: Scheme,
  { linear, conditions, region }: LinearModel,
  row: number,
): ContactTerms[] {
  const contacts = scheme.contactsOf(row);
  if (contacts.length === 0) return [];
  const tensor = linear.operator.conductivity.at(scheme.cloud.pointAt(scheme.centres[row]));
  return contacts.map((contact) =>
    contactTerms(conditions[contact.condition], contact, tensor, region.dimension),
  );
}

/** The rows over all positions, and each row's coefficient of u itself. `chosen` lists the unknowns that get one, unless all do. */
export async function assemble(
  scheme: Scheme,
  model: LinearModel,
  method: StencilMethod,
  runtime: Runtime,
  task: Task,
  stage?: string,
  chosen?: Int32Array,
  keepsOperators = false,
): Promise<StencilRows & { ofValue: Float64Array; operators: Float64Array }> {
  const { cloud } = scheme;
  const centres = chosen?.map((unknown) => scheme.centres[unknown]) ?? scheme.centres;
  const terms = operatorTermCount(method.dimension);
  const ofValue = new Float64Array(centres.length);
  const kept = new Float64Array(keepsOperators ? terms * centres.length : 0);
  const { wedges } = scheme;
  const width = 5;
  const lower = new Float64Array(wedges.length > 0 ? width * centres.length : 0);
  const rows = await stencilRows(
    {
      cloud,
      centres,
      method,
      operatorCount: 1,
      operatorsAt(batch, nearest, radii) {
        const operators = new Float64Array(batch.length * terms);
        batch.forEach((row, k) => {
          const unknown = chosen ? chosen[row] : row;
          if (!scheme.isGhost(unknown))
            model.linear.operator.addTo(operators, k * terms, {
              cloud,
              centre: centres[row],
              nearest,
              row: k,
              radius: radii[k],
              inward: scheme.inward(unknown),
            });
          for (const contact of boundaryTerms(scheme, model, unknown))
            [contact.ofValue, ...contact.ofGradient].forEach((part, term) => {
              operators[k * terms + term] += part;
            });
          ofValue[row] = operators[k * terms];
          if (keepsOperators) kept.set(operators.subarray(k * terms, (k + 1) * terms), row * terms);
          if (wedges.length === 0) return;
          lower.set(operators.subarray(k * terms, k * terms + 1 + method.dimension), row * width);
          lower[row * width + 4] = operators[k * terms + 1 + method.dimension];
        });
        return operators;
      },
    },
    runtime,
    task,
    stage,
  );
  await enrich(
    rows.matrices,
    {
      region: model.region,
      cloud,
      centres,
      wedges,
      method,
      modesOf: harmonicModes,
      targetsOf: (row, ...place) => [
        singularJet(...place).reduce((sum, part, k) => sum + part * lower[row * width + k], 0),
      ],
    },
    runtime,
    task,
  );
  return { ...rows, ofValue, operators: kept };
}

/** Moves the columns of given values out of the matrix's own arrays, into a second matrix. */
export function splitGiven(
  matrix: CsrMatrix,
  unknownOf: Int32Array,
  unknownCount = matrix.rows,
): { matrix: CsrMatrix; ofGiven: CsrMatrix } {
  const { rows, rowStart, columnIndex, values } = matrix;
  const given = new RowWriter(rows, values.length >> 2);
  let kept = 0;
  for (let row = 0, k = 0; row < rows; row++) {
    for (const end = rowStart[row + 1]; k < end; k++) {
      const unknown = unknownOf[columnIndex[k]];
      if (unknown < 0) {
        given.push(columnIndex[k], values[k]);
      } else {
        columnIndex[kept] = unknown;
        values[kept++] = values[k];
      }
    }
    rowStart[row + 1] = kept;
    given.endRow();
  }
  return {
    matrix: {
      rows,
      columns: unknownCount,
      rowStart,
      columnIndex: columnIndex.subarray(0, kept),
      values: values.subarray(0, kept),
    },
    ofGiven: given.finish(matrix.columns),
  };
}

/** The right-hand side of each row, and the coefficients of the conditions, which the matrix holds. */
export function loadOf(scheme: Scheme, model: LinearModel): { load: Float64Array; coefficients: number[] } {
  const coefficients: number[] = [];
  const load = new Float64Array(scheme.centres.length).map((_, row) => {
    const [x, y, z] = scheme.cloud.pointAt(scheme.centres[row]);
    let sum = scheme.isGhost(row) ? 0 : model.linear.source(x, y, z);
    for (const { ofValue, ofGradient, values } of boundaryTerms(scheme, model, row)) {
      coefficients.push(ofValue, ...ofGradient);
      sum += values[0];
    }
    return sum;
  });
  return { load, coefficients };
}
