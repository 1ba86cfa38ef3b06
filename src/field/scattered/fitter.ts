// The spline of each patch, and what leaving each site out would have cost.
import type { CpuBackend } from '../../backend/cpu/cpuBackend.js';
import { type FittedSpline, type SplineFit, splineFitWork } from '../../backend/cpu/jobs.js';
import { monomialCount, monomialTable, packedExponents } from '../../backend/monomials.js';
import { stream } from '../../backend/scheduler.js';
import { inBatches } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';

import { type CheckedKernel, localTerms } from '../../rbf/radial.js';
import type { Frame, Patch } from '../patch.js';
import { SplineMaker } from '../splinePatch.js';
import type { Cell } from '../tree.js';
import type { Partition } from './partition.js';
import type { DistinctSites } from './sites.js';

/** A power that the sites determine less well than this would swing wildly between them, and is left out. */
const OPTIONAL_PIVOT = 0.02;
const PATCHES_A_BATCH = 128;

export interface FittedColumn {
  /** By the leaves' indices. */
  patches: (Patch | undefined)[];
  /** The most by which a patch misses its equations, and the largest sum of its terms' magnitudes. */
  residual: number;
  magnitude: number;
  worstLeaf: Cell;
}

/** Row k: the coefficients of monomial k of the point projected onto the directions that the sites span. */
function projectedMonomials({ dimension, spanned }: DistinctSites, degree: number): Float64Array[] {
  const table = monomialTable(dimension, degree);
  const exponents = packedExponents(dimension, degree);
  const rows = Array.from(exponents, (_, k) =>
    new Float64Array(exponents.length).fill(Number(k === 0), 0, 1),
  );
  for (let k = 1; k < rows.length; k++) {
    rows[table[2 * k]].forEach((coefficient, term) => {
      for (let axis = 0; axis < dimension && coefficient !== 0; axis++) {
        const share = spanned.reduce(
          (sum, { direction }) => sum + direction[table[2 * k + 1]] * direction[axis],
          0,
        );
        rows[k][exponents.indexOf(exponents[term] + (1 << (8 * axis)))] += coefficient * share;
      }
    });
  }
  return rows;
}

export class Fitter {
  private readonly maker: SplineMaker;
  private readonly projection: Float64Array[] | undefined;

  constructor(
    private readonly sites: DistinctSites,
    private readonly partition: Partition,
    private readonly kernel: CheckedKernel,
    private readonly degree: number,
    private readonly cpu: CpuBackend,
    private readonly task: Task,
  ) {
    this.maker = new SplineMaker(sites);
    if (sites.spanned.length < sites.dimension) this.projection = projectedMonomials(sites, degree);
  }

  /** Smoothing is in the kernel's units: those of r^exponent for a spline, and none for the others. */
  smoothingUnit(length: number): number {
    return this.kernel.type === 'polyharmonic' ? length ** this.kernel.exponent : 1;
  }

  private describe(
    leaf: Cell,
    columns: readonly Float64Array[],
    smoothing: number,
  ): { leaf: Cell; fit: SplineFit; frame: Frame } {
    const { sites, kernel, degree } = this;
    const { dimension } = sites;
    const members = this.partition.members.get(leaf) as Int32Array;
    const { data, frame } = this.maker.gather(members, columns);
    const radius = 1 / frame.scale[0];
    const fit = {
      shape: { dimension, size: members.length, degree, exponent: kernel.exponent },
      terms: localTerms(kernel, radius, 1.5 / members.length ** (1 / Math.max(1, sites.spanned.length))),
      data,
      smoothing: smoothing / this.smoothingUnit(radius),
      requiredMonomials: monomialCount(dimension, Math.min(degree, Math.max(1, kernel.leastDegree))),
      optionalPivot: OPTIONAL_PIVOT ** Math.max(1, degree / 2),
    };
    return { leaf, fit, frame };
  }

  private async run<Item extends { fit: SplineFit }>(
    items: Iterable<Item>,
    use: (item: Item, fitted: FittedSpline) => void,
    total?: number,
  ): Promise<void> {
    let done = 0;
    await stream(this.task, this.cpu.depth, {
      batches: inBatches(
        items,
        PATCHES_A_BATCH * 50 ** 3,
        ({ fit }) => fit.data.length * fit.shape.size * 15,
      ),
      run: (batch) => this.cpu.run(splineFitWork(batch.map(({ fit }) => fit))),
      consume(results, batch) {
        for (const [index, item] of batch.entries()) use(item, results[index]);
        done += batch.length;
        return total && done / total;
      },
    });
  }

  /** Off the line or plane of the sites, the polynomial is made constant along the normal. */
  private flatten({ data }: Patch): void {
    if (!this.projection || data.kind !== 'spline') return;
    const polynomial = data.data.subarray(data.data.length - this.projection.length);
    const before = polynomial.slice();
    for (let term = 0; term < before.length; term++)
      polynomial[term] = this.projection.reduce((sum, row, k) => sum + before[k] * row[term], 0);
  }

  async fit(columns: readonly Float64Array[], smoothing: number): Promise<FittedColumn[]> {
    const { leaves, filled } = this.partition.tree;
    const fitted = columns.map(
      (): FittedColumn => ({
        patches: leaves.map(() => undefined),
        residual: 0,
        magnitude: 0,
        worstLeaf: filled[0],
      }),
    );
    const describe = (leaf: Cell) => this.describe(leaf, columns, smoothing);
    function* described(): Generator<ReturnType<typeof describe>> {
      for (const leaf of filled) yield describe(leaf);
    }
    await this.run(
      described(),
      ({ leaf, fit, frame }, spline) => {
        fitted.forEach((result, column) => {
          const patch = this.maker.patch(fit, spline, frame, column);
          this.flatten(patch);
          result.patches[leaf.index] = patch;
          const residual = spline.checks[2 * column];
          if (!(residual <= result.residual)) [result.residual, result.worstLeaf] = [residual, leaf];
          result.magnitude = Math.max(result.magnitude, spline.checks[2 * column + 1]);
        });
      },
      filled.length,
    );
    return fitted;
  }

  /**
   * For each column, the root-mean-square error at a site when its own patch is fitted without it, over the
   * sites of up to `mostLeaves` leaves. By Rippa's formula that is the site's coefficient over the
   * coefficient that a unit value at the site alone would give it.
   */
  async leaveOneOut(
    columns: readonly Float64Array[],
    smoothing: number,
    mostLeaves: number,
  ): Promise<number[]> {
    const { tree, members } = this.partition;
    const { points, dimension } = this.sites;
    const { filled } = tree;
    const stride = Math.max(1, filled.length / mostLeaves);
    const trials = Array.from(
      { length: Math.min(mostLeaves, filled.length) },
      (_, k) => filled[Math.floor(k * stride)],
    ).map((leaf) => {
      const { fit } = this.describe(leaf, columns, smoothing);
      const own = Array.from(members.get(leaf) as Int32Array).flatMap((site, place) =>
        tree.owner(points, site * dimension) === leaf ? [place] : [],
      );
      const data = new Float64Array(fit.data.length + own.length * fit.shape.size);
      data.set(fit.data);
      for (const [k, place] of own.entries()) data[fit.data.length + k * fit.shape.size + place] = 1;
      return { fit: { ...fit, data }, own };
    });
    const sums = columns.map(() => 0);
    let count = 0;
    await this.run(trials, ({ fit, own }, { coefficients }) => {
      const length = coefficients.length / (columns.length + own.length);
      own.forEach((place, k) => {
        const unit = coefficients[(columns.length + k) * length + place];
        // Zero if the polynomial cannot do without the site.
        if (!(Math.abs(unit) > 1e-12 / (1 + fit.smoothing))) return;
        count++;
        for (let column = 0; column < sums.length; column++)
          sums[column] += (coefficients[column * length + place] / unit) ** 2;
      });
    });
    return sums.map((sum) => Math.sqrt(sum / count));
  }
}
