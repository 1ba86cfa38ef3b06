// From the nodes around each centre to its stencil.
import { monomialCount, operatorTermCount } from '../backend/monomials.js';
import { indexRange } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { pointOf } from '../core/sample.js';
import { checkInteger, invalid, isArrayLike } from '../core/validate.js';
import { type Cloud, type NodeSets, packSets } from '../geometry/cloud.js';
import {
  type Candidates,
  selectApart,
  selectOct,
  selectOctDist,
  selectPivoted,
  selectStar,
} from './selectors.js';
import { spacingOf } from './stencilKernel.js';
import type { StencilMethod } from './stencilOptions.js';

/** Of the candidates' mean spacing. */
const LEAST_SEPARATION = 0.3;

export function candidatesOf(
  { tree }: Cloud,
  centre: number,
  { neighbours, sizes, capacity }: NodeSets,
  row: number,
): Candidates & { positions: Int32Array } {
  const { dimension, points } = tree;
  const { positions, distances } = tree.byDistance(
    pointOf(points, dimension, centre),
    neighbours.subarray(row * capacity, row * capacity + sizes[row]),
  );
  const offsets = new Float64Array(dimension * positions.length);
  for (let k = 0; k < offsets.length; k++)
    offsets[k] =
      points[positions[Math.floor(k / dimension)] * dimension + (k % dimension)] -
      points[centre * dimension + (k % dimension)];
  return { dimension, positions, distances, offsets };
}

/** A stencil that is exact for a generic combination of some operators is exact for each. */
function mixtureOf(operators: Float64Array, terms: number): Float64Array {
  const mixture = new Float64Array(terms);
  for (let k = 0; k < operators.length; k++)
    mixture[k % terms] += operators[k] * Math.cos(Math.floor(k / terms));
  return mixture;
}

function checkChoices(chosen: unknown, count: number): number[] {
  if (!isArrayLike(chosen)) throw invalid("The selector's result", 'an array of indices', chosen);
  return [
    ...new Set([
      0,
      ...Array.from(chosen, (index) => checkInteger("Each of the selector's indices", index, 0, count - 1)),
    ]),
  ];
}

function selectOne(
  cloud: Cloud,
  method: StencilMethod,
  centre: number,
  candidates: ReturnType<typeof candidatesOf>,
  operators: Float64Array,
): ArrayLike<number> {
  const { selector, dimension, size } = method;
  const { positions, offsets, distances } = candidates;
  const star = method.star ? selectStar(candidates) : undefined;
  const at = (indices: number[]): number[] => indices.map((index) => positions[index]);
  if (star?.every((index) => cloud.isInterior(positions[index]))) return at(star);
  switch (selector.type) {
    case 'nearest':
      return positions;
    case 'apart': {
      const spacing = spacingOf(dimension, distances.length, distances[distances.length - 1]);
      return at(selectApart(candidates, LEAST_SEPARATION * spacing));
    }
    case 'oct':
      return at(selectOct(candidates));
    case 'oct-dist':
      return at(selectOctDist(candidates, size, selector));
    case 'custom':
      return at(
        checkChoices(
          selector.choose(
            offsets,
            pointOf(cloud.tree.points, dimension, centre),
            mixtureOf(operators, monomialCount(dimension, Math.max(2, method.order))),
          ),
          positions.length,
        ),
      );
    case 'tet':
      if (cloud.hasCells) return cloud.alongEdges(centre);
      throw new MeshfreeError(
        'invalid-argument',
        "The selector 'tet' follows the edges of a mesh. Make the nodes with nodesFromMesh().",
        { value: 'tet' },
      );
    default:
      return at(
        selectPivoted(
          candidates,
          selector.type === 'pQR3' ? 2 : 3,
          mixtureOf(operators, operatorTermCount(dimension)),
        ),
      );
  }
}

/** Sets are padded to a multiple of this, so that a device compiles few kernels. */
const CAPACITY_STEP = 8;

export function selectStencils(
  cloud: Cloud,
  method: StencilMethod,
  centres: Int32Array,
  nearest: NodeSets,
  operators: Float64Array,
): NodeSets {
  if (method.selector.type === 'nearest' && !method.star) return nearest;
  const length = operators.length / centres.length;
  const sets = Array.from(indexRange(centres.length), (row) =>
    selectOne(
      cloud,
      method,
      centres[row],
      candidatesOf(cloud, centres[row], nearest, row),
      operators.subarray(row * length, (row + 1) * length),
    ),
  );
  return packSets(
    sets,
    CAPACITY_STEP * Math.ceil(sets.reduce((most, set) => Math.max(most, set.length), 0) / CAPACITY_STEP),
  );
}
