// Numbers of about 31 digits as sums of two f64, after Dekker, "A floating-point technique for extending the
// available precision". Products overflow above 1e300, and the low part underflows below 1e-290.

/** The low part is at most half a unit in the last place of the high one. */
export type Wide = readonly [high: number, low: number];

export const PI: Wide = [Math.PI, 1.2246467991473532e-16];
const LN2: Wide = [Math.LN2, 2.3190468138462996e-17];
const SPLITTER = 2 ** 27 + 1;

/** x + y − sum, exactly, where `sum` is the rounded x + y. */
export function sumError(x: number, y: number, sum: number): number {
  const part = sum - x;
  return x - (sum - part) + (y - part);
}

/** x·y − product, exactly, where `product` is the rounded x·y. */
export function productError(x: number, y: number, product: number): number {
  const xHigh = SPLITTER * x - (SPLITTER * x - x);
  const yHigh = SPLITTER * y - (SPLITTER * y - y);
  const xLow = x - xHigh;
  const yLow = y - yHigh;
  return xHigh * yHigh - product + xHigh * yLow + xLow * yHigh + xLow * yLow;
}

function joined(large: number, small: number): Wide {
  const sum = large + small;
  return [sum, small - (sum - large)];
}

export const wide = (x: number): Wide => [x, 0];
export const narrow = (a: Wide): number => a[0] + a[1];
export const negate = (a: Wide): Wide => [-a[0], -a[1]];
export const exactSum = (x: number, y: number): Wide => [x + y, sumError(x, y, x + y)];
export const exactProduct = (x: number, y: number): Wide => [x * y, productError(x, y, x * y)];

function sumOfParts(aHigh: number, aLow: number, bHigh: number, bLow: number): Wide {
  const high = aHigh + bHigh;
  const low = aLow + bLow;
  const middle = sumError(aHigh, bHigh, high) + low;
  const sum = high + middle;
  return joined(sum, middle - (sum - high) + sumError(aLow, bLow, low));
}

export const add = (a: Wide, b: Wide): Wide => sumOfParts(a[0], a[1], b[0], b[1]);
export const subtract = (a: Wide, b: Wide): Wide => sumOfParts(a[0], a[1], -b[0], -b[1]);

export function multiply(a: Wide, b: Wide): Wide {
  const product = a[0] * b[0];
  return joined(product, productError(a[0], b[0], product) + (a[0] * b[1] + a[1] * b[0]));
}

export function scale(a: Wide, factor: number): Wide {
  const product = a[0] * factor;
  return joined(product, productError(a[0], factor, product) + a[1] * factor);
}

export function divide(a: Wide, b: Wide): Wide {
  const first = a[0] / b[0];
  return joined(first, subtract(a, scale(b, first))[0] / b[0]);
}

export function sqrt(a: Wide): Wide {
  const root = Math.sqrt(a[0]);
  return root === 0 ? [0, 0] : joined(root, subtract(a, exactProduct(root, root))[0] / (2 * root));
}

/** For a whole exponent. */
export function power(a: Wide, exponent: number): Wide {
  if (exponent < 0) return divide([1, 0], power(a, -exponent));
  if (exponent < 2) return exponent === 0 ? [1, 0] : a;
  const half = power(multiply(a, a), exponent >> 1);
  return exponent % 2 === 0 ? half : multiply(half, a);
}

const HALVINGS = 6;
let inverseFactorials: Wide[] | undefined;

export function exp(a: Wide): Wide {
  if (Math.abs(a[0]) > 690) return wide(Math.exp(a[0]));
  if (!inverseFactorials) {
    inverseFactorials = [];
    for (let k = 1, factorial = 1; k <= 11; factorial *= ++k)
      inverseFactorials.push(divide([1, 0], wide(factorial)));
  }
  const twos = Math.round(a[0] / Math.LN2);
  const small = scale(subtract(a, scale(LN2, twos)), 2 ** -HALVINGS);
  // e^x − 1 is doubled back, since squaring e^x itself would lose the digits of its small part.
  let excess: Wide = [0, 0];
  for (let k = inverseFactorials.length - 1; k >= 0; k--)
    excess = multiply(add(excess, inverseFactorials[k]), small);
  for (let k = 0; k < HALVINGS; k++) excess = multiply(excess, add(excess, [2, 0]));
  return scale(add(excess, [1, 0]), 2 ** twos);
}

/** Its error is about 1e-32 times the larger of 1 and its size. */
export function log(a: Wide): Wide {
  const guess = Math.log(a[0]);
  if (!(Math.abs(guess) < 690)) return wide(guess);
  const excess = subtract(multiply(a, exp(wide(-guess))), [1, 0]);
  return add(exactSum(guess, -0.5 * excess[0] ** 2), excess);
}
