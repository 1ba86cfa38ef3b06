// Arithmetic on long vectors. A typed array's `map` takes ten times as long as these loops.

/** Entry by entry. */
export function entrywiseProduct(
  vector: Float64Array,
  factors: ArrayLike<number>,
  result: Float64Array = new Float64Array(vector.length),
): Float64Array {
  for (let k = 0; k < result.length; k++) result[k] = vector[k] * factors[k];
  return result;
}

export function quotient(vector: Float64Array, divisor: number): Float64Array {
  const result = new Float64Array(vector.length);
  for (let k = 0; k < result.length; k++) result[k] = vector[k] / divisor;
  return result;
}

function addOne(sum: Float64Array, vector: Float64Array, weight: number): void {
  for (let k = 0; k < sum.length; k++) sum[k] += weight * vector[k];
}

function addTwo(sum: Float64Array, a: Float64Array, ofA: number, b: Float64Array, ofB: number): void {
  for (let k = 0; k < sum.length; k++) sum[k] = sum[k] + ofA * a[k] + ofB * b[k];
}

/** Of the first vectors, one for each weight. Those with a weight of zero need not be finite. */
export function combination(vectors: readonly Float64Array[], weights: readonly number[]): Float64Array {
  const sum = new Float64Array(vectors[0].length);
  const used = weights.flatMap((weight, j) => (weight === 0 ? [] : [j]));
  for (let k = 0; k < used.length; k += 2) {
    const [i, j] = [used[k], used[k + 1]];
    if (j === undefined) addOne(sum, vectors[i], weights[i]);
    else addTwo(sum, vectors[i], weights[i], vectors[j], weights[j]);
  }
  return sum;
}
