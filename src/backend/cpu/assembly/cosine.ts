// From values at ascending Chebyshev points to coefficients along one axis. Folding the values in half parts the even
// coefficients from the odd ones, which are one FFT of the differences (Makhoul, "A fast cosine transform in one and two
// dimensions"); the sums are folded again. All of it is real, so four fibres share it: two lanes of real parts, and two
// of imaginary ones. The points serve as cosines and sines.
import {
  at,
  bytesOf,
  largestMagnitude,
  multiplyAdd,
  multiplySubtract,
  pairAt,
  setInteger,
  sumOfLanes,
} from './vector';

/** The bytes of one complex pair. */
const ENTRY: usize = 32;

function entryOf(array: usize, index: i32): usize {
  return array + usize(index) * ENTRY;
}

/** Returns a − b, and leaves a + b in place of a. */
function foldPair(a: usize, b: usize): v128 {
  const first = v128.load(a);
  const second = v128.load(b);
  v128.store(a, f64x2.add(first, second));
  return f64x2.sub(first, second);
}

/** Stores p + iq and p − iq. */
function storeTurned(
  plus: usize,
  minus: usize,
  pReal: v128,
  pImaginary: v128,
  qReal: v128,
  qImaginary: v128,
): void {
  v128.store(plus, f64x2.sub(pReal, qImaginary));
  v128.store(plus, f64x2.add(pImaginary, qReal), 16);
  v128.store(minus, f64x2.add(pReal, qImaginary));
  v128.store(minus, f64x2.sub(pImaginary, qReal), 16);
}

/** For each m = last/2, last/4, …, 1, the entries of `spectra` from m to 2m − 1 get the input of an FFT. */
function fold(spectra: usize, line: usize, last: i32, points: usize): void {
  for (let m = last >> 1, step: usize = 8; m > 0; m >>= 1, step <<= 1) {
    const middle = entryOf(line, m);
    const span = usize(m) * ENTRY;
    const out = spectra + span;
    for (let j: usize = 0, turn: usize = 0; j << 1 <= span; j += ENTRY, turn += step) {
      const cosine = v128.load64_splat(at(points, last) - turn);
      const sine = v128.load64_splat(at(points, last >> 1) + turn);
      const real = inline.always(foldPair(line + j, middle + span - j));
      const imaginary = inline.always(foldPair(line + j + 16, middle + span - j + 16));
      let innerReal = real;
      let innerImaginary = imaginary;
      if (j << 1 < span) {
        innerReal = inline.always(foldPair(middle - j, middle + j));
        innerImaginary = inline.always(foldPair(middle - j + 16, middle + j + 16));
      }
      inline.always(
        storeTurned(
          out + j,
          out + ((span - j) & (span - 1)),
          multiplyAdd(cosine, real, f64x2.mul(sine, innerReal)),
          multiplyAdd(cosine, imaginary, f64x2.mul(sine, innerImaginary)),
          multiplySubtract(cosine, innerReal, f64x2.mul(sine, real)),
          multiplySubtract(cosine, innerImaginary, f64x2.mul(sine, imaginary)),
        ),
      );
    }
  }
}

function butterfly(a: usize, b: usize, cosine: v128, sine: v128): void {
  const real = inline.always(foldPair(a, b));
  const imaginary = inline.always(foldPair(a + 16, b + 16));
  v128.store(b, multiplySubtract(sine, imaginary, f64x2.mul(cosine, real)));
  v128.store(b, multiplyAdd(sine, real, f64x2.mul(cosine, imaginary)), 16);
}

function plainButterfly(a: usize, b: usize): void {
  v128.store(b, inline.always(foldPair(a, b)));
  v128.store(b, inline.always(foldPair(a + 16, b + 16)), 16);
}

/** All the FFTs of `fold` at once, to bit-reversed order. A stage on blocks of some length serves all that are as long. */
function transform(spectra: usize, last: i32, points: usize): void {
  const end = entryOf(spectra, last);
  for (let block = usize(last >> 1) * ENTRY, step = 4; block > 4 * ENTRY; block >>= 1, step <<= 1) {
    const half = block >> 1;
    const quarter = block >> 2;
    // Twiddles a quarter of a turn apart have the same cosine and sine, so two butterflies share them.
    for (let turn = 0, start = spectra + block; 2 * turn < last; turn += step, start += ENTRY) {
      const cosine = v128.load64_splat(at(points, last - turn));
      const sine = v128.load64_splat(at(points, (last >> 1) + turn));
      const negatedSine = v128.load64_splat(at(points, (last >> 1) - turn));
      for (let a = start; a < end; a += block) {
        inline.always(butterfly(a, a + half, cosine, sine));
        inline.always(butterfly(a + quarter, a + quarter + half, negatedSine, cosine));
      }
    }
  }
  // The last two stages multiply by nothing but 1 and i.
  for (let a = entryOf(spectra, 4); a < end; a += 4 * ENTRY) {
    inline.always(
      storeTurned(
        a + 2 * ENTRY,
        a + 3 * ENTRY,
        inline.always(foldPair(a, a + 64)),
        inline.always(foldPair(a + 16, a + 80)),
        inline.always(foldPair(a + 32, a + 96)),
        inline.always(foldPair(a + 48, a + 112)),
      ),
    );
    inline.always(plainButterfly(a, a + ENTRY));
  }
  plainButterfly(entryOf(spectra, 2), entryOf(spectra, 3));
}

/** For each coefficient, the address of its entry. The first and the last come at the start and at the end. */
function findPlaces(places: usize, spectra: usize, last: i32): void {
  for (let m = 1; m < last; m <<= 1) {
    for (let n = 0, reversed = 0; n < m; n++) {
      const odd = 2 * n < m ? 4 * n + 1 : 4 * (m - n) - 1;
      setInteger(places, (odd * last) >> (1 + ctz(m)), i32(entryOf(spectra, m + reversed)));
      reversed ^= m - (m >> (1 + ctz(n + 1)));
    }
  }
  setInteger(places, 0, i32(spectra));
  setInteger(places, last, i32(entryOf(spectra, last)));
}

/** The first element of a fibre, or of the last one if there are too few. */
function fibreStart(fibre: i32, count: i32, before: i32, size: i32): usize {
  const own = min(fibre, count - 1);
  return at(0, (own / before) * size * before + (own % before));
}

/** Four fibres that start side by side take whole pairs. The order of the points is reversed. */
function gatherFibres(
  line: usize,
  end: usize,
  source: usize,
  stride: usize,
  second: usize,
  third: usize,
  fourth: usize,
): void {
  if (fourth === 24) {
    for (; end > line; source += stride) {
      end -= ENTRY;
      v128.store(end, v128.load(source));
      v128.store(end, v128.load(source, 16), 16);
    }
  }
  for (; end > line; source += stride) {
    end -= ENTRY;
    v128.store(end, pairAt(source, source + second));
    v128.store(end, pairAt(source + third, source + fourth), 16);
  }
}

/** `places` has the address of each coefficient's entry. */
function scatterFibres(
  target: usize,
  stride: usize,
  second: usize,
  third: usize,
  fourth: usize,
  places: usize,
  size: i32,
  scale: v128,
): void {
  const end = places + 4 * usize(size);
  if (fourth === 24) {
    for (; places < end; places += 4, target += stride) {
      const entry = load<u32>(places);
      v128.store(target, f64x2.mul(v128.load(entry), scale));
      v128.store(target, f64x2.mul(v128.load(entry, 16), scale), 16);
    }
  }
  for (; places < end; places += 4, target += stride) {
    const entry = load<u32>(places);
    const real = f64x2.mul(v128.load(entry), scale);
    const imaginary = f64x2.mul(v128.load(entry, 16), scale);
    store<f64>(target, f64x2.extract_lane(real, 0));
    store<f64>(target + second, f64x2.extract_lane(real, 1));
    store<f64>(target + third, f64x2.extract_lane(imaginary, 0));
    store<f64>(target + fourth, f64x2.extract_lane(imaginary, 1));
  }
}

/** Loaded where it is used, since compilers would divide anew in each turn of the loop. */
const SCALE = memory.data(8, 8);

/** As `contract` in tensor.ts, for a size of 9 or more that is one more than a power of two. `out` may be `tensor`. */
export function cosineTransform(
  out: usize,
  tensor: usize,
  points: usize,
  before: i32,
  size: i32,
  after: i32,
): void {
  const last = size - 1;
  const count = before * after;
  const stride = bytesOf(before);
  const line = heap.alloc(usize(size) * (2 * ENTRY + 4));
  const spectra = entryOf(line, size);
  const places = entryOf(spectra, size);
  store<f64>(SCALE, 1 / f64(last));
  findPlaces(places, spectra, last);
  for (let fibre = 0; fibre < count; fibre += 4) {
    const first = fibreStart(fibre, count, before, size);
    const second = fibreStart(fibre + 1, count, before, size) - first;
    const third = fibreStart(fibre + 2, count, before, size) - first;
    const fourth = fibreStart(fibre + 3, count, before, size) - first;
    gatherFibres(line, spectra, tensor + first, stride, second, third, fourth);
    fold(spectra, line, last, points);
    transform(spectra, last, points);
    for (let part: usize = 0; part < ENTRY; part += 16) {
      const difference = inline.always(foldPair(line + part, line + ENTRY + part));
      v128.store(spectra + part, f64x2.mul(v128.load(line + part), f64x2.splat(0.5)));
      v128.store(entryOf(spectra, last) + part, f64x2.mul(difference, f64x2.splat(0.5)));
    }
    scatterFibres(out + first, stride, second, third, fourth, places, size, v128.load64_splat(SCALE));
  }
  heap.free(line);
}

export function findLargest(result: usize, values: usize, count: i32): void {
  store<f64>(result, largestMagnitude(values, count));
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
