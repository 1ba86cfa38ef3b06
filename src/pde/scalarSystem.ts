// A single linear equation, with its matrix and its solver.
import { gatherRows } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import type { Task } from '../core/task.js';
import { LinearSolver } from '../linalg/linearSolver.js';
import { residualOf } from '../linalg/sparse.js';
import { defaultStencilSize } from '../rbf/stencilOptions.js';
import { missedLoadOfRows } from './aliasing.js';
import { hasFirmDiagonal } from './clumps.js';
import { meanOf } from './conductivity.js';
import { FloatingBodies } from './floatingBodies.js';
import type { Model } from './model.js';
import { COMPARISON } from './resolution.js';
import { assemble, type LinearModel, loadOf, splitGiven } from './scalarRows.js';
import type { Scheme } from './scheme.js';
import type { DiscreteSystem, Outcome, Setup } from './system.js';

export async function scalarSystem(
  scheme: Scheme,
  first: Model,
  setup: Setup,
  task: Task,
): Promise<DiscreteSystem> {
  const original = first as LinearModel;
  const { preconditionerMethod } = setup;
  const { operator } = original.linear;
  const weak = await setup.weakForm?.on(scheme, original.linear, task);
  const method = weak ? { ...setup.method, family: weak.family } : setup.method;
  const dataOf = (model: LinearModel) => {
    const { load, coefficients } = loadOf(scheme, model);
    return {
      load: weak?.averaged(load, model.linear.source) ?? load,
      coefficients,
      given: scheme.givenValues(model.conditions, 1),
    };
  };
  // Before the weights, so that bad data are refused at once.
  const firstData = dataOf(original);
  const { matrices, ofValue, operators, ...stencils } = await assemble(
    scheme,
    original,
    method,
    setup.runtime,
    task,
    undefined,
    undefined,
    setup.bounder !== undefined,
  );
  operator.warn(task);
  const hasUsualStencils =
    !method.family &&
    method.selector.type === 'nearest' &&
    method.kernel.type === 'polyharmonic' &&
    method.kernel.exponent <= 5 &&
    method.size >= 0.9 * defaultStencilSize(method.dimension, method.degree);
  const hasSoundRows =
    hasUsualStencils && firstData.coefficients.length === 0 && hasFirmDiagonal(matrices[0], scheme);
  const { matrix, ofGiven } = splitGiven(matrices[0], scheme.unknownOf);
  const approximation =
    preconditionerMethod &&
    splitGiven(
      (await assemble(scheme, original, preconditionerMethod, setup.runtime, task, 'smaller stencils'))
        .matrices[0],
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
  return {
    scheme,
    stencils,
    solver,
    fieldCount: 1,
    linearRows:
      setup.bounder && !floating
        ? {
            ofGiven,
            operators,
            residualOf: (values) =>
              residualOf(
                matrix,
                gatherRows(values, 1, scheme.unknowns),
                residualOf(ofGiven, values, firstData.load).residual,
              ).residual,
          }
        : undefined,
    get rowSizes() {
      return ofValue.map((_, row) =>
        meanOf(operator.conductivity.at(scheme.cloud.pointAt(scheme.centres[row]))),
      );
    },
    // A weak preconditioner seldom converges on an unstable system. On a small or slender one it does, if the nodes are clumped.
    get isSurelyStable() {
      return (
        hasSoundRows &&
        solver.rung === 0 &&
        !['direct', 'ilut', 'two-level', 'h-lu', 'custom'].includes(setup.solver.preconditioner) &&
        ofValue.every((value) => value >= 0)
      );
    },
    async solve(model, task): Promise<Outcome> {
      const { load, coefficients, given } = model === first ? firstData : dataOf(model as LinearModel);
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
      } = await assemble(scheme, model as LinearModel, by, setup.runtime, task, 'error estimate');
      return residualOf(finer, values, loadOf(scheme, model as LinearModel).load).residual;
    },
    missedData: (model, values, task) =>
      missedLoadOfRows(scheme, (model as LinearModel).linear, values, task),
    async response(defect, task) {
      const { x } = await solver.solve(defect, task, COMPARISON);
      await floating?.balance(x, solver, task);
      floating?.centre(x);
      return x;
    },
    close: () => solver.close(),
  };
}
