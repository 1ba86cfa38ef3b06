// The boxes that a body's chunks come from. They are halved where nodes crowd, and then where the solution needs it.
import { indexRange } from '../../core/arrays.js';
import type { Layout } from '../../geometry/dissection.js';
import { type Bounds, longestAxis, type Vector3, withCoordinate } from '../../geometry/domain.js';
import { heightOver, type Plane } from '../../geometry/flats.js';
import { addScaled, cross, dot } from '../../geometry/vector.js';
import type { Site } from '../site.js';
import type { Wedge } from '../wedges.js';

/** Of a box's width: how near a plane must pass to an edge to count as through it, and how far a cut may move to meet one. */
const [THROUGH_EDGE, LARGEST_SHIFT] = [0.01, 0.35];
/** Of cuts along edges within one box. */
const DEEPEST = 3;
/** A longer box is halved along its length first. */
const LARGEST_ASPECT = 3;
/** In one round: the cuts of a box, and by how much a cut is taken to lower its error. */
const [MOST_CUTS, GAIN_OF_A_CUT] = [4, 8];

export interface Box extends Bounds {
  nodes: Int32Array;
  /** Sections of re-entrant edges that no cut runs along yet. */
  edges: Wedge[];
  cut?: { plane: Plane; halves: Box[] };
}

/** As energies: of the jumps across a chunk's sides that face along each axis, and of what it leaves of its conditions. */
export interface ChunkError {
  jumps: number[];
  misfit: number;
}

export const widthsOf = ({ lower, upper }: Bounds): number[] => lower.map((low, axis) => upper[axis] - low);
const tangentOf = ({ along, across }: Wedge): Vector3 => cross(along, across);

/** Halves the material at an edge, so that neither half bends around it. */
function bisectorOf({ origin, along, across, angle }: Wedge): Plane {
  return {
    point: origin,
    normal: addScaled(addScaled([0, 0, 0], Math.cos(angle / 2), across), -Math.sin(angle / 2), along),
  };
}

/** Whether a plane runs along an edge, and leaves no more than about half a turn of material on either side. */
function relieves(plane: Plane, edge: Wedge, box: Bounds): boolean {
  return (
    Math.abs(heightOver(plane, edge.origin)) < THROUGH_EDGE * Math.max(...widthsOf(box)) &&
    Math.abs(dot(plane.normal, bisectorOf(edge).normal)) > Math.sin(edge.angle / 2 - Math.PI / 2) - 0.05
  );
}

function partEdges(edges: Wedge[], plane: Plane, box: Bounds): Wedge[][] {
  const left = edges.filter((edge) => !relieves(plane, edge, box));
  return [-1, 1].map((sign) => left.filter(({ origin }) => sign * heightOver(plane, origin) >= 0));
}

export class Boxes {
  private readonly root: Box;

  constructor(
    private readonly site: Site,
    edges: Wedge[],
    mostNodes: number,
  ) {
    const { lower, upper } = site.region;
    this.root = { lower, upper, nodes: indexRange(site.count), edges };
    const spread = (box: Box): void => {
      if (box.nodes.length > mostNodes) this.halve(box, longestAxis(box)).forEach(spread);
    };
    spread(this.root);
  }

  /** A cut near the middle that runs along an edge spares a slanting one there. */
  private halve(box: Box, axis: number): Box[] {
    const { lower, upper, nodes, edges } = box;
    const [middle, width] = [(lower[axis] + upper[axis]) / 2, upper[axis] - lower[axis]];
    const levels = edges
      .filter((edge) => Math.abs(tangentOf(edge)[axis]) < 1e-3)
      .map(({ origin }) => origin[axis])
      .filter((level) => Math.abs(level - middle) < LARGEST_SHIFT * width);
    const [level = middle] = levels.sort((a, b) => Math.abs(a - middle) - Math.abs(b - middle));
    const plane: Plane = {
      point: withCoordinate(lower as Vector3, axis, level),
      normal: withCoordinate([0, 0, 0], axis, 1),
    };
    const halves = partEdges(edges, plane, box).map((own, side) => ({
      lower: side === 0 ? lower : withCoordinate(lower, axis, level),
      upper: side === 0 ? withCoordinate(upper, axis, level) : upper,
      nodes: nodes.filter((node) => Number(this.site.nodes.points[3 * node + axis] > level) === side),
      edges: own,
    }));
    box.cut = { plane, halves };
    return halves;
  }

  /** Makes about `count` more boxes, by cutting across the axes along which the errors are largest. Each error is in one of `boxes`. */
  refine(boxes: Box[], errors: ChunkError[], count: number): void {
    const sums = new Map(boxes.map((box) => [box, [0, 0, 0]]));
    errors.forEach(({ jumps, misfit }, k) => {
      const [sum, widths] = [sums.get(boxes[k]) as number[], widthsOf(boxes[k])];
      for (const [axis, width] of widths.entries())
        sum[axis] += jumps[axis] + misfit * (width / Math.max(...widths)) ** 2;
    });
    const wishes = [...sums].flatMap(([box, sum]) =>
      sum.flatMap((error, axis) => [error, error / GAIN_OF_A_CUT].map((own) => ({ box, axis, error: own }))),
    );
    const granted = new Map<Box, number[]>();
    let left = count;
    for (const { box, axis } of wishes.sort(
      (a, b) => b.error - a.error || b.box.nodes.length - a.box.nodes.length,
    )) {
      if (left <= 0) break;
      const axes = granted.get(box) ?? [];
      if (axes.length >= MOST_CUTS) continue;
      left -= 2 ** axes.length;
      granted.set(box, [...axes, axis]);
    }
    const cut = (box: Box, [wished, ...rest]: number[]): void => {
      if (wished === undefined) return;
      const widths = widthsOf(box);
      const axis = Math.max(...widths) > LARGEST_ASPECT * widths[wished] ? longestAxis(box) : wished;
      for (const half of this.halve(box, axis)) cut(half, rest);
    };
    for (const [box, axes] of granted) cut(box, axes);
  }

  /** With each box cut along its re-entrant edges into rooms, and the box of each room. */
  layOut(): { layout: Layout; boxes: Box[] } {
    const boxes: Box[] = [];
    const alongEdges = (box: Box, edges: Wedge[], depth: number): Layout => {
      if (edges.length === 0 || depth === DEEPEST) return boxes.push(box) - 1;
      const plane = bisectorOf(edges[edges.length >> 1]);
      const [behind, front] = partEdges(edges, plane, box).map((part) => alongEdges(box, part, depth + 1));
      return { plane, sides: [behind, front] };
    };
    const visit = (box: Box): Layout =>
      box.cut
        ? { plane: box.cut.plane, sides: [visit(box.cut.halves[0]), visit(box.cut.halves[1])] }
        : alongEdges(box, box.edges, 0);
    return { layout: visit(this.root), boxes };
  }
}
