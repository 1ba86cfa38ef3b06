// The largest eigenvalues of a complex linear map, by Arnoldi's method from several starting vectors. A complex
// vector is its real parts, followed by its imaginary ones.
import { norm } from '../core/arrays.js';
import { seededRandom } from '../core/random.js';
import type { Task } from '../core/task.js';
import { type Complex, complexEigenpairs, minus, modulus } from './dense/complexEigen.js';

export interface RitzPair {
  value: Complex;
  vector: Float64Array;
}

const RESIDUAL = 1e-12;
const MOST_VECTORS = 400;
/** Of the largest. Anything smaller is the map's null space, seen through rounding. */
const NEGLIGIBLE = 1e-13;

function addMultiple(sum: Float64Array, re: number, im: number, vector: Float64Array): void {
  for (let i = 0, j = sum.length / 2; j < sum.length; i++, j++) {
    sum[i] += re * vector[i] - im * vector[j];
    sum[j] += re * vector[j] + im * vector[i];
  }
}

/** Extends an orthonormal basis, and returns the vector's components. */
function extend(basis: Float64Array[], vector: Float64Array): Complex[] {
  const components = basis.map(() => ({ re: 0, im: 0 }));
  const before = norm(vector);
  for (let pass = 0; pass < 2; pass++) {
    for (const [k, other] of basis.entries()) {
      let re = 0;
      let im = 0;
      for (let i = 0, j = vector.length / 2; j < vector.length; i++, j++) {
        re += other[i] * vector[i] + other[j] * vector[j];
        im += other[i] * vector[j] - other[j] * vector[i];
      }
      addMultiple(vector, -re, -im, other);
      components[k].re += re;
      components[k].im += im;
    }
  }
  const length = norm(vector);
  if (!(length > 1e-15 * before) || 2 * basis.length === vector.length) return components;
  basis.push(vector.map((part) => part / length));
  return [...components, { re: length, im: 0 }];
}

/** The leading pairs that have converged in the span of the first `columns.length` vectors. */
function convergedPairs(basis: Float64Array[], columns: Complex[][], count: number): RitzPair[] {
  const size = columns.length;
  const part = (name: keyof Complex): Float64Array =>
    new Float64Array(size * size).map((_, k) => columns[k % size][Math.floor(k / size)]?.[name] ?? 0);
  const candidates = complexEigenpairs({ re: part('re'), im: part('im') }, size).sort(
    (a, b) => modulus(b.value) - modulus(a.value),
  );
  const pairs: RitzPair[] = [];
  for (const { value, vector: find } of candidates.slice(0, count)) {
    const { re, im } = find();
    const [outside, vector] = [
      new Float64Array(2 * (basis.length - size)),
      new Float64Array(basis[0].length),
    ];
    for (let k = 0; k < size; k++) {
      const beyond = outside.map(
        (_, i) => columns[k][size + (i % (basis.length - size))]?.[2 * i < outside.length ? 're' : 'im'] ?? 0,
      );
      addMultiple(outside, re[k], im[k], beyond);
      addMultiple(vector, re[k], im[k], basis[k]);
    }
    if (
      !(
        norm(outside) <= RESIDUAL * modulus(value) * norm(vector) &&
        modulus(value) > NEGLIGIBLE * modulus(candidates[0].value)
      )
    )
      break;
    pairs.push({ value, vector });
  }
  return pairs;
}

/** Largest first. There are fewer than `count` if the map has no more, or they do not converge. */
export async function largestEigenpairs(
  apply: (vector: Float64Array) => Float64Array,
  length: number,
  count: number,
  task: Task,
  starts = 2,
): Promise<RitzPair[]> {
  const random = seededRandom(1);
  const [basis, columns]: [Float64Array[], Complex[][]] = [[], []];
  // An image has no part in the null space.
  for (let k = 0; k < starts; k++) extend(basis, apply(new Float64Array(length).map(() => random() - 0.5)));
  if (basis.length === 0) return [];
  for (let size = 2 * count + 12 * starts; ; size = Math.ceil(1.4 * size)) {
    while (columns.length < Math.min(size, basis.length)) {
      columns.push(extend(basis, apply(basis[columns.length])));
      await task.checkpoint();
    }
    const pairs = convergedPairs(basis, columns, count);
    if (pairs.length < count && columns.length < Math.min(basis.length, MOST_VECTORS + 2 * count)) continue;
    // Each starting vector finds one copy of a multiple eigenvalue, so as many copies may hide another.
    const copiesOf = ({ value }: RitzPair): number =>
      pairs.filter((other) => modulus(minus(other.value, value)) <= 1e-8 * modulus(value)).length;
    return pairs.some((pair) => copiesOf(pair) >= starts) && starts < count
      ? largestEigenpairs(apply, length, count, task, starts + 1)
      : pairs;
  }
}
