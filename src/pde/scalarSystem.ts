// A single linear equation: one operator for each row, straight into the matrix.
import type { CsrMatrix } from '../backend/krylov.js';
import { operatorTermCount } from '../backend/monomials.js';
import { MeshfreeError } from '../core/errors.js';
import type { Task } from '../core/task.js';
import { LinearSolver } from '../linalg/linearSolver.js';
import { RowWriter, residualOf } from '../linalg/sparse.js';
import { defaultStencilSize, type StencilMethod } from '../rbf/stencilOptions.js';
import { type StencilRows, stencilRows } from '../rbf/stencils.js';
import { meanOf } from './conductivity.js';
import { type ContactTerms, contactTerms } from './contactTerms.js';
import { enrich } from './enrichment.js';
import { FloatingBodies } from './floatingBodies.js';
import type { LinearEquation, Model } from './model.js';
import type { Scheme } from './scheme.js';
import type { DiscreteSystem, Outcome, Setup } from './system.js';

type LinearModel = Model & { linear: LinearEquation };

function boundaryTerms(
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

/** The rows over all positions, and each row's coefficient of u itself. */
async function assemble(
  scheme: Scheme,
  model: LinearModel,
  method: StencilMethod,
  { runtime }: Setup,
  task: Task,
  stage?: string,
): Promise<StencilRows & { ofValue: Float64Array }> {
  const { cloud, centres } = scheme;
  const terms = operatorTermCount(method.dimension);
  const ofValue = new Float64Array(centres.length);
  // A small stencil has no freedom to spare for more functions.
  const hasRoom =
    method.selector.type === 'nearest' &&
    method.size >= 0.9 * defaultStencilSize(method.dimension, Math.max(2, method.degree));
  const wedges = hasRoom && method.degree >= 2 ? scheme.wedges : [];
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
          if (!scheme.isGhost(row))
            model.linear.operator.addTo(operators, k * terms, {
              cloud,
              centre: centres[row],
              nearest,
              row: k,
              radius: radii[k],
              inward: scheme.inward(row),
            });
          for (const contact of boundaryTerms(scheme, model, row))
            [contact.ofValue, ...contact.ofGradient].forEach((part, term) => {
              operators[k * terms + term] += part;
            });
          ofValue[row] = operators[k * terms];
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
    rows.matrices[0],
    {
      region: model.region,
      cloud,
      centres,
      wedges,
      degree: method.degree,
      lowerTerms: (row) => lower.subarray(row * width, (row + 1) * width),
    },
    runtime,
    task,
  );
  return { ...rows, ofValue };
}

/** Moves the columns of given values out of the matrix's own arrays, into a second matrix. */
function splitGiven(matrix: CsrMatrix, unknownOf: Int32Array): { matrix: CsrMatrix; ofGiven: CsrMatrix } {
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
      columns: rows,
      rowStart,
      columnIndex: columnIndex.subarray(0, kept),
      values: values.subarray(0, kept),
    },
    ofGiven: given.finish(matrix.columns),
  };
}

/** The right-hand side of each row, and the coefficients of the conditions, which the matrix holds. */
function loadOf(scheme: Scheme, model: LinearModel): { load: Float64Array; coefficients: number[] } {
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

export async function scalarSystem(
  scheme: Scheme,
  first: Model,
  setup: Setup,
  task: Task,
): Promise<DiscreteSystem> {
  const original = first as LinearModel;
  const { method, preconditionerMethod } = setup;
  const { operator } = original.linear;
  // Before the weights, so that bad data are refused at once.
  const firstData = { ...loadOf(scheme, original), given: scheme.givenValues(original.conditions, 1) };
  const { matrices, ofValue, ...stencils } = await assemble(scheme, original, method, setup, task);
  operator.warn(task);
  const { matrix, ofGiven } = splitGiven(matrices[0], scheme.unknownOf);
  const approximation =
    preconditionerMethod &&
    splitGiven(
      (await assemble(scheme, original, preconditionerMethod, setup, task, 'smaller stencils')).matrices[0],
      scheme.unknownOf,
    ).matrix;
  const floating = FloatingBodies.find(
    scheme,
    matrix,
    (row) => ofValue[row] !== 0 || ofGiven.rowStart[row + 1] > ofGiven.rowStart[row],
  );
  for (const part of [matrix, approximation]) if (part) floating?.anchor(part);
  const solver = new LinearSolver(
    { matrix, approximation, positions: scheme.positionsOfUnknowns(1) },
    setup.solver,
    setup.runtime,
  );
  const hasUsualStencils =
    method.selector.type === 'nearest' &&
    method.kernel.type === 'polyharmonic' &&
    method.kernel.exponent <= 5 &&
    method.size >= 0.9 * defaultStencilSize(method.dimension, method.degree);
  return {
    scheme,
    stencils,
    solver,
    fieldCount: 1,
    get rowSizes() {
      return ofValue.map((_, row) =>
        meanOf(operator.conductivity.at(scheme.cloud.pointAt(scheme.centres[row]))),
      );
    },
    // A weak preconditioner does not converge on an unstable system.
    get isSurelyStable() {
      return (
        hasUsualStencils &&
        firstData.coefficients.length === 0 &&
        solver.rung === 0 &&
        !['direct', 'ilut', 'h-lu', 'custom'].includes(setup.solver.preconditioner) &&
        ofValue.every((value) => value >= 0)
      );
    },
    async solve(model, task): Promise<Outcome> {
      const { load, coefficients, given } =
        model === first
          ? firstData
          : { ...loadOf(scheme, model as LinearModel), given: scheme.givenValues(model.conditions, 1) };
      if (coefficients.some((value, k) => value !== firstData.coefficients[k]))
        throw new MeshfreeError(
          'invalid-argument',
          "The new conditions are of another kind, or have another a or b, than the solver's matrix holds. Prepare a new solver for them.",
        );
      const rhs = residualOf(ofGiven, given, load).residual;
      const { x, report } = await solver.solve(rhs, task);
      await floating?.settle(x, model as LinearModel, solver, setup, task);
      return { values: scheme.scatter(x, given.slice(), 1), report };
    },
    async defect(model, values, by, task) {
      const {
        matrices: [finer],
      } = await assemble(scheme, model as LinearModel, by, setup, task, 'error estimate');
      return residualOf(finer, values, loadOf(scheme, model as LinearModel).load).residual;
    },
    async response(defect, task) {
      const { x } = await solver.solve(defect, task, { tolerance: 1e-4, stage: 'error estimate' });
      await floating?.balance(x, solver, task);
      floating?.centre(x);
      return x;
    },
    close: () => solver.close(),
  };
}
