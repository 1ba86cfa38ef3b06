// A problem as the user writes it, and as it is after checking.
import { MeshfreeError } from '../core/errors.js';
import { type Coefficient, checkedFunction, type PointFunction } from '../core/sample.js';
import { checkBoolean, checkInteger, checkKeys, invalid } from '../core/validate.js';
import { asRegion, type Domain, type Region } from '../geometry/domain.js';
import { Sphere } from '../geometry/sphere.js';
import { type BoundaryCondition, type Condition, type CoupledCondition, checkBoundary } from './boundary.js';
import type { Diffusion } from './conductivity.js';
import type { Jet } from './jets.js';
import { EQUATION_KEYS, type Operator, OperatorSampler } from './operator.js';

/** −∇·(diffusion ∇u) + velocity·∇u + reaction·u = source */
export interface Equation extends Omit<Operator, 'derivatives'> {
  diffusion: Diffusion;
  source?: Coefficient;
}

/** Any elliptic equation of second order, as an expression that is zero where it holds. */
export interface ResidualEquation {
  residual(u: Jet, x: number, y: number, z: number): number;
}

export interface CoupledEquation {
  unknowns: number;
  /** One expression for each unknown. Number k should hold the highest derivatives of unknown k. */
  residual(u: Jet[], x: number, y: number, z: number): ArrayLike<number>;
  /** Whether the unknowns are a solid's displacements, which need other stencils at free faces and corners. */
  solid?: boolean;
}

export interface Problem {
  domain: Domain;
  equation: Equation | ResidualEquation;
  /** The first condition that applies to a node wins. Only a sphere has none. */
  boundary?: readonly BoundaryCondition[];
}

export interface CoupledProblem {
  domain: Domain;
  equation: CoupledEquation;
  boundary: readonly CoupledCondition[];
}

export interface LinearEquation {
  operator: OperatorSampler;
  source: PointFunction;
  /** Those of the source and the reaction that are functions. */
  varying: { source?: PointFunction; reaction?: PointFunction };
}

export interface Model {
  region: Region;
  /** Undefined for a single equation. */
  unknowns: number | undefined;
  /** It has one of these two. */
  linear?: LinearEquation;
  residual?: (...args: never[]) => unknown;
  conditions: Condition[];
  isSolid?: boolean;
}

const MOST_UNKNOWNS = 32;

export function varyingOf(equation: Equation, dimension: number): LinearEquation['varying'] {
  const [source, reaction] = (['source', 'reaction'] as const).map((name) =>
    typeof equation[name] === 'function' ? checkedFunction(name, equation[name], dimension) : undefined,
  );
  return { source, reaction };
}

export function checkProblem(problem: Problem | CoupledProblem): Model {
  checkKeys('the problem', problem, ['domain', 'equation', 'boundary']);
  const { equation } = problem;
  const isResidual =
    (equation as Partial<CoupledEquation>)?.residual !== undefined ||
    (equation as Partial<CoupledEquation>)?.unknowns !== undefined;
  checkKeys(
    'equation',
    equation,
    isResidual ? ['residual', 'unknowns', 'solid'] : [...EQUATION_KEYS, 'source', 'residual'],
  );
  const region = asRegion(problem.domain);
  const { dimension } = region;
  if (region instanceof Sphere)
    throw new MeshfreeError(
      'unsupported',
      'On a sphere, only solve, evolve, discretize and solveStokesLike are offered.',
      { value: region },
    );
  if (!isResidual) {
    const operator = new OperatorSampler(equation as Equation, dimension, true);
    const source = checkedFunction('source', (equation as Equation).source ?? 0, dimension);
    return {
      region,
      unknowns: undefined,
      linear: { operator, source, varying: varyingOf(equation as Equation, dimension) },
      conditions: checkBoundary(problem.boundary, region, undefined, true),
    };
  }
  const { residual, unknowns, solid = false } = equation as Partial<CoupledEquation>;
  if (typeof residual !== 'function') throw invalid('equation.residual', 'a function', residual);
  if (unknowns !== undefined) checkInteger('equation.unknowns', unknowns, 1, MOST_UNKNOWNS);
  return {
    region,
    unknowns,
    residual,
    conditions: checkBoundary(problem.boundary, region, unknowns, false),
    isSolid: checkBoolean('equation.solid', solid),
  };
}
