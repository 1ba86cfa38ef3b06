// Edges at which solutions are singular. In a wedge of angle α they go as r^λ·cos λθ or r^λ·sin λθ, with λ a
// multiple of π/α, or an odd multiple of π/2α if only one of the two faces has a given value.
import type { Task } from '../core/task.js';
import type { Vector3, Wall } from '../geometry/domain.js';
import { addScaled, cross, dot, lengthOf, subtract, unit } from '../geometry/vector.js';
import type { Condition } from './boundary.js';
import { CHOOSING_DISTANCE, intoFace, termsAt } from './contacts.js';
import type { Site } from './site.js';

/** Polynomials follow powers this near to a whole number well enough. */
const NEARLY_WHOLE = 0.08;
/** By dimension. In 3D edges bend, end and crowd, and the weaker terms do more harm than good. */
const HIGHEST_POWER = [0, 1.8, 1];

/** The cross-section of an edge at one of its nodes. θ runs from `along`, in the first face, toward `across`. */
export interface Wedge {
  /** The same for the nodes of one edge. */
  edge: string;
  origin: Vector3;
  along: Vector3;
  across: Vector3;
  angle: number;
  isSine: boolean;
  powers: number[];
}

export interface BentWedge extends Wedge {
  tangent: Vector3;
  /** Toward the centre of the edge's curvature. */
  inward: Vector3;
  curvature: number;
}

interface Face extends Wall {
  /** A point of it, beside the edge. */
  inside: Vector3;
  isGiven: boolean;
}

/** Undefined if solutions have a bounded gradient there. */
function wedgeBetween(first: Face, second: Face, origin: Vector3, dimension: number): Wedge | undefined {
  const [along, alongSecond] = [
    [first, second],
    [second, first],
  ].map(([own, other]) => {
    const direction = unit(addScaled(other.normal, -dot(other.normal, own.normal), own.normal));
    return addScaled([0, 0, 0], Math.sign(dot(subtract(own.inside, own.point), direction)) || NaN, direction);
  });
  const across = addScaled([0, 0, 0], -1, first.normal);
  const angle = Math.PI + Math.atan2(-dot(alongSecond, across), -dot(alongSecond, along));
  const shift = first.isGiven === second.isGiven ? 0 : 0.5;
  const powers = [1, 2, 3]
    .map((k) => ((k - shift) * Math.PI) / angle)
    .filter(
      (power) => power < HIGHEST_POWER[dimension - 1] && Math.abs(power - Math.round(power)) > NEARLY_WHOLE,
    );
  const edge = [first.face, second.face, first.isGiven, second.isGiven, powers.length].join();
  return powers[0] < 1 ? { edge, origin, along, across, angle, isSine: first.isGiven, powers } : undefined;
}

export async function findWedges(site: Site, conditions: Condition[], task: Task): Promise<Wedge[]> {
  const { region, nodes } = site;
  const onEdges = region.isConvex
    ? []
    : site.cloud.tree.order.filter(
        (node) => node >= nodes.interiorCount && [2, 3].includes(site.wallsOf(node).length),
      );
  const wedges: Wedge[] = [];
  await site.visitNeighbours(onEdges, 2 * nodes.dimension, task, (node, _, distances) => {
    const walls = site.wallsOf(node);
    const faces = walls.map((wall): Face => {
      const inside = intoFace(
        region,
        wall,
        walls.filter((other) => other !== wall),
        CHOOSING_DISTANCE * site.spacingFrom(distances),
      );
      const condition = conditions.find(({ applies }) => applies(inside, () => [wall.face]));
      return {
        ...wall,
        inside,
        isGiven:
          condition?.terms !== undefined &&
          termsAt(condition, { probes: [inside], normal: wall.normal }).b === 0,
      };
    });
    faces.sort((a, b) => Number(b.isGiven) - Number(a.isGiven) || (a.face < b.face ? -1 : 1));
    const found = faces.flatMap((first, k) =>
      faces
        .slice(k + 1)
        .flatMap((second) => wedgeBetween(first, second, site.pointOf(node), nodes.dimension) ?? []),
    );
    // An edge that runs out through a third face is singular to its end. Where several meet, none of them holds.
    if (found.length === 1) wedges.push(found[0]);
  });
  return wedges;
}

/** The wedge, bent to pass through the other sections of its edge as well as it can. Undefined if they stray from that by more than `slack`. */
export function bentThrough(wedge: Wedge, sections: Wedge[], slack: number): BentWedge | undefined {
  const tangent = cross(wedge.along, wedge.across);
  let [moment, total]: [Vector3, number] = [[0, 0, 0], 0];
  for (const { origin } of sections) {
    const offset = subtract(origin, wedge.origin);
    moment = addScaled(moment, 2 * dot(offset, offset), addScaled(offset, -dot(offset, tangent), tangent));
    total += dot(offset, offset) ** 2;
  }
  const curvature = lengthOf(moment) / (total || 1);
  const bent = { ...wedge, tangent, curvature, inward: curvature > 0 ? unit(moment) : wedge.along };
  return sections.every(({ origin }) => polarPlace(bent, origin).r <= slack) ? bent : undefined;
}

/**
 * A point turned about the edge's axis of curvature into the wedge's own plane, where it is at (x, y). Before, it lies at `a`
 * inward and `t` along the edge, and `ratio` radii from the axis.
 */
function inSection(
  { origin, along, across, inward, tangent, curvature }: BentWedge,
  point: Vector3,
): Record<'x' | 'y' | 'a' | 't' | 'ratio', number> {
  const offset = subtract(point, origin);
  const [a, t] = [dot(offset, inward), dot(offset, tangent)];
  const ratio = Math.sqrt((1 - curvature * a) ** 2 + (curvature * t) ** 2);
  const shift = (2 * a - curvature * (a * a + t * t)) / (1 + ratio) - a;
  return {
    x: dot(offset, along) + shift * dot(inward, along),
    y: dot(offset, across) + shift * dot(inward, across),
    a,
    t,
    ratio,
  };
}

const onBranch = (turn: number, near: number): number =>
  turn + 2 * Math.PI * Math.round((near - turn) / (2 * Math.PI));

/** The cut of θ lies outside, opposite the middle of the wedge. A ghost continues θ from its `owner`, also beyond that cut. */
export function polarPlace(wedge: BentWedge, point: Vector3, owner?: Vector3): { r: number; theta: number } {
  const { x, y } = inSection(wedge, point);
  const near = owner ? polarPlace(wedge, owner).theta : wedge.angle / 2;
  return { r: Math.sqrt(x * x + y * y), theta: onBranch(Math.atan2(y, x), near) };
}

/** r^power · cos(frequency·θ + phase) */
export interface Mode {
  power: number;
  frequency: number;
  phase: number;
}

export function harmonicModes({ powers, isSine }: Wedge): Mode[] {
  return powers.map((power) => ({ power, frequency: power, phase: isSine ? -Math.PI / 2 : 0 }));
}

export function singularValue({ power, frequency, phase }: Mode, r: number, theta: number): number {
  return r ** power * Math.cos(frequency * theta + phase);
}

/** A harmonic mode's value, gradient and Laplacian. */
export function singularJet(wedge: BentWedge, mode: Mode, point: Vector3, slack: number): number[] {
  const [{ along, across, inward, tangent, curvature }, { power, phase }] = [wedge, mode];
  const { r, theta } = polarPlace(wedge, point);
  if (r <= slack) return [0, 0, 0, 0, 0];
  const { a, t, ratio } = inSection(wedge, point);
  // The direction in which `inward` grows at the point.
  const turned = addScaled(
    addScaled([0, 0, 0], (1 - curvature * a) / ratio, inward),
    (-curvature * t) / ratio,
    tangent,
  );
  const [slope, turn] = [power * r ** (power - 1), (power - 1) * theta + phase];
  const flat = addScaled(
    addScaled([0, 0, 0], slope * Math.cos(turn), along),
    -slope * Math.sin(turn),
    across,
  );
  const radial = dot(flat, inward);
  return [
    singularValue(mode, r, theta),
    ...addScaled(flat, radial, subtract(turned, inward)),
    (-radial * curvature) / ratio,
  ];
}
