// All eigenpairs of a small complex matrix: Givens rotations to Hessenberg form, then shifted QR steps.

export interface Complex {
  re: number;
  im: number;
}

export interface ComplexVector {
  re: Float64Array;
  im: Float64Array;
}

export const modulus = ({ re, im }: Complex): number => Math.hypot(re, im);
export const minus = (a: Complex, b: Complex): Complex => ({ re: a.re - b.re, im: a.im - b.im });
const times = (a: Complex, b: Complex): Complex => ({
  re: a.re * b.re - a.im * b.im,
  im: a.re * b.im + a.im * b.re,
});

export function over(a: Complex, b: Complex): Complex {
  const size = modulus(b);
  return times({ re: a.re / size, im: a.im / size }, { re: b.re / size, im: -b.im / size });
}

function squareRoot(z: Complex): Complex {
  const [size, angle] = [Math.sqrt(modulus(z)), Math.atan2(z.im, z.re) / 2];
  return { re: size * Math.cos(angle), im: size * Math.sin(angle) };
}

/** (x, y) becomes (c̄·x + s̄·y, −s·x + c·y), or with `sign` −1 the same with c and s conjugated. */
function rotate(
  { re, im }: ComplexVector,
  x: number,
  y: number,
  stride: number,
  count: number,
  c: Complex,
  s: Complex,
  sign: number,
): void {
  const [cr, ci, sr, si] = [c.re, sign * c.im, s.re, sign * s.im];
  for (let k = 0, i = x, j = y; k < count; k++, i += stride, j += stride) {
    const xr = re[i];
    const xi = im[i];
    const yr = re[j];
    const yi = im[j];
    re[i] = cr * xr + ci * xi + sr * yr + si * yi;
    im[i] = cr * xi - ci * xr + sr * yi - si * yr;
    re[j] = cr * yr - ci * yi - sr * xr + si * xi;
    im[j] = cr * yi + ci * yr - sr * xi - si * xr;
  }
}

const MOST_STEPS_A_VALUE = 60;

class Schur {
  /** The Schur vectors, one a row. */
  private readonly vectors: ComplexVector;

  constructor(
    private readonly matrix: ComplexVector,
    private readonly size: number,
  ) {
    this.vectors = {
      re: matrix.re.map((_, k) => Number(k % (size + 1) === 0)),
      im: new Float64Array(size * size),
    };
    for (let column = 0; column < size - 2; column++) {
      for (let row = size - 2; row > column; row--)
        this.turn(row, this.at(row, column), this.at(row + 1, column), column, size);
    }
    for (let last = size - 1, steps = 0; last > 0; steps++) {
      let first = last;
      while (first > 0 && !this.isNegligible(first)) first--;
      if (first === last || steps > MOST_STEPS_A_VALUE) [last, steps] = [last - 1, 0];
      else this.step(first, last, steps % 12 === 11);
    }
  }

  at(row: number, column: number): Complex {
    return { re: this.matrix.re[row * this.size + column], im: this.matrix.im[row * this.size + column] };
  }

  private isNegligible(row: number): boolean {
    return (
      modulus(this.at(row, row - 1)) <=
      Number.EPSILON * (modulus(this.at(row, row)) + modulus(this.at(row - 1, row - 1)))
    );
  }

  /** The similarity in this row and the next that takes (a, b) to (r, 0). */
  private turn(row: number, a: Complex, b: Complex, firstColumn: number, rowCount: number): void {
    if (b.re === 0 && b.im === 0) return;
    const { matrix, vectors, size } = this;
    const length = Math.hypot(a.re, a.im, b.re, b.im);
    const [c, s] = [a, b].map(({ re, im }) => ({ re: re / length, im: im / length }));
    rotate(matrix, row * size + firstColumn, (row + 1) * size + firstColumn, 1, size - firstColumn, c, s, 1);
    rotate(matrix, row, row + 1, size, rowCount, c, s, -1);
    rotate(vectors, row * size, (row + 1) * size, 1, size, c, s, -1);
  }

  /** With Wilkinson's shift, or an odd one that breaks a cycle. */
  private step(first: number, last: number, isOdd: boolean): void {
    const corner = this.at(last, last);
    const gap = times(minus(this.at(last - 1, last - 1), corner), { re: 0.5, im: 0 });
    const coupling = times(this.at(last, last - 1), this.at(last - 1, last));
    const squared = times(gap, gap);
    const root = squareRoot({ re: squared.re + coupling.re, im: squared.im + coupling.im });
    const sign = gap.re * root.re + gap.im * root.im < 0 ? -1 : 1;
    const divisor = { re: gap.re + sign * root.re, im: gap.im + sign * root.im };
    const shift = minus(
      corner,
      isOdd || modulus(divisor) === 0 ? this.at(last, last - 1) : over(coupling, divisor),
    );
    this.turn(
      first,
      minus(this.at(first, first), shift),
      this.at(first + 1, first),
      first,
      Math.min(last + 1, first + 3),
    );
    for (let row = first + 1; row < last; row++)
      this.turn(row, this.at(row, row - 1), this.at(row + 1, row - 1), row - 1, Math.min(last + 1, row + 3));
  }

  eigenvector(index: number): ComplexVector {
    const { size, vectors } = this;
    const value = this.at(index, index);
    const parts: Complex[] = [];
    const vector = { re: new Float64Array(size), im: new Float64Array(size) };
    for (let row = index; row >= 0; row--) {
      let sum = { re: 0, im: 0 };
      for (let k = row + 1; k <= index; k++) sum = minus(sum, times(this.at(row, k), parts[k]));
      const gap = minus(this.at(row, row), value);
      // Two copies of a multiple eigenvalue are coupled by rounding alone, and keep their own vectors.
      const isCopy = Math.max(modulus(gap), modulus(sum)) <= 1e-11 * modulus(value) || modulus(gap) === 0;
      parts[row] = row === index ? { re: 1, im: 0 } : isCopy ? { re: 0, im: 0 } : over(sum, gap);
      const { re, im } = parts[row];
      for (let k = 0; k < size; k++) {
        vector.re[k] += re * vectors.re[row * size + k] - im * vectors.im[row * size + k];
        vector.im[k] += re * vectors.im[row * size + k] + im * vectors.re[row * size + k];
      }
    }
    return vector;
  }
}

/** The matrix goes by rows, and is overwritten. The vectors are not normalised. */
export function complexEigenpairs(
  matrix: ComplexVector,
  size: number,
): { value: Complex; vector(): ComplexVector }[] {
  const schur = new Schur(matrix, size);
  return Array.from({ length: size }, (_, k) => ({
    value: schur.at(k, k),
    vector: () => schur.eigenvector(k),
  }));
}
