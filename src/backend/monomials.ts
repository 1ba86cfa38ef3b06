/**
 * Monomials in graded order: 1, x, y, z, xx, xy, xz, yy, yz, zz, xxx, … Derivatives are listed in the same
 * order. Monomial k is monomial `table[2k]` times coordinate `table[2k + 1]`.
 */
export function monomialTable(dimension: number, degree: number): Int32Array {
  const table = new Int32Array(2 * monomialCount(dimension, degree));
  for (let parent = 0, k = 2; k < table.length; parent++) {
    for (let axis = table[2 * parent + 1]; axis < dimension; axis++) {
      table[k++] = parent;
      table[k++] = axis;
    }
  }
  return table;
}

export function monomialCount(dimension: number, degree: number): number {
  let count = 1;
  for (let axis = 1; axis <= dimension; axis++) count = (count * (degree + axis)) / axis;
  return count;
}

/** How many derivatives a second-order operator has, the value included. */
export function operatorTermCount(dimension: number): number {
  return monomialCount(dimension, 2);
}

/** The degree of each monomial, which is the order of the derivative in its place. */
export function monomialDegrees(dimension: number, degree: number): Int32Array {
  return Int32Array.from(
    packedExponents(dimension, degree),
    (exponents) => (exponents & 255) + ((exponents >> 8) & 255) + (exponents >> 16),
  );
}

/** Each monomial's own derivative, which is a constant. */
export function monomialFactorials(dimension: number, degree: number): Float64Array {
  const factorial = (k: number): number => (k > 1 ? k * factorial(k - 1) : 1);
  return Float64Array.from(
    packedExponents(dimension, degree),
    (exponents) =>
      factorial(exponents & 255) * factorial((exponents >> 8) & 255) * factorial(exponents >> 16),
  );
}

/** The place of ∂²/∂x_i∂x_j, i ≤ j, among an operator's terms. ∂/∂x_i is at 1 + i. */
export function secondDerivativeTerm(dimension: number, i: number, j: number): number {
  return 1 + dimension + i * dimension - (i * (i - 1)) / 2 + (j - i);
}

/** Each monomial's exponents, one byte an axis. */
export function packedExponents(dimension: number, degree: number): Uint32Array {
  const table = monomialTable(dimension, degree);
  const exponents = new Uint32Array(table.length / 2);
  for (let k = 1; k < exponents.length; k++)
    exponents[k] = exponents[table[2 * k]] + (1 << (8 * table[2 * k + 1]));
  return exponents;
}
