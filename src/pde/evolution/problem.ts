// A problem in time as the user writes it, and as it is after checking.
import type { Formula } from '../../core/formula.js';
import { parseFormula } from '../../core/parseFormula.js';
import { checkedFunction, checkedVector, type PointFunction } from '../../core/sample.js';
import { checkKeys, copyFinite, invalid, isArrayLike } from '../../core/validate.js';
import type { Field } from '../../field/field.js';
import { asRegion, type Domain, type Region } from '../../geometry/domain.js';
import { Sphere } from '../../geometry/sphere.js';
import { type BoundaryCondition, type Condition, checkBoundary } from '../boundary.js';
import type { Jet } from '../jets.js';
import { Clock } from './clock.js';

/** Of the coordinates, and then the time. */
export type TimedFunction<T = number> = (...coordinatesAndTime: number[]) => T;
export type TimedCoefficient = number | TimedFunction;
type TimedNormalData = TimedCoefficient | ArrayLike<number> | TimedFunction<ArrayLike<number>>;

export interface TimedCondition extends Pick<BoundaryCondition, 'where'> {
  value?: TimedCoefficient;
  normalDerivative?: TimedNormalData;
  flux?: TimedNormalData;
  robin?: Record<'a' | 'b' | 'value', TimedCoefficient>;
  residual?: (u: Jet, normal: number[], ...coordinatesAndTime: number[]) => number;
}

/**
 * ∂u/∂t − ∇·(diffusion ∇u) + velocity·∇u + reaction·u = source + kinetics, or with `waveSpeed`
 * ∂²u/∂t² + damping·∂u/∂t − ∇·(waveSpeed² ∇u) + reaction·u = source + kinetics. A term that is left out is zero.
 */
export interface EvolutionEquation<Unknown = number> {
  diffusion?:
    | TimedCoefficient
    | readonly ArrayLike<TimedCoefficient>[]
    | TimedFunction<readonly ArrayLike<number>[]>;
  velocity?: ArrayLike<TimedCoefficient> | TimedFunction<ArrayLike<number>>;
  reaction?: TimedCoefficient;
  source?: TimedCoefficient;
  /** A formula in u (and v, w, or u1, u2, … for several species), x, y, z and t, or a function. */
  kinetics?: string | ((u: Unknown, ...coordinatesAndTime: number[]) => number);
  waveSpeed?: TimedCoefficient;
  damping?: TimedCoefficient;
  /** In place of the problem's own. */
  boundary?: readonly TimedCondition[];
}

/** An array has one value for each node. */
export type InitialValue = TimedCoefficient | Field | ArrayLike<number>;

export interface EvolutionProblem {
  domain: Domain;
  equation: EvolutionEquation;
  /** Without diffusion or waves, conditions hold only where the flow enters. A sphere has none. */
  boundary?: readonly TimedCondition[];
  initial: InitialValue;
  /** ∂u/∂t of a wave. The default is 0. */
  initialRate?: InitialValue;
}

export interface SpeciesProblem extends Pick<EvolutionProblem, 'domain' | 'boundary'> {
  /** One for each species. */
  equation: readonly EvolutionEquation<ArrayLike<number>>[];
  initial: readonly InitialValue[];
  initialRate?: readonly InitialValue[];
}

export interface Species {
  /** As the user gave it, with its conditions. */
  given: EvolutionEquation<never>;
  isWave: boolean;
  /** Where its values are in the state. A wave's rates follow in the next. */
  block: number;
  /** These read the clock. */
  diffusion: unknown;
  velocity: PointFunction<ArrayLike<number>> | undefined;
  reaction: PointFunction;
  source: PointFunction;
  damping: PointFunction;
  conditions: Condition[];
  kinetics: Formula | ((...args: never[]) => unknown) | undefined;
}

export interface Evolution {
  region: Region;
  clock: Clock;
  species: Species[];
  /** Whether the equation is a list. */
  isList: boolean;
  blockCount: number;
}

const MOST_SPECIES = 32;
const KEYS = ['diffusion', 'velocity', 'reaction', 'source', 'kinetics', 'waveSpeed', 'damping', 'boundary'];

function checkKinds(name: string, equation: EvolutionEquation<never>): void {
  checkKeys(name, equation, KEYS);
  for (const key of equation.waveSpeed === undefined
    ? (['damping'] as const)
    : (['diffusion', 'velocity'] as const))
    if (equation[key] !== undefined)
      throw invalid(
        `${key === 'damping' ? 'Without' : 'With'} waveSpeed, ${name}.${key}`,
        'left out',
        equation[key],
      );
  const { kinetics, diffusion } = equation;
  if (!['undefined', 'string', 'function'].includes(typeof kinetics))
    throw invalid(`${name}.kinetics`, "a formula such as 'u - u^3', or a function", kinetics);
  if (typeof diffusion === 'number' && !(diffusion >= 0 && diffusion < Infinity))
    throw invalid(
      `${name}.diffusion`,
      'a number of at least 0, since diffusion cannot run backward',
      diffusion,
    );
}

function squaredSpeed(waveSpeed: unknown, dimension: number): unknown {
  const speed = checkedFunction('waveSpeed', waveSpeed, dimension);
  if (typeof waveSpeed !== 'number') return (x: number, y: number, z: number) => speed(x, y, z) ** 2;
  if (waveSpeed > 0) return waveSpeed ** 2;
  throw invalid('waveSpeed', 'positive', waveSpeed);
}

function conditionsOf(boundary: unknown, region: Region, diffuses: boolean, flows: boolean): Condition[] {
  const isEmpty = boundary === undefined || (Array.isArray(boundary) && boundary.length === 0);
  if (region instanceof Sphere && !isEmpty) throw invalid('On a sphere, boundary', 'left out', boundary);
  if (region instanceof Sphere || (isEmpty && !diffuses)) return [];
  const conditions = checkBoundary(boundary, region, undefined, diffuses || !flows);
  const nonlinear = conditions.find(({ residual }) => residual);
  if (nonlinear && flows && !diffuses)
    throw invalid(
      `Without diffusion, ${nonlinear.name}`,
      'a value, a normalDerivative or a robin condition',
      nonlinear.residual,
    );
  return conditions;
}

export function checkEvolution(problem: EvolutionProblem | SpeciesProblem): Evolution {
  checkKeys('the problem', problem, ['domain', 'equation', 'boundary', 'initial', 'initialRate']);
  const region = asRegion(problem.domain);
  const { dimension } = region;
  const isList = Array.isArray(problem.equation);
  const equations = [problem.equation].flat() as EvolutionEquation<never>[];
  if (equations.length === 0 || equations.length > MOST_SPECIES)
    throw invalid('equation', `one equation, or a list of up to ${MOST_SPECIES}`, problem.equation);
  const nameOf = (k: number): string => (isList ? `equation[${k}]` : 'equation');
  const blocks = [0];
  equations.forEach((equation, k) => {
    checkKinds(nameOf(k), equation);
    blocks.push(blocks[k] + (equation.waveSpeed === undefined ? 1 : 2));
  });
  const blockCount = blocks[equations.length];
  const variables = new Map<string, number>([
    ...[...'uvw'.slice(0, equations.length)].map((name, k) => [name, blocks[k]] as const),
    ...(isList ? equations.map((_, k) => [`u${k + 1}`, blocks[k]] as const) : []),
    ...[...'xyz'.slice(0, dimension)].map((name, axis) => [name, blockCount + axis] as const),
    ['t', blockCount + 3],
  ]);
  const clock = new Clock(0);
  const species = equations.map((equation, k): Species => {
    const given = { ...equation, boundary: equation.boundary ?? problem.boundary };
    const { kinetics, waveSpeed } = given;
    const bound = clock.bind(given);
    const diffusion =
      waveSpeed === undefined
        ? bound.diffusion === 0
          ? undefined
          : bound.diffusion
        : squaredSpeed(bound.waveSpeed, dimension);
    return {
      given,
      diffusion,
      isWave: waveSpeed !== undefined,
      block: blocks[k],
      velocity:
        given.velocity === undefined
          ? undefined
          : checkedVector('velocity', bound.velocity, dimension, dimension),
      reaction: checkedFunction('reaction', bound.reaction ?? 0, dimension),
      source: checkedFunction('source', bound.source ?? 0, dimension),
      damping: checkedFunction('damping', bound.damping ?? 0, dimension),
      conditions: conditionsOf(bound.boundary, region, diffusion !== undefined, given.velocity !== undefined),
      kinetics:
        typeof kinetics === 'string' ? parseFormula(`${nameOf(k)}.kinetics`, kinetics, variables) : kinetics,
    };
  });
  return { region, clock, species, isList, blockCount };
}

/** One for each block, with its name. */
export function initialValues(
  { species, isList }: Evolution,
  initial: unknown,
  initialRate: unknown,
): InitialValues {
  const entry = (name: string, value: unknown): InitialValues[number] => ({
    name,
    value: isArrayLike(value) ? copyFinite(name, value) : value,
  });
  const listOf = (name: string, given: unknown): InitialValues => {
    if (!isList) return [entry(name, given)];
    if (isArrayLike(given) && given.length === species.length)
      return Array.from(given, (value, k) => entry(`${name}[${k}]`, value));
    throw invalid(name, `a list of ${species.length}, one for each equation`, given);
  };
  if (initialRate !== undefined && !species.some(({ isWave }) => isWave))
    throw invalid('Without waveSpeed, initialRate', 'left out', initialRate);
  const rates = listOf('initialRate', initialRate ?? (isList ? species.map(() => 0) : 0));
  return listOf('initial', initial).flatMap((values, k) =>
    species[k].isWave ? [values, rates[k]] : [values],
  );
}

/** By block. Arrays are private copies. */
export type InitialValues = { name: string; value: unknown }[];
