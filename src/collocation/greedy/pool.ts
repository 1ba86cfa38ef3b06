// The test functionals and the trial functions on offer, as a matrix whose entries are computed only when asked for.

import { packedExponents } from '../../backend/monomials.js';
import { largestMagnitude } from '../../core/arrays.js';

import { copyFinite, countPoints, invalid } from '../../core/validate.js';
import type { Form } from '../../field/form.js';
import type { Region, Vector3 } from '../../geometry/domain.js';
import { paddedAt } from '../../geometry/vector.js';
import type { LazyMatrix } from '../../linalg/dense/growingLu.js';
import { orderOfExponents } from '../../rbf/profiles.js';
import type { Context } from '../context.js';
import { jetsAt } from '../expansionField.js';
import { type Basis, checkBasis, type GlobalKernel } from '../kernels.js';
import { type Expansion, type Row, TrialSpace } from '../space.js';

/** The unit of length: the papers' settings are for [−1, 1]². */
export const halfWidth = ({ lower, upper }: Region): number =>
  Math.max(...lower.map((low, axis) => upper[axis] - low)) / 2;

/** Brings a row to the units of the solution, for detail of some length. */
export function weightOf({ derivatives }: Row, length: number): number {
  let largest = 0;
  for (const [packed, factor] of derivatives)
    largest = Math.max(largest, Math.abs(factor) / length ** orderOfExponents(packed));
  return 1 / (largest || 1);
}

export function checkTrialKernel(kernel: GlobalKernel | undefined, order: number): Basis {
  const basis = checkBasis(kernel ?? { type: 'multiquadric' });
  if (basis.smoothness < order) throw invalid('kernel', `smooth enough for ${order} derivatives`, kernel);
  return basis;
}

export function checkCentres(centres: unknown, { dimension }: Region): Vector3[] {
  const flat = copyFinite('centres', centres);
  if (flat.length === 0) throw invalid('centres', 'at least one point', centres);
  return Array.from({ length: countPoints('centres', flat, dimension) }, (_, k) =>
    paddedAt(flat, dimension, k),
  );
}

/** Chosen columns of a pool, and their coefficients. */
export interface Choice {
  columns: number[];
  coefficients: Float64Array;
}

export class Pool implements LazyMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly space: TrialSpace;
  readonly weights: Float64Array;
  readonly rhs: Float64Array;
  /** The largest right-hand side, to which a tolerance is relative. */
  readonly size: number;
  private readonly functionals: ((centre: number) => number)[];
  private readonly known = new Map<number, Float64Array>();

  constructor(
    region: Region,
    basis: Basis,
    epsilon: number,
    centres: readonly Vector3[],
    private readonly tests: readonly Row[],
  ) {
    this.space = new TrialSpace(
      region,
      basis,
      centres.map((point) => ({ point, epsilon })),
      -1,
    );
    [this.rows, this.columns] = [tests.length, centres.length];
    const length = halfWidth(region);
    this.weights = Float64Array.from(tests, (row) => weightOf(row, length));
    this.rhs = this.weights.map((weight, k) => weight * tests[k].value);
    this.size = largestMagnitude(this.rhs);
    this.functionals = tests.map((row) => this.space.functional(row));
  }

  row(index: number): Float64Array {
    const [out, weight] = [this.space.row(this.tests[index]), this.weights[index]];
    for (let k = 0; k < out.length; k++) out[k] *= weight;
    return out;
  }

  /** It is kept, so it must not be changed. */
  column(index: number): Float64Array {
    let out = this.known.get(index);
    if (!out) {
      out = new Float64Array(this.rows);
      for (let k = 0; k < out.length; k++) out[k] = this.weights[k] * this.functionals[k](index);
      this.known.set(index, out);
    }
    return out;
  }

  residual({ columns, coefficients }: Choice): Float64Array {
    const residual = this.rhs.slice();
    for (const [k, index] of columns.entries()) {
      const [column, factor] = [this.column(index), coefficients[k]];
      for (let row = 0; row < residual.length; row++) residual[row] -= factor * column[row];
    }
    return residual;
  }

  points(columns: readonly number[]): Vector3[] {
    return columns.map((index) => this.space.centres[index].point);
  }

  expansion({ columns, coefficients }: Choice): Expansion {
    return { space: this.space.withCentres(columns.map((index) => this.space.centres[index])), coefficients };
  }
}

/** For each row, its value less that of a result. */
export async function misfitsOf(
  form: Form,
  region: Region,
  rows: readonly Row[],
  { runtime, task }: Context,
): Promise<Float64Array> {
  const exponents = packedExponents(region.dimension, 2);
  const needed = new Set(rows.flatMap(({ derivatives }) => [...derivatives.keys()]));
  const jets = await jetsAt(
    form,
    region,
    rows.map(({ point }) => point),
    (packed) => needed.has(packed),
    runtime,
    task,
  );
  return Float64Array.from(rows, ({ value, derivatives }, k) =>
    jets[k].reduce((rest, part, term) => rest - part * (derivatives.get(exponents[term]) ?? 0), value),
  );
}

/** The largest weighted residual. It judges a result at points which had no part in making it. */
export async function largestMisfit(
  form: Form,
  region: Region,
  rows: readonly Row[],
  context: Context,
): Promise<number> {
  const [misfits, length] = [await misfitsOf(form, region, rows, context), halfWidth(region)];
  return rows.reduce((most, row, k) => Math.max(most, weightOf(row, length) * Math.abs(misfits[k])), 0);
}
