// Points all over the part of a box that lies in a region, on its boundary too, and never outside it.
import { linearSpace, productGrid } from '../core/grids.js';
import { seededRandom } from '../core/random.js';
import { chordsOf } from './chords.js';
import {
  type Bounds,
  boundsOf,
  holds,
  overlapOf,
  type Region,
  roundingSlack,
  type Vector3,
  withCoordinate,
} from './domain.js';
import { padded } from './vector.js';

export interface PartSampling {
  /** Whether lines crowd toward the box's sides as Chebyshev points do. */
  isClustered: boolean;
  hasBoundaryPoints: boolean;
}

interface Survey {
  interior: Vector3[];
  boundary: Vector3[];
  /** One at random on each chord. */
  stray: Vector3[];
}

const SURVEY_SIDE = [33, 33, 17];
const BOUNDARY_SHARE = 0.35;
const STRAY_SHARE = 0.25;
const TRIES_A_LANDMARK = 16;

/** Lines along each axis through a grid. Those along the first also give the grid's own points. */
function survey(region: Region, box: Bounds, side: number, isClustered: boolean): Survey {
  const { lower, upper } = box;
  const found: Survey = { interior: [], boundary: [], stray: [] };
  const random = seededRandom(side);
  // The outermost lines lie a hair inside, where a wall of the region may be.
  const shares = linearSpace(0, 1, side).map(
    (u) => 1e-9 + (1 - 2e-9) * (isClustered ? Math.sin((Math.PI * u) / 2) ** 2 : u),
  );
  const axes = lower.map((low, axis) => shares.map((share) => low + share * (upper[axis] - low)));
  axes.forEach((along, axis) => {
    const starts = productGrid(axes.map((points, k) => (k === axis ? [0] : points)));
    const hair = 1e-9 * (upper[axis] - lower[axis]) + 4 * roundingSlack(lower[axis], upper[axis]);
    for (let at = 0; at < starts.length; at += axes.length) {
      const start = padded(Array.from(starts.subarray(at, at + axes.length)));
      for (const { from, to, fromPiece, toPiece } of chordsOf(
        region,
        start,
        axis,
        lower[axis],
        upper[axis],
      )) {
        if (to - from < 4 * hair) continue;
        if (fromPiece >= 0) found.boundary.push(withCoordinate(start, axis, from + hair));
        if (toPiece >= 0) found.boundary.push(withCoordinate(start, axis, to - hair));
        found.stray.push(withCoordinate(start, axis, from + hair + random() * (to - from - 2 * hair)));
        const within = along.filter((x) => x > from && x < to);
        if (within.length === 0) found.interior.push(withCoordinate(start, axis, (from + to) / 2));
        if (axis === 0) for (const x of within) found.interior.push(withCoordinate(start, axis, x));
      }
    }
  });
  return found;
}

function shuffled<T>(items: T[]): T[] {
  const random = seededRandom(items.length);
  for (let i = items.length - 1; i > 0; i--) {
    const j = Math.floor(random() * (i + 1));
    [items[i], items[j]] = [items[j], items[i]];
  }
  return items;
}

/** The box shrunk about the region's part of it, or undefined if no such part shows. */
export function shrinkToRegion(region: Region, box: Bounds): Bounds | undefined {
  const { dimension } = region;
  const side = SURVEY_SIDE[dimension - 1];
  let frame = box;
  for (let round = 0; round < 4; round++) {
    const { interior, boundary } = survey(region, frame, side, false);
    const corners = region.landmarks().filter((point) => holds(box, point) && region.contains(...point));
    const points = [...interior, ...boundary, ...corners];
    if (points.length === 0) return round === 0 ? undefined : frame;
    const seen = boundsOf(
      points.flatMap((point) => point.slice(0, dimension)),
      dimension,
    );
    // A tip may reach as far as the next line of the survey.
    const margins = frame.lower.map((low, axis) => (frame.upper[axis] - low) / (side - 1));
    const next = overlapOf(box, {
      lower: seen.lower.map((x, axis) => x - margins[axis]),
      upper: seen.upper.map((x, axis) => x + margins[axis]),
    });
    const isTight = next.lower.every(
      (low, axis) => next.upper[axis] - low > (frame.upper[axis] - frame.lower[axis]) / 4,
    );
    frame = next;
    if (isTight) break;
  }
  return frame;
}

/** Points just inside the region's corners and centres. A small piece of it may lie between all lines. */
function besideLandmarks(region: Region, frame: Bounds, depth: number): Vector3[] {
  const random = seededRandom(1);
  const landmarks = region.landmarks().filter((point) => holds(frame, point));
  return landmarks.flatMap((landmark) => {
    for (let tries = 0; tries < TRIES_A_LANDMARK; tries++) {
      const point = padded(
        frame.lower.map((low, axis) => landmark[axis] + 1e-4 * (random() - 0.5) * (frame.upper[axis] - low)),
      );
      if (holds(frame, point) && region.isDeepInside(...point, depth)) return [point];
    }
    return [];
  });
}

/**
 * Up to `count` interleaved points, in an order in which every beginning is spread over the whole part. Some more follow, which
 * lie off the grid: few of its lines cross a thin piece, and a polynomial can be wrong between them.
 */
export function samplePart(
  region: Region,
  frame: Bounds,
  count: number,
  { isClustered, hasBoundaryPoints }: PartSampling,
): Float64Array {
  const { dimension, lower, upper } = region;
  let side = Math.ceil((1.3 * count) ** (1 / dimension));
  let found = survey(region, frame, side, isClustered);
  for (let round = 0; round < 3 && found.interior.length + found.boundary.length < count; round++) {
    side = Math.ceil(1.5 * side);
    found = survey(region, frame, side, isClustered);
  }
  const interior = shuffled(found.interior);
  const boundary = hasBoundaryPoints ? shuffled(found.boundary) : [];
  const depth = roundingSlack(Math.min(...lower), Math.max(...upper)) / 4;
  const chosen: number[] = [];
  for (let taken = 0, onBoundary = 0; taken < count && interior.length + boundary.length > 0; ) {
    const takesBoundary =
      interior.length === 0 || (boundary.length > 0 && onBoundary < BOUNDARY_SHARE * taken);
    const point = (takesBoundary ? boundary : interior).pop() as Vector3;
    if (!region.isDeepInside(...point, depth)) continue;
    chosen.push(...point.slice(0, dimension));
    taken++;
    onBoundary += Number(takesBoundary);
  }
  const stray = shuffled(found.stray).slice(0, (STRAY_SHARE * chosen.length) / dimension);
  for (const point of [...stray, ...(hasBoundaryPoints ? besideLandmarks(region, frame, depth) : [])])
    if (region.isDeepInside(...point, depth)) chosen.push(...point.slice(0, dimension));
  return Float64Array.from(chosen);
}
