// A problem in time at any point: ∂u/∂t + law = 0, or for a wave ∂²u/∂t² + damping·∂u/∂t + law = 0.
import { operatorTermCount } from '../../backend/monomials.js';
import { MeshfreeError } from '../../core/errors.js';
import { compileFormula } from '../../core/formula.js';
import { checkedFunction, type PointFunction } from '../../core/sample.js';
import { checkBoolean, checkInteger, checkKeys, invalid } from '../../core/validate.js';
import type { Field } from '../../field/field.js';
import { PatchField } from '../../field/patchField.js';
import { asRegion, type Domain, type Vector3 } from '../../geometry/domain.js';
import { type Condition, checkBoundary } from '../boundary.js';
import { Conductivity } from '../conductivity.js';
import { Clock } from '../evolution/clock.js';
import {
  checkEvolution,
  type Evolution,
  type EvolutionProblem,
  type SpeciesProblem,
  type TimedCoefficient,
  type TimedCondition,
  type TimedFunction,
} from '../evolution/problem.js';
import { type Jet, userExpression } from '../jets.js';
import type { Where } from '../where.js';
import { fieldByField, findContact, type Law, type Laws, linearEquationAt } from './laws.js';

/** ∂u/∂t = rate */
export interface RateProblem {
  domain: Domain;
  equation: { rate(u: Jet, ...coordinatesAndTime: number[]): number };
  boundary: readonly TimedCondition[];
  initial: TimedCoefficient | Field;
}

export interface CoupledRateProblem {
  domain: Domain;
  equation: {
    unknowns: number;
    rate(u: Jet[], ...coordinatesAndTime: number[]): ArrayLike<number>;
    /** For each unknown: whether its equation is 0 = rate. */
    algebraic?: readonly boolean[];
  };
  boundary: readonly {
    where?: Where;
    value?: ArrayLike<TimedCoefficient> | TimedFunction<ArrayLike<number>>;
    normalDerivative?: ArrayLike<TimedCoefficient> | TimedFunction<ArrayLike<number>>;
    residual?(u: Jet[], normal: number[], ...coordinatesAndTime: number[]): ArrayLike<number>;
  }[];
  /** An algebraic unknown's is only a first guess. */
  initial: readonly (TimedCoefficient | Field)[];
}

export type TimedProblem = EvolutionProblem | SpeciesProblem | RateProblem | CoupledRateProblem;

/** A law is that of the time which the clock shows, both when it is made and when it is called. */
export interface TimedLaws extends Laws {
  clock: Clock;
  conditions: Condition[][];
  algebraic: boolean[];
  initial: PointFunction[];
  wave?: { damping: PointFunction; initialRate: PointFunction };
}

function initialFunction(name: string, value: unknown, clock: Clock, dimension: number): PointFunction {
  return checkedFunction(
    name,
    value instanceof PatchField ? value.at.bind(value) : clock.bind(value),
    dimension,
  );
}

function initialFunctions(
  initial: unknown,
  unknowns: number | undefined,
  clock: Clock,
  dimension: number,
): PointFunction[] {
  if (unknowns === undefined) return [initialFunction('initial', initial, clock, dimension)];
  if (!Array.isArray(initial) || initial.length !== unknowns)
    throw invalid('initial', `a list of ${unknowns}, one for each unknown`, initial);
  return initial.map((value, k) => initialFunction(`initial[${k}]`, value, clock, dimension));
}

function rateLaws(problem: CoupledRateProblem): TimedLaws {
  checkKeys('the problem', problem, ['domain', 'equation', 'boundary', 'initial']);
  checkKeys('equation', problem.equation, ['rate', 'unknowns', 'algebraic']);
  const [region, clock] = [asRegion(problem.domain), new Clock(0)];
  const { rate, unknowns } = problem.equation;
  if (typeof rate !== 'function') throw invalid('equation.rate', 'a function', rate);
  const fieldCount = checkInteger('equation.unknowns', unknowns ?? 1, 1, 32);
  const { algebraic = Array(fieldCount).fill(false) } = problem.equation;
  if (!Array.isArray(algebraic) || algebraic.length !== fieldCount || algebraic.every(Boolean))
    throw invalid(
      'equation.algebraic',
      `a list of ${fieldCount} flags, of which one at least is false`,
      algebraic,
    );
  const [conditions, timed] = [
    checkBoundary(clock.bind(problem.boundary), region, unknowns, false),
    clock.bind(rate),
  ];
  return {
    region,
    unknowns,
    fieldCount,
    clock,
    conditions: [conditions],
    isLinear: false,
    conductivities: [],
    algebraic: algebraic.map((flag) => checkBoolean('Each of equation.algebraic', flag)),
    initial: initialFunctions(problem.initial, unknowns, clock, region.dimension),
    equationAt(point) {
      const rates = userExpression(
        'equation.rate',
        timed as () => unknown,
        region.dimension,
        unknowns,
        point,
      );
      return (derivatives) => {
        const [given, negated] = [rates(derivatives), [] as number[]];
        for (let k = 0; k < fieldCount; k++) negated.push(-given[k]);
        return negated;
      };
    },
    contactAt: (point) => findContact(conditions, { region, unknowns }, undefined, point),
  };
}

/** For each species, a function of all their values. */
function kineticsOf({
  species,
  isList,
  blockCount,
  clock,
  region,
}: Evolution): ((values: number[], point: Vector3) => number)[] {
  return species.map(({ kinetics = 0 }) => {
    if (typeof kinetics === 'function')
      return (values, point) =>
        (kinetics as (...args: unknown[]) => number)(
          isList ? values : values[0],
          ...point.slice(0, region.dimension),
          clock.time,
        );
    const [formula, variables] = [compileFormula(kinetics), new Float64Array(blockCount + 4)];
    return (values, point) => {
      variables.set(values);
      variables.set([...point, clock.time], blockCount);
      return formula(variables);
    };
  });
}

function speciesLaws(problem: EvolutionProblem | SpeciesProblem): TimedLaws {
  const evolution = checkEvolution(problem);
  const { region, clock, species, isList } = evolution;
  const { dimension } = region;
  if (species.some(({ diffusion, isWave }) => diffusion === undefined || (isWave && isList)))
    throw new MeshfreeError(
      'unsupported',
      'This method needs diffusion in each equation, or a single wave. Use evolve, or give the equations as a rate.',
      { value: problem.equation },
    );
  const parts = species.map((own) => ({
    ...own,
    conductivity: new Conductivity(own.diffusion, dimension, true),
  }));
  const [terms, unknowns] = [operatorTermCount(dimension), isList ? species.length : undefined];
  const kinetics = species.some((own) => own.kinetics !== undefined) ? kineticsOf(evolution) : undefined;
  const [{ isWave, damping }] = species;
  if (!isWave && problem.initialRate !== undefined)
    throw invalid('Without waveSpeed, initialRate', 'left out', problem.initialRate);
  return {
    region,
    unknowns,
    clock,
    fieldCount: species.length,
    conditions: species.map(({ conditions }) => conditions),
    isLinear: !kinetics && !isList && species[0].conditions.every((condition) => condition.terms),
    conductivities: parts.map(({ conductivity }) => conductivity),
    algebraic: species.map(() => false),
    initial: initialFunctions(problem.initial, unknowns, clock, dimension),
    wave: isWave
      ? { damping, initialRate: initialFunction('initialRate', problem.initialRate ?? 0, clock, dimension) }
      : undefined,
    equationAt(point): Law {
      const transport = fieldByField(
        parts.map((own) => linearEquationAt(own, region, point)),
        terms,
      );
      if (!kinetics) return transport;
      return (derivatives) => {
        const values = species.map((_, k) => derivatives[k * terms]);
        return Array.from(transport(derivatives), (part, k) => part - kinetics[k](values, point));
      };
    },
    contactAt(place) {
      const contacts = parts.map(({ conditions, conductivity }) =>
        findContact(conditions, { region, unknowns: undefined }, conductivity, place),
      );
      // At a corner, a value needs no normal.
      const { wall } = contacts.find(({ isValue }) => !isValue) ?? contacts[0];
      return {
        wall,
        isValue: contacts.every(({ isValue }) => isValue),
        law: (point, normal) =>
          fieldByField(
            contacts.map(({ law }) => law(point, normal)),
            terms,
          ),
      };
    },
  };
}

/** The clock starts at `start`. */
export function timedLawsOf(problem: TimedProblem, start: number): TimedLaws {
  const isRate = (problem as Partial<RateProblem>)?.equation?.rate !== undefined;
  const laws = isRate ? rateLaws(problem as CoupledRateProblem) : speciesLaws(problem as EvolutionProblem);
  laws.clock.time = start;
  return laws;
}
