// From measurements and a scale to a blend of splines for each column.
import type { SiteFits } from '../../backend/cpu/splineJobs.js';
import type { Runtime } from '../../backend/engine.js';
import { formatCount, formatPoint } from '../../core/format.js';
import { pointOf } from '../../core/sample.js';
import type { Task } from '../../core/task.js';
import { invalid } from '../../core/validate.js';
import { Box } from '../../geometry/box.js';
import { boundsOf, centreOf, diagonalOf, type Region } from '../../geometry/domain.js';
import type { CheckedKernel } from '../../rbf/radial.js';
import type { FieldReport } from '../field.js';
import { PackedSplines } from '../packedSplines.js';
import { type FittedColumn, Fitter } from './fitter.js';
import { type Partition, partitionSites } from './partition.js';
import { type DistinctSites, distinctSites, type Scale, type Sites } from './sites.js';

export interface InterpolationReport extends FieldReport {
  /** Distinct sites; repeats that were merged into them; and sites whose repeats had other values. */
  sites: number;
  merged: number;
  conflicts: number;
  patches: number;
  smoothing: number;
  /** The lengths along the axes that the kernel took as equal. */
  scale: number[];
  /** The root-mean-square error at a site that is left out of the fit. NaN with too few sites. */
  leaveOneOutError: number;
}

export interface FitSettings {
  region: Region | undefined;
  scale: Scale;
  kernel: CheckedKernel;
  degree: number;
  smoothing: number | 'auto';
  patchSize: number;
  /** If they are given, the fit is made only at these points, which are in the scaled coordinates. */
  targets?: Float64Array;
}

export interface SiteFit {
  region: Region;
  patchwork: PackedSplines;
  report: InterpolationReport;
}

const PADDING = 0.02;
/** Of the values' range: a fit that misses its own equations by more is noise. */
const LARGEST_MISS = 1e-6;

/** In the user's coordinates. */
function paddedBox({ bounds: own, scale }: DistinctSites, targets: Iterable<number> = []): Box {
  const bounds = boundsOf([...own.lower, ...own.upper, ...targets], scale.length);
  const { lower, upper } = bounds;
  const least = diagonalOf(bounds) || Math.max(1, ...upper.map(Math.abs));
  const padding = lower.map(
    (low, axis) => PADDING * (upper[axis] - low > 1e-6 * least ? upper[axis] - low : least),
  );
  return new Box(
    lower.map((low, axis) => (low - padding[axis]) * scale[axis]),
    upper.map((high, axis) => (high + padding[axis]) * scale[axis]),
  );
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
  { fieldTree }: Partition,
  [lowest, highest]: number[],
): { warnings: string[]; converged: boolean } {
  const conflicts = sites.conflicts[column];
  const warnings: string[] = [];
  if (conflicts.length > 0) {
    const first = pointOf(sites.points, sites.dimension, conflicts[0]).map(
      (x, axis) => x * sites.scale[axis],
    );
    warnings.push(
      `${formatCount(conflicts.length)} repeated sites have different values, which were averaged; the first is at ${formatPoint(first)}.`,
    );
  }
  const miss = Math.max(residual, Number.EPSILON * magnitude);
  const converged = miss <= LARGEST_MISS * (highest - lowest) + 1e-12 * Math.max(highest, -lowest);
  if (!converged) {
    warnings.push(
      `The fit is lost in rounding near ${formatPoint(centreOf(fieldTree.leaves[worstLeaf].zone))}: it misses the data by up to ${miss.toPrecision(2)}. The kernel is too flat for the sites' spacing, or sites that almost coincide disagree. Raise epsilon, or use the default kernel or smoothing.`,
    );
  }
  return { warnings, converged };
}

/** The given arrays are spoilt. */
export async function fitSites(
  given: Sites,
  settings: FitSettings,
  runtime: Runtime,
  task: Task,
): Promise<SiteFit[]> {
  const [{ scale, kernel, degree, smoothing, patchSize }, count] = [settings, given.columns[0].length];
  const cpu = runtime.cpuForBatches(count * 2 * patchSize ** 2);
  const sites = distinctSites(given, scale);
  const region = settings.region ?? paddedBox(sites, settings.targets);
  const partition = await task.stage('partition', 'cpu', () =>
    partitionSites(region, sites, patchSize, { cpu, runtime }, task, settings.targets),
  );
  if (partition.filled.length === 0) throw invalid('domain', 'a domain that is not empty', settings.region);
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
      const [errors, fitted] = await task.stage('fit', 'cpu', async () => {
        // Together they leave no thread idle. Both must end before the sites are evicted.
        const both = [fitter.leaveOneOut(fits), fitter.fit(fits)] as const;
        await Promise.allSettled(both);
        return Promise.all(both);
      });
      for (const [index, column] of fitted.entries())
        results.push({ fitted: column, smoothing: chosen, leaveOneOutError: errors[index] });
    });
  }

  const distinct = sites.points.length / sites.dimension;
  return results.map(({ fitted, ...found }, column) => {
    const { lower, upper } = boundsOf(sites.columns[column], 1);
    const amplification = 1 + fitted.magnitude / (Math.max(-lower[0], upper[0]) || 1);
    const patchwork = new PackedSplines(
      partition.fieldTree,
      { kind: 'spline', overlapsAgree: false, amplification, flopsAPoint: 40 * patchSize },
      fitted.splines,
    );
    const report: InterpolationReport = {
      ...warningsFor(sites, column, fitted, partition, [lower[0], upper[0]]),
      ...found,
      scale: [...scale],
      sites: distinct,
      merged: count - distinct,
      conflicts: sites.conflicts[column].length,
      patches: partition.filled.length,
      backend: 'cpu',
      precision: 'double',
      stages: task.stages,
      seconds: task.seconds,
    };
    return { region, patchwork, report };
  });
}
