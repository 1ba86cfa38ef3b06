// Radial functions as sums of terms: see `RadialTerms` in ../../backend.ts. Nodes go in chunks, and each step is a pass
// over the chunk, so that no pass has a branch in it.
import { exponentiate, logarithmsOfRoots } from './elementary';
import { at, bytesOf, dot, integerAt, multiplyAdd, setInteger } from './vector';

const POWER = 0;
const LOGARITHM = 1;
const GAUSSIAN = 2;
const MULTIQUADRIC = 3;
const EXPONENTIAL = 4;
const PARTS = 5;
/** Reached after more than a hundred derivatives. */
const MOST_POWER = 255;

const CHUNK = 128;
const OFFSETS = memory.data(3 * 8 * CHUNK, 16);
const SQUARES = memory.data(8 * CHUNK, 16);
/** A term is a power of its part's base, times its part's factor. */
const BASES = memory.data(2 * PARTS * 8 * CHUNK, 16);
const FACTORS = memory.data(PARTS * 8 * CHUNK, 16);
const POLYNOMIAL = memory.data(8 * (MOST_POWER + 1), 16);
/** Addresses of arrays over the chunk. */
const MULTIPLIERS = memory.data(4 * MOST_POWER, 16);
const SUMS = memory.data(8 * CHUNK, 16);

// The chunk under way.
let chunkBytes: usize = 0;
/** A bit for each part, and one for its inverses. */
let preparedParts = 0;

export function integerPower(base: f64, power: i32): f64 {
  let result: f64 = 1;
  for (let k = abs(power); k > 0; k--) result *= base;
  return power < 0 ? 1 / result : result;
}

/** `stretches` multiply each node's offset, unless that is 0. */
function openChunk(
  point: usize,
  pointStride: usize,
  nodes: usize,
  axisBytes: usize,
  dimension: i32,
  count: i32,
  stretches: usize,
): void {
  const end = bytesOf((count + 1) & ~1);
  chunkBytes = end;
  preparedParts = 0;
  for (let axis = 0; axis < dimension; axis++) {
    const x = v128.load64_splat(point + usize(axis) * pointStride);
    const own = nodes + usize(axis) * axisBytes;
    const offsets = at(OFFSETS, axis * CHUNK);
    for (let j: usize = 0; j < end; j += 16) {
      let offset = f64x2.sub(x, v128.load(own + j));
      if (stretches !== 0) offset = f64x2.mul(offset, v128.load(stretches + j));
      v128.store(offsets + j, offset);
      v128.store(
        SQUARES + j,
        multiplyAdd(offset, offset, axis === 0 ? f64x2.splat(0) : v128.load(j, SQUARES)),
      );
    }
  }
}

function preparePart(part: i32, epsilonSquared: f64): void {
  const end = chunkBytes;
  const one = f64x2.splat(1);
  const stretch = f64x2.splat(epsilonSquared);
  const decay = f64x2.splat(-sqrt(epsilonSquared));
  const bases = at(BASES, part * CHUNK);
  const factors = at(FACTORS, part * CHUNK);
  preparedParts |= 1 << part;
  for (let j: usize = 0; j < end; j += 16) {
    const squared = v128.load(j, SQUARES);
    let base = f64x2.mul(squared, stretch);
    let factor = f64x2.neg(base);
    if (part !== GAUSSIAN) {
      base = f64x2.sqrt(part === MULTIQUADRIC ? f64x2.add(one, base) : squared);
      factor = f64x2.mul(base, decay);
    }
    v128.store(bases + j, base);
    v128.store(factors + j, factor);
  }
  if (part === GAUSSIAN || part === EXPONENTIAL) exponentiate(factors, i32(end >> 3));
  if (part === LOGARITHM) logarithmsOfRoots(factors, SQUARES, i32(end >> 3));
}

function powerOf(term: usize): i32 {
  return i32(load<f64>(term, 16)) >> i32(load<f64>(term, 8) === GAUSSIAN);
}

/** The part's bases, or for negative powers their inverses. */
function basesOf(part: i32, isInverse: bool, epsilonSquared: f64): usize {
  const bases = at(BASES, part * CHUNK);
  if (!(preparedParts & (1 << part))) preparePart(part, epsilonSquared);
  if (!isInverse) return bases;
  const inverses = at(bases, PARTS * CHUNK);
  const one = f64x2.splat(1);
  if (!(preparedParts & (1 << (PARTS + part))))
    for (let j: usize = 0; j < chunkBytes; j += 16)
      v128.store(inverses + j, f64x2.div(one, v128.load(bases + j)));
  preparedParts |= 1 << (PARTS + part);
  return inverses;
}

/** Whether two terms belong to one polynomial in a base or in its inverse. */
function areAlike(term: usize, other: usize): bool {
  return (
    load<f64>(term, 8) === load<f64>(other, 8) &&
    load<f64>(term, 24) === load<f64>(other, 24) &&
    powerOf(term) < 0 === powerOf(other) < 0
  );
}

function addWithin(j: usize, value: v128, nearest: v128, farthest: v128): void {
  const squared = v128.load(j, SQUARES);
  const isLeftOut = v128.or(f64x2.lt(squared, nearest), f64x2.ge(squared, farthest));
  v128.store(j, f64x2.add(v128.load(j, SUMS), v128.andnot(value, isLeftOut)), SUMS);
}

/** Adds POLYNOMIAL in the bases, times the first MULTIPLIERS, to SUMS. Eight nodes at a time stay in registers. */
function addPolynomial(bases: usize, degree: i32, multiplierCount: i32, nearest: v128, farthest: v128): void {
  const end = chunkBytes;
  for (let j: usize = 0; j < end; j += 64) {
    const x0 = v128.load(bases + j);
    const x1 = v128.load(bases + j, 16);
    const x2 = v128.load(bases + j, 32);
    const x3 = v128.load(bases + j, 48);
    let s0 = v128.load64_splat(bytesOf(degree), POLYNOMIAL);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (let k = bytesOf(degree); k > 0; k -= 8) {
      const coefficient = v128.load64_splat(k, POLYNOMIAL - 8);
      s0 = multiplyAdd(s0, x0, coefficient);
      s1 = multiplyAdd(s1, x1, coefficient);
      s2 = multiplyAdd(s2, x2, coefficient);
      s3 = multiplyAdd(s3, x3, coefficient);
    }
    for (let k = 0; k < multiplierCount; k++) {
      const multipliers = usize(integerAt(MULTIPLIERS, k)) + j;
      s0 = f64x2.mul(s0, v128.load(multipliers));
      s1 = f64x2.mul(s1, v128.load(multipliers, 16));
      s2 = f64x2.mul(s2, v128.load(multipliers, 32));
      s3 = f64x2.mul(s3, v128.load(multipliers, 48));
    }
    inline.always(addWithin(j, s0, nearest, farthest));
    inline.always(addWithin(j + 16, s1, nearest, farthest));
    inline.always(addWithin(j + 32, s2, nearest, farthest));
    inline.always(addWithin(j + 48, s3, nearest, farthest));
  }
}

/** Returns the new length of MULTIPLIERS. */
function listMultiplier(length: i32, values: usize, times: i32): i32 {
  if (length + times > MOST_POWER) unreachable();
  for (let k = 0; k < times; k++) setInteger(MULTIPLIERS, length + k, i32(values));
  return length + times;
}

/** Adds the terms to SUMS, times a weight and a power of the stretches. */
function addTerms(terms: usize, termCount: i32, weight: f64, stretches: usize, order: i32): void {
  const end = at(terms, 2 + 4 * termCount);
  for (let term = at(terms, 2); term < end; ) {
    const first = term;
    const part = i32(load<f64>(first, 8));
    let degree = -1;
    for (; term < end && areAlike(first, term); term += 32) {
      const power = abs(powerOf(term));
      if (power > MOST_POWER) unreachable();
      while (degree < power) store<f64>(at(POLYNOMIAL, ++degree), 0);
      store<f64>(at(POLYNOMIAL, power), load<f64>(at(POLYNOMIAL, power)) + weight * load<f64>(term));
    }
    let count = listMultiplier(0, at(FACTORS, part * CHUNK), i32(part !== POWER && part !== MULTIQUADRIC));
    count = listMultiplier(count, stretches, order);
    for (let axis = 0; axis < 3; axis++)
      count = listMultiplier(
        count,
        at(OFFSETS, axis * CHUNK),
        (i32(load<f64>(first, 24)) >> (8 * axis)) & 255,
      );
    const isInverse = powerOf(first) < 0;
    // At the node itself, a singular term is multiplied by a monomial that vanishes.
    const nearest = f64x2.splat(part === LOGARITHM || (part !== MULTIQUADRIC && isInverse) ? 1e-28 : 0);
    addPolynomial(
      basesOf(part, isInverse, load<f64>(terms)),
      degree,
      count,
      nearest,
      v128.load64_splat(terms, 8),
    );
  }
}

/** As `splineRow` in polyharmonic.ts. */
export function radialRow(
  out: usize,
  point: usize,
  pointStride: usize,
  nodes: usize,
  axisBytes: usize,
  dimension: i32,
  start: i32,
  end: i32,
  terms: usize,
  termCount: i32,
): void {
  for (let first = start; first < end; first += CHUNK) {
    const count = min(CHUNK, end - first);
    openChunk(point, pointStride, at(nodes, first), axisBytes, dimension, count, 0);
    memory.fill(SUMS, 0, chunkBytes);
    addTerms(terms, termCount, 1, 0, 0);
    memory.copy(at(out, first), SUMS, bytesOf(count));
  }
}

/**
 * Derivatives of φ(ε·|point − centre|), for centres with an ε each. `centres` holds those and then the coordinates, axis
 * by axis. It may read seven numbers past the ε. A derivative is the address of its terms, their count, its weight and its order; all terms have one ε.
 * With `coefficients`, `out` receives each derivative of their expansion. Without, it receives the sum at each centre.
 */
export function operatorRow(
  out: usize,
  point: usize,
  centres: usize,
  size: i32,
  dimension: i32,
  derivatives: usize,
  derivativeCount: i32,
  coefficients: usize,
): void {
  if (coefficients !== 0) memory.fill(out, 0, bytesOf(derivativeCount));
  for (let first = 0; first < size; first += CHUNK) {
    const count = min(CHUNK, size - first);
    const stretches = at(centres, first);
    openChunk(point, 8, at(stretches, size), bytesOf(size), dimension, count, stretches);
    for (let k = 0; k < derivativeCount; k++) {
      const own = at(derivatives, 4 * k);
      if (k === 0 || coefficients !== 0) memory.fill(SUMS, 0, chunkBytes);
      addTerms(
        usize(load<f64>(own)),
        i32(load<f64>(own, 8)),
        load<f64>(own, 16),
        stretches,
        i32(load<f64>(own, 24)),
      );
      if (coefficients !== 0)
        store<f64>(at(out, k), load<f64>(at(out, k)) + dot(SUMS, at(coefficients, first), count));
    }
    if (coefficients === 0) memory.copy(at(out, first), SUMS, bytesOf(count));
  }
}
