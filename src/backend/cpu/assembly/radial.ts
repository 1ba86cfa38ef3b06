// Radial functions as sums of terms: see `RadialTerms` in ../../backend.ts. Nodes go in chunks, and each step is a pass
// over the chunk, so that no pass has a branch in it.
import { exponentiate, logarithmsOfRoots } from './elementary';
import { at, bytesOf, dot, multiplyAdd } from './vector';

const LOGARITHM = 1;
const GAUSSIAN = 2;
const MULTIQUADRIC = 3;
const EXPONENTIAL = 4;

const CHUNK = 128;
const OFFSETS = memory.data(3 * 8 * CHUNK, 16);
const SQUARES = memory.data(8 * CHUNK, 16);
/** A term is a power of its part's base, times its part's factor. */
const BASES = memory.data(5 * 8 * CHUNK, 16);
const FACTORS = memory.data(5 * 8 * CHUNK, 16);
const GROUP = memory.data(8 * CHUNK, 16);
const SUMS = memory.data(8 * CHUNK, 16);

// The chunk under way.
let chunkBytes: usize = 0;
/** A bit for each part. */
let preparedParts = 0;

export function integerPower(base: f64, power: i32): f64 {
  let result: f64 = 1;
  for (let k = abs(power); k > 0; k--) result *= base;
  return power < 0 ? 1 / result : result;
}

/** GROUP ← GROUP·bases + constant */
function stepGroup(bases: usize, constant: f64): void {
  const end = chunkBytes;
  const constants = f64x2.splat(constant);
  for (let j: usize = 0; j < end; j += 32) {
    v128.store(j, multiplyAdd(v128.load(j, GROUP), v128.load(bases + j), constants), GROUP);
    v128.store(j, multiplyAdd(v128.load(j, GROUP + 16), v128.load(bases + j, 16), constants), GROUP + 16);
  }
}

function multiplyGroup(bases: usize, power: i32): void {
  for (let k = power; k > 0; k--) stepGroup(bases, 0);
  for (let k = power; k < 0; k++)
    for (let j: usize = 0; j < chunkBytes; j += 16)
      v128.store(GROUP + j, f64x2.div(v128.load(j, GROUP), v128.load(bases + j)));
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
      factor = part === EXPONENTIAL ? f64x2.mul(base, decay) : one;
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

/** Whether one run of Horner's rule can take a term together with the next. */
function leadsToNext(term: usize): bool {
  const next = at(term, 4);
  return (
    load<f64>(term, 8) === load<f64>(next, 8) &&
    load<f64>(term, 24) === load<f64>(next, 24) &&
    powerOf(term) < powerOf(next) &&
    powerOf(term) < 0 === powerOf(next) < 0
  );
}

/** Adds the terms to SUMS, times a weight and a power of the stretches. */
function addTerms(terms: usize, termCount: i32, weight: f64, stretches: usize, order: i32): void {
  const end = chunkBytes;
  const first = at(terms, 2);
  for (let term = at(first, 4 * termCount); term > first; ) {
    term -= 32;
    const part = i32(load<f64>(term, 8));
    if (!(preparedParts & (1 << part))) preparePart(part, load<f64>(terms));
    const bases = at(BASES, part * CHUNK);
    const factors = at(FACTORS, part * CHUNK);
    const leading = v128.load64_splat(term);
    for (let j: usize = 0; j < end; j += 16) v128.store(GROUP + j, leading);
    for (; term > first && leadsToNext(term - 32); term -= 32) {
      multiplyGroup(bases, powerOf(term) - powerOf(term - 32) - 1);
      stepGroup(bases, load<f64>(term - 32));
    }
    multiplyGroup(bases, powerOf(term));
    multiplyGroup(stretches, order);
    for (let axis = 0; axis < 3; axis++)
      multiplyGroup(at(OFFSETS, axis * CHUNK), (i32(load<f64>(term, 24)) >> (8 * axis)) & 255);
    // At the node itself, a singular term is multiplied by a monomial that vanishes.
    const nearest = f64x2.splat(
      part === LOGARITHM || (part !== MULTIQUADRIC && powerOf(term) < 0) ? 1e-28 : 0,
    );
    const farthest = v128.load64_splat(terms, 8);
    const weights = f64x2.splat(weight);
    for (let j: usize = 0; j < end; j += 16) {
      const squared = v128.load(j, SQUARES);
      const isLeftOut = v128.or(f64x2.lt(squared, nearest), f64x2.ge(squared, farthest));
      const value = v128.andnot(f64x2.mul(v128.load(j, GROUP), v128.load(factors + j)), isLeftOut);
      v128.store(SUMS + j, multiplyAdd(value, weights, v128.load(j, SUMS)));
    }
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
 * by axis. A derivative is the address of its terms, their count, its weight and its order; all terms have one ε.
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
