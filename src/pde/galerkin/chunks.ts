// A body parted into chunks that each carry their own polynomials. A chunk is connected, so it never reaches across a slot.
import { indexRange, product } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { Dissection, type Piece, type Portal } from '../../geometry/dissection.js';
import type { Vector3 } from '../../geometry/domain.js';
import type { Spacing } from '../../geometry/facets.js';
import type { Flat, Plane } from '../../geometry/flats.js';
import { FLATNESS, type Shard } from '../../geometry/shards.js';
import { addScaled } from '../../geometry/vector.js';
import { ConnectedParts } from '../../linalg/ordering.js';
import type { Site } from '../site.js';
import { type Box, type Boxes, widthsOf } from './boxes.js';

export interface Side {
  flat: Flat;
  area: number;
  /** Outward. */
  normal: Vector3;
  /** The centre of a convex piece of the chunk that has this side. */
  apex: Vector3;
  /** The chunk beyond it, or −1. */
  neighbour: number;
}

/** All that two chunks share of one plane. The normal points from the first to the second. */
export interface Joint {
  chunks: [number, number];
  normal: Vector3;
  flats: Flat[];
}

export interface Chunks {
  /** Of each chunk. */
  sides: Side[][];
  boxes: Box[];
  joints: Joint[];
  ofNode: Int32Array;
}

/** A chunk that fills its box less than this share of what a neighbour does is not worth its unknowns. */
const LEAST_FILL = 0.05;
/** Unless it touches that with less than this share of its surface, as a fin that may bend does, and is no mere speck. */
const [LEAST_CONTACT, NEGLIGIBLE_FILL] = [0.12, 1e-4];

/** For each piece, one of the largest part of its chunk, or −1. Pieces of a room that touch are joined, and slivers go to a neighbour. */
function gather({ pieces, portals }: Dissection, boxes: Box[], spacingAt: Spacing): Int32Array {
  const parts = new ConnectedParts(pieces.length);
  const inner = portals.filter((portal) => portal.pieces.every(({ index }) => index >= 0));
  for (const {
    pieces: [a, b],
  } of inner)
    if (a.room === b.room) parts.join(a.index, b.index);
  const [volumes, areas] = [new Float64Array(pieces.length), new Float64Array(pieces.length)];
  for (const { index, volume } of pieces) volumes[parts.rootOf(index)] += volume;
  for (const { area, pieces: pair } of portals) {
    const roots = pair.map(({ index }) => (index < 0 ? -1 : parts.rootOf(index)));
    for (const root of roots) if (root >= 0 && roots[0] !== roots[1]) areas[root] += area;
  }
  const fills = volumes.map((volume, k) => volume / product(widthsOf(boxes[pieces[k].room])));
  const [shared, hasNeighbour] = [new Map<number, Map<number, number>>(), new Uint8Array(pieces.length)];
  for (const { area, pieces: pair } of inner) {
    const roots = pair.map(({ index }) => parts.rootOf(index));
    roots.forEach((root, k) => {
      const other = roots[1 - k];
      if (other !== root) hasNeighbour[root] = 1;
      if (fills[root] >= LEAST_FILL * fills[other]) return;
      const own = shared.get(root) ?? new Map<number, number>();
      shared.set(root, own.set(other, (own.get(other) ?? 0) + area));
    });
  }
  const roots = indexRange(pieces.length).map((index) => parts.rootOf(index));
  // The planes of a curved surface can cut a shaving off it.
  const isShaving = (root: number): boolean =>
    !hasNeighbour[root] && volumes[root] < FLATNESS * spacingAt(pieces[root].centre) * areas[root];
  for (const [root, own] of shared) {
    const [[host, area]] = [...own].sort((a, b) => b[1] - a[1]);
    if (area > LEAST_CONTACT * areas[root] || fills[root] < NEGLIGIBLE_FILL * fills[host])
      parts.join(root, host);
  }
  const largest = new Map<number, number>();
  for (const root of roots)
    if (!(volumes[largest.get(parts.rootOf(root)) ?? -1] > volumes[root]))
      largest.set(parts.rootOf(root), root);
  return roots.map((root) => (isShaving(root) ? -1 : (largest.get(parts.rootOf(root)) as number)));
}

function jointsOf(portals: Portal[], chunkOf: (piece: Piece) => number): Joint[] {
  const byPlane = new Map<Plane, Map<string, Joint>>();
  for (const { flat, plane, pieces } of portals) {
    const [first, second] = pieces.map(chunkOf);
    if (first < 0 || second < 0 || first === second) continue;
    const [joints, key] = [byPlane.get(plane) ?? new Map<string, Joint>(), `${first} ${second}`];
    const joint = joints.get(key) ?? { chunks: [first, second], normal: plane.normal, flats: [] };
    joint.flats.push(flat);
    byPlane.set(plane, joints.set(key, joint));
  }
  return [...byPlane.values()].flatMap((joints) => [...joints.values()]);
}

export async function chunksOf(
  site: Site,
  surface: Shard[],
  tree: Boxes,
  spacingAt: Spacing,
  task: Task,
): Promise<Chunks> {
  const { layout, boxes } = tree.layOut();
  const dissection = await Dissection.of(site.region, surface, layout, task);
  const { pieces, portals } = dissection;
  const leaders = gather(dissection, boxes, spacingAt);
  const numbers = new Map(
    [...new Set(leaders)].filter((leader) => leader >= 0).map((leader, chunk) => [leader, chunk]),
  );
  const chunkOf = ({ index }: Piece): number => numbers.get(leaders[index]) ?? -1;
  const sides = Array.from(numbers, (): Side[] => []);
  for (const { flat, area, plane, pieces: pair } of portals) {
    const chunks = pair.map(chunkOf);
    for (let k = 0; k < 2 && chunks[0] !== chunks[1]; k++)
      sides[chunks[k]]?.push({
        flat,
        area,
        normal: addScaled([0, 0, 0], 1 - 2 * k, plane.normal),
        apex: pair[k].centre,
        neighbour: chunks[1 - k],
      });
  }
  const ofNode = indexRange(site.count).map((node) =>
    chunkOf(dissection.nearestPiece(site.pointOf(node), (piece) => chunkOf(piece) >= 0) as Piece),
  );
  return {
    sides,
    boxes: [...numbers.keys()].map((leader) => boxes[pieces[leader].room]),
    joints: jointsOf(portals, chunkOf),
    ofNode,
  };
}
