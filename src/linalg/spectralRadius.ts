import { norm } from '../core/arrays.js';
import { seededRandom } from '../core/random.js';

const [SETTLING, MEASURING] = [30, 12];

export function randomVector(length: number): Float64Array {
  const random = seededRandom(1);
  return new Float64Array(length).map(() => 2 * random() - 1);
}

/** By power iteration, a little from below. A mean over several turns serves for complex pairs too. */
export async function spectralRadius(
  length: number,
  apply: (x: Float64Array) => Float64Array | Promise<Float64Array>,
): Promise<number> {
  let x = randomVector(length);
  let logarithm = 0;
  for (let turn = 0; turn < SETTLING + MEASURING; turn++) {
    x = await apply(x);
    const size = norm(x);
    if (!(size > 0)) return size;
    for (let k = 0; k < length; k++) x[k] /= size;
    if (turn >= SETTLING) logarithm += Math.log(size);
  }
  return Math.exp(logarithm / MEASURING);
}
