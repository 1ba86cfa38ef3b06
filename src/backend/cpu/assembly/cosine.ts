// From values at ascending Chebyshev points to coefficients along one axis, by an FFT of their even extension. That
// transform is real, so four fibres share one: two lanes of real parts, and two of imaginary ones.
import { at } from './vector';

/** The bytes of one complex pair. */
const ENTRY: usize = 32;

/** In place, from bit-reversed order. The points serve as the cosines. */
function transform(work: usize, length: i32, points: usize): void {
  const end = work + usize(length) * ENTRY;
  for (let span = 1; span < length; span <<= 1) {
    const gap = usize(span) * ENTRY;
    for (let k = 0; k < span; k++) {
      const turn = (k * (length >> 1)) / span;
      const cosine = f64x2.splat(-load<f64>(at(points, turn)));
      const sine = f64x2.splat(-load<f64>(at(points, abs((length >> 2) - turn))));
      for (let a = work + usize(k) * ENTRY; a < end; a += 2 * gap) {
        const b = a + gap;
        const real = f64x2.add(f64x2.mul(cosine, v128.load(b)), f64x2.mul(sine, v128.load(b, 16)));
        const imaginary = f64x2.sub(f64x2.mul(cosine, v128.load(b, 16)), f64x2.mul(sine, v128.load(b)));
        const ownReal = v128.load(a);
        const ownImaginary = v128.load(a, 16);
        v128.store(a, f64x2.add(ownReal, real));
        v128.store(a, f64x2.add(ownImaginary, imaginary), 16);
        v128.store(b, f64x2.sub(ownReal, real));
        v128.store(b, f64x2.sub(ownImaginary, imaginary), 16);
      }
    }
  }
}

/** The first element of a fibre, or of the last one if there are too few. */
function fibreStart(fibre: i32, count: i32, before: i32, size: i32): usize {
  const own = min(fibre, count - 1);
  return at(0, (own / before) * size * before + (own % before));
}

/** As `contract` in tensor.ts, for a size that is one more than a power of two. */
export function cosineTransform(
  out: usize,
  tensor: usize,
  points: usize,
  before: i32,
  size: i32,
  after: i32,
): void {
  const last = size - 1;
  const length = 2 * last;
  const count = before * after;
  const work = heap.alloc(usize(length) * ENTRY);
  for (let fibre = 0; fibre < count; fibre += 4) {
    const first = fibreStart(fibre, count, before, size);
    const second = fibreStart(fibre + 1, count, before, size);
    const third = fibreStart(fibre + 2, count, before, size);
    const fourth = fibreStart(fibre + 3, count, before, size);
    for (let j = 0, reversed = 0; j < length; j++) {
      const source = at(tensor, abs(last - j) * before);
      const entry = work + usize(reversed) * ENTRY;
      v128.store(entry, v128.load64_lane(source + second, v128.load64_zero(source + first), 1));
      v128.store(entry, v128.load64_lane(source + fourth, v128.load64_zero(source + third), 1), 16);
      reversed ^= length - (length >> (1 + ctz(j + 1)));
    }
    transform(work, length, points);
    for (let k = 0; k < size; k++) {
      const factor = 1 / f64(k === 0 || k === last ? length : last);
      const entry = work + usize(k) * ENTRY;
      const target = at(out, k * before);
      store<f64>(target + first, factor * load<f64>(entry));
      store<f64>(target + second, factor * load<f64>(entry, 8));
      store<f64>(target + third, factor * load<f64>(entry, 16));
      store<f64>(target + fourth, factor * load<f64>(entry, 24));
    }
  }
  heap.free(work);
}
