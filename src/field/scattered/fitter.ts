// The spline of each patch, and what leaving each site out would have cost.
import type { CpuBackend } from '../../backend/cpu/cpuBackend.js';
import { Resident } from '../../backend/cpu/job.js';
import {
  type FittedSpline,
  packedLength,
  type SplineFit,
  siteFitWork,
  splineFitWork,
} from '../../backend/cpu/splineJobs.js';
import { monomialCount, monomialTable, packedExponents } from '../../backend/monomials.js';
import { stream } from '../../backend/scheduler.js';
import { inBatches, indexRange, ranges } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { type CheckedKernel, localTerms } from '../../rbf/radial.js';
import type { SplinePages } from '../packedSplines.js';
import { SplineMaker } from '../splinePatch.js';

import type { Partition } from './partition.js';
import type { DistinctSites } from './sites.js';

/** A power that the sites determine less well than this would swing wildly between them, and is left out. */
const OPTIONAL_PIVOT = 0.02;
const PATCHES_A_BATCH = 128;

export interface FittedColumn {
  splines: SplinePages;
  /** The most by which a patch misses its equations, and the largest sum of its terms' magnitudes. */
  residual: number;
  magnitude: number;
  worstLeaf: number;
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

  private get pivoting(): Pick<SplineFit, 'requiredMonomials' | 'optionalPivot'> {
    const { sites, degree, kernel } = this;
    return {
      requiredMonomials: monomialCount(sites.dimension, Math.min(degree, Math.max(1, kernel.leastDegree))),
      optionalPivot: OPTIONAL_PIVOT ** Math.max(1, degree / 2),
    };
  }

  private membersOf(leaf: number): Int32Array {
    const { memberStart, members } = this.partition;
    return members.subarray(memberStart[leaf], memberStart[leaf + 1]);
  }

  private describe(leaf: number, columns: readonly Float64Array[], smoothing: number): SplineFit {
    const { sites, kernel, degree } = this;
    const { dimension } = sites;
    const members = this.membersOf(leaf);
    const { data, frame } = this.maker.gather(members, columns, 0);
    const radius = 1 / frame.scale[0];
    return {
      shape: { dimension, size: members.length, degree, exponent: kernel.exponent },
      terms: localTerms(kernel, radius, 1.5 / members.length ** (1 / Math.max(1, sites.spanned.length))),
      data,
      columns: columns.length,
      smoothing: smoothing / this.smoothingUnit(radius),
      ...this.pivoting,
    };
  }

  private async run<Item extends { fit: SplineFit }>(
    items: Iterable<Item>,
    use: (item: Item, fitted: FittedSpline) => void,
  ): Promise<void> {
    await stream(this.task, this.cpu.depth, {
      batches: inBatches(
        items,
        PATCHES_A_BATCH * 50 ** 3,
        ({ fit }) => fit.data.length * fit.shape.size * 15,
      ),
      run: (batch) => this.cpu.run(splineFitWork(batch.map(({ fit }) => fit))),
      consume(results, batch) {
        for (const [index, item] of batch.entries()) use(item, results[index]);
        return undefined;
      },
    });
  }

  /** Off the line or plane of the sites, the polynomial is made constant along the normal. */
  private flatten(polynomial: Float64Array, projection: Float64Array[]): void {
    const before = polynomial.slice();
    for (let term = 0; term < before.length; term++)
      polynomial[term] = projection.reduce((sum, row, k) => sum + before[k] * row[term], 0);
  }

  async fit(columns: readonly Float64Array[], smoothing: number): Promise<FittedColumn[]> {
    const { sites, kernel, degree, cpu, projection } = this;
    const { dimension, points } = sites;
    const { memberStart, members, largest } = this.partition;
    const leafCount = memberStart.length - 1;
    const shape = { dimension, degree, exponent: kernel.exponent, size: largest };
    const terms =
      localTerms(kernel, 1, 1) &&
      Array.from({ length: leafCount }, (_, leaf) => this.describe(leaf, [], 0).terms as Float64Array);
    const values = columns.length === 1 ? columns[0] : new Float64Array(columns.length * columns[0].length);
    if (columns.length > 1)
      for (const [k, column] of columns.entries()) values.set(column, k * column.length);
    const resident = new Resident();
    const fits = {
      resident,
      shape,
      smoothing,
      points: resident.add(points),
      values: resident.add(values),
      siteCount: columns[0].length,
      columns: columns.length,
      smoothingPower: Math.round(Math.log2(this.smoothingUnit(2))),
      ...this.pivoting,
    };
    const fitted = columns.map(
      (): FittedColumn => ({
        splines: { shape, pages: [], firstLeaves: [], nodeStart: memberStart, terms },
        residual: 0,
        magnitude: 0,
        worstLeaf: 0,
      }),
    );
    await stream(this.task, cpu.depth, {
      batches: ranges(leafCount, Math.ceil(PATCHES_A_BATCH * Math.min(1, (100 / largest) ** 2))),
      run: ([first, last]) =>
        cpu.run(siteFitWork(fits, memberStart.subarray(first, last + 1), members, terms?.slice(first, last))),
      consume: ({ patches, checks }, [first, last]) => {
        fitted.forEach((result, column) => {
          result.splines.pages.push(patches[column]);
          result.splines.firstLeaves.push(first);
          for (let leaf = first; leaf < last; leaf++) {
            const at = 2 * ((leaf - first) * columns.length + column);
            if (!(checks[at] <= result.residual))
              Object.assign(result, { residual: checks[at], worstLeaf: leaf });
            result.magnitude = Math.max(result.magnitude, checks[at + 1]);
            if (!projection) continue;
            const end = packedLength(shape, leaf + 1 - first, memberStart[leaf + 1] - memberStart[first]);
            this.flatten(patches[column].subarray(end - projection.length, end), projection);
          }
        });
        return last / leafCount;
      },
    }).finally(() => cpu.executor.evict(resident));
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
    const { tree } = this.partition;
    const { points, dimension } = this.sites;
    const { filled } = this.partition;
    const stride = Math.max(1, filled.length / mostLeaves);
    const trials = Array.from(
      { length: Math.min(mostLeaves, filled.length) },
      (_, k) => filled[Math.floor(k * stride)],
    ).map((leaf) => {
      const fit = this.describe(leaf, columns, smoothing);
      const members = this.membersOf(leaf);
      const own = indexRange(members.length).filter(
        (place) => tree.ownerIndex(points, members[place] * dimension) === leaf,
      );
      const { size } = fit.shape;
      const given = (dimension + columns.length) * size;
      const data = new Float64Array(given + own.length * size);
      data.set(fit.data.subarray(0, given));
      for (let k = 0; k < own.length; k++) data[given + k * size + own[k]] = 1;
      return { fit: { ...fit, data, columns: columns.length + own.length }, own };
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
