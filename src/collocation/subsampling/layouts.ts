// The nodes and check points of Driscoll and Heryudono, "Adaptive residual subsampling methods for radial basis function
// interpolation and collocation problems". A layout never changes: an edit makes another.
import { product } from '../../core/arrays.js';
import { seededRandom } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import { placeOnBoundary, settled } from '../../geometry/boundaryNodes.js';
import { centreOf, type Region, type Vector3, withCoordinate } from '../../geometry/domain.js';
import { addScaled, padded, tangentsOf, vectorAt } from '../../geometry/vector.js';
import { checkDenseSize } from '../context.js';
import type { Plan } from '../refine.js';
import type { Probe } from '../residuals.js';
import { claim, nearestIn, pointTreeOf } from '../sites.js';
import type { Site } from '../target.js';

export interface Layout extends Plan {
  /** ε times `spacing` is the same for all. */
  sites: (Site & { epsilon: number; spacing: number })[];
  /** `owners` are the nodes whose surroundings it samples. */
  probes: (Probe & { owners: number[] })[];
  /** Promotes some probes, and drops the nodes whose probes are all quiet. Undefined if that changes nothing. */
  edit(marked: number[], isQuiet: (probe: number) => boolean): Layout | undefined;
}

/** Of the first spacing. Below it, a node's neighbours are lost in rounding. */
const FINEST = 2 ** -30;

/** `shape` is ε times the larger gap beside a node. `places` count the first gaps. */
export function midpoints(
  region: Region,
  gaps: number,
  shape: number,
  places = Array.from({ length: gaps + 1 }, (_, k) => k),
): Layout {
  const unit = (region.upper[0] - region.lower[0]) / gaps;
  const pointAt = (place: number): Vector3 => [
    place === gaps ? region.upper[0] : region.lower[0] + place * unit,
    0,
    0,
  ];
  const widths = places.slice(1).map((place, k) => place - places[k]);
  return {
    sites: places.map((place, k) => {
      const spacing = unit * Math.max(widths[k - 1] ?? 0, widths[k] ?? 0);
      return {
        point: pointAt(place),
        isBoundary: place === 0 || place === gaps,
        epsilon: shape / spacing,
        spacing,
      };
    }),
    probes: widths.map((width, k) => ({
      point: pointAt(places[k] + width / 2),
      isBoundary: false,
      width: (unit * width) / 2,
      owners: [k, k + 1].filter((node) => node > 0 && node < widths.length),
    })),
    edit(marked, isQuiet) {
      // Only a node that halves a gap goes, so that the gaps stay powers of two and the shapes few.
      const isSpare = (place: number, k: number): boolean =>
        widths[k] < 1 &&
        widths[k - 1] === widths[k] &&
        (place / widths[k]) % 2 === 1 &&
        isQuiet(k - 1) &&
        isQuiet(k);
      const kept = places.filter((place, k) => !isSpare(place, k));
      const added = marked.filter((k) => widths[k] > FINEST).map((k) => places[k] + widths[k] / 2);
      if (added.length === 0 && (marked.length > 0 || kept.length === places.length)) return undefined;
      return midpoints(
        region,
        gaps,
        shape,
        [...kept, ...added].sort((a, b) => a - b),
      );
    },
  };
}

/** A box about its midpoint, or a piece of the boundary about one of its points. */
interface Tile extends Site {
  level: number;
  children?: Tile[];
}

/** In widths: how near a box's midpoint may be to the boundary, and a check point to another point of its kind. */
const [MARGIN, GAP] = [0.2, 0.3];

/** In widths: how far a centre's shape follows finer centres. */
const BESIDE = 1.5;
/** In widths of a piece of the boundary: the depth of its check point for the strip that the boxes leave out. */
const LOOKOUT = 0.16;

class Tiling {
  readonly roots: Tile[] = [];
  readonly width: number;

  constructor(
    readonly region: Region,
    private readonly sides: number[],
    readonly epsilon: number,
    private readonly hasLookouts: boolean,
  ) {
    this.width = Math.min(...sides);
  }

  widthOf({ level }: Tile): number {
    return this.width / 2 ** level;
  }

  private quarters({ point, level }: Tile): Tile[] {
    const points = this.sides.reduce(
      (all, side, axis) =>
        all.flatMap((own) =>
          [-1, 1].map((sign) => withCoordinate(own, axis, own[axis] + (sign * side) / 2 ** (level + 2))),
        ),
      [point],
    );
    return points.map((own) => ({ point: own, isBoundary: false, level: level + 1 }));
  }

  /** The box, or if the boundary takes its midpoint, what is left of its next generations. */
  usable(tile: Tile, generations: number): Tile[] {
    if (this.region.isClear(...tile.point, MARGIN * this.widthOf(tile))) return [tile];
    return generations === 0
      ? []
      : this.quarters(tile).flatMap((child) => this.usable(child, generations - 1));
  }

  private alongBoundary(tile: Tile): Tile[] {
    const { region } = this;
    const [width, { dimension }] = [this.widthOf(tile), region];
    return region
      .wallsAt(tile.point, 1e4 * region.boundarySlack)
      .flatMap(({ normal }) =>
        tangentsOf(normal, dimension, 8).filter((_, k) => dimension < 3 || k % 2 === 1),
      )
      .flatMap((tangent) =>
        region
          .wallsAt(addScaled(tile.point, (Math.sqrt(dimension - 1) * width) / 4, tangent), width)
          .slice(0, 1),
      )
      .map(({ point }) => ({ point: settled(region, point), isBoundary: true, level: tile.level + 1 }));
  }

  private lookout(tile: Tile): Tile[] {
    if (!this.hasLookouts) return [];
    const point = addScaled(
      tile.point,
      -LOOKOUT * this.widthOf(tile),
      padded(this.region.normalAt(...tile.point)),
    );
    return point.every(Number.isFinite)
      ? this.usable({ point, isBoundary: false, level: tile.level + 1 }, 0)
      : [];
  }

  childrenOf(tile: Tile): Tile[] {
    tile.children ??= tile.isBoundary
      ? [...this.alongBoundary(tile), ...this.lookout(tile)]
      : this.quarters(tile).flatMap((child) => this.usable(child, 1));
    return tile.children;
  }
}

/** Those `dropped` once are not dropped again, so that no loop goes round in circles. */
function boxLayout(tiling: Tiling, promoted: ReadonlySet<Tile>, dropped: ReadonlySet<Tile>): Layout {
  const { region, roots } = tiling;
  const nodes = roots.map((tile, k) => ({ tile, owners: [k] }));
  for (const { tile, owners } of nodes) {
    for (const child of tiling.childrenOf(tile))
      if (promoted.has(child))
        nodes.push({
          tile: child,
          owners: [...(child.isBoundary === tile.isBoundary ? owners : []), nodes.length],
        });
  }
  const [inner, outer] = [false, true].map((kind) => nodes.filter(({ tile }) => tile.isBoundary === kind));
  const interior = inner.map(({ tile }) => tile);
  const [inside, ...taken] = [interior, interior, outer.map(({ tile }) => tile)].map((tiles) =>
    pointTreeOf(region, tiles),
  );
  const checks = [...inner, ...outer].flatMap(({ tile: parent, owners }) =>
    tiling
      .childrenOf(parent)
      .filter(
        (tile) =>
          !promoted.has(tile) &&
          claim(taken[Number(tile.isBoundary)], tile.point, GAP * tiling.widthOf(tile)),
      )
      .map((tile) => ({
        tile,
        owners:
          tile.isBoundary === parent.isBoundary
            ? owners
            : inner[nearestIn(inside, tile.point, tiling.widthOf(tile))].owners,
      })),
  );
  const hasFinerBeside = (point: Vector3, level: number, reach: number): boolean => {
    const near: number[] = [];
    inside.find(...point, (reach * tiling.width) / 2 ** level, near);
    return near.some((k) => interior[k].level > level);
  };
  // The boundary keeps pace with the interior beside it, or its check points would miss what happens there.
  const lagging = checks
    .map(({ tile }) => tile)
    .filter((tile) => tile.isBoundary && hasFinerBeside(tile.point, tile.level, 1));
  if (lagging.length > 0) return boxLayout(tiling, new Set([...promoted, ...lagging]), dropped);
  // ε doubles with each generation, and with each that appears beside it. A flat kernel among close centres is unstable.
  const levelAt = (tile: Tile): number => {
    let level = tile.level + Number(tiling.childrenOf(tile).some((child) => promoted.has(child)));
    while (hasFinerBeside(tile.point, level, BESIDE)) level++;
    return level;
  };

  return {
    sites: nodes.map(({ tile }) => {
      const scale = 2 ** levelAt(tile);
      return {
        point: tile.point,
        isBoundary: tile.isBoundary,
        epsilon: tiling.epsilon * scale,
        spacing: tiling.width / scale,
      };
    }),
    probes: checks.map(({ tile, owners }) => ({
      point: tile.point,
      isBoundary: tile.isBoundary,
      width: tiling.widthOf(tile),
      owners,
    })),
    edit(marked, isQuiet) {
      const quiet = new Set(checks.filter((_, k) => isQuiet(k)).map(({ tile }) => tile));
      const spare = new Set(
        [...promoted].filter(
          (tile) => !dropped.has(tile) && tiling.childrenOf(tile).every((child) => quiet.has(child)),
        ),
      );
      const added = marked.map((k) => checks[k].tile).filter(({ level }) => 2 ** -level > FINEST);
      if (added.length === 0 && (marked.length > 0 || spare.size === 0)) return undefined;
      const kept = [...promoted].filter((tile) => !spare.has(tile));
      return boxLayout(
        tiling,
        new Set([...kept, ...added]),
        new Set(marked.length > 0 ? [...dropped, ...spare] : []),
      );
    },
  };
}

/** `epsilonFor` takes the width of the boxes. Lookouts see an equation where it is extrapolated, beside the boundary. */
export async function boxes(
  region: Region,
  spacing: number,
  epsilonFor: (width: number) => number,
  hasLookouts: boolean,
  task: Task,
): Promise<Layout> {
  const { lower, upper } = region;
  const extents = lower.map((low, axis) => upper[axis] - low);
  // Three rows and the boundary's two determine a quartic.
  const counts = extents.map((extent) =>
    Math.max(3, Math.round(extent / Math.min(spacing, Math.min(...extents) / 2))),
  );
  const total = (product(counts) * region.volume) / product(extents);
  checkDenseSize(total, total);
  const sides = counts.map((count, axis) => extents[axis] / count);
  const tiling = new Tiling(region, sides, epsilonFor(Math.min(...sides)), hasLookouts);
  const middles = counts.reduce(
    (all, count, axis) =>
      all.flatMap((point) =>
        Array.from({ length: count }, (_, k) =>
          withCoordinate(point, axis, point[axis] + (k - (count - 1) / 2) * sides[axis]),
        ),
      ),
    [padded(centreOf(region))],
  );
  tiling.roots.push(...middles.flatMap((point) => tiling.usable({ point, isBoundary: false, level: 0 }, 1)));
  if (tiling.roots.length === 0) return boxes(region, spacing / 2, epsilonFor, hasLookouts, task);
  const placed = pointTreeOf(region, []);
  await placeOnBoundary(placed, region, () => Math.max(...sides), true, seededRandom(1), task);
  for (let k = 0; k < placed.count; k++)
    tiling.roots.push({ point: vectorAt(placed.coordinates, k), isBoundary: true, level: 0 });
  return boxLayout(tiling, new Set(), new Set());
}
