// The spline of each patch, and what leaving each site out would have cost.
import type { RadialTerms } from '../../backend/backend.js';
import type { CpuBackend } from '../../backend/cpu/cpuBackend.js';
import { Resident } from '../../backend/cpu/job.js';
import {
  leavingOutWork,
  packedLength,
  type SiteFits,
  siteFitWork,
  stretchFrame,
} from '../../backend/cpu/splineJobs.js';
import { monomialCount, monomialTable, packedExponents } from '../../backend/monomials.js';
import { stream } from '../../backend/scheduler.js';
import { indexRange, joinLists, ranges } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import { type CheckedKernel, localTerms } from '../../rbf/radial.js';
import type { SplinePages } from '../packedSplines.js';
import { SplineMaker } from '../splinePatch.js';

import { type Partition, zoneEnds } from './partition.js';
import { type DistinctSites, isUnit } from './sites.js';

/** A power that the sites determine less well than this would swing wildly between them, and is left out. */
const OPTIONAL_PIVOT = 0.02;
const PATCHES_A_BATCH = 128;
const VALIDATED_LEAVES = 64;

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

  private membersOf(leaf: number): Int32Array {
    const { memberStart, members } = this.partition;
    return members.subarray(memberStart[leaf], memberStart[leaf + 1]);
  }

  /** Undefined for the built-in spline. */
  private termsOf(leaves: ArrayLike<number>): RadialTerms[] | undefined {
    const { sites, kernel } = this;
    if (!localTerms(kernel, 1, 1)) return undefined;
    return Array.from(leaves, (leaf) => {
      const members = this.membersOf(leaf);
      const radius = 1 / this.maker.gather(members, [], 0).frame.scale[0];
      return localTerms(
        kernel,
        radius,
        1.5 / members.length ** (1 / Math.max(1, sites.spanned.length)),
      ) as RadialTerms;
    });
  }

  /** The sites and some columns of their values stay on the threads while `work` lasts. */
  async on<T>(columns: readonly Float64Array[], work: (fits: SiteFits) => Promise<T>): Promise<T> {
    const { sites, kernel, degree } = this;
    const { dimension, points } = sites;
    const values = columns.length === 1 ? columns[0] : new Float64Array(columns.length * columns[0].length);
    if (columns.length > 1)
      for (const [k, column] of columns.entries()) values.set(column, k * column.length);
    const resident = new Resident();
    return work({
      resident,
      shape: { dimension, degree, exponent: kernel.exponent, size: this.partition.largest },
      smoothing: 0,
      points: resident.add(points),
      values: resident.add(values),
      siteCount: columns[0].length,
      columns: columns.length,
      smoothingPower: Math.round(Math.log2(this.smoothingUnit(2))),
      requiredMonomials: monomialCount(dimension, Math.min(degree, Math.max(1, kernel.leastDegree))),
      optionalPivot: OPTIONAL_PIVOT ** Math.max(1, degree / 2),
    }).finally(() => this.cpu.executor.evict(resident));
  }

  /** `load` is the work of each, in that of a fit. */
  private batchesOf(count: number, load: number): Iterable<[number, number]> {
    return ranges(
      count,
      Math.ceil((PATCHES_A_BATCH / load) * Math.min(1, (100 / this.partition.largest) ** 2)),
    );
  }

  /** Off the line or plane of the sites, the polynomial is made constant along the normal. */
  private flatten(polynomial: Float64Array, projection: Float64Array[]): void {
    const before = polynomial.slice();
    for (let term = 0; term < before.length; term++)
      polynomial[term] = projection.reduce((sum, row, k) => sum + before[k] * row[term], 0);
  }

  async fit(fits: SiteFits): Promise<FittedColumn[]> {
    const { cpu, projection } = this;
    const scale = isUnit(this.sites.scale) ? undefined : this.sites.scale;
    const { shape, columns } = fits;
    const { memberStart, members } = this.partition;
    const leafCount = memberStart.length - 1;
    const terms = this.termsOf(indexRange(leafCount));
    const fitted = Array.from(
      { length: columns },
      (): FittedColumn => ({
        splines: { shape, pages: [], firstLeaves: [], nodeStart: memberStart, terms },
        residual: 0,
        magnitude: 0,
        worstLeaf: 0,
      }),
    );
    await stream(this.task, cpu.depth, {
      batches: this.batchesOf(leafCount, 1),
      run: ([first, last]) =>
        cpu.run(
          siteFitWork(fits, {
            memberStart: memberStart.subarray(first, last + 1),
            members,
            terms: terms?.slice(first, last),
          }),
        ),
      consume: ({ patches, checks }, [first, last]) => {
        fitted.forEach((result, column) => {
          result.splines.pages.push(patches[column]);
          result.splines.firstLeaves.push(first);
          for (let leaf = first; leaf < last; leaf++) {
            const at = 2 * ((leaf - first) * columns + column);
            if (!(checks[at] <= result.residual))
              Object.assign(result, { residual: checks[at], worstLeaf: leaf });
            result.magnitude = Math.max(result.magnitude, checks[at + 1]);
            if (!projection && !scale) continue;
            const [start, end] = [leaf, leaf + 1].map((own) =>
              packedLength(shape, own - first, memberStart[own] - memberStart[first]),
            );
            if (scale) stretchFrame(patches[column], start, scale);
            if (projection) this.flatten(patches[column].subarray(end - projection.length, end), projection);
          }
        });
        return last / leafCount;
      },
    });
    return fitted;
  }

  /** For each column, the root-mean-square error at a site when its own patch is fitted without it, over the sites of some leaves. */
  async leaveOneOut(fits: SiteFits): Promise<number[]> {
    const { tree, filled } = this.partition;
    const stride = Math.max(1, filled.length / VALIDATED_LEAVES);
    const leaves = indexRange(Math.min(VALIDATED_LEAVES, filled.length)).map(
      (k) => filled[Math.floor(k * stride)],
    );
    const sums = new Float64Array(1 + fits.columns);
    await stream(this.task, this.cpu.depth, {
      batches: this.batchesOf(leaves.length, 4),
      run: (range) => {
        const batch = leaves.subarray(...range);
        const lists = joinLists(Array.from(batch, (leaf) => this.membersOf(leaf)));
        const zones = Float64Array.from(Array.from(batch, (leaf) => zoneEnds(tree, leaf)).flat());
        return this.cpu.run(leavingOutWork(fits, { ...lists, terms: this.termsOf(batch) }, zones));
      },
      consume(parts) {
        for (const [k, part] of parts.entries())
          sums[k] = k === 0 ? sums[k] + part : Math.hypot(sums[k], part);
        return undefined;
      },
    });
    return Array.from(sums.subarray(1), (total) => total / Math.sqrt(sums[0]));
  }
}
