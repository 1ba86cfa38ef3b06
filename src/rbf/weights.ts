// The weights of one batch of stencils, each checked, and mended where it must be.
import type { Backend } from '../backend/backend.js';
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { sharedStencilWork, stencilWork } from '../backend/cpu/stencilJobs.js';
import { monomialDegrees } from '../backend/monomials.js';
import { gatherRows, largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { pointOf } from '../core/sample.js';
import type { Cloud, NodeSets } from '../geometry/cloud.js';
import { weighByFamily } from './familyWeights.js';
import { type Flattening, localise, type Neighbourhoods } from './neighbourhoods.js';
import { describeKernel, type Kernel } from './radial.js';
import { selectStencils } from './selection.js';
import { shareStencils } from './sharedStencils.js';
import { stencilKernel } from './stencilKernel.js';
import { candidateCount, fallbacksOf, isSmooth, type Sharing, type StencilMethod } from './stencilOptions.js';

export interface StencilReport {
  count: number;
  degree: number;
  /** The usual number of nodes, or for a selector and with `share` the mean. */
  size: number;
  /** With the defaults filled in, but for an epsilon that follows the local spacing. */
  kernel: Kernel;
  /** If the weights are not the kernel's: the name of their family. */
  family?: string;
  /** With `share`: the rows whose stencil is that of a cluster of nodes. */
  shared?: number;
  /** Stencils without sound weights: mended by another selector, with more nodes, or at a lower degree. */
  reselected: number;
  widened: number;
  lowered: number;
  /** Stencils that were kept from reaching across a gap. */
  besideGaps: number;
  /** Where the final weights were solved. */
  onDevice: number;
  onCpu: number;
}

export interface StencilRequest {
  cloud: Cloud;
  /** The position of each row's node. */
  centres: Int32Array;
  method: StencilMethod;
  /** For nodes on a surface, whose stencils are those of its tangent planes. */
  flatten?: Flattening;
  /** For each row. They share its stencil and one factorisation. */
  operatorCount: number;
  /** For some rows and each operator, the coefficient of each derivative, in monomial order. */
  operatorsAt(rows: Int32Array, nearest: NodeSets, radii: Float64Array): Float64Array;
}

/** `weights` has `capacity` numbers for each set and operator. */
export interface Weighted extends NodeSets {
  weights: Float64Array;
}

/**
 * The most that Σ|weight| may be, over the size of a second-order operator, per node of a stencil in the unit
 * ball. Sound stencils stay far below it; nearly rank-deficient ones exceed it and would amplify every error.
 */
const LARGEST_AMPLIFICATION = [300, 100, 60];

/** Each derivative scales with its own power of its row's radius. */
function scaleToUnitBall(operators: Float64Array, radii: Float64Array, method: StencilMethod): void {
  const order = Math.max(2, method.order);
  const orders = [...monomialDegrees(method.dimension, order), ...(method.sphere ? [0] : [])];
  const [powers, rowLength] = [new Float64Array(order + 1).fill(1), operators.length / radii.length];
  for (let row = 0, at = 0; row < radii.length; row++) {
    for (let k = 1; k <= order; k++) powers[k] = powers[k - 1] / radii[row];
    for (let k = 0; k < rowLength; k++) operators[at++] *= powers[orders[k % orders.length]];
  }
}

export class WeightFinder {
  readonly report: StencilReport;
  /** Stencils with very large weights that were kept, because fallbacks are off. */
  doubtful = 0;
  /** The offsets of batches that are done. Fresh memory is slow to touch. */
  private readonly spare: Float64Array[] = [];

  constructor(
    private readonly request: StencilRequest,
    private readonly cpu: CpuBackend,
  ) {
    const { degree, size, kernel, family, sharing } = request.method;
    const count = request.centres.length;
    this.report = {
      count,
      degree,
      size,
      kernel: describeKernel(kernel),
      ...(family && { family: family.name }),
      ...(sharing && { shared: 0 }),
      reselected: 0,
      widened: 0,
      lowered: 0,
      besideGaps: 0,
      onDevice: 0,
      onCpu: count,
    };
  }

  /** For each row, the sets that hold its stencil, and its place among them. */
  async find(rows: Int32Array, backend: Backend): Promise<{ sources: Weighted[]; places: Int32Array }> {
    const { cloud, centres, method } = this.request;
    const { report } = this;
    const sources = new Array<Weighted>(rows.length);
    const places = new Int32Array(rows.length);
    let pending = rows.map((_, k) => k);
    const attempt = async (by: StencilMethod, on: Backend): Promise<number> => {
      const { weighted, isSound } = await this.solve(
        pending.map((k) => rows[k]),
        by,
        on,
      );
      if (by === method && on === backend) report.besideGaps += weighted.besideGaps;
      pending.forEach((k, place) => {
        sources[k] = weighted;
        places[k] = place;
      });
      pending = pending.filter((_, place) => !isSound[place]);
      return isSound.length - pending.length;
    };
    if (method.sharing) {
      const shared = await this.solveShared(rows, method.sharing);
      shared?.members.forEach((k, place) => {
        if (k < 0) return;
        sources[k] = shared.weighted;
        places[k] = place;
      });
      pending = pending.filter((k) => !sources[k]);
      report.shared = (report.shared ?? 0) + rows.length - pending.length;
    }
    if (backend.name !== 'cpu') {
      const solved = await attempt(method, backend);
      // The CPU may have taken over meanwhile.
      const onDevice = backend.name === 'webgpu' ? solved : 0;
      report.onDevice += onDevice;
      report.onCpu -= onDevice;
    }
    // What the device could not solve gets a try in f64 before the stencil is changed.
    if (pending.length > 0) await attempt(method, backend.name === 'cpu' ? backend : this.cpu);
    for (const fallback of pending.length > 0 && method.fallback
      ? fallbacksOf(method, cloud.tree.count)
      : []) {
      const mended = await attempt(fallback, this.cpu);
      report[
        fallback.degree < method.degree
          ? 'lowered'
          : [method, fallback].every(({ selector }) => selector.type === 'nearest') &&
              fallback.size > method.size
            ? 'widened'
            : 'reselected'
      ] += mended;
      if (pending.length === 0) break;
    }
    if (pending.length === 0) return { sources, places };
    const point = pointOf(cloud.tree.points, cloud.tree.dimension, centres[rows[pending[0]]]);
    const tried = method.fallback ? 'even widened, thinned and at a lower degree' : 'and fallback is off';
    const flatness = isSmooth(method.kernel) ? ', or the kernel is too flat (raise epsilon)' : '';
    const message = `No stencil works at ${formatPoint(point)}, ${tried}: the nodes around it lie on or near one line, plane or quadric, or are very unevenly spread${flatness}. Add nodes there.`;
    throw new MeshfreeError('degenerate-nodes', message, { value: point });
  }

  /** `members` has the place in `rows` of each row of the result, or −1 if its weights are not sound. */
  private async solveShared(
    rows: Int32Array,
    sharing: Sharing,
  ): Promise<{ weighted: Weighted; members: Int32Array } | undefined> {
    const { cloud, method, operatorCount, operatorsAt } = this.request;
    const { dimension, degree, kernel } = method;
    const centres = rows.map((row) => this.request.centres[row]);
    const shared = await shareStencils(cloud, centres, method, sharing, this.cpu);
    if (!shared) return undefined;
    const { members, sets } = shared;
    const operators = operatorsAt(
      members.map((k) => rows[k]),
      sets,
      sets.radii,
    );
    scaleToUnitBall(operators, sets.radii, method);
    const shape = { dimension, degree, size: sets.capacity, exponent: kernel.exponent };
    const { weights, solved } = await this.cpu.run(
      sharedStencilWork({ ...shared, shape, operators, operatorCount, mostPoints: sharing.rows }),
    );
    const weighted = { ...sets, weights };
    const isSound = (k: number, place: number): boolean =>
      solved[place] === 1 && this.soundnessOf(weighted, place, centres[k], operators, method) === 'sound';
    return { weighted, members: members.map((k, place) => (isSound(k, place) ? k : -1)) };
  }

  private async solve(
    rows: Int32Array,
    method: StencilMethod,
    backend: Backend,
  ): Promise<{ weighted: Weighted; isSound: Int32Array }> {
    const { cloud, operatorCount, operatorsAt } = this.request;
    const { dimension, degree } = method;
    const order = Math.max(2, method.order);
    const centres = rows.map((row) => this.request.centres[row]);
    const points = gatherRows(cloud.tree.points, cloud.tree.dimension, centres);
    const nearest = await cloud.around(centres, candidateCount(method), method.search, this.cpu);
    const { tree } = cloud;
    const { flatten } = this.request;
    let local: Neighbourhoods | undefined;
    const localiseNearest = (): Neighbourhoods => {
      local ??= localise(tree, points, nearest.neighbours, nearest.capacity, this.spare.pop());
      return local;
    };
    const operators = operatorsAt(rows, nearest, nearest.radii ?? localiseNearest().radii);
    const sets = selectStencils(cloud, method, centres, nearest, operators);
    const { sizes, capacity, neighbours } = sets;
    const localiseChosen = (): Neighbourhoods => {
      const chosen = sets === nearest ? localiseNearest() : localise(tree, points, neighbours, capacity);
      return flatten?.(centres, chosen, capacity) ?? chosen;
    };
    // The threads that searched the tree still hold it.
    const { offsets, radii } =
      backend === this.cpu && sets.radii && !flatten
        ? { offsets: undefined, radii: sets.radii }
        : localiseChosen();
    const byFamily =
      method.family &&
      weighByFamily(method.family, cloud.tree, centres, sets, { operators, operatorCount, degree });
    scaleToUnitBall(operators, radii, method);
    const shape = { dimension, degree, size: capacity, exponent: method.kernel.exponent };
    const kernel = stencilKernel(method, radii, sizes);
    const batch = { shape, count: rows.length, sizes, operators, operatorCount, order, kernel };
    const { weights, solved } =
      byFamily ??
      (await (offsets
        ? backend.solveStencils({ ...batch, offsets })
        : this.cpu.run(
            stencilWork({ ...batch, offsets: { tree: tree.search, neighbours, centres, radii } }),
          )));
    if (local) this.spare.push(local.offsets);
    const weighted = { ...sets, besideGaps: nearest.besideGaps, weights };
    const keepsLarge = !method.fallback && backend.name === 'cpu';
    const isSound = solved.map((isSolved, row) => {
      const soundness = isSolved === 1 && this.soundnessOf(weighted, row, centres[row], operators, method);
      const isDoubtful = soundness === 'large' && keepsLarge;
      this.doubtful += Number(isDoubtful);
      return Number(soundness === 'sound' || isDoubtful);
    });
    return { weighted, isSound };
  }

  private soundnessOf(
    { neighbours, weights, sizes, capacity }: Weighted,
    row: number,
    centre: number,
    operators: Float64Array,
    method: StencilMethod,
  ): 'sound' | 'large' | 'infinite' {
    const { operatorCount } = this.request;
    const { dimension, order, degree } = method;
    const size = sizes[row];
    const terms = operators.length / sizes.length / operatorCount;
    const limit =
      LARGEST_AMPLIFICATION[dimension - 1] *
      size *
      (order > 2 ? (2 * size ** (1 / dimension)) ** (order - 2) : 1);
    const own = neighbours.indexOf(centre, row * capacity) - row * capacity;
    let isLarge = false;
    for (let k = row * operatorCount; k < (row + 1) * operatorCount; k++) {
      let sum = 0;
      let magnitude = 0;
      for (let j = k * capacity; j < k * capacity + size; j++) {
        sum += weights[j];
        magnitude += Math.abs(weights[j]);
      }
      if (!(magnitude < Infinity)) return 'infinite';
      isLarge ||=
        !(method.sphere && operators[(k + 1) * terms - 1] !== 0) &&
        magnitude > limit * largestMagnitude(operators, k * terms, (k + 1) * terms);
      // Rounding in the row's sum acts on u itself, not on its small local changes, so it is removed.
      if (degree >= 0 && !method.family) weights[k * capacity + own] += operators[k * terms] - sum;
    }
    return isLarge ? 'large' : 'sound';
  }
}
