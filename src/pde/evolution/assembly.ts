// The semi-discrete system of all species, before and after its hyperviscosity is known.

import type { CsrMatrix } from '../../backend/krylov.js';
import { indexRange, largestMagnitude } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { type Summand, sumOfMatrices } from '../../linalg/sparseAlgebra.js';
import { FILTER_KINDS, type FilterKind, type Strengths } from '../../time/stabilise.js';
import type { SemiDiscrete, TimeData } from '../../time/system.js';
import { homogeneous, type SystemLayout } from '../../time/system.js';
import { kineticsDependOnTime, kineticsOf } from './kinetics.js';
import type { Evolution } from './problem.js';
import type { Space } from './space.js';
import { type Extremes, SpeciesRows, type TimedTerm } from './speciesRows.js';

export class Assembly {
  readonly layout: SystemLayout;
  /** Raised by every sample of the data. */
  readonly extremes: Extremes = { level: 0, push: 0, growth: 0 };

  private constructor(
    private readonly evolution: Evolution,
    readonly space: Space,
    readonly parts: SpeciesRows[],
  ) {
    const { count, dimension, points } = space.tree;
    const { blockCount } = evolution;
    const ghostNodes = parts.flatMap(({ diffusion }) => [...(diffusion?.ghostNodes ?? [])]);
    const length = blockCount * count + ghostNodes.length;
    this.layout = {
      length,
      blockCount,
      nodeCount: count,
      fixed: Int32Array.from(parts.flatMap(({ fixed }) => fixed)),
      nodeOf: indexRange(length).map((entry) =>
        entry < blockCount * count ? entry % count : ghostNodes[entry - blockCount * count],
      ),
      nodes: { dimension, points },
    };
  }

  static async of(evolution: Evolution, space: Space, task: Task): Promise<Assembly> {
    const parts: SpeciesRows[] = [];
    let firstGhost = evolution.blockCount * space.tree.count;
    for (const species of evolution.species) {
      const part = await SpeciesRows.of(species, space, evolution.clock, firstGhost, task);
      parts.push(part);
      firstGhost += part.diffusion?.ghostNodes.length ?? 0;
    }
    return new Assembly(evolution, space, parts);
  }

  private sum(summands: Summand[]): CsrMatrix {
    return sumOfMatrices(this.layout.length, this.layout.length, summands);
  }

  private frozen(isWanted: (term: { isFlow: boolean; varies: boolean }) => boolean): Summand[] {
    return this.parts.flatMap((part) =>
      part
        .lowerTerms()
        .filter(isWanted)
        .map((term) => ({ ...term, factors: term.factorsOf(part.reference) })),
    );
  }

  /** Diffusion, waves and the flow at the start. */
  transport(): SemiDiscrete {
    return homogeneous(
      this.layout,
      this.sum([
        ...this.parts.flatMap((part) => [...part.spreading(), part.penalties()]),
        ...this.frozen(({ isFlow }) => isFlow),
      ]),
    );
  }

  flow(): CsrMatrix {
    return this.sum(this.frozen(({ isFlow }) => isFlow));
  }

  /** The fastest of the linear, pointwise rates at the start. */
  get reactionRate(): number {
    return Math.max(
      ...this.parts.map(
        ({ species, reference: { reaction, penalties, damping } }) =>
          largestMagnitude(damping) +
          largestMagnitude(reaction.map((rate, node) => rate - penalties[node])) **
            (species.isWave ? 0.5 : 1),
      ),
    );
  }

  /** The same, for those that make the solution grow. */
  get growthRate(): number {
    return Math.max(...this.parts.map(({ reference }) => reference.growth));
  }

  async filter(kind: FilterKind, task: Task): Promise<CsrMatrix> {
    return this.sum((await Promise.all(this.parts.map((part) => part.filter(kind, task)))).flat());
  }

  /** By row, also in the rows of a wave's values. */
  crossingRates(): Float64Array {
    const rates = new Float64Array(this.layout.length);
    for (const part of this.parts)
      for (const block of part.species.isWave ? [0, 1] : [0])
        rates.set(part.crossingRates(), (part.species.block + block) * this.layout.nodeCount);
    return rates;
  }

  /** By row, from values by node for each species. */
  inRows(byNode: (part: SpeciesRows) => Float64Array): Float64Array {
    return this.parts.reduce<Float64Array>(
      (all, part) => part.scatter(byNode(part), all),
      new Float64Array(this.layout.length),
    );
  }

  /** `flowRate` is the spectral radius of `flow()`, and `instant` a time in which the data change little. */
  async system(strengths: Strengths, flowRate: number, instant: number, task: Task): Promise<SemiDiscrete> {
    const { evolution, layout, parts, extremes } = this;
    const steady = [...parts.flatMap((part) => part.spreading()), ...this.frozen(({ varies }) => !varies)];
    const timed = parts.map((part): TimedTerm[] => part.lowerTerms().filter(({ varies }) => varies));
    for (const [k, part, kind] of parts.flatMap((own, index) =>
      FILTER_KINDS.map((each) => [index, own, each] as const),
    )) {
      const factors = part.gather(strengths[kind]).map((strength) => -strength);
      if (largestMagnitude(factors) === 0) continue;
      const filter = await part.filter(kind, task);
      // It follows the flow that calls for it.
      if (part.flowVaries && part.reference.speed > 0)
        timed[k].push({
          ...filter[0],
          factorsOf: ({ speed }) => factors.map((factor) => (factor * speed) / part.reference.speed),
        });
      else steady.push({ matrix: this.sum(filter), factors: strengths[kind].map((strength) => -strength) });
    }
    const dataAt = (time: number): TimeData => {
      const data: TimeData = { forcing: new Float64Array(layout.length), factors: [], rate: 0 };
      parts.forEach((part, k) => {
        const terms = part.sample(time, instant, data.forcing, extremes);
        for (const term of timed[k])
          data.factors.push(part.scatter(term.factorsOf(terms), new Float64Array(layout.length)));
        if (part.flowVaries)
          data.rate = Math.max(data.rate, (flowRate * terms.speed) / part.reference.speed || 0);
      });
      return data;
    };
    const isTimed = parts.some((part) => part.isTimed);
    return {
      ...layout,
      isTimed,
      dataAt,
      matrix: this.sum(steady),
      terms: timed.flat().map((term) => this.sum([term])),
      isAutonomous: !isTimed && !kineticsDependOnTime(evolution, layout.nodes),
      kinetics: kineticsOf(evolution, layout.nodes, layout.fixed, layout.length),
      remainders: parts.flatMap((part) => part.remainders(layout.length)),
    };
  }
}
