import { orient2d } from 'robust-predicates';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { copyFinite, countPoints, invalid } from '../core/validate.js';
import { polyline } from './boundaryParts.js';
import { clipToBox } from './clip.js';
import {
  type Boundary,
  type Bounds,
  boundsOf,
  type Crossing,
  centreOf,
  type Domain,
  grown,
  type Placement,
  Region,
  type RegionRecord,
  roundingSlack,
  type Vector3,
  type Wall,
} from './domain.js';
import {
  cosineBetween,
  distanceBetween,
  nearestOnSegment,
  padded,
  squaredDistanceToSegment,
  subtract,
  unit,
} from './vector.js';
import { mergeWalls, SHARP_COSINE } from './walls.js';

type Edge = [Vector3, Vector3];

function edgesOf(ring: Float64Array): Edge[] {
  const vertex = (k: number): Vector3 => [ring[(2 * k) % ring.length], ring[(2 * k + 1) % ring.length], 0];
  const edges = Array.from({ length: ring.length / 2 }, (_, k): Edge => [vertex(k), vertex(k + 1)]);
  return edges.filter(([a, b]) => a[0] !== b[0] || a[1] !== b[1]);
}

function sideOf([a, b]: Edge, x: number, y: number): number {
  return Math.sign(orient2d(a[0], a[1], b[0], b[1], x, y));
}

/** By the parity of a ray, with exact predicates. */
function encloses(edges: Edge[], x: number, y: number): boolean {
  let isInside = false;
  for (const edge of edges) {
    const rises = edge[1][1] > y;
    if (edge[0][1] > y !== rises && sideOf(edge, x, y) < 0 === rises) isInside = !isInside;
  }
  return isInside;
}

/** Positive for an anticlockwise ring. */
function signedAreaOf(edges: Edge[]): number {
  const [[x, y]] = edges[0];
  return edges.reduce((sum, [a, b]) => sum + (a[0] - x) * (b[1] - y) - (b[0] - x) * (a[1] - y), 0) / 2;
}

const areaOf = (edges: Edge[]): number => Math.abs(signedAreaOf(edges));

function isBeside([a, b]: Edge, x: number, y: number, radius: number): boolean {
  return (
    x >= Math.min(a[0], b[0]) - radius &&
    x <= Math.max(a[0], b[0]) + radius &&
    y >= Math.min(a[1], b[1]) - radius &&
    y <= Math.max(a[1], b[1]) + radius
  );
}

export class Polygon extends Region {
  readonly volume: number;
  readonly edges: Edge[];
  readonly faces: readonly string[];
  private readonly normals: Vector3[];
  private readonly slack: number;

  /** The outline, then the holes. */
  constructor(private readonly rings: Float64Array[]) {
    const { lower, upper } = boundsOf(rings[0], 2);
    super(lower, upper);
    const [outline, ...holes] = rings.map(edgesOf);
    this.edges = [outline, ...holes].flat();
    this.faces = [outline, ...holes].flatMap((ring, index) =>
      ring.map((_, k) => `${index === 0 ? 'outline' : `hole${index}`}.edge${k + 1}`),
    );
    this.normals = [outline, ...holes].flatMap((ring, index) => {
      const sign = Math.sign(signedAreaOf(ring)) * (index === 0 ? 1 : -1);
      return ring.map(([a, b]) => unit([sign * (b[1] - a[1]), sign * (a[0] - b[0]), 0]));
    });
    this.volume = holes.reduce((area, hole) => area - areaOf(hole), areaOf(outline));
    this.slack = roundingSlack(Math.min(...lower), Math.max(...upper));
  }

  private isNear(x: number, y: number, radius: number): boolean {
    return this.edges.some(
      (edge) =>
        isBeside(edge, x, y, radius) && squaredDistanceToSegment([x, y, 0], ...edge) <= radius * radius,
    );
  }

  contains(x: number, y = NaN): boolean {
    return !Number.isNaN(x) && (encloses(this.edges, x, y) || this.isNear(x, y, this.slack));
  }

  isDeepInside(x: number, y: number, _z: number, depth: number): boolean {
    return encloses(this.edges, x, y) && !this.isNear(x, y, depth);
  }

  crossings(point: Vector3, axis: number): Crossing[] {
    const across = 1 - axis;
    const found: Crossing[] = [];
    this.edges.forEach(([a, b], piece) => {
      const share = (point[across] - a[across]) / (b[across] - a[across]);
      if (share >= 0 && share <= 1) found.push({ at: a[axis] + share * (b[axis] - a[axis]), piece });
    });
    return found;
  }

  place(box: Bounds): Placement {
    const inner = grown(box, -1e-12);
    if (this.edges.some((edge) => clipToBox(edge, inner).length > 0)) return 'cut';
    const [x, y] = padded(centreOf(box));
    return encloses(this.edges, x, y) ? 'inside' : 'outside';
  }

  landmarks(): Vector3[] {
    return this.edges.map(([a]) => a);
  }

  record(): RegionRecord {
    return { kind: 'polygon', rings: this.rings };
  }

  walls(point: Vector3, reach: number): Wall[] {
    const walls: Wall[] = [];
    this.edges.forEach((edge, k) => {
      if (!isBeside(edge, point[0], point[1], reach)) return;
      const foot = nearestOnSegment(point, ...edge);
      const distance = distanceBetween(point, foot);
      if (distance <= reach)
        walls.push({ face: this.faces[k], point: foot, normal: this.normals[k], distance });
    });
    return mergeWalls(walls, SHARP_COSINE, this.boundarySlack);
  }

  boundary(): Boundary {
    const boundary: Boundary = { corners: [], curves: [], sheets: [] };
    const sharp: Vector3[] = [];
    for (const ring of this.rings.map(edgesOf)) {
      ring.forEach(([a, b], k) => {
        const [before] = ring[(k + ring.length - 1) % ring.length];
        (cosineBetween(subtract(a, before), subtract(b, a)) < SHARP_COSINE ? sharp : boundary.corners).push(
          a,
        );
        boundary.curves.push(polyline([a, b], false));
      });
    }
    return { ...boundary, corners: sharp, bends: boundary.corners };
  }
}

function checkRing(name: string, vertices: unknown): Float64Array {
  const ring = copyFinite(name, Array.isArray(vertices) ? vertices.flat() : vertices);
  countPoints(name, ring, 2);
  const edges = edgesOf(ring);
  if (edges.length < 3) throw invalid(name, 'at least three distinct points', vertices);
  return ring;
}

function findCrossing(edges: Edge[]): Vector3 | undefined {
  const leftOf = ([a, b]: Edge): number => Math.min(a[0], b[0]);
  const sorted = [...edges].sort((a, b) => leftOf(a) - leftOf(b));
  const straddles = (edge: Edge, [a, b]: Edge): boolean =>
    sideOf(edge, a[0], a[1]) * sideOf(edge, b[0], b[1]) < 0;
  for (const [i, edge] of sorted.entries()) {
    for (let j = i + 1; j < sorted.length && leftOf(sorted[j]) <= Math.max(edge[0][0], edge[1][0]); j++) {
      if (straddles(edge, sorted[j]) && straddles(sorted[j], edge)) return edge[0];
    }
  }
  return undefined;
}

type Ring = ArrayLike<number> | readonly (readonly number[])[];

/** Vertices are interleaved or in pairs, in either direction. Edges may not cross. */
export function polygon(outline: Ring, holes: readonly Ring[] = []): Domain {
  if (!Array.isArray(holes)) throw invalid('holes', 'an array of outlines', holes);
  const rings = [
    checkRing('outline', outline),
    ...holes.map((hole, index) => checkRing(`holes[${index}]`, hole)),
  ];
  const edges = rings.map(edgesOf);
  const crossing = findCrossing(edges.flat())?.slice(0, 2);
  if (crossing)
    throw new MeshfreeError(
      'invalid-argument',
      `The polygon's edge from ${formatPoint(crossing)} crosses another.`,
      { value: crossing },
    );
  if (areaOf(edges[0]) === 0) throw invalid('outline', 'a loop that encloses an area', outline);
  for (let ring = 1; ring < rings.length; ring++) {
    // Most vertices, because a hole may touch the outline.
    const others = edges.filter((_, other) => other !== ring).flat();
    const inside = edges[ring].filter(([[x, y]]) => encloses(others, x, y)).length;
    if (2 * inside <= edges[ring].length)
      throw invalid(`holes[${ring - 1}]`, 'inside the outline and outside the other holes', holes[ring - 1]);
  }
  return new Polygon(rings);
}
