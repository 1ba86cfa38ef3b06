// A boundary cut into pieces that suit a spacing, for placing nodes and for quadrature.
import { lastHolding, pointInTriangle } from './boundaryParts.js';
import { boundsOf, type Curve, type Region, type Sheet, type Vector3 } from './domain.js';
import { between, distanceBetween, vectorAt } from './vector.js';

export type Spacing = (point: Vector3) => number;

/** A flat triangle of a sheet, all of which is kept, and the spacing on it. */
export interface Facet {
  sheet: Sheet;
  corners: Vector3[];
  spacing: number;
}

export interface Facets {
  facets: Facet[];
  /** Points where a sheet is cut off, a fraction of the spacing apart. */
  creases: Vector3[];
}

/** In spacings: the longest side of a facet that a cut runs through. */
const CREASE_SIZE = 0.3;
/** They bring so short a side within the slack of `keeps`. */
const CREASE_HALVINGS = 32;

export const onSheet = ({ project }: Sheet, point: Vector3): Vector3 => project?.(point) ?? point;

/** Whether a triangle of a sheet surely lies wholly inside the region, or wholly outside. */
export function missesBoundary(region: Region, sheet: Sheet, corners: Vector3[], side: number): boolean {
  if (!region.isExact) return false;
  const { lower, upper } = boundsOf(
    corners.flatMap((corner) => onSheet(sheet, corner)),
    3,
  );
  // A curved sheet bulges between its corners.
  const margin = (sheet.project ? 0.25 : 1e-3) * side;
  return region.place({ lower: lower.map((x) => x - margin), upper: upper.map((x) => x + margin) }) !== 'cut';
}

/**
 * Halves triangles along their longest side until it is at most `size` spacings. `largest` bounds those that
 * show no kept point, and where the spacing is therefore not asked for.
 */
export function cutIntoFacets(region: Region, spacingAt: Spacing, size: number, largest: number): Facets {
  const result: Facets = { facets: [], creases: [] };
  for (const sheet of region.boundary().sheets) {
    const isKept = (point: Vector3): boolean => sheet.keeps?.(onSheet(sheet, point)) ?? true;
    /** Infinite where the sheet is cut away. */
    const spacingOf = (point: Vector3): number =>
      isKept(point) ? spacingAt(onSheet(sheet, point)) : Infinity;
    // Two triangles share most sides.
    const cuts = new Map<string, Vector3>();
    const cutBetween = (kept: Vector3, lost: Vector3): Vector3 => {
      const side = `${kept} ${lost}`;
      let cut = cuts.get(side);
      if (!cut) {
        cut = between(
          kept,
          lost,
          lastHolding((share) => isKept(between(kept, lost, share)), 0, 1, CREASE_HALVINGS),
        );
        cuts.set(side, cut);
        result.creases.push(onSheet(sheet, cut));
      }
      return cut;
    };
    const clip = (corners: Vector3[], spacings: number[]): Vector3[] =>
      corners.flatMap((corner, k) => {
        const [next, keepsThis, keepsNext] = [
          corners[(k + 1) % 3],
          spacings[k] < Infinity,
          spacings[(k + 1) % 3] < Infinity,
        ];
        if (keepsThis === keepsNext) return keepsThis ? [corner] : [];
        const cut = keepsThis ? cutBetween(corner, next) : cutBetween(next, corner);
        return keepsThis ? [corner, cut] : [cut];
      });
    const visit = (corners: Vector3[], spacings: number[]): void => {
      const sides = corners.map((corner, k) => distanceBetween(corner, corners[(k + 1) % 3]));
      const first = sides.indexOf(Math.max(...sides));
      const spacing = Math.min(...spacings);
      const isCut = spacings.includes(Infinity);
      const limit =
        spacing === Infinity
          ? largest
          : spacing * (isCut ? CREASE_SIZE : sheet.keeps ? Math.min(size, 1) : size);
      if (sides[first] > limit) {
        if (spacing === Infinity && missesBoundary(region, sheet, corners, sides[first])) return;
        const [a, b, c] = [first, (first + 1) % 3, (first + 2) % 3];
        const middle = between(corners[a], corners[b], 0.5);
        const atMiddle = spacingOf(middle);
        visit([corners[a], middle, corners[c]], [spacings[a], atMiddle, spacings[c]]);
        visit([middle, corners[b], corners[c]], [atMiddle, spacings[b], spacings[c]]);
        return;
      }
      const kept = isCut ? clip(corners, spacings) : corners;
      const typical =
        isCut || size === Infinity
          ? spacing
          : Math.min(spacingOf(pointInTriangle(corners, 1 / 3, 1 / 3)), 2 * spacing);
      for (let k = 2; k < kept.length; k++)
        result.facets.push({ sheet, corners: [kept[0], kept[k - 1], kept[k]], spacing: typical });
    };
    for (let corner = 0; 3 * corner < sheet.corners.length; corner += 3) {
      const corners = [0, 1, 2].map((k) => vectorAt(sheet.corners, corner + k));
      visit(corners, corners.map(spacingOf));
    }
  }
  return result;
}

/** Ascending fractions from 0 to 1 that cut a curve into arcs of at most `size` spacings, with each arc's spacing. */
export function cutIntoArcs(
  { length, at }: Curve,
  spacingAt: Spacing,
  size: number,
): { cuts: number[]; spacings: number[] } {
  const arcs = { cuts: [0], spacings: [] as number[] };
  const visit = (from: number, to: number): void => {
    const middle = (from + to) / 2;
    const spacing = spacingAt(at(middle));
    if ((to - from) * length > size * Math.min(spacing, spacingAt(at(from)), spacingAt(at(to)))) {
      visit(from, middle);
      visit(middle, to);
    } else {
      arcs.cuts.push(to);
      arcs.spacings.push(spacing);
    }
  };
  visit(0, 1);
  return arcs;
}
