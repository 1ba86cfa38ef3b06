// The material and the conditions of a solid, read from its residuals by probing them.
import { operatorTermCount, secondDerivativeTerm } from '../../backend/monomials.js';
import { largestMagnitude } from '../../core/arrays.js';
import { messageOf } from '../../core/errors.js';
import { seededRandom } from '../../core/random.js';
import { nonFiniteError } from '../../core/sample.js';
import { diagonalOf, type Vector3 } from '../../geometry/domain.js';
import {
  applied,
  inverseOf,
  isDefinite,
  productOf,
  type Square,
  squareOf,
} from '../../linalg/dense/square.js';
import { dotProduct } from '../../linalg/dense/triangle.js';
import type { Condition } from '../boundary.js';
import { type Expression, typicalDerivatives, userExpression } from '../jets.js';
import type { Model } from '../model.js';
import { Obstacle } from './obstacle.js';

/** ofTraction · traction + ofValue · displacement + offset = 0 */
export interface Support {
  ofTraction: Square;
  ofValue: Square;
  /** Whether the displacement has a part in it. */
  holds: boolean;
}

export interface Reading {
  support: Support;
  offset: number[];
}

const AXES = [0, 1, 2];
const TERMS = operatorTermCount(3);
const REST = new Float64Array(3 * TERMS);
/** So large that no load drowns a slope. */
const STEP = 2 ** 40;
/** Of the terms of a residual. */
const ROUNDING = 1e-10;
/** Of its data, whose terms may cancel, and be as large as those of a strain of 1. */
const DATA_ROUNDING = 1e-13;
const TRIAL_COUNT = 61;
const STRAINS = AXES.flatMap((i) => AXES.slice(i).map((a) => [i, a]));
const CLAMP: Support = {
  ofTraction: squareOf(3, () => 0),
  ofValue: squareOf(3, (i, j) => Number(i === j)),
  holds: true,
};

/** Of a place among the moduli. */
const indicesOf = (at: number): number[] => [27, 9, 3, 1].map((stride) => Math.floor(at / stride) % 3);

/** Each expression's slope along derivative k of field j. */
function slopesOf(expression: Expression, rest: number[]): (i: number, j: number, k: number) => number {
  const changes = Array.from(REST, (_, place) =>
    Array.from(expression(REST.slice().fill(STEP, place, place + 1)), (part, i) => (part - rest[i]) / STEP),
  );
  return (i, j, k) => changes[j * TERMS + k][i];
}

/** Probes go where stencils never would, so a function that fails on them is no error yet. */
function probed<Result>(name: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof Obstacle
      ? error
      : new Obstacle(`${name} failed when it was probed (${messageOf(error)})`);
  }
}

function restOf(name: string, expression: Expression, point: Vector3): number[] {
  const rest = Array.from(expression(REST));
  if (rest.every(Number.isFinite)) return rest;
  throw nonFiniteError(name, rest, point);
}

/** Whether its force comes from an energy, which makes the matrix symmetric. */
function isReciprocal({ ofTraction, ofValue }: Support): boolean {
  const work = (i: number, j: number): number => dotProduct(ofTraction[i], ofValue[j]);
  const size = (i: number, j: number): number =>
    largestMagnitude(ofTraction[i]) * largestMagnitude(ofValue[j]);
  return STRAINS.every(([i, j]) => Math.abs(work(i, j) - work(j, i)) <= ROUNDING * (size(i, j) + size(j, i)));
}

/** Stresses are in units of the largest modulus. */
export class Law {
  /** Of stress (i, a) on the slope of displacement j along b, at 27i + 9a + 3j + b. */
  readonly moduli = new Float64Array(81);
  private readonly unit: number;
  /** Random derivatives, of sizes far apart. A residual that is linear along those is taken to be linear. */
  private readonly trials: { jets: Float64Array; strain: number }[];
  private trial = 0;
  private readonly lastSupports = new Map<Condition, Support>();

  constructor(
    readonly model: Model,
    somewhere: Vector3,
  ) {
    const [random, length] = [seededRandom(1), diagonalOf(model.region)];
    const typical = typicalDerivatives(3, length);
    this.trials = Array.from({ length: TRIAL_COUNT }, () => {
      const strain = 10 ** (1 - 10 * random());
      return { strain, jets: REST.map((_, k) => strain * length * typical[k % TERMS] * (2 * random() - 1)) };
    });
    const equation = this.equationAt(somewhere);
    const slope = probed('the equation', () =>
      slopesOf(equation, restOf('equation.residual', equation, somewhere)),
    );
    const second = (i: number, j: number, a: number, b: number): number =>
      slope(i, j, secondDerivativeTerm(3, Math.min(a, b), Math.max(a, b))) / (a === b ? 1 : 2);
    // The equation holds only sums of two moduli, but the symmetry of stress and strain tells them apart.
    const moduli = this.moduli.map((_, at) => {
      const [i, a, j, b] = indicesOf(at);
      return second(i, j, a, b) + second(a, j, i, b) - second(i, a, j, b);
    });
    this.unit = Math.sign(moduli[0]) * largestMagnitude(moduli);
    this.moduli.set(moduli.map((modulus) => modulus / this.unit));
    const voigt = squareOf(6, (row, column) => this.modulus(...STRAINS[row], ...STRAINS[column]));
    const isElastic = this.moduli.every((modulus, at) => {
      const [i, a, j, b] = indicesOf(at);
      return [this.modulus(a, i, j, b), this.modulus(j, b, i, a)].every(
        (other) => Math.abs(other - modulus) < ROUNDING,
      );
    });
    if (!isElastic || !isDefinite(voigt, ROUNDING))
      throw new Obstacle('the equation is not that of an elastic material');
  }

  modulus(...[i, a, j, b]: number[]): number {
    return this.moduli[27 * i + 9 * a + 3 * j + b];
  }

  /** Of traction i on the slope of displacement j along b, at 9i + 3j + b. */
  tractionsOn([x, y, z]: Vector3): number[] {
    const [{ moduli }, slopes] = [this, [] as number[]];
    for (let i = 0; i < 81; i += 27)
      for (let at = i; at < i + 9; at++)
        slopes.push(x * moduli[at] + y * moduli[at + 9] + z * moduli[at + 18]);
    return slopes;
  }

  /** The tractions of slopes along the normal. */
  stiffnessAcross(normal: Vector3): Square {
    const slopes = this.tractionsOn(normal);
    return squareOf(3, (i, j) => AXES.reduce((sum, b) => sum + slopes[9 * i + 3 * j + b] * normal[b], 0));
  }

  private equationAt(point: Vector3): Expression {
    return userExpression('equation.residual', this.model.residual as () => unknown, 3, 3, point);
  }

  /** `predict` gives each expression's change from rest, and the size of its terms. */
  private agrees(
    expression: Expression,
    rest: number[],
    predict: (jets: Float64Array, i: number) => [number, number],
  ): boolean {
    const { jets, strain } = this.trials[this.trial++ % TRIAL_COUNT];
    const found = expression(jets);
    return AXES.every((i) => {
      const [change, size] = predict(jets, i);
      return (
        Math.abs(found[i] - rest[i] - change) <=
        ROUNDING * size + DATA_ROUNDING * (size / strain + Math.abs(rest[i]))
      );
    });
  }

  /** On each unit of volume. */
  forceAt(point: Vector3): number[] {
    return probed('the equation', () => this.readForce(point));
  }

  private readForce(point: Vector3): number[] {
    const [{ unit, moduli }, equation] = [this, this.equationAt(point)];
    const rest = restOf('equation.residual', equation, point);
    const isAlike = this.agrees(equation, rest, (jets, i) => {
      let [sum, size] = [0, 0];
      for (let a = 0, at = 27 * i; a < 3; a++)
        for (let j = 0; j < 3; j++)
          for (let b = 0; b < 3; b++, at++) {
            const term =
              unit * moduli[at] * jets[j * TERMS + secondDerivativeTerm(3, Math.min(a, b), Math.max(a, b))];
            sum += term;
            size += Math.abs(term);
          }
      return [sum, size];
    });
    if (!isAlike) throw new Obstacle('the equation is not linear, has lower terms, or has moduli that vary');
    return rest.map((part) => part / unit);
  }

  private isSupport(
    { ofTraction, ofValue }: Support,
    expression: Expression,
    rest: number[],
    normal: Vector3,
  ): boolean {
    const slopes = this.tractionsOn(normal);
    return this.agrees(expression, rest, (jets, i) => {
      let [sum, size] = [0, 0];
      for (let j = 0; j < 3; j++) {
        for (let k = 0; k < 4; k++) {
          let slope = k === 0 ? ofValue[i][j] : 0;
          for (let m = 0; k > 0 && m < 3; m++) slope += ofTraction[i][m] * slopes[9 * m + 3 * j + k - 1];
          sum += slope * jets[j * TERMS + k];
          size += Math.abs(slope * jets[j * TERMS + k]);
        }
      }
      return [sum, size];
    });
  }

  supportAt(condition: Condition, point: Vector3, normal: Vector3): Reading {
    return probed(condition.name, () => this.readSupport(condition, point, normal));
  }

  /** Most points have the support of the one before, which is quicker to confirm than to find. */
  private readSupport(condition: Condition, point: Vector3, normal: Vector3): Reading {
    const { name, terms, residual } = condition;
    if (condition.isValue && terms)
      return { support: CLAMP, offset: Array.from(terms(point, normal).values, (value) => -value) };
    const unsuited = (): Obstacle =>
      new Obstacle(`${name} is not linear in the traction and the displacement`);
    if (!residual) throw unsuited();
    const expression = userExpression(`${name}.residual`, residual, 3, 3, point, normal);
    const [offset, last] = [restOf(`${name}.residual`, expression, point), this.lastSupports.get(condition)];
    if (last && this.isSupport(last, expression, offset, normal)) return { support: last, offset };
    const slope = slopesOf(expression, offset);
    const ofValue = squareOf(3, (i, j) => slope(i, j, 0));
    const support = {
      ofTraction: productOf(
        squareOf(3, (i, j) => applied([AXES.map((b) => slope(i, j, 1 + b))], normal)[0]),
        inverseOf(this.stiffnessAcross(normal)) as Square,
      ),
      ofValue,
      holds: ofValue.some((row) => row.some((entry) => entry !== 0)),
    };
    if (!this.isSupport(support, expression, offset, normal)) throw unsuited();
    if (!isReciprocal(support))
      throw new Obstacle(`${name} turns a displacement into a force across it, as no spring does`);
    this.lastSupports.set(condition, support);
    return { support, offset };
  }
}
