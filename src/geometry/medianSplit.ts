import { InlineExecutor, inlineExecutor } from '../backend/cpu/executor.js';
import { fullJob } from '../backend/cpu/module.js';

/** WebAssembly memory never shrinks, so more points than this get one that is dropped afterwards. */
const MOST_IN_SHARED_MEMORY = 2 ** 18;

/**
 * A balanced tree over points. Node i has the children 2i + 1 and 2i + 2, which halve its range of
 * `order` at (start + end) >> 1. Nodes from `branchCount` on are leaves.
 */
export interface MedianSplit {
  order: Int32Array;
  branchCount: number;
  /** The points in the tree's order: all x, then all y, then all z. */
  coordinates: Float64Array;
  /** For each node, its three lower bounds and its three upper ones. */
  boxes: Float64Array;
}

/** Halves each node along its longest side, down to leaves of at most `leafSize` points. */
export function splitAtMedians(points: Float64Array, dimension: number, leafSize: number): MedianSplit {
  const count = points.length / dimension;
  const branchCount = 2 ** Math.max(0, Math.ceil(Math.log2(count / leafSize))) - 1;
  const job = fullJob();
  const boxLength = 6 * (2 * branchCount + 1);
  const [order, coordinates, boxes] = [4 * count, 24 * count, 8 * boxLength].map((bytes) =>
    job.output(bytes),
  );
  job.call(
    'splitAtMedians',
    order,
    coordinates,
    boxes,
    job.scratch(32 * count),
    job.input(points),
    count,
    dimension,
    branchCount,
  );
  const outputs = (count > MOST_IN_SHARED_MEMORY ? new InlineExecutor() : inlineExecutor()).runNow(job);
  return {
    order: new Int32Array(outputs, order.offset, count),
    branchCount,
    coordinates: new Float64Array(outputs, coordinates.offset, 3 * count),
    boxes: new Float64Array(outputs, boxes.offset, boxLength),
  };
}
