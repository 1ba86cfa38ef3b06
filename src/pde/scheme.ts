// The unknowns and the equations of a boundary-value problem on some nodes.
//
// Every node whose value is not given obeys the differential equation. Each face on which it has a derivative
// condition gives it a ghost outside, whose equation is that condition. Where a ghost finds no room, the
// condition is added to the node's own equation, as it would be if the ghost had been eliminated. Solids do without ghosts.
import { gatherRows, indexRange } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { Cloud } from '../geometry/cloud.js';
import type { Vector3 } from '../geometry/domain.js';
import { KdTree } from '../geometry/kdTree.js';
import { addScaled, cross, distanceBetween, dot, lengthOf, unit } from '../geometry/vector.js';
import type { Positions } from '../linalg/ordering.js';
import type { Condition } from './boundary.js';
import { applyConditions, type BoundaryNode, type Contact } from './contacts.js';
import type { Site } from './site.js';
import { findWedges, type Wedge } from './wedges.js';

/** In spacings: how far out a ghost lies, and the least that it keeps from every other point. */
const [GHOST_DISTANCE, GHOST_GAP] = [0.8, 0.7];
/** The weight of a condition without a ghost, times the spacing. */
const [PENALTY, EDGE_PENALTY] = [2, 1.5];
/** For a solid. A node on a face stands for a layer a third of a spacing thick, and one on a re-entrant edge for thrice that. */
const [LAYER_PENALTY, LAYER_EDGE_PENALTY] = [2.8, 1];

/** What the unknowns are. */
export type Fields = 'single' | 'coupled' | 'solid';

/** The area or volume that the normals at a node span. */
const LEAST_INDEPENDENCE = 0.6;

/** A condition in an equation. With its derivative scaled like the operator's, it has this `weight`. */
export interface WeightedContact extends Contact {
  weight: number;
  spacing: number;
}

const NO_CONTACTS: readonly WeightedContact[] = [];

const meanNormal = (contacts: Contact[]): Vector3 =>
  unit(contacts.reduce<Vector3>((sum, { normal }) => addScaled(sum, 1, normal), [0, 0, 0]));

/**
 * The conditions that share each of a node's ghosts. Each has its own unless they would repeat each other: at a
 * knife's edge, where more than three faces meet, or through a symmetry of coupled fields, as with shear stress.
 */
function ghostGroups(contacts: Contact[], isCoupled: boolean): Contact[][] {
  if (contacts.length < 2) return contacts.map((contact) => [contact]);
  const [a, b, c] = contacts.map(({ normal }) => normal);
  const volume = c ? Math.abs(dot(cross(a, b), c)) : lengthOf(cross(a, b));
  return isCoupled || contacts.length > 3 || volume < LEAST_INDEPENDENCE
    ? [contacts]
    : contacts.map((contact) => [contact]);
}

/** The faces at a blunt edge share the node's area. */
function layerPenalty({ normal, isReentrant }: Contact, all: Contact[]): number {
  const sharing = all.reduce((sum, other) => sum + Math.max(0, dot(normal, other.normal)) ** 2, 0);
  return (isReentrant ? LAYER_EDGE_PENALTY : LAYER_PENALTY) / sharing;
}

export class Scheme {
  readonly cloud: Cloud;
  readonly isSolid: boolean;
  /** The position of each unknown, ascending, and that of the node at which its equation holds. */
  readonly unknowns: Int32Array;
  readonly centres: Int32Array;
  /** For each position, its unknown or −1. */
  readonly unknownOf: Int32Array;
  /** By index in the cloud, less the interior nodes. */
  private readonly contacts: WeightedContact[][];

  private constructor(
    readonly site: Site,
    readonly boundary: BoundaryNode[],
    readonly wedges: Wedge[],
    fields: Fields,
  ) {
    this.isSolid = fields === 'solid';
    const { nodes, count } = site;
    const { dimension, interiorCount } = nodes;
    const ghostsOf: Vector3[][] = boundary.map(() => []);
    const owners: number[] = [];
    const ghostPoints: number[] = [];
    this.contacts = boundary.map(() => []);
    for (const { node, contacts, spacing, neighbours } of boundary) {
      const point = site.pointOf(node);
      const hasRoom = (ghost: Vector3): boolean => {
        const isClear = (at: Vector3): boolean => distanceBetween(at, ghost) >= GHOST_GAP * spacing;
        return neighbours.every(
          (other) => isClear(site.pointOf(other)) && (ghostsOf[other - interiorCount] ?? []).every(isClear),
        );
      };
      const weighted = (group: Contact[], weight: number): WeightedContact[] =>
        group.map((contact) => ({ ...contact, spacing, weight: weight / spacing }));
      const own = this.contacts[node - interiorCount];
      if (this.isSolid) {
        own.push(...contacts.flatMap((contact) => weighted([contact], layerPenalty(contact, contacts))));
        continue;
      }
      own.push(
        ...weighted(
          contacts.filter(({ isReentrant }) => isReentrant),
          EDGE_PENALTY,
        ),
      );
      for (const group of ghostGroups(
        contacts.filter(({ isReentrant }) => !isReentrant),
        fields === 'coupled',
      )) {
        const ghost = addScaled(point, GHOST_DISTANCE * spacing, meanNormal(group));
        if (!hasRoom(ghost)) {
          own.push(...weighted(group, PENALTY));
          continue;
        }
        ghostsOf[node - interiorCount].push(ghost);
        owners.push(node);
        ghostPoints.push(...ghost.slice(0, dimension));
        this.contacts.push(weighted(group, 1));
      }
    }

    if (owners.length === 0) {
      this.cloud = site.cloud;
    } else {
      const points = new Float64Array(nodes.points.length + ghostPoints.length);
      points.set(nodes.points);
      points.set(ghostPoints, nodes.points.length);
      this.cloud = new Cloud(new KdTree(points, dimension), nodes, site.cloud.sight, owners);
    }
    // Unknowns are numbered in the tree's order, which keeps the products in cache.
    const { tree, positions } = this.cloud;
    this.unknowns = indexRange(tree.count).filter(
      (position) =>
        tree.order[position] < interiorCount ||
        tree.order[position] >= count ||
        boundary[tree.order[position] - interiorCount].fixedBy < 0,
    );
    this.centres = this.unknowns.map((position) => positions[this.cloud.nodeAt(position)]);
    this.unknownOf = new Int32Array(tree.count).fill(-1);
    for (const [row, position] of this.unknowns.entries()) this.unknownOf[position] = row;
  }

  static async of(
    site: Site,
    conditions: Condition[],
    task: Task,
    fields: Fields = 'single',
  ): Promise<Scheme> {
    return new Scheme(
      site,
      await applyConditions(site, conditions, task),
      await findWedges(site, conditions, task),
      fields,
    );
  }

  /** Those whose values are given. */
  get heldNodes(): Int32Array {
    return Int32Array.from(
      this.boundary.filter(({ fixedBy }) => fixedBy >= 0),
      ({ node }) => node,
    );
  }

  get reentrantEdges(): Wedge[] {
    return this.wedges.filter(({ angle }) => angle > Math.PI);
  }

  isGhost(row: number): boolean {
    return this.unknowns[row] !== this.centres[row];
  }

  contactsOf(row: number): readonly WeightedContact[] {
    const index = this.cloud.tree.order[this.unknowns[row]] - this.site.nodes.interiorCount;
    return index < 0 ? NO_CONTACTS : this.contacts[index];
  }

  /** At a boundary node, a unit vector that leads into the domain. */
  inward(row: number): Vector3 | undefined {
    const index = this.cloud.nodeAt(this.centres[row]) - this.site.nodes.interiorCount;
    if (index < 0) return undefined;
    return addScaled([0, 0, 0], -1, meanNormal(this.boundary[index].contacts));
  }

  /** With `copies` unknowns at each. */
  positionsOfUnknowns(copies: number): Positions {
    const { points, dimension } = this.cloud.tree;
    return {
      dimension,
      points: gatherRows(
        points,
        dimension,
        indexRange(copies * this.unknowns.length).map((k) => this.unknowns[Math.floor(k / copies)]),
      ),
    };
  }

  /** `width` numbers for each position: the given values, and zeros elsewhere. */
  givenValues(conditions: Condition[], width: number): Float64Array {
    const values = new Float64Array(width * this.cloud.tree.count);
    for (const { node, fixedBy } of this.boundary) {
      const terms = conditions[fixedBy]?.terms?.(this.site.pointOf(node), [0, 0, 0]);
      for (let k = 0; terms && k < width; k++)
        values[width * this.cloud.positions[node] + k] = terms.values[k] / terms.a;
    }
    return values;
  }

  /** Writes the unknowns, `width` to a row, among the values of all positions. */
  scatter(x: Float64Array, values: Float64Array, width: number): Float64Array {
    for (let k = 0; k < x.length; k++)
      values[width * this.unknowns[Math.floor(k / width)] + (k % width)] = x[k];
    return values;
  }

  /** One of the `width` values of each position, in the order of the nodes. */
  atNodes(values: Float64Array, width = 1, field = 0): Float64Array {
    return new Float64Array(this.site.count).map(
      (_, node) => values[width * this.cloud.positions[node] + field],
    );
  }

  /** Whether other conditions need the same unknowns and ghosts. */
  async suits(conditions: Condition[], task: Task): Promise<boolean> {
    const keyOf = ({ fixedBy, contacts }: BoundaryNode): string =>
      [fixedBy, ...contacts.map(({ condition }) => condition)].join();
    return (await applyConditions(this.site, conditions, task)).every(
      (entry, k) => keyOf(entry) === keyOf(this.boundary[k]),
    );
  }
}
