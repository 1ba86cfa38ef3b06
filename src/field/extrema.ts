// The largest value of a form. Every cell is sampled finely enough to show each of its peaks, and the most
// promising peaks are climbed by one search within another, one an axis, along the domain's own chords. That
// follows ridges, curved walls and corners alike.
import { chebyshevGrid, NO_AXIS } from '../chebyshev/tensorPatch.js';
import { productGrid } from '../core/grids.js';
import { pointOf } from '../core/sample.js';
import { findPeak } from '../core/scalarSearch.js';
import { chordsOf } from '../geometry/chords.js';
import {
  boundsOf,
  isEmptyBox,
  overlapOf,
  type Region,
  type Vector3,
  withCoordinate,
} from '../geometry/domain.js';
import { Sphere } from '../geometry/sphere.js';
import { addScaled, cross, lengthOf, padded, subtract } from '../geometry/vector.js';
import { type CellGrid, onCellGrids } from './cellGrids.js';
import { cellsOf, type Subject, sizesOn, withinPatches } from './cells.js';
import { formAt, formAtPoints } from './evaluateNow.js';
import type { Extremum } from './field.js';
import type { Form } from './form.js';
import { monotoneKnots } from './roots.js';
import type { Cell } from './tree.js';

/** By dimension. */
const MOST_CLIMBS = [0, 24, 5];
const OVERSAMPLING = [0, 2, 1];
const PRECISION = 1e-9;

interface Seed {
  point: number[];
  value: number;
  /** What a parabola through its neighbours suggests that the peak adds. */
  gain: number;
  /** The distance to its neighbours along each axis. */
  reach: number[];
}

/** Sets the values of grid points outside the region to NaN. */
function mask(region: Region, axes: Float64Array[], values: Float64Array): void {
  const [xs] = axes;
  const starts = productGrid([[0], ...axes.slice(1)]);
  for (let line = 0; line * xs.length < values.length; line++) {
    const chords = chordsOf(region, padded(pointOf(starts, axes.length, line)), 0, xs[0], xs[xs.length - 1]);
    xs.forEach((x, i) => {
      if (!chords.some(({ from, to }) => x >= from && x <= to)) values[line * xs.length + i] = NaN;
    });
  }
}

/** The places that no neighbour exceeds, and no earlier one equals. */
function listPeaks([xs, ys, zs = NO_AXIS]: Float64Array[], values: Float64Array): number[] {
  const peaks: number[] = [];
  const isBeaten = (k: number, index: number, length: number, stride: number): boolean =>
    (index > 0 && values[k - stride] >= values[k]) || (index + 1 < length && values[k + stride] > values[k]);
  for (let k = 0, l = 0; l < zs.length; l++)
    for (let j = 0; j < ys.length; j++)
      for (let i = 0; i < xs.length; i++, k++) {
        if (Number.isNaN(values[k]) || isBeaten(k, i, xs.length, 1) || isBeaten(k, j, ys.length, xs.length))
          continue;
        if (!isBeaten(k, l, zs.length, xs.length * ys.length)) peaks.push(k);
      }
  return peaks;
}

function peaksOnGrid(axes: Float64Array[], values: Float64Array): Seed[] {
  const seeds: Seed[] = [];
  const strides = [1, axes[0].length, axes[0].length * axes[1].length];
  const indexOf = (k: number, axis: number): number => Math.floor(k / strides[axis]) % axes[axis].length;
  const neighbour = (k: number, axis: number, step: number): number =>
    axes[axis][indexOf(k, axis) + step] === undefined ? NaN : values[k + step * strides[axis]];
  for (const k of listPeaks(axes, values)) {
    const value = values[k];
    const gains = axes.map((_, axis) => {
      const [before, after] = [value - neighbour(k, axis, -1), value - neighbour(k, axis, 1)];
      // At a wall, the function may go on rising for a whole step.
      return (
        (before - after) ** 2 / (8 * (before + after)) ||
        (Number.isNaN(before + after) ? before || after || 0 : 0)
      );
    });
    const point = axes.map((points, axis) => points[indexOf(k, axis)]);
    const reach = axes.map((points, axis) =>
      Math.max(...[-1, 1].map((step) => Math.abs(points[indexOf(k, axis) + step] - point[axis]) || 0)),
    );
    seeds.push({ point, value, reach, gain: gains.reduce((sum, gain) => sum + gain) });
  }
  return seeds;
}

interface Survey extends CellGrid {
  index: number;
  isCut: boolean;
}

function* surveysOf({ region, form }: Subject, cells: Cell[]): Generator<Survey> {
  for (const [index, cell] of cells.entries()) {
    const placement = region.place(cell.zone);
    const isCut = placement === 'cut';
    const box = isCut ? withinPatches(form, cell, cell.zone) : cell.zone;
    if (placement === 'outside' || isEmptyBox(box)) continue;
    const sizes = sizesOn(form, cell).map((size) =>
      Math.max(isCut ? 9 : 3, OVERSAMPLING[region.dimension - 1] * size),
    );
    yield { cell, index, isCut, axes: chebyshevGrid(box, sizes) };
  }
}

function seedsOnSphere(region: Sphere, form: Form, { cell, axes }: Survey, sign: number): Seed[] {
  const points = productGrid(axes);
  for (let k = 0; 3 * k < points.length; k++) {
    const onSurface = region.toward(subtract(pointOf(points, 3, k) as Vector3, region.ball.centre));
    for (let axis = 0; axis < 3; axis++)
      points[3 * k + axis] = Number.isNaN(onSurface[axis]) ? region.upper[axis] : onSurface[axis];
  }
  const values = formAtPoints(form, points, 3).map((value) => sign * value);
  const best = values.indexOf(
    values.reduce((most, value) => (Number.isNaN(value) ? most : Math.max(most, value)), -Infinity),
  );
  const reach = cell.zone.lower.map((low, axis) => (cell.zone.upper[axis] - low) / 4);
  return best < 0 ? [] : [{ point: pointOf(points, 3, best), value: values[best], gain: 0, reach }];
}

/** No seed from some of these values can promise more, since a gain is at most their range for each axis. */
function mostPromised(values: Float64Array, dimension: number): number {
  const { lower, upper } = boundsOf(values, 1);
  return upper[0] + dimension * (upper[0] - lower[0]);
}

/** Those of each cell, with its place in the list. Any that promise less than `worthwhile` may be left out. */
async function* seedsIn(
  subject: Subject,
  cells: Cell[],
  sign: number,
  worthwhile: () => number,
): AsyncGenerator<[Seed[], number]> {
  const [{ region, form }, surveys] = [subject, surveysOf(subject, cells)];
  if (region instanceof Sphere) {
    for (const survey of surveys) yield [seedsOnSphere(region, form, survey, sign), survey.index];
    return;
  }
  for await (const [{ axes, index, isCut }, values] of onCellGrids(subject, surveys)) {
    for (let k = 0; k < values.length; k++) values[k] *= sign;
    const isHopeless = mostPromised(values, region.dimension) < worthwhile();
    if (isCut && !isHopeless) mask(region, axes, values);
    yield [isHopeless ? [] : peaksOnGrid(axes, values), index];
  }
}

/** The best point within a window. `stretches` gives the parts of the last axis that may be searched. */
function searchWindow(
  f: (point: Vector3) => number,
  start: Vector3,
  lower: readonly number[],
  upper: readonly number[],
  stretches: (point: Vector3) => { from: number; to: number }[],
): { point: Vector3; value: number } {
  let best = { point: start, value: f(start) };
  const search = (point: Vector3, axis: number): number => {
    const along = (x: number): number => {
      const moved = withCoordinate(point, axis, x);
      if (axis + 1 < lower.length) return search(moved, axis + 1);
      const value = f(moved);
      if (value > best.value) best = { point: moved, value };
      return value;
    };
    const parts = axis + 1 < lower.length ? [{ from: lower[axis], to: upper[axis] }] : stretches(point);
    return Math.max(
      ...parts.map(({ from, to }) => findPeak(along, from, to, best.point[axis], PRECISION).value),
    );
  };
  search(start, 0);
  return best;
}

function climb({ region, form }: Subject, seed: Seed, sign: number): Extremum {
  const last = region.dimension - 1;
  const height = (point: readonly number[]): number => {
    const value = sign * formAt(region, form, point);
    return Number.isNaN(value) ? -Infinity : value;
  };
  let point = padded(seed.point);
  for (
    let round = 0, reach = seed.reach.map((distance) => 1.5 * distance);
    round < 12;
    round++, reach = reach.map((distance) => 2 * distance)
  ) {
    const start = point;
    if (region instanceof Sphere) {
      const outward = subtract(start, region.ball.centre);
      const east = cross(outward, Math.abs(outward[2]) < region.ball.radius / 2 ? [0, 0, 1] : [1, 0, 0]);
      const north = cross(outward, east);
      const chart = ([u, v]: Vector3): Vector3 =>
        region.toward(addScaled(addScaled(outward, u / lengthOf(east), east), v / lengthOf(north), north));
      const size = Math.min(...reach);
      point = chart(
        searchWindow(
          (place) => height(chart(place)),
          [0, 0, 0],
          [-size, -size],
          [size, size],
          () => [{ from: -size, to: size }],
        ).point,
      );
    } else {
      const { lower, upper } = overlapOf(region, {
        lower: reach.map((distance, axis) => start[axis] - distance),
        upper: reach.map((distance, axis) => start[axis] + distance),
      });
      point = searchWindow(height, start, lower, upper, (line) =>
        chordsOf(region, line, last, lower[last], upper[last]),
      ).point;
    }
    const hasReachedEdge = reach.some(
      (distance, axis) => Math.abs(point[axis] - start[axis]) > 0.5 * distance,
    );
    if (!hasReachedEdge || height(point) - height(start) <= 1e-14 * Math.abs(seed.value)) break;
  }
  return { value: sign * height(point), point: point.slice(0, region.dimension) };
}

/** The maximum for a sign of 1, and the minimum for −1. */
export async function findExtremum(subject: Subject, sign: 1 | -1): Promise<Extremum> {
  const { region, form, task } = subject;
  let best: Extremum = { value: -sign * Infinity, point: [] };
  const offer = (value: number, point: number[]): void => {
    if (sign * value > sign * best.value) best = { value, point };
  };
  if (region.dimension === 1) {
    for (const { knots, values } of await monotoneKnots(subject))
      for (const [k, value] of values.entries()) offer(value, [knots[k]]);
    return best;
  }
  const cells = await cellsOf(subject);
  const most = MOST_CLIMBS[region.dimension - 1];
  let seeds: Seed[] = [];
  const worthwhile = (): number =>
    seeds.length < 4 * most ? -Infinity : seeds[4 * most - 1].value + seeds[4 * most - 1].gain;
  for await (const [found, index] of seedsIn(subject, cells, sign, worthwhile)) {
    seeds = [...seeds, ...found].sort((a, b) => b.value + b.gain - a.value - a.gain).slice(0, 4 * most);
    await task.checkpoint((0.7 * index) / cells.length);
  }
  for (const corner of region.landmarks())
    offer(formAt(region, form, corner), corner.slice(0, region.dimension));
  const climbed: Seed[] = [];
  for (const seed of seeds) {
    const isRepeat = climbed.some(({ point, reach }) =>
      point.every((x, axis) => Math.abs(x - seed.point[axis]) <= reach[axis]),
    );
    if (
      isRepeat ||
      climbed.length === most ||
      (climbed.length > 1 && seed.value + 3 * seed.gain < sign * best.value)
    )
      continue;
    climbed.push(seed);
    const { value, point } = climb(subject, seed, sign);
    offer(value, point);
    await task.checkpoint();
  }
  return best;
}
