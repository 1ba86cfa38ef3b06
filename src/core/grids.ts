import { product } from './arrays.js';

/** Both ends exactly. */
export function linearSpace(from: number, to: number, count: number): Float64Array {
  const points = new Float64Array(count);
  for (let i = 0; i < count; i++) points[i] = i === count - 1 ? to : from + ((to - from) * i) / (count - 1);
  return points;
}

export function gridSize(axes: readonly ArrayLike<number>[]): number {
  return product(axes.map(({ length }) => length));
}

/** The interleaved points of a grid, first axis fastest, or those from `first` up to `last`. */
export function productGrid(
  axes: readonly ArrayLike<number>[],
  first = 0,
  last = gridSize(axes),
): Float64Array {
  const [dimension, xs] = [axes.length, axes[0]];
  const points = new Float64Array((last - first) * dimension);
  // A line at a time, since a division for each number would take longer than most of their uses.
  for (let index = first; index < last; ) {
    const from = index % xs.length;
    const count = Math.min(xs.length - from, last - index);
    const start = (index - first) * dimension;
    for (let i = 0; i < count; i++) points[start + i * dimension] = xs[from + i];
    for (let axis = 1, rest = index; axis < dimension; axis++) {
      rest = Math.floor(rest / axes[axis - 1].length);
      const x = axes[axis][rest % axes[axis].length];
      for (let i = 0; i < count; i++) points[start + i * dimension + axis] = x;
    }
    index += count;
  }
  return points;
}
