// A whole tree of the spline patches of splineFits.ts at many points. The points are sorted down the tree, and go through
// each patch two at a time.
import { aboveCount, belowCount, partList } from './lists';
import { axisOf, evenPower, parentOf, signOf } from './polyharmonic';
import { addToSums, divideSums, findBumps, keepWeighted, listedPair, openSums } from './shepard';
import { addToDerivative, closeDerivative, openDerivative } from './splineDerivatives';
import { FRAME } from './splineFits';
import { at, bytesOf, integerAt, multiplyAdd, setInteger } from './vector';

const EMPTY_LEAF = -2;

// The tree and the points under way.
let points: usize = 0;
let dimension = 0;
let links: usize = 0;
let cuts: usize = 0;
let bumpFrames: usize = 0;
let base: usize = 0;
let places: usize = 0;
let monomials: usize = 0;
let monomialCount = 0;
let exponent = 0;
/** Unless this is 0, the leaves are only marked there. */
let marks: usize = 0;
let isDerivative = false;
let sums: usize = 0;
let bumps: usize = 0;
let values: usize = 0;
/** Pairs: of the coordinates, and of the monomials. */
let local: usize = 0;
let powers: usize = 0;

function sumOfSplines(nodes: usize, size: i32, axes: i32, power: i32): v128 {
  const x = v128.load(local);
  const y = v128.load(local, 16);
  const z = v128.load(local, 32);
  const axis = bytesOf(size);
  const coefficients = usize(axes) * axis;
  let sum = f64x2.splat(0);
  for (let node = nodes; node < nodes + axis; node += 8) {
    const dx = f64x2.sub(v128.load64_splat(node), x);
    let squared = f64x2.mul(dx, dx);
    if (axes > 1) {
      const dy = f64x2.sub(v128.load64_splat(node + axis), y);
      squared = multiplyAdd(dy, dy, squared);
    }
    if (axes > 2) {
      const dz = f64x2.sub(v128.load64_splat(node + 2 * axis), z);
      squared = multiplyAdd(dz, dz, squared);
    }
    const even = inline.always(evenPower(squared, v128.load64_splat(node + coefficients), power));
    sum = multiplyAdd(even, f64x2.sqrt(squared), sum);
  }
  return sum;
}

/** At the pair of points in `local`. */
function splineAtPair(nodes: usize, size: i32): v128 {
  // The default in 2D gets a loop without branches.
  const radial =
    dimension === 2 && exponent === 3
      ? inline.always(sumOfSplines(nodes, size, 2, 3))
      : inline.always(sumOfSplines(nodes, size, dimension, exponent));
  const coefficients = at(nodes, (dimension + 1) * size);
  let sum = multiplyAdd(radial, f64x2.splat(signOf(exponent)), v128.load64_splat(coefficients));
  for (let k = 1; k < monomialCount; k++) {
    const power = f64x2.mul(
      v128.load(at(powers, 2 * parentOf(monomials, k))),
      v128.load(at(local, 2 * axisOf(monomials, k))),
    );
    v128.store(at(powers, 2 * k), power);
    sum = multiplyAdd(power, v128.load64_splat(at(coefficients, k)), sum);
  }
  return sum;
}

function addPatch(leaf: i32, list: usize, listed: i32): void {
  const patch = base + usize(integerAt(places, 2 * leaf));
  const size = integerAt(places, 2 * leaf + 1);
  const frame = at(bumpFrames, 2 * dimension * leaf);
  findBumps(bumps, list, listed, points, dimension, frame);
  const count = keepWeighted(bumps, list, listed);
  if (isDerivative) {
    addToDerivative(list, count, points, bumps, frame, patch, size);
    return;
  }
  for (let i = 0; i < count; i += 2) {
    for (let axis = 0; axis < dimension; axis++) {
      const offset = f64x2.sub(
        listedPair(at(points, axis), dimension, list, count, i),
        v128.load64_splat(at(patch, axis)),
      );
      v128.store(at(local, 2 * axis), f64x2.mul(offset, v128.load64_splat(at(patch, 3 + axis))));
    }
    v128.store(at(values, i), splineAtPair(at(patch, FRAME), size));
  }
  addToSums(sums, list, count, bumps, values);
}

/** The list is spoilt. The tree is flat, as in field/tree.ts. */
function visit(cell: i32, list: usize, count: i32): void {
  const axis = integerAt(links, 2 * cell);
  const link = integerAt(links, 2 * cell + 1);
  if (count === 0 || axis === EMPTY_LEAF) return;
  if (axis < 0) {
    if (marks === 0) addPatch(link, list, count);
    else store<u8>(marks + usize(link), 1);
    return;
  }
  const above = heap.alloc(4 * usize(count));
  const lows = f64x2(-Infinity, load<f64>(at(cuts, 3 * cell + 2)));
  const highs = f64x2(load<f64>(at(cuts, 3 * cell + 1)), Infinity);
  partList(list, above, list, count, at(points, axis), dimension, lows, highs);
  const upperCount = aboveCount;
  visit(cell + 1, list, belowCount);
  visit(link, above, upperCount);
  heap.free(above);
}

/**
 * The blend at each point, or NaN. See `openDerivative` for the axes, which are −1 for the value. `leafPlaces` has, for each
 * leaf, its patch's offset in bytes from `patches`, and its size.
 */
export function evaluateSplineTree(
  results: usize,
  coordinates: usize,
  count: i32,
  firstAxis: i32,
  secondAxis: i32,
  ofBumps: bool,
  treeLinks: usize,
  treeCuts: usize,
  frames: usize,
  patches: usize,
  leafPlaces: usize,
  table: usize,
  axes: i32,
  _largest: i32,
  m: i32,
  power: i32,
): void {
  marks = 0;
  points = coordinates;
  links = treeLinks;
  cuts = treeCuts;
  bumpFrames = frames;
  base = patches;
  places = leafPlaces;
  monomials = table;
  dimension = axes;
  monomialCount = m;
  exponent = power;
  local = heap.alloc(bytesOf(2 * (3 + m + 1) + 5 * count + 3));
  powers = at(local, 6);
  sums = at(powers, 2 * (m + 1));
  bumps = at(sums, 2 * count);
  values = at(bumps, count + 1);
  const list = at(values, count + 1);
  v128.store(powers, f64x2.splat(1));
  openSums(sums, list, count);
  isDerivative = firstAxis >= 0;
  if (isDerivative) openDerivative(firstAxis, secondAxis, ofBumps, count, table, axes, m, power);
  visit(0, list + 4, count);
  if (isDerivative) closeDerivative(results, count);
  else divideSums(results, sums, count);
  heap.free(local);
}

/** A byte for each leaf: whether `evaluateSplineTree` would read its patch. */
export function markLeaves(
  reached: usize,
  leafCount: i32,
  coordinates: usize,
  treeLinks: usize,
  treeCuts: usize,
  count: i32,
  axes: i32,
): void {
  marks = reached;
  points = coordinates;
  links = treeLinks;
  cuts = treeCuts;
  dimension = axes;
  memory.fill(reached, 0, leafCount);
  const list = heap.alloc(4 * usize(count));
  for (let i = 0; i < count; i++) setInteger(list, i, i);
  visit(0, list, count);
  heap.free(list);
}
