// Points sorted into a coarse grid of bins, and their values sorted back. Every pass reads and writes a few streams in
// order, which is several times as fast as gathering by index.
import { groupStarts, ranges } from '../core/arrays.js';
import type { Bounds } from '../geometry/domain.js';

/** A range of the sorted points, which lie in a box. */
export interface Batch {
  first: number;
  last: number;
  box: Bounds;
}

/** Of a bin's width: more than rounding moves its walls. */
const SLACK = 1e-6;

function binsOf(
  { lower, upper }: Bounds,
  side: number,
  points: Float64Array,
  listed: Int32Array,
): Uint8Array {
  const keys = new Uint8Array(listed.length);
  const dimension = lower.length;
  const frame = Float64Array.from(lower.flatMap((low, axis) => [low, side / (upper[axis] - low)]));
  for (let i = 0; i < keys.length; i++) {
    const at = dimension * listed[i];
    let key = Math.min(side - 1, ((points[at] - frame[0]) * frame[1]) | 0);
    if (dimension > 1) key += side * Math.min(side - 1, ((points[at + 1] - frame[2]) * frame[3]) | 0);
    if (dimension > 2) key += side * side * Math.min(side - 1, ((points[at + 2] - frame[4]) * frame[5]) | 0);
    keys[i] = key;
  }
  return keys;
}

export class PointBins {
  /** Interleaved, bin by bin. */
  readonly sorted: Float64Array;
  private readonly dimension: number;
  private readonly keys: Uint8Array;
  private readonly start: Int32Array;

  /** The listed points lie in the box, which has `side` bins along each axis and at most 256 in all. */
  constructor(
    private readonly box: Bounds,
    private readonly side: number,
    points: Float64Array,
    private readonly listed: Int32Array,
  ) {
    this.dimension = box.lower.length;
    this.keys = binsOf(box, side, points, listed);
    this.start = groupStarts(this.keys, side ** this.dimension);
    this.sorted = new Float64Array(this.dimension * listed.length);
    this.sort(points);
  }

  private sort(points: Float64Array): void {
    const { dimension, keys, listed, sorted } = this;
    const next = this.start.slice();
    for (let i = 0; i < keys.length; i++) {
      const from = dimension * listed[i];
      const to = dimension * next[keys[i]]++;
      sorted[to] = points[from];
      if (dimension > 1) sorted[to + 1] = points[from + 1];
      if (dimension > 2) sorted[to + 2] = points[from + 2];
    }
  }

  /** Each is within one bin, and has at most `size` points. */
  *batches(size: number): Generator<Batch> {
    const { start, side, box } = this;
    for (let bin = 0; bin + 1 < start.length; bin++) {
      const [lower, upper] = [-SLACK, 1 + SLACK].map((end) =>
        box.lower.map((low, axis) => {
          const place = Math.floor(bin / side ** axis) % side;
          return low + ((box.upper[axis] - low) * (place + end)) / side;
        }),
      );
      for (const [first, last] of ranges(start[bin + 1] - start[bin], size))
        yield { first: start[bin] + first, last: start[bin] + last, box: { lower, upper } };
    }
  }

  /** For the sorted points from `first` on. Each takes the place of its point's first coordinate. */
  setValues(first: number, values: Float64Array): void {
    const { dimension, sorted } = this;
    for (let i = 0; i < values.length; i++) sorted[dimension * (first + i)] = values[i];
  }

  unsortValues(out: Float64Array): void {
    const { dimension, keys, listed, sorted } = this;
    const next = this.start.slice();
    for (let i = 0; i < keys.length; i++) out[listed[i]] = sorted[dimension * next[keys[i]]++];
  }
}
