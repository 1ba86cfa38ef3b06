import { orient2d } from 'robust-predicates';
import { indexRange } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { copyFinite, countPoints, invalid } from '../core/validate.js';
import { polyline } from './boundaryParts.js';
import { BoxTree } from './boxTree.js';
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
  withCoordinate,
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
import { SHARP_COSINE } from './walls.js';

type Edge = [Vector3, Vector3];

const NO_EDGES = [0, 0];

function edgesOf(ring: Float64Array): Edge[] {
  const vertex = (k: number): Vector3 => [ring[(2 * k) % ring.length], ring[(2 * k + 1) % ring.length], 0];
  const edges = Array.from({ length: ring.length / 2 }, (_, k): Edge => [vertex(k), vertex(k + 1)]);
  return edges.filter(([a, b]) => a[0] !== b[0] || a[1] !== b[1]);
}

function sideOf([a, b]: Edge, x: number, y: number): number {
  return Math.sign(orient2d(a[0], a[1], b[0], b[1], x, y));
}

/** By the parity of a ray, with exact predicates. The edges from `skipped[0]` up to `skipped[1]` do not count. */
function encloses({ edges, tree }: Polygon, x: number, y: number, skipped = NO_EDGES): boolean {
  let isInside = false;
  tree.some([x, y, 0], [Infinity, y, 0], (k) => {
    const edge = edges[k];
    const rises = edge[1][1] > y;
    if (edge[0][1] > y !== rises && sideOf(edge, x, y) < 0 === rises && (k < skipped[0] || k >= skipped[1]))
      isInside = !isInside;
    return false;
  });
  return isInside;
}

/** Positive for an anticlockwise ring. */
function signedAreaOf(edges: Edge[]): number {
  const [[x, y]] = edges[0];
  return edges.reduce((sum, [a, b]) => sum + (a[0] - x) * (b[1] - y) - (b[0] - x) * (a[1] - y), 0) / 2;
}

const areaOf = (edges: Edge[]): number => Math.abs(signedAreaOf(edges));

export class Polygon extends Region {
  readonly volume: number;
  readonly edges: Edge[];
  readonly faces: readonly string[];
  /** Outward, for each edge. */
  readonly normals: Vector3[];
  private readonly slack: number;
  readonly tree: BoxTree;
  private readonly vertices: Vector3[];
  private parts: Boundary | undefined;

  /** The outline, then the holes. */
  constructor(private readonly rings: Float64Array[]) {
    const { lower, upper } = boundsOf(rings[0], 2);
    super(lower, upper);
    const [outline, ...holes] = rings.map(edgesOf);
    this.edges = [outline, ...holes].flat();
    this.tree = new BoxTree(Float64Array.from(this.edges.flat(2)), indexRange(2 * this.edges.length), 2);
    this.vertices = this.edges.map(([a]) => a);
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
    return this.tree.some(
      [x - radius, y - radius, 0],
      [x + radius, y + radius, 0],
      (k) => squaredDistanceToSegment([x, y, 0], this.edges[k][0], this.edges[k][1]) <= radius * radius,
    );
  }

  /** The wanted edges whose boxes meet a box, ascending. */
  edgesIn(lower: Vector3, upper: Vector3, isWanted?: (edge: number) => boolean): number[] {
    const found: number[] = [];
    this.tree.some(lower, upper, (k) => {
      if (isWanted?.(k) ?? true) found.push(k);
      return false;
    });
    return found.sort((a, b) => a - b);
  }

  contains(x: number, y = NaN): boolean {
    return encloses(this, x, y) || this.isNear(x, y, this.slack);
  }

  isDeepInside(x: number, y: number, _z: number, depth: number): boolean {
    return encloses(this, x, y) && !this.isNear(x, y, depth);
  }

  crossings([x, y]: Vector3, axis: number, from: number, to: number): Crossing[] {
    const [point, across]: [Vector3, number] = [[x, y, 0], 1 - axis];
    const found: Crossing[] = [];
    for (const piece of this.edgesIn(withCoordinate(point, axis, from), withCoordinate(point, axis, to))) {
      const [a, b] = this.edges[piece];
      const share = (point[across] - a[across]) / (b[across] - a[across]);
      if (share >= 0 && share <= 1) found.push({ at: a[axis] + share * (b[axis] - a[axis]), piece });
    }
    return found;
  }

  place(box: Bounds): Placement {
    const inner = grown(box, -1e-12);
    if (
      this.tree.some(
        padded(inner.lower),
        padded(inner.upper),
        (k) => clipToBox(this.edges[k], inner).length > 0,
      )
    )
      return 'cut';
    const [x, y] = padded(centreOf(box));
    return encloses(this, x, y) ? 'inside' : 'outside';
  }

  landmarks(): Vector3[] {
    return this.vertices;
  }

  record(): RegionRecord {
    return { kind: 'polygon', rings: this.rings };
  }

  walls(point: Vector3, reach: number, leastSquareness = 0): Wall[] {
    const walls: Wall[] = [];
    const [x, y] = point;
    const found = this.edgesIn([x - reach, y - reach, 0], [x + reach, y + reach, 0], (k) => {
      const [edge, normal] = [this.edges[k], this.normals[k]];
      const distance = Math.sqrt(squaredDistanceToSegment(point, edge[0], edge[1]));
      const height = Math.abs((x - edge[0][0]) * normal[0] + (y - edge[0][1]) * normal[1]);
      return height >= leastSquareness * distance - 2 * this.boundarySlack;
    });
    for (const k of found) {
      const foot = nearestOnSegment(point, ...this.edges[k]);
      const distance = distanceBetween(point, foot);
      if (distance <= reach)
        walls.push({ face: this.faces[k], point: foot, normal: this.normals[k], distance });
    }
    // Each edge is a face of its own, so none are merged.
    return walls.sort((a, b) => a.distance - b.distance);
  }

  boundary(): Boundary {
    this.parts ??= this.trace();
    return this.parts;
  }

  private trace(): Boundary {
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

function findCrossing({ edges, tree }: Polygon): Vector3 | undefined {
  const straddles = (edge: Edge, [a, b]: Edge): boolean =>
    sideOf(edge, a[0], a[1]) * sideOf(edge, b[0], b[1]) < 0;
  return edges.find((edge) => {
    const { lower, upper } = boundsOf(edge.flat(), 3);
    return tree.some(
      padded(lower),
      padded(upper),
      (k) => straddles(edge, edges[k]) && straddles(edges[k], edge),
    );
  })?.[0];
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
  const region = new Polygon(rings);
  const crossing = findCrossing(region)?.slice(0, 2);
  if (crossing)
    throw new MeshfreeError(
      'invalid-argument',
      `The polygon's edge from ${formatPoint(crossing)} crosses another.`,
      { value: crossing },
    );
  if (areaOf(edges[0]) === 0) throw invalid('outline', 'a loop that encloses an area', outline);
  for (let ring = 1, first = edges[0].length; ring < rings.length; first += edges[ring++].length) {
    // Most vertices, because a hole may touch the outline.
    const own = [first, first + edges[ring].length];
    const inside = edges[ring].filter(([[x, y]]) => encloses(region, x, y, own)).length;
    if (2 * inside <= edges[ring].length)
      throw invalid(`holes[${ring - 1}]`, 'inside the outline and outside the other holes', holes[ring - 1]);
  }
  return region;
}
