import { type Engine, type Runtime, resolveEngine } from '../../backend/engine.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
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
import { asRegion, type Domain, type Region } from '../../geometry/domain.js';
import { Sphere } from '../../geometry/sphere.js';
import { checkKernel, type Kernel } from '../../rbf/radial.js';
import type { Field } from '../field.js';
import { blendOf } from '../form.js';
import { PatchField } from '../patchField.js';
import { fitSites, type InterpolationReport } from './fitSites.js';
import { byScale, candidateScales, checkScale, chooseScales } from './scale.js';
import { isUnit, type Scale, type Sites } from './sites.js';

export type { InterpolationReport };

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
  /**
   * The lengths along the axes that the kernel takes as equal. The default, 'auto', keeps the coordinates as they are unless
   * a trial shows them to be in proportions that spoil the fit.
   */
  scale?: ArrayLike<number> | 'auto';
  /** The most sites around a patch. The default is 32, 100 or 200 by dimension, and twice that with smoothing. */
  patchSize?: number;
  engine?: Engine;
}

const PATCH_SIZE = [32, 100, 200];

/** Work that can be cancelled with another task, and has no part in its stages or its progress. */
class Trial extends Task {
  constructor(private readonly outer: Task) {
    super();
  }

  override checkpoint(): Promise<void> {
    return this.outer.checkpoint();
  }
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

/** For each column. The trials are fits with the defaults, whatever the caller's kernel. */
async function automaticScales(sites: Sites, unit: Scale, runtime: Runtime, task: Task): Promise<Scale[]> {
  const [{ dimension }, candidates] = [sites, candidateScales(sites)];
  if (candidates.length === 0) return sites.columns.map(() => unit);
  const settings = {
    region: undefined,
    scale: unit,
    kernel: checkKernel({ type: 'polyharmonic' }),
    degree: 2,
    smoothing: 0,
    patchSize: PATCH_SIZE[dimension - 1],
  };
  const run = { cpu: runtime.cpuFor(0), runtime, task: new Trial(task), progress: () => 0 };
  return task.stage('scale', 'cpu', () =>
    chooseScales(sites, unit, candidates, async (rest, targets) => {
      const fits = await fitSites(rest, { ...settings, targets }, runtime, run.task);
      return Promise.all(fits.map(({ patchwork }) => patchwork.evaluate(targets.slice(), run)));
    }),
  );
}

const scaleWarning = (scale: Scale): string =>
  `The sites are spaced so unequally along the axes that the fit may swing far between them. A trial did much better with scale [${scale.join(', ')}], which changes what smoothing and epsilon mean. Give that, or all ones to keep the coordinates.`;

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
    'scale',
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
  const scale = checkScale(options.scale ?? 'auto', dimension);
  if (given instanceof Sphere && scale !== 'auto' && !isUnit(scale))
    throw invalid('scale', 'left out on a sphere', options.scale);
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

  const unit: Scale = Array(dimension).fill(1);
  const best =
    scale === 'auto' && dimension > 1 && !(given instanceof Sphere)
      ? await automaticScales({ dimension, points, columns }, unit, runtime, task)
      : columns.map(() => (scale === 'auto' ? unit : scale));
  // These are in the units of the coordinates.
  const keepsUnits =
    options.scale === undefined &&
    ((smoothing !== 'auto' && smoothing > 0) || (kernel.epsilon ?? kernel.gamma) !== undefined);
  const groups = byScale(keepsUnits ? best.map(() => unit) : best);
  const fields: Field[] = [];
  for (const [own, indices] of groups) {
    const sites = {
      dimension,
      points: groups.length > 1 ? points.slice() : points,
      columns: indices.map((column) => columns[column]),
    };
    const settings = { region: given, scale: own, kernel, degree, smoothing, patchSize };
    for (const [k, { region, patchwork, report }] of (
      await fitSites(sites, settings, runtime, task)
    ).entries()) {
      if (best[indices[k]] !== own) report.warnings.push(scaleWarning(best[indices[k]]));
      fields[indices[k]] = new PatchField({ region, form: blendOf(patchwork), engine: runtime }, report);
    }
  }
  return hasColumns ? fields : fields[0];
}
