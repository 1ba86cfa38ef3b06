// Nonlinear and coupled problems, by Newton's method.

import { operatorTermCount, secondDerivativeTerm } from '../backend/monomials.js';
import { gatherRows, largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import type { Task } from '../core/task.js';
import { diagonalOf } from '../geometry/domain.js';
import { between } from '../geometry/vector.js';
import { LinearSolver } from '../linalg/linearSolver.js';
import type { Flow } from '../linalg/pseudoTime.js';
import type { StencilMethod } from '../rbf/stencilOptions.js';
import { missedLoadOfRows } from './aliasing.js';
import { DerivativeStencils, derivativesBy } from './derivativeStencils.js';
import { Jacobians } from './jacobians.js';
import { typicalDerivatives } from './jets.js';
import { missedResiduals } from './missedResiduals.js';
import type { Model } from './model.js';
import { NewtonSolves } from './newtonSolves.js';
import { ResidualEquations } from './residualEquations.js';
import { COMPARISON } from './resolution.js';
import type { Scheme } from './scheme.js';
import { findSteadyState, isUnconverged, OTHER_BRANCH, whyUnconverged } from './steadyState.js';
import type { DiscreteSystem, Outcome, Setup } from './system.js';
import { DWARFED, unlikeWarnings } from './unlikeUnknowns.js';

export class ResidualSystem implements DiscreteSystem {
  readonly isSurelyStable = false;
  readonly rowSizes: Float64Array;
  private readonly terms: number;
  private readonly jacobians: Jacobians;
  private equations: ResidualEquations | undefined;

  private constructor(
    readonly scheme: Scheme,
    readonly fieldCount: number,
    private readonly derivatives: DerivativeStencils,
    private readonly smaller: DerivativeStencils | undefined,
    private readonly setup: Setup,
  ) {
    this.terms = operatorTermCount(setup.method.dimension);
    this.jacobians = new Jacobians(fieldCount, (coefficients) => this.newSolver(coefficients, fieldCount));
    this.rowSizes = new Float64Array(fieldCount * scheme.unknowns.length).fill(1);
  }

  static async of(
    scheme: Scheme,
    { linear, unknowns = 1 }: Model,
    setup: Setup,
    task: Task,
  ): Promise<ResidualSystem> {
    const { method, preconditionerMethod, runtime } = setup;
    const derivatives = await DerivativeStencils.of(scheme, method, linear?.operator, runtime, task);
    linear?.operator.warn(task);
    const smaller =
      preconditionerMethod &&
      (await DerivativeStencils.of(
        scheme,
        preconditionerMethod,
        undefined,
        runtime,
        task,
        'smaller stencils',
      ));
    return new ResidualSystem(scheme, unknowns, derivatives, smaller, setup);
  }

  get stencils(): DiscreteSystem['stencils'] {
    return this.derivatives.summary;
  }

  get solver(): LinearSolver {
    return this.jacobians.solver;
  }

  private derivativesOf(values: Float64Array): (row: number) => Float64Array {
    const out = new Float64Array(this.fieldCount * this.terms);
    return (row) => this.derivatives.derivativesAt(row, values, out);
  }

  private async eachRow(
    derivativesAt: (row: number) => Float64Array,
    task: Task,
    visit: (row: number, derivatives: Float64Array) => void,
  ): Promise<void> {
    for (let row = 0; row < this.scheme.unknowns.length; row++) {
      visit(row, derivativesAt(row));
      if (row % 1024 === 0) await task.checkpoint();
    }
  }

  private async residualOf(
    equations: ResidualEquations,
    derivativesAt: (row: number) => Float64Array,
    task: Task,
  ): Promise<Float64Array> {
    const residual = new Float64Array(this.rowSizes.length);
    await this.eachRow(derivativesAt, task, (row, derivatives) =>
      equations.addResiduals(residual, row, derivatives),
    );
    return residual;
  }

  private sizesOf(values: Float64Array): number[] {
    const { fieldCount } = this;
    return Array.from({ length: fieldCount }, (_, field) => {
      let largest = 0;
      for (let k = field; k < values.length; k += fieldCount)
        largest = Math.max(largest, Math.abs(values[k]));
      return largest;
    });
  }

  private typicalOf(values: Float64Array): Float64Array {
    const { scheme } = this;
    const unit = typicalDerivatives(scheme.site.region.dimension, diagonalOf(scheme.site.region) / 4);
    const sizes = this.sizesOf(values);
    // A field that is zero but for rounding takes its size from the others.
    const largest = Math.max(...sizes) || 1;
    return Float64Array.from(
      sizes.flatMap((size) => [...unit.map((part) => part * (size > DWARFED * largest ? size : largest))]),
    );
  }

  private newSolver(coefficients: Float64Array, width: number): LinearSolver {
    const { derivatives, smaller, scheme, setup } = this;
    const system = {
      matrix: derivatives.combine(coefficients, width),
      approximation: smaller?.combine(coefficients, width),
      positions: scheme.positionsOfUnknowns(width),
      fieldCount: width,
    };
    return new LinearSolver(system, setup.solver, setup.runtime);
  }

  /** `rate` is added to the diagonal of the rows that are no ghosts. */
  private async linearise(
    equations: ResidualEquations,
    values: Float64Array,
    task: Task,
    rate = 0,
  ): Promise<void> {
    const { fieldCount, terms } = this;
    const coefficients = new Float64Array(this.rowSizes.length * fieldCount * terms);
    const typical = this.typicalOf(values);
    await this.eachRow(this.derivativesOf(values), task, (row, derivatives) => {
      const culprit = equations.addJacobian(coefficients, row, derivatives, typical);
      for (let field = 0; rate > 0 && field < fieldCount && !this.scheme.isGhost(row); field++)
        coefficients[((row * fieldCount + field) * fieldCount + field) * terms] += rate;
      if (!culprit) return;
      const point = this.scheme.cloud.pointAt(this.scheme.centres[row]).slice(0, this.setup.method.dimension);
      throw new MeshfreeError(
        'non-finite-value',
        `${culprit} is not finite at ${formatPoint(point)}, where u is ${derivatives[0]}. If that is outside its range, give a first guess with initial.`,
        { value: point },
      );
    });
    this.jacobians.update({ coefficients, typical });
  }

  /** Spreads the given values harmonically. A jump from them to zero would have huge derivatives. */
  private async spreadGiven(values: Float64Array, task: Task): Promise<void> {
    const { scheme, terms, fieldCount } = this;
    const { dimension } = this.setup.method;
    const coefficients = new Float64Array(scheme.unknowns.length * terms);
    const diagonal = diagonalOf(scheme.site.region);
    for (let row = 0; row < scheme.unknowns.length; row++) {
      for (let axis = 0; axis < dimension; axis++) {
        if (!scheme.isGhost(row))
          coefficients[row * terms + secondDerivativeTerm(dimension, axis, axis)] = -1;
        for (const { weight, normal } of scheme.contactsOf(row))
          coefficients[row * terms + 1 + axis] += weight * normal[axis];
      }
      // Enough to tie down a body that has no given value.
      if (!scheme.isGhost(row)) coefficients[row * terms] = 1e-4 / diagonal ** 2;
    }
    const loads = Array.from({ length: fieldCount }, () => new Float64Array(scheme.unknowns.length));
    await this.eachRow(this.derivativesOf(values), task, (row, derivatives) => {
      for (let k = 0; k < derivatives.length; k++)
        loads[Math.floor(k / terms)][row] -= coefficients[row * terms + (k % terms)] * derivatives[k];
    });
    const solver = this.newSolver(coefficients, 1);
    try {
      for (const [field, load] of loads.entries()) {
        const { x } = await solver.solve(load, task, { tolerance: 1e-8, stage: 'first guess' });
        for (const [row, position] of scheme.unknowns.entries())
          values[position * fieldCount + field] = x[row];
      }
    } finally {
      solver.close();
    }
  }

  private async firstGuess(model: Model, task: Task): Promise<Float64Array> {
    const { scheme, fieldCount } = this;
    const { initial } = this.setup;
    const values = scheme.givenValues(model.conditions, fieldCount);
    if (!initial) {
      if (largestMagnitude(values) > 0) await this.spreadGiven(values, task);
      return values;
    }
    scheme.unknowns.forEach((position, row) => {
      const centre = scheme.cloud.pointAt(scheme.centres[row]);
      const own = Array.from(initial(...centre));
      // The guess need not be defined outside, so a ghost's is extrapolated from a point just inside.
      const within =
        scheme.isGhost(row) && initial(...between(centre, scheme.cloud.pointAt(position), -0.05));
      values.set(
        within ? own.map((value, field) => value + (value - within[field]) / 0.05) : own,
        position * fieldCount,
      );
    });
    return values;
  }

  async solve(model: Model, task: Task): Promise<Outcome> {
    const { scheme, fieldCount, derivatives, setup } = this;
    const values = await this.firstGuess(model, task);
    const equations = new ResidualEquations(scheme, model, (row) => derivatives.operatorAt(row));
    await this.linearise(equations, values, task);
    this.equations = equations;
    const isSingle = derivatives.summary.backend.precision === 'single';
    const solves = new NewtonSolves(
      this.jacobians,
      setup.solver.tolerance ?? (isSingle ? 1e-6 : undefined),
      task,
    );
    const valuesAt = (x: Float64Array): Float64Array => scheme.scatter(x, values, fieldCount);
    const residual = (x: Float64Array): Promise<Float64Array> =>
      this.residualOf(equations, this.derivativesOf(valuesAt(x)), task);
    // The rows are scaled to read as −Δu does, so all fields diffuse alike.
    const startFlow = (): Flow => {
      this.jacobians.forget();
      return {
        residual,
        linearise: async (x, rate) => {
          await this.linearise(equations, valuesAt(x), task, rate);
          return (rhs) =>
            solves.solve(rhs, true).catch((error: unknown) => {
              if (!isUnconverged(error)) throw error;
              this.jacobians.forget();
              return undefined;
            });
        },
        massAt: (row) => Number(!scheme.isGhost(Math.floor(row / fieldCount))),
        slowestRate: (4 / diagonalOf(scheme.site.region)) ** 2,
      };
    };
    const found = await findSteadyState(
      {
        residual,
        linearise: async (x) => {
          if (solves.hasBegun) await this.linearise(equations, valuesAt(x), task);
          return (rhs, isTrial) => solves.solve(rhs, isTrial);
        },
        hasCostlySolves: true,
        leastShare: (at) => {
          const sizes = this.sizesOf(at);
          return Math.min(
            1,
            ...sizes.map((size) => size / Math.max(...sizes)).filter((share) => share > DWARFED),
          );
        },
      },
      setup.pseudoTime ? startFlow : undefined,
      gatherRows(values, fieldCount, scheme.unknowns),
      setup.newton.tolerance ?? (isSingle ? 1e-6 : 1e-10),
      setup.newton.maxSteps,
    );
    const { converged, steps, march } = found;
    const report = {
      ...solves.report,
      converged,
      newton: steps,
      ...(march && { pseudoTimeSteps: march.steps }),
    };
    if (!converged)
      throw new MeshfreeError('not-converged', whyUnconverged(found, setup.newton.maxSteps), { report });
    const [solved, { site }] = [valuesAt(found.x), scheme];
    const point = site.pointOf(0).slice(0, setup.method.dimension);
    if (model.residual)
      task.warnings.push(
        ...unlikeWarnings(model.residual, this.sizesOf(solved), point, diagonalOf(site.region)),
      );
    if (march && setup.initial) task.warnings.push(OTHER_BRANCH);
    return { values: solved, report };
  }

  async defect(
    _model: Model,
    values: Float64Array,
    method: StencilMethod,
    task: Task,
  ): Promise<Float64Array> {
    const finer = await derivativesBy(method, this.scheme, values, this.fieldCount, this.setup.runtime, task);
    return this.residualOf(this.equations as ResidualEquations, finer, task);
  }

  async missedData(model: Model, values: Float64Array, task: Task): Promise<Float64Array | undefined> {
    const { scheme, derivatives } = this;
    const equations = this.equations as ResidualEquations;
    if (!model.linear)
      return missedResiduals(
        scheme,
        model,
        equations,
        (row, out) => derivatives.derivativesAt(row, values, out),
        task,
      );
    const missed = await missedLoadOfRows(scheme, model.linear, values, task);
    return missed?.map((part, row) => part && -part * equations.factorsOf(row)[0]);
  }

  async response(defect: Float64Array, task: Task): Promise<Float64Array> {
    return (await this.solver.solve(defect, task, COMPARISON)).x;
  }

  close(): void {
    this.jacobians.close();
  }
}
