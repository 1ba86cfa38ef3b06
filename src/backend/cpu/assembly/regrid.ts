// A tensor patch on other grids. A grid is three sizes, as f64, and then the coordinates of each axis.
import { barycentricTerms } from './patches';
import { contract } from './tensor';
import { at, bytesOf } from './vector';

export function sizeOf(grid: usize, axis: i32): i32 {
  return i32(load<f64>(at(grid, axis)));
}

/** Axis 3 is whatever follows the grid. */
export function axisOf(grid: usize, axis: i32): usize {
  let start = 3;
  for (let earlier = 0; earlier < axis; earlier++) start += sizeOf(grid, earlier);
  return at(grid, start);
}

export function countOf(grid: usize): i32 {
  return sizeOf(grid, 0) * sizeOf(grid, 1) * sizeOf(grid, 2);
}

/** Of the axes whose bits are set, the one that shrinks the tensor most, as in `alongEachAxis`. */
function cheapestAxis(from: usize, to: usize, axes: i32): i32 {
  let cheapest = 0;
  let least = Infinity;
  for (let axis = 0; axis < 3; axis++) {
    const gain = 1 / load<f64>(at(from, axis)) - 1 / load<f64>(at(to, axis));
    if ((axes >> axis) & 1 && gain < least) {
      cheapest = axis;
      least = gain;
    }
  }
  return cheapest;
}

/**
 * From values on a grid of Chebyshev points to their interpolant on another grid, in memory that the caller frees.
 * `weights` is 0, or laid out like `to`, with a factor for each coordinate.
 */
export function regrid(values: usize, from: usize, to: usize, weights: usize, dimension: i32): usize {
  let tensor = values;
  let length = countOf(from);
  for (let left = (1 << dimension) - 1; left !== 0; ) {
    const axis = cheapestAxis(from, to, left);
    const inputs = sizeOf(from, axis);
    const outputs = sizeOf(to, axis);
    const matrix = heap.alloc(bytesOf(inputs * (outputs + 1) + 1));
    const row = at(matrix, inputs * outputs);
    for (let j = 0, target = axisOf(to, axis); j < outputs; j++, target += 8) {
      const weight = weights === 0 ? 1 : load<f64>(weights + target - to);
      const factor = weight / barycentricTerms(row, axisOf(from, axis), inputs, load<f64>(target));
      for (let i = 0; i < inputs; i++)
        store<f64>(at(matrix, i * outputs + j), factor * load<f64>(at(row, i)));
    }
    let before = 1;
    for (let earlier = 0; earlier < axis; earlier++)
      before *= sizeOf((left >> earlier) & 1 ? from : to, earlier);
    const after = length / (before * inputs);
    length = before * outputs * after;
    const out = heap.alloc(bytesOf(length + 1));
    contract(out, tensor, matrix, bytesOf(outputs), before, inputs, outputs, after);
    heap.free(matrix);
    if (tensor !== values) heap.free(tensor);
    tensor = out;
    left ^= 1 << axis;
  }
  return tensor;
}
