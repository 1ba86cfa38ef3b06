// Neighbouring rows that take the same nodes, so that one factorisation serves them all. The idea is from Shankar, "The
// overlapped radial basis function-finite difference (RBF-FD) method: a generalization of RBF-FD".
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { gatherRows } from '../core/arrays.js';
import type { Cloud, NodeSets } from '../geometry/cloud.js';
import { splitAtMedians } from '../geometry/medianSplit.js';
import { localise } from './neighbourhoods.js';
import type { Sharing, StencilMethod } from './stencilOptions.js';

/** Of a stencil's radius. Further from the middle, a row's weights grow and the matrix loses its stability. */
const FARTHEST = 0.5;

export interface SharedStencils {
  /** The places of the rows that share, stencil by stencil, and where each stencil's start. */
  members: Int32Array;
  pointStart: Int32Array;
  /** For each stencil its nodes, and for each member its own point, in the stencil's unit ball. */
  offsets: Float64Array;
  points: Float64Array;
  /** For each member. */
  sets: NodeSets & { radii: Float64Array };
}

/** The most points, up to `count`, that halving parts into clusters of exactly `size`. */
export const inFullClusters = (count: number, size: number): number =>
  size * 2 ** Math.floor(Math.log2(count / size));

/** Lists of `size` near points. A few are left over. */
function clustersOf(points: Float64Array, dimension: number, size: number): Int32Array[] {
  const [clusters, count] = [[] as Int32Array[], points.length / dimension];
  for (let first = 0; first + size <= count; first = size * clusters.length) {
    const end = first + inFullClusters(count - first, size);
    const { order } = splitAtMedians(points.subarray(dimension * first, dimension * end), dimension, size);
    const places = order.map((place) => first + place);
    for (let k = 0; k < places.length; k += size) clusters.push(places.subarray(k, k + size));
  }
  return clusters;
}

function meansOf(clusters: Int32Array[], points: Float64Array, dimension: number): Float64Array {
  const means = new Float64Array(dimension * clusters.length);
  for (const [k, cluster] of clusters.entries())
    for (let axis = 0; axis < dimension; axis++)
      for (const point of cluster)
        means[dimension * k + axis] += points[dimension * point + axis] / cluster.length;
  return means;
}

/** Each cluster of centres takes the nodes nearest to its mean. Centres beside a gap do not share, nor those on the boundary, whose rows would be unstable. */
export async function shareStencils(
  cloud: Cloud,
  centres: Int32Array,
  { dimension, size, search }: StencilMethod,
  { rows, extraNodes }: Sharing,
  cpu: CpuBackend,
): Promise<SharedStencils | undefined> {
  const { tree } = cloud;
  const own = gatherRows(tree.points, dimension, centres);
  const clusters = clustersOf(own, dimension, rows);
  if (clusters.length === 0) return undefined;
  const [means, capacity] = [meansOf(clusters, own, dimension), Math.min(size + extraNodes, tree.count)];
  const { neighbours } = await cloud.nearest(means, capacity, search, cpu);
  const { offsets, radii } = localise(tree, means, neighbours, capacity);
  const sets = {
    neighbours: new Int32Array(centres.length * capacity),
    sizes: new Int32Array(centres.length).fill(capacity),
    radii: new Float64Array(centres.length),
    capacity,
    besideGaps: 0,
  };
  const [members, points] = [new Int32Array(centres.length), new Float64Array(own.length)];
  const pointStart = new Int32Array(clusters.length + 1);
  let count = 0;
  for (const [k, cluster] of clusters.entries()) {
    const set = neighbours.subarray(k * capacity, (k + 1) * capacity);
    for (const member of cloud.touchesGap(set) ? [] : cluster) {
      let squared = 0;
      for (let axis = 0; axis < dimension; axis++) {
        const offset = (own[dimension * member + axis] - means[dimension * k + axis]) / radii[k];
        points[dimension * count + axis] = offset;
        squared += offset * offset;
      }
      if (!(squared <= FARTHEST ** 2 && cloud.isInterior(centres[member]))) continue;
      sets.neighbours.set(set, count * capacity);
      sets.radii[count] = radii[k];
      members[count++] = member;
    }
    pointStart[k + 1] = count;
  }
  if (count === 0) return undefined;
  return {
    members: members.subarray(0, count),
    pointStart,
    offsets,
    points: points.subarray(0, dimension * count),
    sets: { ...sets, sizes: sets.sizes.subarray(0, count), radii: sets.radii.subarray(0, count) },
  };
}
