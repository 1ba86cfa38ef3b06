import { indexRange } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatCount, formatPoint } from '../core/format.js';
import {
  cornerOf,
  cornersOf,
  normalOf,
  pointInTriangle,
  type TriangleMesh,
  triangulatedSurface,
} from './boundaryParts.js';
import { clipToBox } from './clip.js';
import {
  type Boundary,
  type Bounds,
  boundsOf,
  type Crossing,
  centreOf,
  diagonalOf,
  grown,
  type Placement,
  Region,
  type RegionRecord,
  type Vector3,
} from './domain.js';
import { findFeatures } from './meshFeatures.js';
import { findEdges, findShells, type MeshEdges, weld } from './meshTopology.js';
import { TriangleTree } from './triangleTree.js';
import { addScaled, dot, lengthOf, padded, subtract, vectorAt } from './vector.js';

/** Of the bounding box's diagonal: a little above the rounding of STL's f32 coordinates. */
const RELATIVE_TOLERANCE = 1e-6;
const PROBES_A_SHELL = 64;
/** Scanned surfaces often cross themselves in a few small triangles, which does no harm. */
const MOST_DISSENTING_PROBES = 1;

/** The region that a closed triangle mesh encloses. */
export class Solid extends Region {
  readonly volume: number;
  readonly tree: TriangleTree;
  /** +1 for each triangle whose normal points out of the solid, and −1 for the others. */
  readonly facing: Int8Array;
  private parts: Boundary | undefined;

  /** From three corners a triangle, in any orientation. */
  static fromCorners(corners: Float64Array, weldTolerance?: number): Solid {
    const diagonal = diagonalOf(boundsOf(corners, 3));
    const tolerance = weldTolerance ?? RELATIVE_TOLERANCE * diagonal;
    const mesh = diagonal > 0 && diagonal < Infinity ? weld(corners, tolerance) : undefined;
    if (!mesh || mesh.triangles.length === 0) {
      const message = `The mesh encloses nothing: of its ${formatCount(corners.length / 9)} triangles, none is left once collapsed and back-to-back ones are removed.`;
      throw new MeshfreeError('invalid-mesh', message, { value: corners.length / 9 });
    }
    const edges = findEdges(mesh);
    const openCount = edges.open.length;
    if (openCount > 0) {
      const place = formatPoint(vectorAt(mesh.vertices, mesh.triangles[edges.open[0]]));
      const message = `The mesh is not closed: ${openCount} edges are open, one of them at ${place}. Repair the holes, or raise weldTolerance (${tolerance.toPrecision(2)} now) if they are thin cracks.`;
      throw new MeshfreeError('open-mesh', message, { value: openCount });
    }
    return new Solid(mesh, edges, RELATIVE_TOLERANCE * diagonal);
  }

  constructor(
    readonly mesh: TriangleMesh,
    private readonly edges: MeshEdges,
    private readonly slack: number,
  ) {
    const { lower, upper } = boundsOf(mesh.vertices, 3);
    super(lower, upper);
    this.tree = new TriangleTree(mesh);
    const { shells, facing } = findShells(mesh, edges.opposite);
    this.facing = facing;
    const centre = padded(centreOf(this));
    let volume = 0;
    for (const shell of shells) {
      const sign = this.outwardSign(shell);
      for (const triangle of shell) {
        facing[triangle] *= sign;
        volume +=
          (facing[triangle] * dot(subtract(cornerOf(mesh, triangle, 0), centre), normalOf(mesh, triangle))) /
          6;
      }
    }
    this.volume = volume;
  }

  /** Looks at both sides of the shell in many places. They disagree where it crosses a surface. */
  private outwardSign(shell: number[]): number {
    const { mesh, tree } = this;
    const surface = triangulatedSurface(mesh, shell);
    if (surface.area === 0) return 1;
    const votes: Record<'outward' | 'inward' | 'neither', Vector3[]> = {
      outward: [],
      inward: [],
      neither: [],
    };
    for (let probe = 0.5; probe < PROBES_A_SHELL; probe++) {
      const triangle = surface.triangleAt(probe / PROBES_A_SHELL);
      const point = pointInTriangle(mesh, triangle, (probe * Math.SQRT2) % 1, (probe * Math.E) % 1);
      const normal = normalOf(mesh, triangle);
      const step = (this.facing[triangle] * this.slack) / lengthOf(normal);
      const [front, back] = [step, -step].map((distance) =>
        tree.encloses(...addScaled(point, distance, normal)),
      );
      votes[front === back ? 'neither' : back ? 'outward' : 'inward'].push(point);
    }
    const isOutward = votes.outward.length >= votes.inward.length;
    const dissent = [...(isOutward ? votes.inward : votes.outward), ...votes.neither];
    if (dissent.length <= MOST_DISSENTING_PROBES) return isOutward ? 1 : -1;
    const message = `The mesh's surfaces cross or lie on one another near ${formatPoint(dissent[0])}, so its inside is ambiguous. Join the bodies with a union before exporting them.`;
    throw new MeshfreeError('invalid-mesh', message, { value: dissent[0] });
  }

  contains(x: number, y = NaN, z = NaN): boolean {
    return this.tree.encloses(x, y, z) || this.tree.isNear(x, y, z, this.slack);
  }

  isDeepInside(x: number, y: number, z: number, depth: number): boolean {
    return this.tree.encloses(x, y, z) && !this.tree.isNear(x, y, z, depth);
  }

  crossings(point: Vector3, axis: number, from: number, to: number): Crossing[] {
    return this.tree.crossings(point, axis, from, to);
  }

  place(box: Bounds): Placement {
    const inner = grown(box, -1e-12);
    const isCut = this.tree.some(
      padded(inner.lower),
      padded(inner.upper),
      (triangle) => clipToBox(cornersOf(this.mesh, triangle), inner).length > 0,
    );
    return isCut ? 'cut' : this.tree.encloses(...padded(centreOf(box))) ? 'inside' : 'outside';
  }

  landmarks(): Vector3[] {
    return this.boundary().corners;
  }

  record(): RegionRecord {
    return { kind: 'solid', ...this.mesh, slack: this.slack };
  }

  override boundary(): Boundary {
    const { mesh, edges, facing } = this;
    this.parts ??= {
      ...findFeatures(mesh, edges, facing),
      surface: triangulatedSurface(mesh, indexRange(facing.length)),
    };
    return this.parts;
  }
}
