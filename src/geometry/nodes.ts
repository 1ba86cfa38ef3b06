import { possibleRepeats } from '../backend/cpu/siteJobs.js';
import { gatherRows, groupByKey, inversePermutation } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { checkLimit } from '../core/limits.js';
import { pointOf } from '../core/sample.js';
import { checkInteger, checkKeys, copyFinite, countPoints, invalid, isArrayLike } from '../core/validate.js';
import { boundsOf, diagonalOf } from './domain.js';
import { forEachEqualSet } from './meshTopology.js';
import { mergePoints } from './pointGrid.js';
import { padded } from './vector.js';

/** Interleaved points, of which the first `interiorCount` are inside and the rest on the boundary. */
export interface Nodes {
  readonly dimension: number;
  readonly points: Float64Array;
  readonly interiorCount: number;
  /** If the nodes are a mesh's vertices: those of each of its segments, triangles or tetrahedra. */
  readonly cells?: Int32Array;
}

export interface NodeLists {
  dimension: number;
  interior: ArrayLike<number>;
  boundary?: ArrayLike<number>;
}

function checkDistinct({ dimension, points, interiorCount }: Nodes): void {
  const bounds = boundsOf(points, dimension);
  const diagonal = diagonalOf(bounds) || 1;
  const tolerance = 1e-13 * diagonal;
  if (possibleRepeats(points, bounds.lower, tolerance).length === 0) return;
  const { indices } = mergePoints(points, dimension, padded(bounds.lower), tolerance, 1e-6 * diagonal);
  const repeat = indices.findIndex((representative, index) => representative !== index);
  if (repeat < 0) return;
  const nameOf = (index: number): string =>
    index < interiorCount ? `interior node ${index}` : `boundary node ${index - interiorCount}`;
  const point = pointOf(points, dimension, repeat);
  const message = `Two nodes coincide at ${formatPoint(point)}: ${nameOf(indices[repeat])} and ${nameOf(repeat)}. Remove one.`;
  throw new MeshfreeError('degenerate-nodes', message, { value: point });
}

/** Nodes from the caller's own points, which are copied and keep their order. */
export function nodesFrom(lists: NodeLists): Nodes {
  checkKeys('the argument of nodesFrom', lists, ['dimension', 'interior', 'boundary']);
  const dimension = checkInteger('dimension', lists.dimension, 1, 3);
  const numbers = [lists.interior, lists.boundary].reduce(
    (sum, list) => sum + (isArrayLike(list) ? list.length : 0),
    0,
  );
  checkLimit('nodes', numbers / dimension, 'nodes');
  const interior = copyFinite('interior', lists.interior);
  const boundary = copyFinite('boundary', lists.boundary ?? []);
  const interiorCount = countPoints('interior', interior, dimension);
  countPoints('boundary', boundary, dimension);
  if (interiorCount === 0) throw invalid('interior', 'an array of at least one point', lists.interior);
  const points = new Float64Array(interior.length + boundary.length);
  points.set(interior);
  points.set(boundary, interior.length);
  const nodes = { dimension, points, interiorCount };
  checkDistinct(nodes);
  return nodes;
}

/** A checked private copy of nodes that the caller holds, and may have made or changed by hand. */
export function copyNodes(nodes: Nodes): Nodes {
  if (typeof nodes !== 'object' || nodes === null || !('points' in nodes)) {
    throw invalid('nodes', 'the result of await generateNodes() or of nodesFrom()', nodes);
  }
  const dimension = checkInteger('nodes.dimension', nodes.dimension, 1, 3);
  const points = copyFinite('nodes.points', nodes.points);
  const split =
    dimension *
    checkInteger(
      'nodes.interiorCount',
      nodes.interiorCount,
      1,
      countPoints('nodes.points', points, dimension),
    );
  const copy = nodesFrom({
    dimension,
    interior: points.subarray(0, split),
    boundary: points.subarray(split),
  });
  return nodes.cells === undefined
    ? copy
    : { ...copy, cells: copyCells('nodes.cells', nodes.cells, dimension, points.length / dimension) };
}

function copyCells(name: string, cells: unknown, dimension: number, vertexCount: number): Int32Array {
  const copy = copyFinite(name, cells);
  if (copy.length === 0 || copy.length % (dimension + 1) !== 0)
    throw invalid(`The length of ${name}`, `a positive multiple of ${dimension + 1}`, copy.length);
  return Int32Array.from(copy, (vertex) => checkInteger(`Each of ${name}`, vertex, 0, vertexCount - 1));
}

export interface SimplexMesh {
  dimension: number;
  vertices: ArrayLike<number>;
  /** The vertices of each segment, triangle or tetrahedron, counted from zero. */
  cells: ArrayLike<number>;
}

/** A mesh's vertices as nodes. One is on the boundary if it is on a side that only one cell has. `vertexOf` says which each node was. */
export function nodesFromMesh(mesh: SimplexMesh): Nodes & { vertexOf: Int32Array } {
  checkKeys('the argument of nodesFromMesh', mesh, ['dimension', 'vertices', 'cells']);
  const dimension = checkInteger('dimension', mesh.dimension, 1, 3);
  const vertices = copyFinite('vertices', mesh.vertices);
  const count = countPoints('vertices', vertices, dimension);
  const cells = copyCells('cells', mesh.cells, dimension, count);
  // Side k of a cell is the one opposite its vertex k.
  const sides = new Int32Array(dimension * cells.length);
  for (let first = 0; first < cells.length; first += dimension + 1) {
    const corners = cells.slice(first, first + dimension + 1).sort();
    for (let k = 0; k <= dimension; k++)
      sides.set(
        corners.filter((_, other) => other !== k),
        dimension * (first + k),
      );
  }
  const [INTERIOR, BOUNDARY, UNUSED] = [0, 1, 2];
  const kinds = new Int32Array(count).fill(UNUSED);
  for (const vertex of cells) kinds[vertex] = INTERIOR;
  const compare = (a: number, b: number): number =>
    sides[dimension * (a + 1) - 1] - sides[dimension * (b + 1) - 1] ||
    sides[dimension * a + (dimension >> 1)] - sides[dimension * b + (dimension >> 1)];
  forEachEqualSet(
    cells.map((_, side) => sides[dimension * side]),
    count,
    compare,
    (same) => {
      if (same.length === 1)
        for (const vertex of sides.subarray(dimension * same[0], dimension * (same[0] + 1)))
          kinds[vertex] = BOUNDARY;
    },
  );
  const { start, members } = groupByKey(kinds, 3);
  const [interior, boundary] = [INTERIOR, BOUNDARY].map((kind) =>
    gatherRows(vertices, dimension, members.subarray(start[kind], start[kind + 1])),
  );
  const places = inversePermutation(members);
  return {
    ...nodesFrom({ dimension, interior, boundary }),
    cells: cells.map((vertex) => places[vertex]),
    vertexOf: members.slice(0, start[UNUSED]),
  };
}
