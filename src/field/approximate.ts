import { type Engine, resolveEngine } from '../backend/engine.js';
import { MeshfreeError } from '../core/errors.js';
import { formatCount, formatPoint } from '../core/format.js';
import type { PointFunction } from '../core/sample.js';
import { TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkInteger, checkKeys, checkPositive, checkTolerance, invalid } from '../core/validate.js';
import { Box } from '../geometry/box.js';
import { asRegion, type Bounds, centreOf, type Domain } from '../geometry/domain.js';
import { type BuildSettings, ChebyshevBuilder, type LeafRecord, PATCH_SIDE } from './chebyshevBuilder.js';
import { type Field, type FieldReport, PatchField } from './field.js';
import { finishedPatchwork } from './patchwork.js';

export interface ApproximateOptions extends TaskOptions {
  /** Relative to max |f|. The default is 1e-12, or 1e-6 in 'single'. Below rounding, it means "all there is". */
  tolerance?: number;
  /** An error this small is accepted, however small f is. */
  absoluteTolerance?: number;
  /** How often an axis may be halved. The default is 40. */
  maxDepth?: number;
  /** How many values the field may store. The default is 2e6 in 1D, 3e7 in 2D and 1e8 in 3D. */
  maxPoints?: number;
  engine?: Engine;
}

export interface ApproximationReport extends FieldReport {
  /** Of the largest error, relative to max |f|. It is an estimate, and no bound. */
  errorEstimate: number;
  patches: number;
  /** Values stored, and calls of the function. */
  points: number;
  evaluations: number;
  /** The boxes in which the tolerance was not met, worst first. */
  unresolved: Bounds[];
}

const DEFAULT_MAX_POINTS = [2e6, 3e7, 1e8];
/** A tolerance below this is met by an error below this, which is the rounding error of most functions. */
const ROUNDING_LEVEL = 1e-12;
const SINGLE_TOLERANCE = 1e-6;

const ADVICE = {
  noise: "The function's values are noisy at that level; raise tolerance or give absoluteTolerance.",
  depth: 'It may jump or be singular there; otherwise raise maxDepth.',
  points: 'maxPoints was reached: raise it or the tolerance, unless the function is noisy or jumps there.',
  rounding:
    "That is the limit of the arithmetic: the engine's precision is 'single', or the function is very steep for its distance from the origin.",
};

function warningFor(unresolved: LeafRecord[], relativeError: number): string {
  const [{ cell, obstacle }] = unresolved;
  return `The tolerance was not met in ${formatCount(unresolved.length)} patches. The worst, near ${formatPoint(centreOf(cell.zone))}, errs by about ${relativeError.toExponential(0)} of max |f|. ${ADVICE[obstacle ?? 'rounding']}`;
}

/** A field that matches `f` on a box. Out of budget, it is the best so far, with `report.converged` false. */
export async function approximate(
  f: PointFunction,
  domain: Domain,
  options: ApproximateOptions = {},
): Promise<Field<ApproximationReport>> {
  if (typeof f !== 'function')
    throw invalid('The first argument of approximate', 'a function of the coordinates', f);
  const region = asRegion(domain);
  if (!(region instanceof Box))
    throw new MeshfreeError('unsupported', 'approximate() needs a box() as its domain.', { value: domain });
  checkKeys('the options of approximate', options, [
    'tolerance',
    'absoluteTolerance',
    'maxDepth',
    'maxPoints',
    'engine',
    ...TASK_KEYS,
  ]);
  const { dimension } = region;
  const task = new Task(options);
  const runtime = await resolveEngine(options.engine);
  const settings: BuildSettings = {
    tolerance: checkTolerance(
      options.tolerance ?? (runtime.info.precision === 'single' ? SINGLE_TOLERANCE : 1e-12),
    ),
    absoluteTolerance:
      options.absoluteTolerance === undefined
        ? 0
        : checkPositive('absoluteTolerance', options.absoluteTolerance),
    maxDepth: checkInteger('maxDepth', options.maxDepth ?? 40, 0, 200),
    maxPoints: checkInteger(
      'maxPoints',
      options.maxPoints ?? DEFAULT_MAX_POINTS[dimension - 1],
      PATCH_SIDE[dimension - 1] ** dimension,
    ),
  };

  const builder = new ChebyshevBuilder(f, region, settings, runtime, task);
  const tree = await task.stage('approximation', builder.backend.name, () => builder.build());
  const { records, scale, backend } = builder;
  task.stages[0].backend = backend.name;
  const accepted = Math.max(Math.max(settings.tolerance, ROUNDING_LEVEL) * scale, settings.absoluteTolerance);
  records.sort((a, b) => b.error - a.error);
  const unresolved = records.filter(({ error }) => !(error <= 4 * accepted));
  const errorEstimate = records[0].error / (scale || 1);
  if (unresolved.length > 0) task.warnings.push(warningFor(unresolved, errorEstimate));
  const report: ApproximationReport = {
    converged: unresolved.length === 0,
    errorEstimate,
    patches: records.length,
    points: builder.storedPoints,
    evaluations: builder.evaluations,
    unresolved: unresolved.map(({ cell }) => cell.zone),
    backend: backend.name,
    precision: backend.precision,
    stages: task.stages,
    warnings: task.warnings,
    seconds: task.seconds,
  };
  return new PatchField(region, report, runtime, () => finishedPatchwork(tree));
}
