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

  override get isFaceted(): boolean {
    return this.parts.some((part) => part.isFaceted);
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
    const crossings: Crossing[] = [];
    for (let part = 0; part < parts.length; part++)
      for (const { at, piece } of parts[part].crossings(point, axis, from, to))
        crossings.push({ at, piece: piece * parts.length + part });
    return crossings;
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

  private isInsideAt(point: Vector3, step: number, direction: Vector3): boolean {
    const x = point[0] + step * direction[0];
    const y = point[1] + step * direction[1];
    const z = point[2] + step * direction[2];
    const { kind, parts } = this;
    // As `decide`, without its closures, since placing nodes asks millions of times.
    for (let part = 0; part < parts.length; part++) {
      const own = parts[part];
      // Its own test would take away a mesh with the slack of `contains`, which is wider than the step.
      const isIn =
        own instanceof Combination ? own.isInsideAt(point, step, direction) : own.isDeepInside(x, y, z, 0);
      if (kind === 'union' ? isIn : isIn === this.isRemoved(part)) return kind === 'union';
    }
    return kind !== 'union';
  }

  /** Whether the region lies behind a point of a part's wall, and not in front of it. */
  private isWall(part: number, point: Vector3, partNormal: Vector3): boolean {
    const step = (this.isRemoved(part) ? -1e3 : 1e3) * this.slack;
    return this.isInsideAt(point, -step, partNormal) && !this.isInsideAt(point, step, partNormal);
  }

  private outward(part: number, partNormal: Vector3): Vector3 {
    return addScaled([0, 0, 0], this.isRemoved(part) ? -1 : 1, partNormal);
  }

  /** Whether a wall of a part bounds the whole. With `hasEnds`, so does one that ends just at its foot. */
  private bounds(part: number, { point, normal }: Wall, hasEnds: boolean): boolean {
    return (
      this.isWall(part, point, normal) ||
      (hasEnds &&
        tangentsOf(this.outward(part, normal), this.dimension, 8).some((tangent) =>
          this.isWall(part, addScaled(point, 1e6 * this.slack, tangent), normal),
        ))
    );
  }

  /** Of two parts' own walls. Where their surfaces coincide, the first has the wall. */
  private coincide(part: number, wall: Wall, otherPart: number, other: Wall): boolean {
    const sign = this.isRemoved(part) === this.isRemoved(otherPart) ? 1 : -1;
    return (
      sign * dot(wall.normal, other.normal) > 1 - 1e-9 &&
      distanceBetween(wall.point, other.point) <= 1e6 * this.slack
    );
  }

  walls(point: Vector3, reach: number): Wall[] {
    const [found, walls]: [{ part: number; wall: Wall }[], Wall[]] = [[], []];
    for (let part = 0; part < this.parts.length; part++) {
      for (const wall of this.parts[part].walls(point, reach)) {
        if (!this.bounds(part, wall, true)) continue;
        if (!found.some((other) => other.part < part && this.coincide(part, wall, other.part, other.wall)))
          walls.push({
            face: this.nameOf(part, wall.face),
            point: wall.point,
            normal: this.outward(part, wall.normal),
            distance: wall.distance,
          });
        found.push({ part, wall });
      }
    }
    return walls;
  }

  /** Whether a point of a part's boundary is on that of the whole, and on no earlier part's. */
  private keeps(part: number, point: Vector3): boolean {
    const reach = 1e5 * this.slack;
    const own = this.parts[part].walls(point, reach);
    // A point of a part's own edge is in no doubt only if a wall goes on beside it.
    const hasEnds = own.length > 1;
    const isTaken = (wall: Wall): boolean => {
      for (let earlier = 0; earlier < part; earlier++)
        for (const other of this.parts[earlier].walls(point, reach))
          if (this.coincide(part, wall, earlier, other) && this.bounds(earlier, other, hasEnds)) return true;
      return false;
    };
    return own.some((wall) => this.bounds(part, wall, hasEnds) && !isTaken(wall));
  }

  override isClear(x: number, y: number, z: number, depth: number): boolean {
    return this.contains(x, y, z) && this.walls([x, y, z], depth).length === 0;
  }

  boundary(): Boundary {
    this.traced ??= joined(
      this.parts.map((part, index) => {
        const own = part.boundary();
        const sheets = own.sheets.map((sheet) =>
          this.isRemoved(index) ? { ...sheet, corners: reversed(sheet.corners) } : sheet,
        );
        return trimmed({ ...own, sheets }, (point) => this.keeps(index, point));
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
