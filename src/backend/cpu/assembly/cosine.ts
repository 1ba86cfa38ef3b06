// From values at ascending Chebyshev points to coefficients along one axis, by an FFT of their even extension. That
// transform is real, so four fibres share one: two lanes of real parts, and two of imaginary ones.
import { at, multiplyAdd, pairAt, sumOfLanes } from './vector';

/** The bytes of one complex pair. */
const ENTRY: usize = 32;

function butterfly(a: usize, b: usize, cosine: v128, sine: v128): void {
  const real = multiplyAdd(cosine, v128.load(b), f64x2.mul(sine, v128.load(b, 16)));
  const imaginary = f64x2.sub(f64x2.mul(cosine, v128.load(b, 16)), f64x2.mul(sine, v128.load(b)));
  const ownReal = v128.load(a);
  const ownImaginary = v128.load(a, 16);
  v128.store(a, f64x2.add(ownReal, real));
  v128.store(a, f64x2.add(ownImaginary, imaginary), 16);
  v128.store(b, f64x2.sub(ownReal, real));
  v128.store(b, f64x2.sub(ownImaginary, imaginary), 16);
}

/** In place, from bit-reversed order with its first stage done. The points serve as the cosines. */
function transform(work: usize, length: i32, points: usize): void {
  const end = work + usize(length) * ENTRY;
  const quarter = length >> 2;
  for (let gap = 2 * ENTRY, step = quarter; step > 0; gap <<= 1, step >>= 1) {
    // Twiddles a quarter of a turn apart have the same cosine and sine, so two butterflies share them.
    for (let turn = 0, start = work; turn < quarter; turn += step, start += ENTRY) {
      const cosine = f64x2.neg(v128.load64_splat(at(points, turn)));
      const negatedSine = v128.load64_splat(at(points, quarter - turn));
      const sine = f64x2.neg(negatedSine);
      for (let a = start; a < end; a += 2 * gap) {
        inline.always(butterfly(a, a + gap, cosine, sine));
        inline.always(butterfly(a + (gap >> 1), a + gap + (gap >> 1), negatedSine, cosine));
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
  const scale = 1 / f64(last);
  const work = heap.alloc(usize(length) * ENTRY);
  for (let fibre = 0; fibre < count; fibre += 4) {
    const first = fibreStart(fibre, count, before, size);
    const second = fibreStart(fibre + 1, count, before, size);
    const third = fibreStart(fibre + 2, count, before, size);
    const fourth = fibreStart(fibre + 3, count, before, size);
    for (let j = 0, reversed = 0; j < last; j++) {
      const near = at(tensor, (last - j) * before);
      const far = at(tensor, j * before);
      const entry = work + usize(reversed) * ENTRY;
      const real = pairAt(near + first, near + second);
      const farReal = pairAt(far + first, far + second);
      const imaginary = pairAt(near + third, near + fourth);
      const farImaginary = pairAt(far + third, far + fourth);
      v128.store(entry, f64x2.add(real, farReal));
      v128.store(entry, f64x2.add(imaginary, farImaginary), 16);
      v128.store(entry, f64x2.sub(real, farReal), 32);
      v128.store(entry, f64x2.sub(imaginary, farImaginary), 48);
      reversed ^= length - (length >> (1 + ctz(j + 1)));
    }
    transform(work, length, points);
    for (let k = 0; k < size; k++) {
      const factor = k === 0 || k === last ? scale / 2 : scale;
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

function addTo(target: usize, value: f64): void {
  store<f64>(target, load<f64>(target) + value);
}

/** For each axis of a cube of coefficients with an odd size, their magnitudes summed over the other axes. `sums` has room for three. */
export function sumProfiles(sums: usize, coefficients: usize, size: i32, fibres: i32): void {
  memory.fill(sums, 0, at(0, 3 * size));
  for (let fibre = 0; fibre < fibres; fibre++) {
    const row = at(coefficients, fibre * size);
    let totals = f64x2.splat(0);
    for (let i: usize = 0; i < at(0, size - 1); i += 16) {
      const magnitudes = f64x2.abs(v128.load(row + i));
      v128.store(sums + i, f64x2.add(v128.load(sums + i), magnitudes));
      totals = f64x2.add(totals, magnitudes);
    }
    const last = abs(load<f64>(at(row, size - 1)));
    addTo(at(sums, size - 1), last);
    addTo(at(sums, size + (fibre % size)), sumOfLanes(totals) + last);
    addTo(at(sums, 2 * size + fibre / size), sumOfLanes(totals) + last);
  }
}
