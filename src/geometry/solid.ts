import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import {
  cornerOf,
  cornersOf,
  normalOf,
  pieceAt,
  pointInTriangle,
  type TriangleMesh,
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
  type Wall,
} from './domain.js';
import { findFaces, findFeatures, type MeshFace } from './meshFeatures.js';
import { findShells, type MeshEdges, weld } from './meshTopology.js';
import { withoutSlivers } from './slivers.js';
import { TriangleTree } from './triangleTree.js';
import { addScaled, distanceBetween, dot, lengthOf, padded, subtract, vectorAt } from './vector.js';
import { FEATURE_ANGLE, mergeWalls } from './walls.js';

/** Of the bounding box's diagonal: a little above the rounding of STL's f32 coordinates. */
const RELATIVE_TOLERANCE = 1e-6;
/** Products of several lengths must stay within the range of f64. */
const LARGEST_SIZE = 1e40;
/** Of the diagonal, however coarse the coordinates are. */
const HIGHEST_SLIVER = 1e-4;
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
  private named: { faces: MeshFace[]; names: string[]; faceOf: Int32Array } | undefined;
  private readonly leastCosine: number;

  /** From three corners a triangle, in any orientation. `rounding` is the step between the coordinates that their file can hold. */
  static fromCorners(
    corners: Float64Array,
    weldTolerance?: number,
    featureAngle?: number,
    rounding = 0,
  ): Solid {
    const diagonal = corners.length > 0 ? diagonalOf(boundsOf(corners, 3)) : 1;
    if (!(diagonal > 1 / LARGEST_SIZE && diagonal < LARGEST_SIZE))
      throw new MeshfreeError(
        'invalid-mesh',
        `The mesh is ${diagonal.toPrecision(2)} across, which is out of range. Export it in other units.`,
        { value: diagonal },
      );
    const tolerance = weldTolerance ?? RELATIVE_TOLERANCE * diagonal;
    const welded = corners.length > 0 ? weld(corners, tolerance) : undefined;
    if (!welded || welded.mesh.triangles.length === 0) {
      const message = `The mesh encloses nothing: no triangle is left once collapsed and back-to-back ones are removed.`;
      throw new MeshfreeError('invalid-mesh', message, { value: corners.length / 9 });
    }
    const { mesh, edges } = withoutSlivers(
      welded,
      Math.max(RELATIVE_TOLERANCE * diagonal, Math.min(rounding, HIGHEST_SLIVER * diagonal)),
    );
    const openCount = edges.open.length;
    if (openCount > 0) {
      const place = formatPoint(vectorAt(mesh.vertices, mesh.triangles[edges.open[0]]));
      const message = `The mesh is not closed: ${openCount} edges are open, one of them at ${place}. Repair the holes, or raise weldTolerance (${tolerance.toPrecision(2)} now) if they are thin cracks.`;
      throw new MeshfreeError('open-mesh', message, { value: openCount });
    }
    const solid = new Solid(
      mesh,
      edges,
      RELATIVE_TOLERANCE * diagonalOf(boundsOf(mesh.vertices, 3)),
      featureAngle,
    );
    if (solid.volume > 0) return solid;
    throw new MeshfreeError('invalid-mesh', 'The mesh encloses nothing: it is flat.', {
      value: solid.volume,
    });
  }

  constructor(
    readonly mesh: TriangleMesh,
    private readonly edges: MeshEdges,
    private readonly slack: number,
    private readonly featureAngle?: number,
  ) {
    const { lower, upper } = boundsOf(mesh.vertices, 3);
    super(lower, upper);
    this.leastCosine = Math.cos(((featureAngle ?? FEATURE_ANGLE) * Math.PI) / 180);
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
    const totals = new Float64Array(shell.length + 1);
    for (const [k, triangle] of shell.entries())
      totals[k + 1] = totals[k] + lengthOf(normalOf(mesh, triangle));
    if (totals[shell.length] === 0) return 1;
    const votes: Record<'outward' | 'inward' | 'neither', Vector3[]> = {
      outward: [],
      inward: [],
      neither: [],
    };
    for (let probe = 0.5; probe < PROBES_A_SHELL; probe++) {
      const triangle = shell[pieceAt(totals, probe / PROBES_A_SHELL)];
      const point = pointInTriangle(
        cornersOf(mesh, triangle),
        (probe * Math.SQRT2) % 1,
        (probe * Math.E) % 1,
      );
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

  override get isFaceted(): boolean {
    return true;
  }

  contains(x: number, y = NaN, z = NaN): boolean {
    return this.tree.encloses(x, y, z) || this.tree.isNear(x, y, z, this.slack);
  }

  isDeepInside(x: number, y: number, z: number, depth: number): boolean {
    return this.tree.encloses(x, y, z) && !this.tree.isNear(x, y, z, depth);
  }

  crossings(point: Vector3, axis: number, from: number, to: number): Crossing[] {
    const { faceOf } = this.naming;
    return this.tree
      .crossings(point, axis, from, to)
      .map(({ at, piece }) => ({ at, piece: Math.max(0, faceOf[piece]) }));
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
    return {
      kind: 'solid',
      ...this.mesh,
      slack: this.slack,
      ...(this.featureAngle && { featureAngle: this.featureAngle }),
    };
  }

  private get naming(): NonNullable<Solid['named']> {
    if (!this.named) {
      const faces = findFaces(this.mesh, this.edges, this.facing, this.leastCosine);
      const faceOf = new Int32Array(this.facing.length).fill(-1);
      for (const [face, { triangles }] of faces.entries())
        for (const triangle of triangles) faceOf[triangle] = face;
      this.named = { faces, faceOf, names: faces.map((_, face) => `face${face + 1}`) };
    }
    return this.named;
  }

  get faces(): readonly string[] {
    return this.naming.names;
  }

  triangles(): { corners: Float64Array; faceOf: Int32Array } {
    return { corners: this.boundary().sheets[0].corners.slice(), faceOf: this.naming.faceOf.slice() };
  }

  /** In the order of `faces`. */
  get meshFaces(): readonly MeshFace[] {
    return this.naming.faces;
  }

  walls(point: Vector3, reach: number, leastSquareness?: number): Wall[] {
    const { faceOf, names } = this.naming;
    const facets: Wall[] = [];
    this.tree.someNear(
      point,
      reach,
      (triangle, foot, normal) => {
        const outward = addScaled([0, 0, 0], this.facing[triangle] / lengthOf(normal), normal);
        if (faceOf[triangle] >= 0)
          facets.push({
            face: names[faceOf[triangle]],
            point: foot,
            normal: outward,
            distance: distanceBetween(point, foot),
          });
        return false;
      },
      leastSquareness,
    );
    return mergeWalls(facets, this.leastCosine, this.slack);
  }

  boundary(): Boundary {
    const { mesh, edges, facing } = this;
    if (!this.parts) {
      const corners = new Float64Array(9 * facing.length);
      facing.forEach((sign, triangle) => {
        const own = cornersOf(mesh, triangle);
        corners.set((sign > 0 ? own : own.reverse()).flat(), 9 * triangle);
      });
      this.parts = { ...findFeatures(mesh, edges, facing, this.leastCosine), sheets: [{ corners }] };
    }
    return this.parts;
  }
}
