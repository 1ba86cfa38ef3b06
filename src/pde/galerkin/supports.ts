// Quadrature on a solid's surface, with the condition at each point. It is fine on loaded and held faces, and rough on free ones.
import { largestMagnitude } from '../../core/arrays.js';
import { formatPoint } from '../../core/format.js';
import type { Task } from '../../core/task.js';
import type { Region, Vector3, Wall } from '../../geometry/domain.js';
import type { Spacing } from '../../geometry/facets.js';
import {
  type Flat,
  flatRule,
  meanOf,
  pointInQuadrilateral,
  quadrilateralsOf,
  vectorArea,
} from '../../geometry/flats.js';
import { NearestValue } from '../../geometry/nearestValue.js';
import { FLATNESS } from '../../geometry/shards.js';
import { addScaled, distanceBetween, dot, lengthOf, subtract } from '../../geometry/vector.js';
import type { Scheme } from '../scheme.js';
import type { Chunks } from './chunks.js';
import type { Law, Reading } from './law.js';
import { Obstacle } from './obstacle.js';

export interface Sample extends Reading {
  point: Vector3;
  /** Of the chunk's side. */
  normal: Vector3;
  weight: number;
  /** A place in the list of conditions. */
  condition: number;
  /** How far the true surface lies beyond the side. */
  stray: number;
}

/** In spacings: how far apart conditions are probed, and the longest side of a rule. */
const [PROBE_GAP, LONGEST] = [0.7, 2.5];
/** Likewise: a side that one probe does for, and the same where the condition changes. */
const [SMALL, SMALL_AT_BORDER] = [0.3, 0.08];
/** In spacings: how far the true surface is sought from a side. A sliver of up to so many squared spacings may have none. */
const [REACHES, LARGEST_LOST] = [[2 * FLATNESS, 0.25], 0.02];
/** Of the angle between a side and the true surface. A steeper side is a step, which neither slides nor has springs. */
const LEAST_COSINE = 0.7;
/** Of a load, between the true surface and a side. */
const LARGEST_JUMP = 0.2;
/** In squared spacings: the face that stands for a node with a given value, where no face around it has one. */
const PIN_AREA = 0.25;

export const isLoaded = ({ offset }: Sample): boolean => offset.some((part) => part !== 0);

/** The point of the true surface that a point of a side stands for. */
function wallNear(region: Region, point: Vector3, normal: Vector3, spacing: number): Wall | undefined {
  // The two walls of a thin slot are equally near.
  const remoteness = (wall: Wall): number => wall.distance - FLATNESS * spacing * dot(wall.normal, normal);
  for (const reach of REACHES) {
    let walls = region.walls(point, reach * spacing);
    // Just behind a crease, no wall lies squarely before the point.
    for (const step of [reach, -reach])
      if (walls.length === 0)
        walls = region.walls(addScaled(point, step * spacing, normal), 2 * reach * spacing);
    if (walls.length > 0)
      return walls.reduce((best, wall) => (remoteness(wall) < remoteness(best) ? wall : best));
  }
  return undefined;
}

/**
 * The sides of a curved surface slant, and have steps between them. What turns with the normal, as a pressure does, acts on
 * each side where and as it lies, and so balances exactly. The rest acts on its shadow on the true surface.
 */
function loadOnSlant({ point, normal, condition, support, offset }: Sample, wall: Wall, law: Law): number[] {
  const cosine = dot(wall.normal, normal);
  const read = (at: Vector3, direction: Vector3): number[] | undefined => {
    try {
      const reading = law.supportAt(law.model.conditions[condition], at, direction);
      return reading.support === support ? reading.offset : undefined;
    } catch {
      return undefined;
    }
  };
  // Data need not be defined off the surface, or go on smoothly there.
  const isSmooth = read(point, wall.normal)?.every(
    (part, i) => Math.abs(part - offset[i]) <= LARGEST_JUMP * largestMagnitude(offset),
  );
  const [ahead, behind] = [1, -1].map((sign) =>
    read(isSmooth ? point : wall.point, addScaled([0, 0, 0], sign, normal)),
  );
  return offset.map((part, i) =>
    ahead && behind ? (ahead[i] * (cosine + 1) + behind[i] * (cosine - 1)) / 2 : cosine * part,
  );
}

function sampleAt(
  point: Vector3,
  weight: number,
  normal: Vector3,
  spacing: number,
  law: Law,
): Sample | undefined {
  const { region, conditions } = law.model;
  const wall = wallNear(region, point, normal, spacing);
  if (!wall) {
    // Past a sharp rim the planes reach out a little, where a trimmed wall has ended. Within the body it would be a crack.
    if (weight < LARGEST_LOST * spacing ** 2 || !region.contains(...point)) return undefined;
    throw new Obstacle(`the surface could not be traced near ${formatPoint(point)}`);
  }
  const { point: foot, face } = wall;
  const condition = conditions.findIndex(({ applies }) => applies(foot, () => [face]));
  if (condition < 0) throw new Obstacle('a part of the boundary between its nodes has no condition');
  const { support, offset } = law.supportAt(conditions[condition], foot, wall.normal);
  const cosine = dot(wall.normal, normal);
  const sample = {
    point,
    normal,
    weight,
    condition,
    support,
    offset,
    stray: cosine * dot(subtract(foot, point), wall.normal),
  };
  if (support.holds) return cosine > LEAST_COSINE || conditions[condition].isValue ? sample : undefined;
  if (cosine < 1 - 1e-14 && isLoaded(sample)) sample.offset = loadOnSlant(sample, wall, law);
  return sample;
}

/** Across its first side, or its second. */
function halvesOf([a, b, c, d]: Flat, isAcrossFirst: boolean): Flat[] {
  if (!isAcrossFirst) return halvesOf([b, c, d, a], true);
  const [from, to] = [meanOf([a, b]), meanOf([d, c])];
  return [
    [a, from, to, d],
    [from, b, c, to],
  ];
}

function sampleQuadrilateral(
  corners: Flat,
  normal: Vector3,
  spacing: number,
  law: Law,
  order: number,
  small = SMALL,
): Sample[] {
  const [a, b, c, d] = corners;
  const lengths = [
    Math.max(distanceBetween(a, b), distanceBetween(d, c)) / spacing,
    Math.max(distanceBetween(a, d), distanceBetween(b, c)) / spacing,
  ];
  const longest = Math.max(...lengths);
  // The outer ones lie near the rim, so that no strip of another condition goes unseen.
  const [firsts, seconds] = lengths.map((length) => {
    const gaps = Math.ceil(length / PROBE_GAP);
    return length < small ? [0.5] : Array.from({ length: gaps + 1 }, (_, k) => (k + 0.02) / (gaps + 0.04));
  });
  const share = lengthOf(vectorArea(corners)) / (firsts.length * seconds.length);
  const probes = firsts.flatMap((s) =>
    seconds.flatMap((t) => sampleAt(pointInQuadrilateral(corners, s, t), share, normal, spacing, law) ?? []),
  );
  if (!probes.some((probe) => probe.support.holds || isLoaded(probe))) return probes;
  const isMixed = probes.some(({ condition }) => condition !== probes[0].condition);
  if (isMixed || longest > LONGEST)
    return halvesOf(corners, lengths[0] === longest).flatMap((half) =>
      sampleQuadrilateral(half, normal, spacing, law, order, isMixed ? SMALL_AT_BORDER : small),
    );
  const isSmall = longest < SMALL;
  const rule = flatRule(corners, isSmall ? 2 : order).flatMap(
    ({ point, weight }) => sampleAt(point, weight, normal, spacing, law) ?? [],
  );
  if (longest >= small || rule.every(({ condition }) => condition === probes[0].condition)) return rule;
  // Its middle decides for it, as it does for a free one. Else a patch would lose some of its load all round.
  return probes;
}

/** Values that are given on an edge or at a point. */
function addPins(
  samples: Sample[][],
  { ofNode }: Chunks,
  { site, boundary }: Scheme,
  law: Law,
  spacingAt: Spacing,
): void {
  const clamped = samples.flat().filter(({ condition }) => law.model.conditions[condition].isValue);
  const points = Float64Array.from(clamped.flatMap(({ point }) => point));
  const search =
    clamped.length > 0 ? new NearestValue(points, 3, new Float64Array(clamped.length), 1) : undefined;
  for (const { node, fixedBy: condition } of boundary.filter(({ fixedBy }) => fixedBy >= 0)) {
    const [point, [wall]] = [site.pointOf(node), site.wallsOf(node)];
    if (!wall || (search && search.find(point).value < spacingAt(point))) continue;
    const [{ normal }, weight] = [wall, PIN_AREA * spacingAt(point) ** 2];
    const reading = law.supportAt(law.model.conditions[condition], point, normal);
    samples[ofNode[node]].push({ point, normal, weight, condition, stray: 0, ...reading });
  }
}

/** For each chunk. `order` is that of `flatRule`. */
export async function sampleSupports(
  chunks: Chunks,
  scheme: Scheme,
  law: Law,
  order: number,
  spacingAt: Spacing,
  task: Task,
): Promise<Sample[][]> {
  const samples: Sample[][] = [];
  const used = new Set<number>();
  for (const sides of chunks.sides) {
    const own = sides
      .filter(({ neighbour }) => neighbour < 0)
      .flatMap(({ flat, normal }) => {
        const spacing = spacingAt(meanOf(flat));
        return quadrilateralsOf(flat).flatMap((corners) =>
          sampleQuadrilateral(corners, normal, spacing, law, order),
        );
      });
    for (const { condition } of own) used.add(condition);
    samples.push(own);
    await task.checkpoint();
  }
  const missed = scheme.boundary
    .flatMap(({ contacts }) => contacts)
    .find(({ condition }) => !used.has(condition));
  if (missed)
    throw new Obstacle(
      `${law.model.conditions[missed.condition].name} applies to nodes, but to almost no area`,
    );
  addPins(samples, chunks, scheme, law, spacingAt);
  return samples;
}
