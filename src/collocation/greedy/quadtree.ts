// Sites that are spread evenly over a function's graph (Ling, "An adaptive-hybrid meshfree approximation method").
import { settled } from '../../geometry/boundaryNodes.js';
import { centreOf, type Region, type Vector3, withCoordinate } from '../../geometry/domain.js';

import { padded } from '../../geometry/vector.js';
import { pointTreeOf } from '../sites.js';
import type { Site } from '../target.js';
import { halfWidth } from './pool.js';

/** Values at points of the domain. */
export type Guide = (points: Vector3[]) => Promise<Float64Array>;

export interface SizedSite extends Site {
  /** Of the smallest cell that it belongs to. */
  side: number;
}

export interface Layout {
  sites: SizedSite[];
  middles: SizedSite[];
  /** The sites if every cell were split once more. */
  finerSites(): Site[];
  /** With the cells around some points split. Undefined if none can be. */
  splitNear(sites: Site[]): Layout | undefined;
  /** Whether the budget kept cells from being split. */
  isCutShort: boolean;
}

/** Corners have integer coordinates up to this. */
const ROOT = 2 ** 22;
/** Of a cell's side: the least distance between a site on the boundary and any other. */
const GAP = 0.25;
/** In sides of a cell. New kernels need sites around them, which hold their tails down. */
const SPLIT_REACH = 3;

type Square = [i: number, j: number, size: number];

const keyOf = (i: number, j: number): number => i * (ROOT + 1) + j;
const cornersOf = ([i, j, size]: Square): number[] => [
  keyOf(i, j),
  keyOf(i, j + size),
  keyOf(i + size, j),
  keyOf(i + size, j + size),
];
const middleOf = ([i, j, size]: Square): number => keyOf(i + size / 2, j + size / 2);
const childrenOf = ([i, j, size]: Square): Square[] =>
  [0, 1, 2, 3].map((k) => [i + ((k & 1) * size) / 2, j + ((k >> 1) * size) / 2, size / 2]);

export class Quadtree {
  /** NaN outside the domain. */
  private readonly values = new Map<number, number>();
  private readonly unit: number;
  private readonly centre: number[];

  constructor(
    private readonly region: Region,
    private readonly guide: Guide,
    private readonly curvatureWeight: number,
  ) {
    this.unit = (2 * halfWidth(region)) / ROOT;
    this.centre = centreOf(region);
  }

  private pointOf(key: number): Vector3 {
    const places = [Math.floor(key / (ROOT + 1)), key % (ROOT + 1)];
    const { lower, upper, boundarySlack } = this.region;
    return padded(
      places.map((place, axis) => {
        const x = this.centre[axis] + (place - ROOT / 2) * this.unit;
        return [lower[axis], upper[axis]].find((end) => Math.abs(end - x) < 1e-3 * boundarySlack) ?? x;
      }),
    );
  }

  private async sample(keys: number[]): Promise<void> {
    const fresh = [...new Set(keys)].filter((key) => !this.values.has(key));
    const inside = fresh.filter((key) => this.region.contains(...this.pointOf(key)));
    const values = await this.guide(inside.map((key) => this.pointOf(key)));
    for (const key of fresh) this.values.set(key, NaN);
    for (const [k, key] of inside.entries()) this.values.set(key, values[k]);
  }

  /** Of the values on a coarse grid. */
  async range(): Promise<number> {
    const side = 33;
    const keys = Array.from({ length: side * side }, (_, k) =>
      keyOf(((k % side) * ROOT) / (side - 1), (Math.floor(k / side) * ROOT) / (side - 1)),
    );
    await this.sample(keys);
    const values = keys.map((key) => this.values.get(key) as number).filter(Number.isFinite);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    // The rounding of a constant is no detail to follow.
    return Math.max(high - low, 1e-6 * Math.max(-low, high), 0);
  }

  /** Of the graph over a cell, by two triangles. A value outside the domain counts as the mean of those inside. */
  private area(square: Square, valueScale: number): number {
    const values = [...cornersOf(square), middleOf(square)].map(
      (key) => (this.values.get(key) as number) / valueScale,
    );
    const known = values.filter(Number.isFinite);
    const mean = known.reduce((sum, value) => sum + value / known.length, 0);
    const [a, b, c, d, middle] = values.map((value) => (Number.isNaN(value) ? mean : value));
    const side = (2 * square[2]) / ROOT;
    const bend = known.length === values.length ? Math.abs(a + b + c + d - 4 * middle) : 0;
    return (
      (side / 2) * (Math.hypot(side, a - b, d - b) + Math.hypot(side, a - c, d - c)) +
      2 * this.curvatureWeight * bend
    );
  }

  private endsOf([i, j, size]: Square): Vector3[] {
    return [this.pointOf(keyOf(i, j)), this.pointOf(keyOf(i + size, j + size))];
  }

  private placeOf(square: Square): ReturnType<Region['place']> {
    const [lower, upper] = this.endsOf(square);
    return this.region.place({ lower: lower.slice(0, 2), upper: upper.slice(0, 2) });
  }

  /** Splits cells, a level at a time, while their area exceeds `cellArea` and there are at most so many corners. */
  async layOut(cellArea: number, valueScale: number, most: number): Promise<Layout> {
    const [leaves, corners] = [[] as Square[], new Set<number>()];
    let isCutShort = false;
    for (let level: Square[] = [[0, 0, ROOT]]; level.length > 0; ) {
      await this.sample(level.flatMap((square) => [...cornersOf(square), middleOf(square)]));
      const areas = level.map((square) => this.area(square, valueScale));
      const wanted = [...level.keys()]
        .filter((k) => areas[k] > cellArea && level[k][2] > 2)
        .sort((a, b) => areas[b] - areas[a]);
      const [next, split] = [[] as Square[], new Set<number>()];
      for (const k of wanted) {
        isCutShort ||= corners.size + 5 > most;
        if (isCutShort) break;
        const children = childrenOf(level[k]).filter((child) => this.placeOf(child) !== 'outside');
        for (const key of children.flatMap(cornersOf)) corners.add(key);
        next.push(...children);
        split.add(k);
      }
      for (const [k, square] of level.entries()) if (!split.has(k)) leaves.push(square);
      level = next;
    }
    return this.layoutOf(leaves, isCutShort);
  }

  private layoutOf(leaves: Square[], isCutShort: boolean): Layout {
    const { region, unit } = this;
    leaves.sort((a, b) => a[2] - b[2]);
    const middles = leaves.map((leaf) => ({
      point: this.pointOf(middleOf(leaf)),
      side: leaf[2] * unit,
      isBoundary: false,
    }));
    return {
      sites: this.sitesOf(leaves),
      middles: middles.filter(({ point }) => region.contains(...point)),
      isCutShort,
      finerSites: () => this.sitesOf(leaves.flatMap(childrenOf)),
      splitNear: (sites) => {
        const tree = pointTreeOf(region, sites);
        const isNear = (k: number): boolean =>
          leaves[k][2] > 2 && tree.find(...middles[k].point, SPLIT_REACH * middles[k].side) >= 0;
        const next = leaves.flatMap((leaf, k) => (isNear(k) ? childrenOf(leaf) : [leaf]));
        return next.length > leaves.length ? this.layoutOf(next, false) : undefined;
      },
    };
  }

  /** Where the sides of a cell meet the boundary, and the domain's corners within it. */
  private boundaryIn(square: Square, vertices: Vector3[]): Vector3[] {
    const [lower, upper] = this.endsOf(square);
    const holds = (point: Vector3): boolean =>
      [0, 1].every((axis) => point[axis] >= lower[axis] && point[axis] <= upper[axis]);
    const crossings = [0, 1].flatMap((axis) =>
      [lower, upper].flatMap((end) =>
        this.region
          .crossings(end, axis, lower[axis], upper[axis])
          .map(({ at }) => withCoordinate(end, axis, at)),
      ),
    );
    return [...vertices, ...crossings]
      .filter((point) => holds(point) && this.region.wallsAt(point).length > 0)
      .map((point) => settled(this.region, point));
  }

  /** The smallest leaves come first. */
  private sitesOf(leaves: Square[]): SizedSite[] {
    const { region, unit } = this;
    const [sites, seen] = [[] as SizedSite[], new Set<number>()];
    const onBoundary = pointTreeOf(region, []);
    const offer = (point: Vector3, side: number, isBoundary: boolean): void => {
      if (onBoundary.find(...point, GAP * side) >= 0) return;
      if (isBoundary) onBoundary.add(...point);
      sites.push({ point, side, isBoundary });
    };
    const vertices = region.boundary().corners;
    for (const square of leaves.filter((leaf) => this.placeOf(leaf) === 'cut')) {
      for (const point of this.boundaryIn(square, vertices))
        if (region.contains(...point)) offer(point, square[2] * unit, true);
    }
    for (const square of leaves) {
      for (const key of cornersOf(square)) {
        if (seen.has(key)) continue;
        seen.add(key);
        const point = this.pointOf(key);
        if (region.contains(...point)) offer(point, square[2] * unit, region.wallsAt(point).length > 0);
      }
    }
    return sites;
  }
}
