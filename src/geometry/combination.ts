// Union, intersection and difference.
import { MeshfreeError } from '../core/errors.js';
import { invalid } from '../core/validate.js';
import { joined, reversed, trimmed } from './boundaryParts.js';
import {
  asRegion,
  type Boundary,
  type Bounds,
  boundsOf,
  type Crossing,
  type Domain,
  diagonalOf,
  isEmptyBox,
  overlapOf,
  type Placement,
  Region,
  type RegionRecord,
  type Vector3,
  type Wall,
} from './domain.js';
import { measureOf } from './lineRule.js';
import { Sphere } from './sphere.js';
import { addScaled, distanceBetween, dot, tangentsOf } from './vector.js';

export type CombinationKind = 'union' | 'intersection' | 'difference';

function boundsFor(kind: CombinationKind, parts: Region[]): Bounds {
  if (kind === 'union')
    return boundsOf(
      parts.flatMap(({ lower, upper }) => [...lower, ...upper]),
      parts[0].dimension,
    );
  return kind === 'difference' ? parts[0] : (parts as Bounds[]).reduce(overlapOf);
}

class Combination extends Region {
  private measure: number | undefined;
  private traced: Boundary | undefined;
  private holeCount: number | undefined;
  private readonly slack: number;

  constructor(
    private readonly kind: CombinationKind,
    private readonly parts: Region[],
  ) {
    const { lower, upper } = boundsFor(kind, parts);
    super(lower, upper);
    this.slack = 1e-14 * (diagonalOf(this) + Math.hypot(...lower));
  }

  get volume(): number {
    this.measure ??= measureOf(this);
    return this.measure;
  }

  override get isExact(): boolean {
    return this.parts.every((part) => part.isExact);
  }

  /** `isKept` tests the parts that add to the region, and `isRemoved` those that a difference takes away. */
  private decide(isKept: (part: Region) => boolean, isRemoved: (part: Region) => boolean): boolean {
    const { kind, parts } = this;
    if (kind !== 'difference') return kind === 'union' ? parts.some(isKept) : parts.every(isKept);
    return parts.every((part, index) => (index === 0 ? isKept(part) : !isRemoved(part)));
  }

  /** The wall of what was taken away stays. Where that wall lay on the outer one, neither side is inside. */
  contains(x: number, y = 0, z = 0): boolean {
    const isInside = (a: number, b: number, c: number): boolean =>
      this.decide(
        (part) => part.contains(a, b, c),
        (part) => part.contains(a, b, c),
      );
    if (isInside(x, y, z)) return true;
    if (
      this.kind !== 'difference' ||
      !this.decide(
        (part) => part.contains(x, y, z),
        (part) => part.isDeepInside(x, y, z, this.slack),
      )
    )
      return false;
    // The step is past the tolerance with which a mesh contains its surface.
    const step = 4e-6 * diagonalOf(this);
    for (let corner = 0; corner < 2 ** this.dimension; corner++) {
      if (
        isInside(
          x + (corner & 1 ? step : -step),
          y + (corner & 2 ? step : -step),
          z + (corner & 4 ? step : -step),
        )
      )
        return true;
    }
    return false;
  }

  isDeepInside(x: number, y: number, z: number, depth: number): boolean {
    return this.decide(
      (part) => part.isDeepInside(x, y, z, depth),
      (part) => part.contains(x, y, z),
    );
  }

  crossings(point: Vector3, axis: number, from: number, to: number): Crossing[] {
    const { parts } = this;
    return parts.flatMap((part, index) =>
      part
        .crossings(point, axis, from, to)
        .map(({ at, piece }) => ({ at, piece: piece * parts.length + index })),
    );
  }

  place(box: Bounds): Placement {
    const places = new Map(this.parts.map((part) => [part, part.place(box)]));
    const isInside = (part: Region): boolean => places.get(part) === 'inside';
    const isTouched = (part: Region): boolean => places.get(part) !== 'outside';
    if (this.decide(isInside, isTouched)) return 'inside';
    return this.decide(isTouched, isInside) ? 'cut' : 'outside';
  }

  landmarks(): Vector3[] {
    return this.parts.flatMap((part) => part.landmarks());
  }

  /** A difference keeps the names of its first domain. */
  private nameOf(part: number, face: string): string {
    if (this.kind !== 'difference') return `part${part + 1}.${face}`;
    return part === 0 ? face : `hole${this.earlierHoles + part}.${face}`;
  }

  /** Holes that a difference cuts are numbered on from those that its first domain has. */
  private get earlierHoles(): number {
    this.holeCount ??= this.parts[0].faces.reduce(
      (most, face) => Math.max(most, Number(/^hole(\d+)/.exec(face)?.[1] ?? 0)),
      0,
    );
    return this.holeCount;
  }

  get faces(): readonly string[] {
    return this.parts.flatMap((part, index) => part.faces.map((face) => this.nameOf(index, face)));
  }

  private isRemoved(part: number): boolean {
    return this.kind === 'difference' && part > 0;
  }

  /** Whether the region lies behind a point, and not in front of it. */
  private isWall(point: Vector3, normal: Vector3): boolean {
    const [front, back] = [1, -1].map((side) => {
      const probe = addScaled(point, side * 1e3 * this.slack, normal);
      const isIn = (part: Region): boolean => part.isDeepInside(...probe, 0);
      return this.decide(isIn, isIn);
    });
    return back && !front;
  }

  /** The walls of one part that bound the whole. With `hasEnds`, so do those that end just at their foot. */
  private wallsOf(part: number, point: Vector3, reach: number, hasEnds: boolean): Wall[] {
    return this.parts[part].walls(point, reach).flatMap((wall) => {
      const normal = addScaled([0, 0, 0], this.isRemoved(part) ? -1 : 1, wall.normal);
      const isBeside = (tangent: Vector3): boolean =>
        this.isWall(addScaled(wall.point, 1e6 * this.slack, tangent), normal);
      const isKept =
        this.isWall(wall.point, normal) || (hasEnds && tangentsOf(normal, this.dimension, 8).some(isBeside));
      return isKept ? [{ ...wall, normal, face: this.nameOf(part, wall.face) }] : [];
    });
  }

  /** Where the surfaces of two parts coincide, the first has the wall. */
  private distinctWalls(point: Vector3, reach: number, hasEnds: boolean): Wall[][] {
    const all = this.parts.map((_, part) => this.wallsOf(part, point, reach, hasEnds));
    const isSame = (a: Wall, b: Wall): boolean =>
      dot(a.normal, b.normal) > 1 - 1e-9 && distanceBetween(a.point, b.point) <= 1e6 * this.slack;
    return all.map((walls, part) =>
      walls.filter(
        (wall) =>
          !all
            .slice(0, part)
            .flat()
            .some((other) => isSame(wall, other)),
      ),
    );
  }

  walls(point: Vector3, reach: number): Wall[] {
    return this.distinctWalls(point, reach, true).flat();
  }

  override isClear(x: number, y: number, z: number, depth: number): boolean {
    return this.contains(x, y, z) && this.walls([x, y, z], depth).length === 0;
  }

  boundary(): Boundary {
    const reach = 1e5 * this.slack;
    this.traced ??= joined(
      this.parts.map((part, index) => {
        const own = part.boundary();
        const sheets = own.sheets.map((sheet) =>
          this.isRemoved(index) ? { ...sheet, corners: reversed(sheet.corners) } : sheet,
        );
        // A point of a part's own edge is in no doubt only if a wall goes on beside it.
        return trimmed(
          { ...own, sheets },
          (point) => this.distinctWalls(point, reach, part.walls(point, reach).length > 1)[index].length > 0,
        );
      }),
    );
    return this.traced;
  }

  record(): RegionRecord {
    return { kind: this.kind, parts: this.parts.map((part) => part.record()) };
  }
}

function combine(kind: CombinationKind, domains: Domain[]): Domain {
  if (domains.length < 2) throw invalid(`The number of domains in a ${kind}`, 'at least 2', domains.length);
  const parts = domains.map(asRegion);
  if (parts.some((part) => part.dimension !== parts[0].dimension || part instanceof Sphere)) {
    throw new MeshfreeError(
      'invalid-argument',
      `The domains of a ${kind} must have the same dimension, and none may be a sphere().`,
      { value: domains },
    );
  }
  if (isEmptyBox(boundsFor(kind, parts)))
    throw new MeshfreeError('invalid-argument', 'The intersection is empty: its domains do not overlap.', {
      value: domains,
    });
  return new Combination(kind, parts);
}

/** The points that lie in any of two or more domains of one dimension. */
export function union(...domains: Domain[]): Domain {
  return combine('union', domains);
}

/** The points that lie in all of two or more domains of one dimension. */
export function intersection(...domains: Domain[]): Domain {
  return combine('intersection', domains);
}

/** The first domain without the others. */
export function difference(...domains: Domain[]): Domain {
  return combine('difference', domains);
}
