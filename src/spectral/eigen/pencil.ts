// An eigenvalue problem on one scheme. A complex field is two real ones, so the solver of real problems serves.
import { MeshfreeError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { invalid, isArrayLike } from '../../core/validate.js';
import { largestEigenpairs, type RitzPair } from '../../linalg/arnoldi.js';
import { type Complex, over } from '../../linalg/dense/complexEigen.js';
import type { Expression } from '../../pde/jets.js';
import { checkLineProblem, type LineModel, sumOf, type UserFunction } from '../line/problem.js';
import type { LineScheme } from '../line/scheme.js';

export function checkComplex(name: string, value: unknown): Complex {
  const { re, im } = typeof value === 'number' ? { re: value, im: 0 } : ((value ?? {}) as Complex);
  if (Number.isFinite(re) && Number.isFinite(im)) return { re, im };
  throw invalid(name, 'a finite number, or { re, im }', value);
}

/** Row by row. An expression that is not linear and homogeneous is refused. */
function slopesOf(name: string, expression: Expression, width: number): Float64Array {
  const columns = Array.from({ length: width }, (_, k) =>
    Array.from(expression(new Float64Array(width).fill(1, k, k + 1))),
  );
  const trial = new Float64Array(width).map((_, k) => 3 * Math.sin(k + 4));
  const slopes = new Float64Array(columns[0].length * width).map(
    (_, k) => columns[k % width][Math.floor(k / width)],
  );
  for (const [row, value] of Array.from(expression(trial)).entries()) {
    const terms = Array.from(trial, (part, k) => part * slopes[row * width + k]);
    if (!(Math.abs(value - sumOf(terms)) <= 1e-9 * sumOf(terms.map(Math.abs))))
      throw new MeshfreeError(
        'invalid-argument',
        `${name} must be linear in the unknowns, and zero where they are.`,
        { value: name },
      );
  }
  return slopes;
}

/** The real matrix of a complex one. Its columns come in groups, each of which has its real and then its imaginary parts. */
function embedded(re: Float64Array, im: Float64Array, width: number, group = width): Float64Array {
  const rows = re.length / width;
  const matrix = new Float64Array(4 * re.length);
  for (let k = 0; k < re.length; k++) {
    const column = k % width;
    const at = 2 * (k - column) + 2 * column - (column % group);
    matrix[at] = matrix[at + 2 * rows * width + group] = re[k];
    matrix[at + group] = -im[k];
    matrix[at + 2 * rows * width] = im[k];
  }
  return matrix;
}

export class Pencil {
  readonly model: LineModel;
  /** The real and the imaginary parts. */
  private readonly parts: LineModel[];
  private readonly mass: UserFunction;

  constructor(problem: Parameters<typeof checkLineProblem>[0]) {
    this.parts = (['re', 'im'] as const).map((part) =>
      checkLineProblem(problem, ['operator', 'mass'], (name, result) =>
        (isArrayLike(result) ? Array.from(result) : [result]).map(
          (entry) => checkComplex(`Each result of ${name}`, entry)[part],
        ),
      ),
    );
    [this.model] = this.parts;
    if (this.model.hasPhase) throw invalid('In an eigenvalue problem, phase', 'left out', problem.phase);
    this.mass =
      (problem.equation as { mass?: UserFunction }).mass ??
      ((u) => [u].flat().map((jet) => (jet as { value: number }).value));
  }

  /** About the size of the lowest eigenvalues: the operator over the mass, for a function that varies over the whole interval. */
  sizeAt(sites: ArrayLike<number>): number {
    const { orders, region } = this.model;
    const length = region.upper[0] - region.lower[0];
    const jet = orders.flatMap((order) => Array.from({ length: order + 1 }, (_, k) => length ** -k));
    const total = (name: string, expressionOf: (part: LineModel, x: number) => Expression): number =>
      sumOf(
        Array.from(sites)
          .flatMap((x) => this.parts.map((part) => slopesOf(name, expressionOf(part, x), jet.length)))
          .map((slopes) => slopes.reduce((sum, slope, k) => sum + Math.abs(slope) * jet[k % jet.length], 0)),
      );
    const size =
      total('The operator', (part, x) => part.equationAt(x)) /
      total('The mass', (part, x) => part.expressionAt('equation.mass', this.mass, x));
    return size > 0 && size < Infinity ? size : 1;
  }

  /** Nearest first, by shift and invert. Undefined if the shift is an eigenvalue. A vector is on the doubled scheme. */
  async nearest(
    scheme: LineScheme,
    shift: Complex,
    count: number,
    task: Task,
  ): Promise<RitzPair[] | undefined> {
    const {
      parts,
      model: { orders, anchors },
    } = this;
    const [stateSize, fieldCount] = [sumOf(orders), orders.length];
    const width = stateSize + fieldCount;
    const [ofJets, masses]: Float64Array[][] = [[], []];
    for (const x of scheme.sites) {
      const [aRe, aIm] = parts.map((part) => slopesOf('The operator', part.equationAt(x), width));
      const [bRe, bIm] = parts.map((part) =>
        slopesOf('The mass', part.expressionAt('equation.mass', this.mass, x), width),
      );
      masses.push(embedded(bRe, bIm, width));
      ofJets.push(
        embedded(
          aRe.map((a, k) => a - shift.re * bRe[k] + shift.im * bIm[k]),
          aIm.map((a, k) => a - shift.re * bIm[k] - shift.im * bRe[k]),
          width,
        ),
      );
      await task.checkpoint();
    }
    const [re, im] = parts.map((part) => slopesOf('Each boundary condition', part.conditions, 2 * stateSize));
    const doubled = scheme.withShape({ anchors, orders: [...orders, ...orders] });
    const factors = doubled.factor(ofJets, embedded(re, im, 2 * stateSize, stateSize));
    if (factors.isSingular) return undefined;
    const apply = (vector: Float64Array): Float64Array => {
      const jets = doubled.jets(vector);
      const rhs = new Float64Array(2 * (scheme.sites.length * fieldCount + scheme.gapCount + stateSize));
      for (let site = 0, row = 0; site < masses.length; site++) {
        for (let at = 0; at < masses[site].length; row++) {
          for (let k = 0; k < 2 * width; k++) rhs[row] += masses[site][at++] * jets[2 * site * width + k];
        }
      }
      return factors.solve(rhs);
    };
    return (await largestEigenpairs(apply, doubled.length, count, task)).map(({ value, vector }) => {
      const { re, im } = over({ re: 1, im: 0 }, value);
      return { value: { re: shift.re + re, im: shift.im + im }, vector };
    });
  }
}
