// Quadrature over the part of a box that lies in a region, as weighted chords along the last axis.
//
// An outer axis is cut wherever the slices change their make-up, which bisection finds. Between two cuts a
// slice varies smoothly, but for square roots at the ends, where a curved wall is tangent; a cosine
// substitution removes those, and Gauss's rule is halved until the slices' measure has converged.
import { gaussRule } from '../core/gaussRule.js';
import { linearSpace } from '../core/grids.js';
import { chordsOf } from './chords.js';
import { type Bounds, holds, type Region, type Vector3, withCoordinate } from './domain.js';

/** From `point` along the last axis, up to `to`. */
export interface WeightedChord {
  point: Vector3;
  to: number;
  weight: number;
}

/** What a slice is made of, and a place within each of its parts. */
interface MakeUp {
  key: string;
  places: number[];
}

interface Part {
  from: number;
  to: number;
  key: string;
  /** Places in the parts of slices near it, so that no small part of the next slice is stepped over. */
  hints: number[];
}

const SURVEY = 13;
const MOST_HALVINGS = 7;

const measureOfChords = (chords: WeightedChord[], axis: number): number =>
  chords.reduce((sum, { point, to, weight }) => sum + weight * (to - point[axis]), 0);

class LineRule {
  private readonly last: number;
  private readonly landmarks: number[][];

  constructor(
    private readonly region: Region,
    private readonly box: Bounds,
    private readonly orders: readonly number[],
    private readonly tolerance: number,
  ) {
    this.last = region.dimension - 1;
    const all = region.landmarks();
    // Far vertices of a large polygon would only slow the survey.
    const near = all.length > 64 ? all.filter((point) => holds(box, point)) : all;
    this.landmarks = box.lower.map((low, axis) =>
      [...new Set(near.map((point) => point[axis]))].filter((x) => x > low && x < box.upper[axis]),
    );
  }

  private makeUp(point: Vector3, axis: number, hints: number[]): MakeUp {
    if (axis === this.last) {
      const chords = chordsOf(this.region, point, axis, this.box.lower[axis], this.box.upper[axis]);
      return { key: chords.map(({ fromPiece, toPiece }) => `${fromPiece}:${toPiece}`).join(), places: [] };
    }
    const parts = this.partsOf(point, axis, hints, 1e-7);
    return {
      key: parts.map(({ key }) => `(${key})`).join(''),
      places: parts.map(({ from, to }) => (from + to) / 2),
    };
  }

  /** Cuts `axis` where the make-up changes, to within a share `precision` of the box. */
  private partsOf(point: Vector3, axis: number, hints: number[], precision: number): Part[] {
    const [low, high] = [this.box.lower[axis], this.box.upper[axis]];
    const gap = Math.max(precision * (high - low), 4 * Number.EPSILON * Math.max(-low, high));
    const probe = (x: number, nearby: number[]) => ({
      x,
      ...this.makeUp(withCoordinate(point, axis, x), axis + 1, nearby),
    });
    // Beside each landmark, since the slice through one is often degenerate.
    const beside = this.landmarks[axis].flatMap((x) => [x - 1e-9 * (high - low), x + 1e-9 * (high - low)]);
    const survey = [...linearSpace(low + gap, high - gap, SURVEY), ...beside, ...hints]
      .filter((x) => x > low && x < high)
      .sort((a, b) => a - b);
    let left = probe(survey[0], []);
    const parts: Part[] = [{ from: low, to: high, key: left.key, hints: [...left.places] }];
    const advanceTo = (right: typeof left): void => {
      if (right.key !== left.key && right.x - left.x > gap) {
        advanceTo(probe((left.x + right.x) / 2, [...left.places, ...right.places]));
        // With the hints gathered on the way, the right end may show parts that were missed.
        advanceTo(
          axis + 1 < this.last && right.key !== left.key
            ? probe(right.x, [...left.places, ...right.places])
            : right,
        );
        return;
      }
      if (right.key !== left.key) {
        const current = parts[parts.length - 1];
        current.to = (left.x + right.x) / 2;
        current.hints.push(...left.places);
        parts.push({ from: current.to, to: high, key: right.key, hints: [...right.places] });
      }
      left = right;
    };
    for (const x of survey.slice(1)) advanceTo(probe(x, left.places));
    return parts.filter(({ key, from, to }) => key !== '' && to - from > 4 * gap);
  }

  chords(point: Vector3, axis: number, hints: number[]): WeightedChord[] {
    const { lower, upper } = this.box;
    if (axis === this.last) {
      return chordsOf(this.region, point, axis, lower[axis], upper[axis]).map(({ from, to }) => ({
        point: withCoordinate(point, axis, from),
        to,
        weight: 1,
      }));
    }
    const allowed = lower.reduce(
      (measure, low, k) => measure * (k >= axis ? upper[k] - low : 1),
      this.tolerance,
    );
    return this.partsOf(point, axis, hints, this.tolerance / 10).flatMap((part) => {
      const width = part.to - part.from;
      const { points, weights } = gaussRule(
        8 + Math.ceil((this.orders[axis] * width) / (upper[axis] - lower[axis])),
      );
      const sample = (start: number, span: number): WeightedChord[] =>
        Array.from(points).flatMap((u, k) => {
          const angle = Math.PI * (start + span * u);
          const slice = this.chords(
            withCoordinate(point, axis, part.from + width * Math.sin(angle / 2) ** 2),
            axis + 1,
            part.hints,
          );
          for (const chord of slice)
            chord.weight *= (weights[k] * span * width * Math.PI * Math.sin(angle)) / 2;
          return slice;
        });
      const refine = (
        start: number,
        span: number,
        coarse: WeightedChord[],
        depth: number,
      ): WeightedChord[] => {
        const halves = [sample(start, span / 2), sample(start + span / 2, span / 2)];
        const change = Math.abs(
          measureOfChords(halves.flat(), this.last) - measureOfChords(coarse, this.last),
        );
        if (change <= allowed) return depth === 0 ? halves.flat() : coarse;
        const most = axis + 1 < this.last ? MOST_HALVINGS : 4 * MOST_HALVINGS;
        return depth >= most
          ? halves.flat()
          : halves.flatMap((half, k) => refine(start + (k * span) / 2, span / 2, half, depth + 1));
      };
      return refine(0, 1, sample(0, 1), 0);
    });
  }
}

/** Exact, to about `tolerance` of the box's measure, for polynomials with `orders` coefficients an axis. */
export function lineRule(
  region: Region,
  box: Bounds,
  orders: readonly number[],
  tolerance: number,
): WeightedChord[] {
  return new LineRule(region, box, orders, tolerance).chords([0, 0, 0], 0, []);
}

/** Every facet puts kinks into the slices, and following all of them takes minutes. */
export function ruleTolerance({ dimension, isFaceted }: Region): number {
  if (isFaceted) return 1e-5;
  return dimension === 3 ? 1e-10 : 1e-14;
}

export function measureOf(region: Region): number {
  return measureOfChords(lineRule(region, region, [4, 4, 4], ruleTolerance(region)), region.dimension - 1);
}
