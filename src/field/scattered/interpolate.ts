import type { SiteFits } from '../../backend/cpu/splineJobs.js';
import { type Engine, resolveEngine } from '../../backend/engine.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatCount, formatPoint } from '../../core/format.js';
import { checkLimit } from '../../core/limits.js';
import { atPoint, pointOf } from '../../core/sample.js';
import { TASK_KEYS, Task, type TaskOptions } from '../../core/task.js';
import {
  checkInteger,
  checkKeys,
  copyFinite,
  countPoints,
  invalid,
  isArrayLike,
} from '../../core/validate.js';
import { Box } from '../../geometry/box.js';
import { asRegion, boundsOf, centreOf, type Domain, diagonalOf, type Region } from '../../geometry/domain.js';
import { Sphere } from '../../geometry/sphere.js';
import { checkKernel, type Kernel } from '../../rbf/radial.js';
import type { Field, FieldReport } from '../field.js';
import { blendOf } from '../form.js';
import { PackedSplines } from '../packedSplines.js';
import { PatchField } from '../patchField.js';
import { type FittedColumn, Fitter } from './fitter.js';
import { type Partition, partitionSites } from './partition.js';
import { type DistinctSites, distinctSites } from './sites.js';

export interface ScatteredData<Values = ArrayLike<number>> {
  dimension: number;
  /** Interleaved. */
  points: ArrayLike<number>;
  /** One a site, or a list of such columns. */
  values: Values;
}

export interface InterpolateOptions extends TaskOptions {
  /** The default is the sites' bounding box, padded by 2%. */
  domain?: Domain;
  /** The default is r³, which has no shape parameter. */
  kernel?: Kernel;
  /** Of the polynomial in each patch. The default is 2, or what the kernel needs if that is more. */
  degree?: number;
  /** Added to the kernel matrix's diagonal, or 'auto' for the value with the least leave-one-out error. */
  smoothing?: number | 'auto';
  /** The most sites around a patch. The default is 32, 100 or 200 by dimension, and twice that with smoothing. */
  patchSize?: number;
  engine?: Engine;
}

export interface InterpolationReport extends FieldReport {
  /** Distinct sites; repeats that were merged into them; and sites whose repeats had other values. */
  sites: number;
  merged: number;
  conflicts: number;
  patches: number;
  smoothing: number;
  /** The root-mean-square error at a site that is left out of the fit. NaN with too few sites. */
  leaveOneOutError: number;
}

const PATCH_SIZE = [32, 100, 200];
const PADDING = 0.02;
/** Of the values' range: a fit that misses its own equations by more is noise. */
const LARGEST_MISS = 1e-6;

function paddedBox({ bounds }: DistinctSites): Box {
  const { lower, upper } = bounds;
  const least = diagonalOf(bounds) || Math.max(1, ...upper.map(Math.abs));
  const padding = lower.map(
    (low, axis) => PADDING * (upper[axis] - low > 1e-6 * least ? upper[axis] - low : least),
  );
  return new Box(
    lower.map((low, axis) => low - padding[axis]),
    upper.map((high, axis) => high + padding[axis]),
  );
}

function checkSitesFit(region: Region, points: Float64Array, dimension: number): void {
  if (region.dimension !== dimension)
    throw invalid('dimension', `that of the domain, ${region.dimension}`, dimension);
  for (let site = 0; region instanceof Sphere && site * dimension < points.length; site++) {
    if (atPoint((x, y, z) => region.contains(x, y, z), points, 3, site)) continue;
    const point = pointOf(points, 3, site);
    throw new MeshfreeError(
      'invalid-argument',
      `Site ${site}, at ${formatPoint(point)}, is not on the sphere. fromLongitudeLatitude() converts degrees.`,
      { value: point },
    );
  }
}

/** By decades around the size of a typical patch, then by halves of a decade and quarters. */
async function chooseSmoothing(fitter: Fitter, { tree }: Partition, fits: SiteFits): Promise<number> {
  const sizes = tree.filled.map(({ zone }) => diagonalOf(zone)).sort((a, b) => a - b);
  const unit = fitter.smoothingUnit(sizes[sizes.length >> 1]);
  let best = { power: -Infinity, error: Infinity };
  const attempt = async (power: number): Promise<void> => {
    const [error] = await fitter.leaveOneOut({ ...fits, smoothing: unit * 10 ** power });
    if (error < best.error) best = { power, error };
  };
  for (const power of [-Infinity, -8, -7, -6, -5, -4, -3, -2, -1, 0, 1, 2]) await attempt(power);
  for (const step of [0.5, 0.25])
    for (const power of [best.power - step, best.power + step].filter(Number.isFinite)) await attempt(power);
  return unit * 10 ** best.power;
}

function warningsFor(
  sites: DistinctSites,
  column: number,
  { residual, magnitude, worstLeaf }: FittedColumn,
  { tree }: Partition,
  [lowest, highest]: number[],
): { warnings: string[]; converged: boolean } {
  const conflicts = sites.conflicts[column];
  const warnings: string[] = [];
  if (conflicts.length > 0) {
    warnings.push(
      `${formatCount(conflicts.length)} repeated sites have different values, which were averaged; the first is at ${formatPoint(pointOf(sites.points, sites.dimension, conflicts[0]))}.`,
    );
  }
  const miss = Math.max(residual, Number.EPSILON * magnitude);
  const converged = miss <= LARGEST_MISS * (highest - lowest) + 1e-12 * Math.max(highest, -lowest);
  if (!converged) {
    warnings.push(
      `The fit is lost in rounding near ${formatPoint(centreOf(tree.leaves[worstLeaf].zone))}: it misses the data by up to ${miss.toPrecision(2)}. The kernel is too flat for the sites' spacing, or sites that almost coincide disagree. Raise epsilon, or use the default kernel or smoothing.`,
    );
  }
  return { warnings, converged };
}

/** A smooth field through measurements at scattered sites, or one field for each column of values. */
export function interpolate(
  data: ScatteredData,
  options?: InterpolateOptions,
): Promise<Field<InterpolationReport>>;
export function interpolate(
  data: ScatteredData<readonly ArrayLike<number>[]>,
  options?: InterpolateOptions,
): Promise<Field<InterpolationReport>[]>;
export async function interpolate(
  data: ScatteredData<ArrayLike<unknown>>,
  options: InterpolateOptions = {},
): Promise<Field | Field[]> {
  checkKeys('the data', data, ['dimension', 'points', 'values']);
  checkKeys('the options of interpolate', options, [
    'domain',
    'kernel',
    'degree',
    'smoothing',
    'patchSize',
    'engine',
    ...TASK_KEYS,
  ]);
  const task = new Task(options);
  const dimension = checkInteger('dimension', data.dimension, 1, 3);
  if (isArrayLike(data.points)) checkLimit('sites', data.points.length / dimension, 'sites');
  const points = copyFinite('points', data.points);
  const count = checkInteger('The number of sites', countPoints('points', points, dimension), 1);

  const hasColumns = Array.isArray(data.values) && isArrayLike(data.values[0]);
  const columns = (hasColumns ? Array.from(data.values) : [data.values]).map((column, index) => {
    const name = hasColumns ? `values[${index}]` : 'values';
    const values = copyFinite(name, column);
    if (values.length !== count) throw invalid(name, `as long as there are sites, ${count}`, column);
    return values;
  });
  const kernel = checkKernel(options.kernel ?? { type: 'polyharmonic' });
  const degree = checkInteger(
    'degree, for this kernel,',
    options.degree ?? Math.max(2, kernel.leastDegree),
    kernel.leastDegree,
    8,
  );
  const { smoothing = 0 } = options;
  if (smoothing !== 'auto' && !(typeof smoothing === 'number' && smoothing >= 0 && smoothing < Infinity))
    throw invalid('smoothing', "a number of at least 0, or 'auto'", smoothing);
  const given = options.domain === undefined ? undefined : asRegion(options.domain);
  if (given) checkSitesFit(given, points, dimension);
  const usualSize =
    PATCH_SIZE[given instanceof Sphere ? 1 : dimension - 1] *
    (smoothing ? 2 : 1) *
    Math.max(1, degree / 2) ** (dimension - 1);
  const patchSize = checkInteger(
    'patchSize',
    options.patchSize ?? Math.min(2000, Math.ceil(usualSize)),
    8,
    2000,
  );
  const runtime = await resolveEngine(options.engine, task);

  const cpu = runtime.cpuForBatches(count * 2 * patchSize ** 2);
  const sites = distinctSites(dimension, points, columns);
  const region = given ?? paddedBox(sites);
  const partition = await task.stage('partition', 'cpu', () =>
    partitionSites(region, sites, patchSize, { cpu, runtime }, task),
  );
  if (partition.filled.length === 0) throw invalid('domain', 'a domain that is not empty', options.domain);
  const fitter = new Fitter(sites, partition, kernel, degree, cpu, task);
  const results: { fitted: FittedColumn; smoothing: number; leaveOneOutError: number }[] = [];
  // Columns with the same smoothing share their factorisations.
  for (const group of smoothing === 'auto' ? sites.columns.map((column) => [column]) : [sites.columns]) {
    await fitter.on(group, async (unsmoothed) => {
      const chosen =
        smoothing === 'auto'
          ? await task.stage('cross-validation', 'cpu', () => chooseSmoothing(fitter, partition, unsmoothed))
          : smoothing;
      const fits = { ...unsmoothed, smoothing: chosen };
      const [fitted, errors] = await task.stage(
        'fit',
        'cpu',
        async () => [await fitter.fit(fits), await fitter.leaveOneOut(fits)] as const,
      );
      for (const [index, column] of fitted.entries())
        results.push({ fitted: column, smoothing: chosen, leaveOneOutError: errors[index] });
    });
  }

  const distinct = sites.points.length / dimension;
  const fields = results.map(({ fitted, ...found }, column) => {
    const { lower, upper } = boundsOf(sites.columns[column], 1);
    const amplification = 1 + fitted.magnitude / (Math.max(-lower[0], upper[0]) || 1);
    const patchwork = new PackedSplines(
      partition.tree,
      { kind: 'spline', overlapsAgree: false, amplification, flopsAPoint: 40 * patchSize },
      fitted.splines,
    );
    const report: InterpolationReport = {
      ...warningsFor(sites, column, fitted, partition, [lower[0], upper[0]]),
      ...found,
      sites: distinct,
      merged: count - distinct,
      conflicts: sites.conflicts[column].length,
      patches: partition.filled.length,
      backend: 'cpu',
      precision: 'double',
      stages: task.stages,
      seconds: task.seconds,
    };
    return new PatchField({ region, form: blendOf(patchwork), engine: runtime }, report);
  });
  return hasColumns ? fields : fields[0];
}
