// Which condition holds at each boundary node. A node on an edge touches several faces, and obeys each.
import { MeshfreeError } from '../core/errors.js';
import { formatCount, formatPoint } from '../core/format.js';
import type { Task } from '../core/task.js';
import type { Region, Vector3, Wall } from '../geometry/domain.js';
import { addScaled, distanceBetween, dot, subtract, tangentsOf } from '../geometry/vector.js';
import type { Condition, LinearTerms } from './boundary.js';
import type { Site } from './site.js';

/** A node's share of one face, on which a derivative is prescribed. */
export interface Contact {
  /** A place in the list of conditions. */
  condition: number;
  normal: Vector3;
  /** Where the data are read. On an edge they are extrapolated from two points in the face, which are not in doubt. */
  probes: Vector3[];
  /** Whether the face turns outward at this node, so that there is no room before it. */
  isReentrant: boolean;
}

export interface BoundaryNode {
  node: number;
  /** The condition that gives its value, or −1. */
  fixedBy: number;
  contacts: Contact[];
  spacing: number;
  /** The nodes around it, for placing its ghosts. */
  neighbours: Int32Array;
}

/** In spacings from an edge: where a face's condition is chosen, and where its data are read. */
export const [CHOOSING_DISTANCE, READING_DISTANCE] = [0.2, 1e-3];
const NEIGHBOURS = [3, 16, 40];

export function termsAt(
  { terms }: Condition,
  { probes, normal }: Pick<Contact, 'probes' | 'normal'>,
): LinearTerms {
  const [near, far] = probes.map((probe) => (terms as NonNullable<typeof terms>)(probe, normal));
  if (!far) return near;
  return {
    a: 2 * near.a - far.a,
    b: 2 * near.b - far.b,
    values: Array.from(near.values, (value, k) => 2 * value - far.values[k]),
  };
}

/** The point of a wall's own face that is nearest to some point. */
function onFace(region: Region, wall: Wall, point: Vector3, reach: number): Vector3 {
  return (
    region
      .walls(point, reach)
      .find(({ face, normal }) => face === wall.face && dot(normal, wall.normal) > 0.7)?.point ?? wall.point
  );
}

/** A point of the wall's face, about `distance` from its foot, as far as can be from the other walls there. */
export function intoFace(region: Region, wall: Wall, others: Wall[], distance: number): Vector3 {
  const clearance = (point: Vector3): number =>
    Math.min(...others.map((other) => Math.abs(dot(subtract(point, other.point), other.normal))));
  const trials = tangentsOf(wall.normal, region.dimension, 8).map((tangent) =>
    onFace(region, wall, addScaled(wall.point, distance, tangent), 1.01 * distance),
  );
  return trials.reduce(
    (best, trial) => (clearance(trial) > 1.001 * clearance(best) ? trial : best),
    wall.point,
  );
}

function uncoveredError(uncovered: Vector3[], { nodes, count }: Site): MeshfreeError {
  const point = uncovered[0].slice(0, nodes.dimension);
  const message = `${formatCount(uncovered.length)} of ${formatCount(count - nodes.interiorCount)} boundary nodes have no condition, the first at ${formatPoint(point)}. End the list with a condition that has no where, such as { normalDerivative: 0 } for an insulated rest.`;
  return new MeshfreeError('missing-boundary-condition', message, { value: point });
}

/** A given value outranks a derivative where two faces meet. */
function meet(entry: BoundaryNode, site: Site, conditions: Condition[], atNode: number): void {
  const { region } = site;
  const point = site.pointOf(entry.node);
  const walls = site.wallsOf(entry.node);
  if (walls.length === 0) {
    const shown = point.slice(0, region.dimension);
    throw new MeshfreeError(
      'invalid-argument',
      `The boundary node at ${formatPoint(shown)} is not on the domain's boundary, so it has no normal for ${conditions[atNode].name}.`,
      { value: shown },
    );
  }
  entry.contacts = walls.map((wall): Contact => {
    const { normal } = wall;
    if (walls.length === 1) return { condition: atNode, normal, probes: [point], isReentrant: false };
    const others = walls.filter((other) => other !== wall);
    const inside = intoFace(region, wall, others, CHOOSING_DISTANCE * entry.spacing);
    const direction = subtract(inside, wall.point);
    const reading = Math.max(
      READING_DISTANCE * entry.spacing,
      Math.min(10 * region.boundarySlack, 0.05 * entry.spacing),
    );
    const probes = [1, 2].map((step) =>
      onFace(
        region,
        wall,
        addScaled(wall.point, (step * reading) / (distanceBetween(inside, wall.point) || 1), direction),
        2.1 * reading,
      ),
    );
    const condition = conditions.findIndex(({ applies }) => applies(inside, () => [wall.face]));
    return {
      condition: condition < 0 ? atNode : condition,
      normal,
      probes,
      isReentrant: others.some((other) => dot(direction, other.normal) > 0),
    };
  });
  const fixing = entry.contacts.filter(
    (contact) =>
      conditions[contact.condition].terms && termsAt(conditions[contact.condition], contact).b === 0,
  );
  if (fixing.length > 0)
    Object.assign(entry, { fixedBy: Math.min(...fixing.map(({ condition }) => condition)), contacts: [] });
}

export async function applyConditions(
  site: Site,
  conditions: Condition[],
  task: Task,
): Promise<BoundaryNode[]> {
  const { interiorCount, dimension } = site.nodes;
  if (site.count === interiorCount) {
    throw new MeshfreeError(
      'missing-boundary-condition',
      'The nodes have none on the boundary, so no condition can hold. Give nodesFrom() boundary points.',
      { value: 0 },
    );
  }
  const none = new Int32Array();
  const entries = Array.from({ length: site.count - interiorCount }, (_, k): BoundaryNode => {
    const node = interiorCount + k;
    const point = site.pointOf(node);
    const fixedBy = conditions.findIndex(({ applies }) =>
      applies(point, () => site.wallsOf(node).map(({ face }) => face)),
    );
    return { node, fixedBy, contacts: [], spacing: 0, neighbours: none };
  });
  const uncovered = entries.filter(({ fixedBy }) => fixedBy < 0).map(({ node }) => site.pointOf(node));
  if (uncovered.length > 0) throw uncoveredError(uncovered, site);
  const open = entries.filter(({ fixedBy }) => !conditions[fixedBy].isValue).map(({ node }) => node);
  await site.visitNeighbours(open, NEIGHBOURS[dimension - 1], task, (node, neighbours, distances) => {
    const entry = entries[node - interiorCount];
    const atNode = entry.fixedBy;
    meet(
      Object.assign(entry, { fixedBy: -1, neighbours, spacing: site.spacingFrom(distances) }),
      site,
      conditions,
      atNode,
    );
  });
  const used = new Set(
    entries.flatMap(({ fixedBy, contacts }) => [fixedBy, ...contacts.map(({ condition }) => condition)]),
  );
  conditions.forEach(({ name }, index) => {
    if (!used.has(index))
      task.warnings.push(
        `${name} applies to no node. Check its where, that no earlier condition takes its nodes, and that its face is wider than their spacing.`,
      );
  });
  return entries;
}
