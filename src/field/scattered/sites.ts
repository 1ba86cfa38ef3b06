// Measurements as they come: repeated sites are merged, and the shape that the sites span is found.
import { possibleRepeats } from '../../backend/cpu/siteJobs.js';
import { countBelow, gatherRows, groupByKey, indexRange, largestMagnitude } from '../../core/arrays.js';
import { invalid } from '../../core/validate.js';
import { type Bounds, boundsOf, diagonalOf, roundingSlack } from '../../geometry/domain.js';
import { mergePoints } from '../../geometry/pointGrid.js';
import { type PrincipalAxis, principalAxes } from '../../geometry/principalAxes.js';
import { padded } from '../../geometry/vector.js';

/** Sites this flat, relative to their length, lie in a line or a plane, up to the rounding of f32. */
const FLATNESS = 1e-6;

/** Of the diagonal. A sample that spreads so far leaves the whole far from flat, however many the rest are. */
const PLAIN_SPREAD = 0.02;
const SURVEYED_SITES = 1024;
const GOLDEN_SHARE = (Math.sqrt(5) - 1) / 2;

/** More than this are sorted by place first. */
const MOST_SITES_IN_CACHE = 2 ** 18;

/** The lengths along the axes that a kernel takes as equal. */
export type Scale = readonly number[];

export const isUnit = (scale: Scale): boolean => scale.every((length) => length === 1);

export interface Sites {
  dimension: number;
  points: Float64Array;
  columns: Float64Array[];
}

export interface DistinctSites extends Sites {
  /** The user's coordinates are these times the `points`. */
  scale: Scale;
  bounds: Bounds;
  /** The directions in which the sites spread: fewer than the dimension if they are collinear or coplanar. */
  spanned: PrincipalAxis[];
  /** For each column, the distinct sites whose repeats disagree. */
  conflicts: number[][];
}

/** For each site, its cell of a coarse grid. Sorted by that, a patch's sites are close in memory. */
function gridKeys(points: Float64Array, { lower, upper }: Bounds, side: number): Int32Array {
  const dimension = lower.length;
  const keys = new Int32Array(points.length / dimension);
  const scales = lower.map((low, axis) => (side - 0.5) / (upper[axis] - low || 1));
  for (let k = 0; k < points.length; k++) {
    const axis = k % dimension;
    keys[(k - axis) / dimension] =
      keys[(k - axis) / dimension] * side + (points[k] - lower[axis]) * scales[axis];
  }
  return keys;
}

/** At most `most` indices below `count`, in no step with the lines of a grid. */
export function spreadSample(count: number, most: number): Int32Array {
  return count > most ? indexRange(most).map((k) => ((k * GOLDEN_SHARE) % 1) * count) : indexRange(count);
}

/** In place. */
export function scaledDown(points: Float64Array, scale: Scale): Float64Array {
  for (const [axis, length] of scale.entries())
    for (let k = axis; length !== 1 && k < points.length; k += scale.length) points[k] /= length;
  return points;
}

/** Most data plainly spread along all axes, which a sample of them shows. */
export function spannedAxes(points: Float64Array, bounds: Bounds): PrincipalAxis[] {
  const dimension = bounds.lower.length;
  const count = points.length / dimension;
  if (count > 8 * SURVEYED_SITES) {
    const axes = principalAxes(points, dimension, spreadSample(count, SURVEYED_SITES));
    if (axes[dimension - 1].spread > PLAIN_SPREAD * diagonalOf(bounds)) return axes;
  }
  const axes = principalAxes(points, dimension);
  return axes.filter(({ spread }) => spread > FLATNESS * axes[0].spread);
}

/** The arrays are spoilt. */
export function distinctSites(
  { dimension, points, columns: unsortedColumns }: Sites,
  scale: Scale,
): DistinctSites {
  const unsorted = scaledDown(points, scale);
  const bounds = boundsOf(unsorted, dimension);
  if (!Number.isFinite(diagonalOf(bounds)))
    throw invalid('The extent of the sites, over scale,', 'finite', diagonalOf(bounds));
  const count = unsorted.length / dimension;
  const side = Math.ceil((count / 32) ** (1 / dimension));
  const order =
    count > MOST_SITES_IN_CACHE
      ? groupByKey(gridKeys(unsorted, bounds, side), side ** dimension).members
      : undefined;
  const given = order ? gatherRows(unsorted, dimension, order) : unsorted;
  const givenColumns = unsortedColumns.map((values) => (order ? gatherRows(values, 1, order) : values));
  const tolerance =
    1e-12 * diagonalOf(bounds) + roundingSlack(Math.min(...bounds.lower), Math.max(...bounds.upper)) || 1;
  const merged = mergeRepeats(dimension, given, givenColumns, findRepeats(given, bounds, tolerance));
  return {
    dimension,
    scale,
    bounds,
    ...merged,
    spanned: spannedAxes(merged.points, bounds),
  };
}

/** The sites that repeat an earlier one, ascending, and for each the first of its kind. */
interface Repeats {
  repeats: number[];
  firsts: number[];
}

function findRepeats(points: Float64Array, { lower }: Bounds, tolerance: number): Repeats {
  const suspects = possibleRepeats(points, lower, tolerance);
  const own = gatherRows(points, lower.length, suspects);
  const { indices } = mergePoints(own, lower.length, padded(lower), tolerance, 1000 * tolerance);
  const [distinct, repeats, firsts]: number[][] = [[], [], []];
  for (let k = 0; k < suspects.length; k++) {
    if (indices[k] === distinct.length) distinct.push(suspects[k]);
    else {
      repeats.push(suspects[k]);
      firsts.push(distinct[indices[k]]);
    }
  }
  return { repeats, firsts };
}

/** In place. The rows ascend. */
function dropRows(values: Float64Array, width: number, rows: number[]): Float64Array {
  for (const [k, row] of rows.entries())
    values.copyWithin(width * (row - k), width * (row + 1), width * (rows[k + 1] ?? Infinity));
  return values.subarray(0, values.length - width * rows.length);
}

/** The arrays are spoilt. */
function mergeRepeats(
  dimension: number,
  points: Float64Array,
  givenColumns: Float64Array[],
  { repeats, firsts }: Repeats,
): Pick<DistinctSites, 'points' | 'columns' | 'conflicts'> {
  const conflicts: number[][] = [];
  const columns = givenColumns.map((values) => {
    const counts = new Map<number, number>();
    const disagreeing = new Set<number>();
    const noise = repeats.length > 0 ? 1e-12 * largestMagnitude(values) : 0;
    for (const [k, site] of firsts.entries()) {
      const gap = values[repeats[k]] - values[site];
      counts.set(site, (counts.get(site) ?? 1) + 1);
      if (Math.abs(gap) > noise) disagreeing.add(site - countBelow(repeats, site));
      values[site] += gap / (counts.get(site) as number);
    }
    conflicts.push([...disagreeing]);
    return dropRows(values, 1, repeats);
  });
  return { points: dropRows(points, dimension, repeats), columns, conflicts };
}
