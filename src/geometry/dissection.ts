// A body cut into convex pieces by planes: first by some that are given, and then by those of its surface. Each piece lies wholly
// inside or outside, so the flats between the pieces enclose them exactly, even where the surface's own facets leave gaps.
import type { Task } from '../core/task.js';
import { centreOf, diagonalOf, type Region, type Vector3, withCoordinate } from './domain.js';
import { type Flat, heightOver, meanOf, type Plane, splitFlat, vectorArea } from './flats.js';
import { liesIn, nextCut, type Shard } from './shards.js';
import { addScaled, between, distanceBetween, lengthOf, padded, tangentsOf } from './vector.js';

export interface Cut<Leaf> {
  plane: Plane;
  sides: [behind: Cut<Leaf> | Leaf, front: Cut<Leaf> | Leaf];
}

/** The given planes, whose leaves are numbers. */
export type Layout = Cut<number> | number;

export interface Piece {
  /** The leaf of the layout that it is a part of. */
  room: number;
  centre: Vector3;
  volume: number;
  /** How far the planes around it may stray from the surface. */
  allowance: number;
  /** Among the pieces inside, or −1. */
  index: number;
}

/** A flat of a plane, between the pieces behind it and in front. */
export interface Portal {
  flat: Flat;
  area: number;
  plane: Plane;
  pieces: [Piece, Piece];
}

type Tree = Cut<Piece> | Piece;
type HalfSpace = [plane: Plane, side: number];

/** Of the diagonal. Rounding makes such slivers where two planes meet a third in one line. */
const LEAST_WIDTH = 1e-11;
/** In allowances. */
const DOUBTFUL_DEPTH = 2;

const pieceIn = (room: number, allowance = 0): Piece => ({
  room,
  centre: [0, 0, 0],
  volume: 0,
  allowance,
  index: -1,
});

/** Finds its volume and its centroid, from the pyramids on its flats. Returns the flats' middles. */
function measure(piece: Piece, around: Portal[]): Vector3[] {
  const middles = around.map(({ flat }) => meanOf(flat));
  const apex = meanOf(middles);
  piece.centre = apex;
  for (const [k, { area, plane }] of around.entries()) {
    const volume = (area * Math.abs(heightOver(plane, apex))) / 3;
    piece.volume += volume;
    if (volume > 0)
      piece.centre = between(piece.centre, between(apex, middles[k], 0.75), volume / piece.volume);
  }
  return middles;
}

export class Dissection {
  /** Those inside. */
  readonly pieces: Piece[] = [];
  /** Those beside a piece inside. */
  portals: Portal[] = [];
  private root: Tree = pieceIn(-1);

  private constructor(private readonly region: Region) {}

  static async of(region: Region, surface: Shard[], layout: Layout, task: Task): Promise<Dissection> {
    const dissection = new Dissection(region);
    const boxed = [region.lower, region.upper]
      .flatMap((corner, end) =>
        corner.map((_, axis) => ({
          normal: withCoordinate<Vector3>([0, 0, 0], axis, 2 * end - 1),
          point: padded(corner),
        })),
      )
      .reduce<Layout>((inner, plane) => ({ plane, sides: [inner, -1] }), layout);
    dissection.root = await dissection.follow(boxed, surface, [], task);
    await dissection.classify(task);
    return dissection;
  }

  private async follow(layout: Layout, shards: Shard[], within: HalfSpace[], task: Task): Promise<Tree> {
    await task.checkpoint();
    if (typeof layout === 'number') return this.carve(layout, layout < 0 ? [] : shards, within);
    const { plane, sides } = layout;
    const parts = this.split(shards, plane);
    const behind = await this.follow(sides[0], parts[0], [...within, [plane, 0]], task);
    const front = await this.follow(sides[1], parts[1], [...within, [plane, 1]], task);
    return this.joined({ plane, sides: [behind, front] }, within);
  }

  private carve(room: number, shards: Shard[], within: HalfSpace[], allowance = 0): Tree {
    if (shards.length === 0) return pieceIn(room, allowance);
    const { plane, taken } = nextCut(shards, this.region.boundarySlack);
    const isTaken = new Set(taken);
    const [behind, front] = this.split(
      shards.filter((shard) => !isTaken.has(shard)),
      plane,
    ).map((part, side) =>
      this.carve(
        room,
        part,
        [...within, [plane, side]],
        taken.length > 1 || taken[0]?.kind === 'round' ? taken[0].allowance : allowance,
      ),
    );
    return this.joined({ plane, sides: [behind, front] }, within);
  }

  /** Those in the plane are dropped. */
  private split(shards: Shard[], plane: Plane): Shard[][] {
    const slack = this.region.boundarySlack;
    const sides: Shard[][] = [[], []];
    for (const shard of shards) {
      if (liesIn(plane, [shard], slack)) continue;
      splitFlat(shard.flat, plane, slack).forEach((flat, side) => {
        if (flat) sides[side].push(flat === shard.flat ? shard : { ...shard, flat });
      });
    }
    return sides;
  }

  /** Records the portals of a cut whose sides are done. */
  private joined(cut: Cut<Piece>, within: HalfSpace[]): Tree {
    const { plane, sides } = cut;
    const [middle, size] = [padded(centreOf(this.region)), diagonalOf(this.region)];
    const centre = addScaled(middle, -heightOver(plane, middle), plane.normal);
    let whole: Flat | undefined = tangentsOf(plane.normal, 3, 4).map((way) => addScaled(centre, size, way));
    for (let k = within.length - 1; k >= 0 && whole; k--)
      whole = splitFlat(whole, within[k][0])[within[k][1]];
    const sift = (tree: Tree, flat: Flat | undefined, take: (piece: Piece, flat: Flat) => void): void => {
      if (!flat) return;
      if (!('plane' in tree)) take(tree, flat);
      else
        for (const [side, part] of splitFlat(flat, tree.plane).entries()) sift(tree.sides[side], part, take);
    };
    sift(sides[0], whole, (behind, part) =>
      sift(sides[1], part, (front, flat) => {
        const area = lengthOf(vectorArea(flat));
        const length = Math.max(...flat.map((corner) => distanceBetween(corner, flat[0])));
        if (area > LEAST_WIDTH * size * length)
          this.portals.push({ flat, area, plane, pieces: [behind, front] });
      }),
    );
    return cut;
  }

  /** Between a curved surface and its planes a point may be on either side, so a thin piece is judged where it leaves them. */
  private isInside({ centre, allowance }: Piece, middles: Vector3[]): boolean {
    const { region } = this;
    const isClear = (point: Vector3): boolean => region.walls(point, DOUBTFUL_DEPTH * allowance).length === 0;
    if (allowance === 0 || isClear(centre)) return region.contains(...centre);
    const clear = middles.map((middle) => between(middle, centre, 0.1)).filter(isClear);
    return (clear.length > 0 ? clear : [centre]).some((point) => region.contains(...point));
  }

  private async classify(task: Task): Promise<void> {
    const around = new Map<Piece, Portal[]>();
    for (const portal of this.portals)
      for (const piece of portal.pieces)
        if (piece.room >= 0) around.get(piece)?.push(portal) ?? around.set(piece, [portal]);
    for (const [piece, portals] of around) {
      if (this.isInside(piece, measure(piece, portals))) piece.index = this.pieces.push(piece) - 1;
      await task.checkpoint();
    }
    this.portals = this.portals.filter(({ pieces }) => pieces.some(({ index }) => index >= 0));
  }

  /** Of those that are accepted, the one that holds a point or whose planes it oversteps least. */
  nearestPiece(point: Vector3, accepts: (piece: Piece) => boolean): Piece | undefined {
    let [best, least]: [Piece | undefined, number] = [undefined, Infinity];
    const visit = (tree: Tree, excess: number): void => {
      if (excess >= least) return;
      if ('plane' in tree) {
        const height = heightOver(tree.plane, point);
        visit(tree.sides[Number(height > 0)], excess);
        visit(tree.sides[Number(height <= 0)], Math.max(excess, Math.abs(height)));
      } else if (tree.index >= 0 && accepts(tree)) [best, least] = [tree, excess];
    };
    visit(this.root, 0);
    return best;
  }
}
