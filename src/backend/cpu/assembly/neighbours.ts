// Exact k-nearest search in a balanced kd-tree. Node i has the children 2i + 1 and 2i + 2, which halve
// its range of points. A query gathers all points within a radius guessed from the query before, then
// selects. The tree is walked left to right, so results are ascending and ties go to the lower index.
import { at, bytesOf, integerAt, setInteger } from './vector';

// The tree and the query under way. Points and boxes always have three coordinates.
let xs: usize = 0;
let ys: usize = 0;
let zs: usize = 0;
let boxes: usize = 0;
let pointCount = 0;
let firstLeaf = 0;
let largestLeaf = 0;
let wanted = 0;
let queryX: f64 = 0;
let queryY: f64 = 0;
let queryZ: f64 = 0;
/** Squared, as all distances here are. */
let radius: f64 = 0;
let found = 0;
let capacity = 0;
let indices: usize = 0;
let distances: usize = 0;
let selection: usize = 0;

/** The distance with `rank` smaller ones before it: quickselect whose partition does not branch. */
function selectDistance(rank: i32): f64 {
  let source = distances;
  let count = found;
  let pivot: f64 = 0;
  for (let round = 0; count > 0; round++) {
    const below = at(selection, (round & 1) * 2 * capacity);
    const above = at(below, capacity);
    const a = load<f64>(source);
    const b = load<f64>(at(source, count >> 1));
    const c = load<f64>(at(source, count - 1));
    pivot = max(min(a, b), min(max(a, b), c));
    let smaller = 0;
    let larger = 0;
    for (let i = 0; i < count; i++) {
      const distance = load<f64>(at(source, i));
      store<f64>(at(below, smaller), distance);
      store<f64>(at(above, larger), distance);
      smaller += i32(distance < pivot);
      larger += i32(distance > pivot);
    }
    if (rank < smaller) {
      source = below;
      count = smaller;
    } else if (rank >= count - larger) {
      rank -= count - larger;
      source = above;
      count = larger;
    } else {
      break;
    }
  }
  return pivot;
}

function keepNearest(): void {
  const limit = selectDistance(wanted - 1);
  let ties = wanted;
  for (let i = 0; i < found; i++) ties -= i32(load<f64>(at(distances, i)) < limit);
  let kept = 0;
  for (let i = 0; i < found; i++) {
    const distance = load<f64>(at(distances, i));
    store<f64>(at(distances, kept), distance);
    setInteger(indices, kept, integerAt(indices, i));
    const isKeptTie = i32(distance === limit) & i32(ties > 0);
    ties -= isKeptTie;
    kept += i32(distance < limit) | isKeptTie;
  }
  found = kept;
  radius = limit;
}

function scan(start: i32, end: i32): void {
  if (found + end - start >= capacity) keepNearest();
  const x = f64x2.splat(queryX);
  const y = f64x2.splat(queryY);
  const z = f64x2.splat(queryZ);
  const limit = radius;
  let count = found;
  for (let i = start; i < end; i += 2) {
    const dx = f64x2.sub(v128.load(at(xs, i)), x);
    const dy = f64x2.sub(v128.load(at(ys, i)), y);
    const dz = f64x2.sub(v128.load(at(zs, i)), z);
    const squared = f64x2.add(f64x2.add(f64x2.mul(dx, dx), f64x2.mul(dy, dy)), f64x2.mul(dz, dz));
    const first = f64x2.extract_lane(squared, 0);
    const second = f64x2.extract_lane(squared, 1);
    store<f64>(at(distances, count), first);
    setInteger(indices, count, i);
    count += i32(first <= limit);
    store<f64>(at(distances, count), second);
    setInteger(indices, count, i + 1);
    count += i32(second <= limit) & i32(i + 1 < end);
  }
  found = count;
}

/** The distances to the boxes of a node's two children, whose bounds are stored side by side. */
function childDistances(node: i32): v128 {
  const box = at(boxes, node * 12);
  const x = gap(box, f64x2.splat(queryX));
  const y = gap(box + 32, f64x2.splat(queryY));
  const z = gap(box + 64, f64x2.splat(queryZ));
  return f64x2.add(f64x2.add(f64x2.mul(x, x), f64x2.mul(y, y)), f64x2.mul(z, z));
}

function gap(bounds: usize, x: v128): v128 {
  return f64x2.pmax(
    f64x2.splat(0),
    f64x2.pmax(f64x2.sub(v128.load(bounds), x), f64x2.sub(x, v128.load(bounds, 16))),
  );
}

function visit(node: i32, start: i32, end: i32): void {
  if (node >= firstLeaf) {
    scan(start, end);
    return;
  }
  const middle = (start + end) >> 1;
  const reach = childDistances(node);
  if (f64x2.extract_lane(reach, 0) <= radius) visit(2 * node + 1, start, middle);
  if (f64x2.extract_lane(reach, 1) <= radius) visit(2 * node + 2, middle, end);
}

/** Sets a radius that is sure to hold enough points, from the nearest subtree that has them. */
function boundRadius(): void {
  let node = 0;
  let start = 0;
  let end = pointCount;
  while (node < firstLeaf && (end - start) >> 1 >= wanted) {
    const reach = childDistances(node);
    const goesRight = f64x2.extract_lane(reach, 1) < f64x2.extract_lane(reach, 0);
    if (goesRight) start = (start + end) >> 1;
    else end = (start + end) >> 1;
    node = 2 * node + 1 + i32(goesRight);
  }
  found = 0;
  radius = Infinity;
  visit(node, start, end);
  keepNearest();
}

/** For the next searches. `coordinates` holds `count` x, then y, then z. No leaf exceeds `leafSize`. */
export function useSearchTree(
  coordinates: usize,
  count: i32,
  childBoxes: usize,
  branchCount: i32,
  leafSize: i32,
): void {
  xs = coordinates;
  ys = at(xs, count);
  zs = at(ys, count);
  pointCount = count;
  boxes = childBoxes;
  firstLeaf = branchCount;
  largestLeaf = leafSize;
}

/** `queries` is interleaved. `radii` gets the distance of each one's farthest neighbour, or 1 if that is zero. */
export function findNeighbours(
  results: usize,
  radii: usize,
  queries: usize,
  queryCount: i32,
  dimension: i32,
  k: i32,
): void {
  wanted = k;
  capacity = 4 * k + 2 * largestLeaf;
  distances = heap.alloc(bytesOf(6 * capacity));
  selection = at(distances, capacity);
  indices = at(selection, 4 * capacity);
  for (let query = 0; query < queryCount; query++) {
    const point = at(queries, query * dimension);
    queryX = load<f64>(point);
    queryY = dimension > 1 ? load<f64>(point, 8) : 0;
    queryZ = dimension > 2 ? load<f64>(point, 16) : 0;
    found = 0;
    radius *= 1.25;
    if (query > 0) visit(0, 0, pointCount);
    if (found < k) {
      boundRadius();
      found = 0;
      visit(0, 0, pointCount);
    }
    keepNearest();
    memory.copy(results + usize(query * k) * 4, indices, usize(k) * 4);
    store<f64>(at(radii, query), radius > 0 ? sqrt(radius) : 1);
  }
  heap.free(distances);
}

/** As `localise` in rbf/neighbourhoods.ts, for sets about some of the tree's own points. */
export function gatherOffsets(
  offsets: usize,
  sets: usize,
  centres: usize,
  radii: usize,
  setCount: i32,
  size: i32,
  dimension: i32,
  coordinates: usize,
  count: i32,
): void {
  for (let set = 0; set < setCount; set++, sets += 4 * usize(size)) {
    const inverse = 1 / load<f64>(at(radii, set));
    for (let axis = 0; axis < dimension; axis++, offsets = at(offsets, size)) {
      const along = at(coordinates, axis * count);
      const centre = load<f64>(at(along, integerAt(centres, set)));
      for (let j = 0; j < size; j++)
        store<f64>(at(offsets, j), (load<f64>(at(along, integerAt(sets, j))) - centre) * inverse);
    }
  }
}
