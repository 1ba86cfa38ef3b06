// One species' share of the semi-discrete system.

import type { CsrMatrix } from '../../backend/krylov.js';
import { gatherRows, indexRange, largestMagnitude } from '../../core/arrays.js';
import { formatPoint } from '../../core/format.js';
import { pointOf } from '../../core/sample.js';
import type { Task } from '../../core/task.js';
import { diagonalMatrix, type Summand, sumOfMatrices } from '../../linalg/sparseAlgebra.js';
import type { FilterKind } from '../../time/stabilise.js';
import type { Remainder } from '../../time/system.js';
import type { Clock } from './clock.js';
import { LowerTermSampler, type LowerTerms } from './lowerTerms.js';
import type { Species } from './problem.js';
import type { Diffusion, Space } from './space.js';

/** The largest of the data so far, from which a bound on the solution follows. */
export type Extremes = Pick<LowerTerms, 'level' | 'push' | 'growth'>;

/** A matrix whose rows are multiplied by a coefficient that depends on the time. */
export interface TimedTerm extends Summand {
  factorsOf(terms: LowerTerms): Float64Array;
}

/** Diffusion keeps transport stable by itself up to this cell Péclet number, and layers smooth up to the next. */
const [STABLE_PECLET, LARGEST_PECLET] = [1, 4];
const negated = (values: Float64Array): Float64Array => values.map((value) => -value);

/** Those at the start. A flow that starts from rest is taken as it is once it has crossed from node to node. */
function referenceTerms(sampler: LowerTermSampler, { spacings }: Space, clock: Clock): LowerTerms {
  const [start, spacing] = [clock.time, spacings.reduce((least, own) => Math.min(least, own))];
  let reference = sampler.now();
  try {
    for (
      let delay = 1e-9;
      sampler.varies.velocity && reference.speed * delay < spacing && delay < 1e9;
      delay *= Math.E
    ) {
      clock.time = start + delay;
      const later = sampler.now();
      if (later.speed > 2 * reference.speed) reference = later;
    }
  } catch {
    // The data need not hold so far ahead. If the run gets there, it fails then.
  }
  clock.time = start;
  return reference;
}

/**
 * For each row, about the fastest rate that a unit of its load gives a node. A ghost's load is a flux: it moves the ghost,
 * which then moves the nodes as its own node's weights do.
 */
function ratesOfLoads({
  matrix: { rows, rowStart, columnIndex, values },
  ghostNodes,
}: Diffusion): Float64Array {
  const firstGhost = rows - ghostNodes.length;
  return new Float64Array(rows).map((_, row) => {
    if (row < firstGhost) return 1;
    const node = ghostNodes[row - firstGhost];
    const onGhosts = values
      .subarray(rowStart[row], rowStart[row + 1])
      .filter((_, k) => columnIndex[rowStart[row] + k] >= firstGhost);
    return largestMagnitude(values, rowStart[node], rowStart[node + 1]) / largestMagnitude(onGhosts) || 0;
  });
}

export class SpeciesRows {
  /** The entries of its nodes and ghosts, and the rows of their equations, which are −1 for fixed nodes. */
  private readonly columnAt: Int32Array;
  private readonly rowAt: Int32Array;
  /** For each node, its entry in the block that the equation is for. */
  private readonly lastBlock: Int32Array;
  private readonly loadRates: Float64Array;
  readonly fixed: number[];

  private constructor(
    readonly species: Species,
    private readonly space: Space,
    private readonly clock: Clock,
    private readonly sampler: LowerTermSampler,
    readonly diffusion: Diffusion | undefined,
    private readonly gradient: CsrMatrix[],
    /** At the start, but with a flow that has begun, if it ever does. */
    readonly reference: LowerTerms,
    firstGhost: number,
  ) {
    const { count } = space.tree;
    const { block, isWave } = species;
    const fixed = [...(diffusion?.fixed ?? [])];
    this.columnAt = indexRange(diffusion?.matrix.rows ?? count).map((k) =>
      k < count ? block * count + k : firstGhost + k - count,
    );
    this.rowAt = this.columnAt.map((entry, k) => (k < count && isWave ? entry + count : entry));
    this.lastBlock = this.rowAt.slice(0, count);
    this.loadRates = diffusion ? ratesOfLoads(diffusion) : new Float64Array();
    this.fixed = [...new Set(fixed.flatMap((node) => [this.columnAt[node], this.rowAt[node]]))];
    for (const node of fixed) this.rowAt[node] = -1;
  }

  static async of(
    species: Species,
    space: Space,
    clock: Clock,
    firstGhost: number,
    task: Task,
  ): Promise<SpeciesRows> {
    const sampler = new LowerTermSampler(species, space, clock.time);
    const reference = referenceTerms(sampler, space, clock);
    const diffusion = species.diffusion === undefined ? undefined : await space.diffusion(species, task);
    const rows = new SpeciesRows(
      species,
      space,
      clock,
      sampler,
      diffusion,
      species.velocity ? await space.gradient(task) : [],
      reference,
      firstGhost,
    );
    rows.warnOfLayers(task);
    return rows;
  }

  private warnOfLayers(task: Task): void {
    const {
      diffusion,
      space,
      reference: { velocity },
    } = this;
    if (!diffusion || velocity.length === 0) return;
    const isFixed = new Set(diffusion.fixed);
    const layer = space
      .openings(this.species)
      .find(
        ({ position, normal }) =>
          isFixed.has(position) &&
          velocity.reduce((sum, part, axis) => sum + part[position] * normal[axis], 0) *
            space.spacings[position] >
            LARGEST_PECLET * diffusion.sizes[position],
      );
    if (layer)
      task.warnings.push(
        `The flow leaves at ${formatPoint(pointOf(space.tree.points, space.tree.dimension, layer.position))}, where a value is given. Any layer there is thinner than the nodes' spacing, and will oscillate; use normalDerivative: 0 at the outflow, or more nodes.`,
      );
  }

  get isTimed(): boolean {
    return Object.values(this.sampler.varies).some(Boolean) || (this.diffusion?.remainders.length ?? 0) > 0;
  }

  get flowVaries(): boolean {
    return this.sampler.varies.velocity;
  }

  private placed(matrix: CsrMatrix, columnAt = this.columnAt): Summand {
    return { matrix, rowAt: this.rowAt.subarray(0, matrix.rows), columnAt };
  }

  private get identity(): CsrMatrix {
    return diagonalMatrix(new Float64Array(this.lastBlock.length).fill(1));
  }

  /** Diffusion, or the whole of a wave. */
  spreading(): Summand[] {
    const { diffusion, lastBlock } = this;
    if (!diffusion) return [];
    return [
      { ...this.placed(diffusion.matrix), factors: -1 },
      ...(this.species.isWave ? [{ matrix: this.identity, rowAt: this.valueRows, columnAt: lastBlock }] : []),
    ];
  }

  /** The terms below second order, each with whether it is a part of the flow and whether it depends on the time. */
  lowerTerms(): (TimedTerm & { isFlow: boolean; varies: boolean })[] {
    const { varies } = this.sampler;
    const { identity } = this;
    return [
      ...this.gradient.map((matrix, axis) => ({
        ...this.placed(matrix),
        isFlow: true,
        varies: varies.velocity,
        factorsOf: ({ velocity }: LowerTerms) => negated(velocity[axis]),
      })),
      {
        ...this.placed(identity),
        isFlow: false,
        varies: varies.reaction,
        factorsOf: ({ reaction }) => negated(reaction),
      },
      {
        ...this.placed(identity, this.lastBlock),
        isFlow: false,
        varies: varies.damping,
        factorsOf: ({ damping }) => negated(damping),
      },
    ];
  }

  /** The penalties of the inflow, which stand among the reactions but belong to the flow. */
  penalties(): Summand {
    return { ...this.placed(this.identity), factors: negated(this.reference.penalties) };
  }

  /** A wave's viscosity acts on its values too, since no damping of the rates stops a mode that grows without oscillating. */
  async filter(kind: FilterKind, task: Task): Promise<Summand[]> {
    const matrix = await this.space.filter(kind, task);
    const ofValues =
      kind === 'viscosity' && this.species.isWave
        ? [{ matrix, rowAt: this.valueRows, columnAt: this.columnAt }]
        : [];
    return [this.placed(matrix, this.lastBlock), ...ofValues];
  }

  /** For a wave, the rows that say that its rates are those of its values. */
  private get valueRows(): Int32Array {
    return this.lastBlock.map((entry, node) => (this.rowAt[node] < 0 ? -1 : entry - this.lastBlock.length));
  }

  /** By node: speed / spacing, as far as diffusion does not outweigh it. */
  crossingRates(): Float64Array {
    const { diffusion, reference, species } = this;
    return this.space.spacings.map((spacing, node) => {
      const size = diffusion?.sizes[node] ?? 0;
      return (
        (species.isWave ? Math.sqrt(size) : Math.max(0, reference.speed - (STABLE_PECLET * size) / spacing)) /
        spacing
      );
    });
  }

  /** Writes values by node into the rows of its equations. */
  scatter(values: Float64Array, out: Float64Array): Float64Array {
    for (let node = 0; node < values.length; node++)
      if (this.rowAt[node] >= 0) out[this.rowAt[node]] = values[node];
    return out;
  }

  /** The reverse. */
  gather(values: Float64Array): Float64Array {
    return gatherRows(values, 1, this.lastBlock);
  }

  /** Writes its forcing at a time, and raises the extremes. `instant` is short beside any change of the data. */
  sample(time: number, instant: number, forcing: Float64Array, extremes: Extremes): LowerTerms {
    const { diffusion, clock, columnAt, rowAt } = this;
    const loadAt = (at: number): Float64Array | undefined => {
      clock.time = at;
      return diffusion?.load();
    };
    const later =
      this.species.isWave && this.sampler.varies.source && this.fixed.length > 0
        ? [1, 2].map((k) => loadAt(time + k * instant) as Float64Array)
        : undefined;
    const load = loadAt(time) ?? new Float64Array();
    const terms = this.sampler.now();
    this.scatter(terms.source, forcing);
    for (const key of ['level', 'push', 'growth'] as const)
      extremes[key] = Math.max(extremes[key], terms[key]);
    for (let k = 0; k < load.length; k++) {
      if (rowAt[k] >= 0) {
        forcing[rowAt[k]] += load[k];
        extremes.push = Math.max(extremes.push, Math.abs(load[k]) * this.loadRates[k]);
        continue;
      }
      forcing[columnAt[k]] = load[k];
      extremes.level = Math.max(extremes.level, Math.abs(load[k]));
      if (later)
        forcing[this.lastBlock[k]] = (4 * (later[0][k] - load[k]) - (later[1][k] - load[k])) / (2 * instant);
    }
    return terms;
  }

  remainders(length: number): Remainder[] {
    const { columnAt, rowAt } = this;
    return (this.diffusion?.remainders ?? []).map((own) => ({
      async addTo(rates, time, x) {
        const local = new Float64Array(columnAt.length);
        await own.addTo(local, time, gatherRows(x, 1, columnAt));
        for (const [k, row] of rowAt.entries()) if (row >= 0) rates[row] += local[k];
      },
      jacobian: async (time, x) =>
        sumOfMatrices(length, length, [this.placed(await own.jacobian(time, gatherRows(x, 1, columnAt)))]),
    }));
  }
}
