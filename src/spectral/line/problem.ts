// A problem on an interval as the user writes it, and as expressions in its derivatives.
import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import type { Coefficient, PointFunction } from '../../core/sample.js';
import { slabFloats } from '../../core/slab.js';
import { checkInteger, checkKeys, copyFinite, invalid, isArrayLike } from '../../core/validate.js';
import { Box } from '../../geometry/box.js';
import { asRegion, type Domain } from '../../geometry/domain.js';
import { singularValues } from '../../linalg/dense/svd.js';
import { type BoundaryCondition, type CoupledCondition, checkBoundary } from '../../pde/boundary.js';
import { type Conductivity, meanOf } from '../../pde/conductivity.js';
import { differentiateExpression, type Expression } from '../../pde/jets.js';
import type { Equation } from '../../pde/model.js';
import { EQUATION_KEYS } from '../../pde/operator.js';
import { linearEquationAt, linearParts } from '../../pde/pointwise/laws.js';

/** An unknown's value and derivatives at a point. The highest that the equations read is its order. */
export interface LineJet {
  value: number;
  x: number;
  xx: number;
  xxx: number;
  xxxx: number;
}

/** A `residual` gives as many conditions as it returns numbers. */
export type LineCondition<Unknown = LineJet, Entry = number> =
  | (Omit<Unknown extends LineJet ? BoundaryCondition : CoupledCondition, 'residual'> & {
      residual?(u: Unknown, normal: number[], x: number): Entry | ArrayLike<Entry>;
    })
  | { ends(lower: Unknown, upper: Unknown): Entry | ArrayLike<Entry> }
  | { periodic: true };

/** One more condition, for a layer or a level that the others hardly fix. */
export interface Phase {
  at: number;
  value: number;
  /** The default is 0. */
  unknown?: number;
}

export interface LineProblem {
  domain: Domain;
  equation: Equation | { residual(u: LineJet, x: number): number };
  boundary: readonly LineCondition[];
  phase?: Phase;
}

export interface CoupledLineProblem {
  domain: Domain;
  equation: { unknowns: number; residual(u: LineJet[], x: number): ArrayLike<number> };
  boundary: readonly LineCondition<LineJet[]>[];
  phase?: Phase;
}

export interface LineShape {
  orders: number[];
  /** The ends, and between them the place of a phase condition. */
  anchors: number[];
}

export interface LineModel extends LineShape {
  region: Box;
  unknowns: number | undefined;
  conductivities: Conductivity[];
  hasPhase: boolean;
  /** In each unknown's derivatives up to its order. */
  equationAt(x: number): Expression;
  /** The same, from another function of the unknowns. */
  expressionAt(name: string, f: UserFunction, x: number): Expression;
  /** In each unknown's derivatives below its order, anchor by anchor. */
  conditions: Expression;
}

export type UserFunction = (...args: unknown[]) => unknown;

const NAMES = ['value', 'x', 'xx', 'xxx', 'xxxx'] as const;
const TRIALS = 16;

export const sumOf = (numbers: readonly number[]): number => numbers.reduce((sum, part) => sum + part, 0);

/** A jet of arbitrary values, which raises its field's entry of `highest` to the derivatives that are read. */
class WatchedJet implements LineJet {
  readonly #read: (order: number) => number;

  constructor(highest: number[], field: number, trial: number) {
    this.#read = (order) => {
      highest[field] = Math.max(highest[field], order);
      return Math.sin(1 + trial * (1 + order + 5 * field));
    };
  }

  get value(): number {
    return this.#read(0);
  }

  get x(): number {
    return this.#read(1);
  }

  get xx(): number {
    return this.#read(2);
  }

  get xxx(): number {
    return this.#read(3);
  }

  get xxxx(): number {
    return this.#read(4);
  }
}

const watchedJets = (highest: number[], trial: number): LineJet[] =>
  highest.map((_, field) => new WatchedJet(highest, field, trial));

/** From its first `count` derivatives, which start at `at`. */
const jetFrom = (d: Float64Array, at: number, count: number): LineJet => ({
  value: count > 0 ? d[at] : NaN,
  x: count > 1 ? d[at + 1] : NaN,
  xx: count > 2 ? d[at + 2] : NaN,
  xxx: count > 3 ? d[at + 3] : NaN,
  xxxx: count > 4 ? d[at + 4] : NaN,
});

/** `extra` is 1 if the highest derivatives are there. */
function jetsFrom(d: Float64Array, start: number, orders: number[], extra: number): LineJet[] {
  const jets = new Array<LineJet>(orders.length);
  for (let field = 0, at = start; field < orders.length; at += orders[field++] + extra)
    jets[field] = jetFrom(d, at, orders[field] + extra);
  return jets;
}

interface Reader {
  region: Box;
  unknowns: number | undefined;
  /** A result's entries as real numbers. */
  numbersOf(name: string, result: unknown): ArrayLike<number>;
}

type EndCondition = { name: string; apply(lower: LineJet[], upper: LineJet[]): unknown };

function conditionsOf(
  boundary: unknown,
  { region, unknowns }: Reader,
  orders: number[],
  conductivity?: Conductivity,
): EndCondition[] {
  if (!Array.isArray(boundary))
    throw invalid(
      'boundary',
      'an array of conditions',
      boundary ?? checkBoundary(boundary, region, unknowns, false),
    );
  const own = (jets: LineJet[]): unknown => (unknowns ? jets : jets[0]);
  const isJoint = (condition: { ends?: unknown; periodic?: unknown }): boolean =>
    (condition?.ends ?? condition?.periodic) !== undefined;
  const checked = checkBoundary(
    boundary.map((condition) => (isJoint(condition) ? { residual: () => 0 } : condition)),
    region,
    unknowns,
    conductivity !== undefined,
  );
  const open = new Set([0, 1]);
  return checked.flatMap(({ name, applies, terms, isFlux, residual }, index): EndCondition[] => {
    const given = boundary[index];
    if (isJoint(given)) {
      checkKeys(name, given, [given.ends === undefined ? 'periodic' : 'ends']);
      if (typeof given.ends === 'function')
        return [{ name, apply: (lower, upper) => given.ends(own(lower), own(upper)) }];
      if (given.periodic !== true)
        throw invalid(name, '{ periodic: true }, or { ends } with a function', given.ends ?? given.periodic);
      return [
        {
          name,
          apply: (lower, upper) =>
            orders.flatMap((order, k) => NAMES.slice(0, order).map((key) => lower[k][key] - upper[k][key])),
        },
      ];
    }
    const places = [region.lower[0], region.upper[0]];
    const ends = [...open].filter((end) => applies([places[end], 0, 0], () => [region.faces[end]]));
    if (ends.length === 0)
      throw new MeshfreeError(
        'invalid-argument',
        `${name} is surplus: it applies to no end that is still free. For several conditions at one end, return an array from one residual.`,
        { value: given },
      );
    return ends.map((end) => {
      open.delete(end);
      const [x, normal] = [places[end], 2 * end - 1];
      if (!terms)
        return { name, apply: (...jets) => (residual as UserFunction)(own(jets[end]), [normal], x) };
      const { a, b, values } = terms([x, 0, 0], [normal, 0, 0]);
      const ofSlope = b * normal * (isFlux && conductivity ? meanOf(conductivity.at([x, 0, 0])) : 1);
      return {
        name,
        apply(lower, upper) {
          const jets = end === 0 ? lower : upper;
          const parts = new Array<number>(jets.length);
          for (let k = 0; k < jets.length; k++)
            parts[k] = a * jets[k].value + (b === 0 ? 0 : ofSlope * jets[k].x) - values[k];
          return parts;
        },
      };
    });
  });
}

function checkCount(conditions: EndCondition[], orders: number[], { numbersOf }: Reader): void {
  const counts = conditions.map(({ name, apply }) => {
    const highest = orders.map(() => -1);
    const { length } = numbersOf(name, apply(watchedJets(highest, 1), watchedJets(highest, 2)));
    const field = highest.findIndex((order, k) => order >= orders[k]);
    if (field < 0) return length;
    throw new MeshfreeError(
      'invalid-argument',
      `${name} is surplus: it sets derivative ${highest[field]} of ${orders.length > 1 ? `unknown ${field}` : 'u'}, whose order is only ${orders[field]}. A condition may use the derivatives below the order.`,
      { value: name },
    );
  });
  const [given, needed] = [sumOf(counts), sumOf(orders)];
  if (given === needed) return;
  throw new MeshfreeError(
    given < needed ? 'missing-boundary-condition' : 'invalid-argument',
    `The equations are of order ${orders.join(' + ')}, so they need ${needed} boundary conditions, and have ${given}: ${Math.abs(given - needed)} ${given < needed ? 'missing' : 'surplus'}.`,
    { value: given },
  );
}

function checkPhase(phase: Phase, { lower, upper }: Box, orders: number[]): Required<Phase> {
  checkKeys('phase', phase, ['at', 'value', 'unknown']);
  const [at, value] = copyFinite('[phase.at, phase.value]', [phase.at, phase.value]);
  if (!(at >= lower[0] && at <= upper[0])) throw invalid('phase.at', 'in the domain', at);
  const unknown = checkInteger('phase.unknown', phase.unknown ?? 0, 0, orders.length - 1);
  if (orders[unknown] === 0)
    throw invalid('phase.unknown', 'one whose derivative the equations hold', unknown);
  return { at, value, unknown };
}

function realNumbers(name: string, result: unknown): ArrayLike<number> {
  if (typeof result === 'number') return [result];
  if (isArrayLike(result) && (result.length === 0 || typeof result[0] === 'number'))
    return result as ArrayLike<number>;
  throw invalid(`The result of ${name}`, 'a number or an array of numbers', result);
}

/** `keys` name the equation's functions, of which the first is required. */
export function checkLineProblem(
  problem: { domain: Domain; equation: object; boundary: unknown; phase?: Phase },
  keys = ['residual'],
  numbersOf = realNumbers,
): LineModel {
  checkKeys('the problem', problem, ['domain', 'equation', 'boundary', 'phase']);
  const region = asRegion(problem.domain);
  if (!(region instanceof Box && region.dimension === 1))
    throw invalid('domain', 'an interval, such as box([0], [1])', region);
  const equation = problem.equation as Record<string, UserFunction> & {
    unknowns?: number;
    diffusion?: Coefficient;
  };
  const isLinear = equation?.[keys[0]] === undefined && equation?.unknowns === undefined;
  checkKeys('equation', equation, [...keys, ...(isLinear ? [...EQUATION_KEYS, 'source'] : ['unknowns'])]);
  const parts = isLinear ? linearParts(equation as Equation, 1) : undefined;
  const unknowns =
    equation.unknowns === undefined ? undefined : checkInteger('equation.unknowns', equation.unknowns, 1, 32);
  const [lower, upper] = [region.lower[0], region.upper[0]];
  const orders = Array<number>(unknowns ?? 1).fill(parts ? 2 : -1);
  for (const key of keys.filter((own, k) => (k === 0 && !parts) || equation[own] !== undefined)) {
    if (typeof equation[key] !== 'function') throw invalid(`equation.${key}`, 'a function', equation[key]);
    for (let trial = 0; trial < TRIALS; trial++) {
      const jets = watchedJets(orders, trial);
      equation[key](unknowns ? jets : jets[0], lower + ((trial + 0.5) / TRIALS) * (upper - lower));
    }
  }
  if (orders.includes(-1) || sumOf(orders) === 0)
    throw new MeshfreeError(
      'invalid-argument',
      `The equations read ${orders.includes(-1) ? `nothing of unknown ${orders.indexOf(-1)}` : 'no derivative'}. An unknown has the properties ${NAMES.join(', ')}.`,
      { value: orders },
    );
  const reader = { region, unknowns, numbersOf };
  const conditions = conditionsOf(problem.boundary, reader, orders, parts?.conductivity);
  checkCount(conditions, orders, reader);
  const phase = problem.phase === undefined ? undefined : checkPhase(problem.phase, region, orders);
  const anchors = [...new Set([lower, phase?.at ?? lower, upper])];
  const stateSize = sumOf(orders);
  const expressionAt =
    (name: string, f: UserFunction, x: number): Expression =>
    (derivatives) => {
      const jets = unknowns ? jetsFrom(derivatives, 0, orders, 1) : jetFrom(derivatives, 0, orders[0] + 1);
      const result = numbersOf(name, f(jets, x));
      if (result.length === orders.length) return result;
      throw invalid(
        `The result of ${name}`,
        unknowns ? `an array of ${unknowns} numbers` : 'a number',
        result,
      );
    };
  const name = `equation.${keys[0]}`;
  return {
    region,
    unknowns,
    orders,
    anchors,
    expressionAt,
    hasPhase: phase !== undefined,
    conductivities: parts ? [parts.conductivity] : [],
    equationAt(x) {
      if (!parts) return expressionAt(name, equation[keys[0]], x);
      const law = linearEquationAt(parts, region, [x, 0, 0]);
      return (derivatives) => numbersOf(name, law(derivatives));
    },
    conditions(states) {
      const atLower = jetsFrom(states, 0, orders, 0);
      const atUpper = jetsFrom(states, states.length - stateSize, orders, 0);
      const results: number[] = [];
      for (const { name, apply } of conditions) {
        const parts = numbersOf(name, apply(atLower, atUpper));
        for (let k = 0; k < parts.length; k++) results.push(parts[k]);
      }
      if (phase)
        results.push(
          jetsFrom(states, anchors.indexOf(phase.at) * stateSize, orders, 0)[phase.unknown].value -
            phase.value,
        );
      return results;
    },
  };
}

/** Each unknown's values at some ascending places. */
export type Curves = (places: Float64Array) => Float64Array[];

export function curvesOf(f: PointFunction<ArrayLike<number>>, count: number): Curves {
  return (places) => {
    const values = Array.from(places, (x) => Array.from(f(x, 0, 0)));
    return Array.from({ length: count }, (_, field) => Float64Array.from(values, (all) => all[field]));
  };
}

/** The straight lines that come nearest to the conditions. What those leave free is level, or else zero. */
export function straightGuess({ orders, anchors, conditions, region }: LineModel): Curves {
  const [middle, radius] = [(region.lower[0] + region.upper[0]) / 2, (region.upper[0] - region.lower[0]) / 2];
  // A slope weighs little, so that the least solution has one only where it must.
  const slope = 1e-3 / radius;
  const lineAt = (parts: Float64Array, field: number, x: number): number =>
    parts[2 * field] + slope * parts[2 * field + 1] * (x - middle);
  const states = slabFloats(anchors.length * sumOf(orders));
  const misfit: Expression = (parts) => {
    for (let anchor = 0, at = 0; anchor < anchors.length; anchor++) {
      for (let field = 0; field < orders.length; at += orders[field++]) {
        if (orders[field] > 0) states[at] = lineAt(parts, field, anchors[anchor]);
        if (orders[field] > 1) states[at + 1] = slope * parts[2 * field + 1];
      }
    }
    return conditions(states);
  };
  const parts = new Float64Array(2 * orders.length);
  const [atZero, slopes] = [
    Array.from(misfit(parts)),
    differentiateExpression(
      misfit,
      parts,
      parts.map(() => 1),
    ),
  ];
  if ([...atZero, ...slopes].every(Number.isFinite)) {
    const triples = singularValues(
      Array.from(parts, (_, j) => Float64Array.from(atZero, (_, i) => slopes[i * parts.length + j])),
    );
    for (const { value, left, right } of triples.filter(({ value }) => value > 1e-7 * triples[0].value)) {
      const share = sumOf(atZero.map((part, i) => part * left[i])) / value;
      for (const j of parts.keys()) parts[j] -= share * right[j];
    }
    // A nonlinear condition that is almost flat at zero sends the lines far off.
    if (largestMagnitude(misfit(parts)) > 1e6 * largestMagnitude(atZero)) parts.fill(0);
  }
  return (places) => orders.map((_, field) => places.map((x) => lineAt(parts, field, x)));
}
