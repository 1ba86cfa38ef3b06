// From a source of values to a patchwork and its report: what `approximate` and arithmetic share.
import type { Runtime } from '../backend/engine.js';
import { checkCutOptions } from '../chebyshev/cutOptions.js';
import { MeshfreeError } from '../core/errors.js';
import { formatCount, formatPoint } from '../core/format.js';
import type { Task } from '../core/task.js';
import { checkInteger, checkPositive, checkTolerance, invalid } from '../core/validate.js';
import { Box } from '../geometry/box.js';
import { centreOf, type Region } from '../geometry/domain.js';
import { type BuildSettings, ChebyshevBuilder, type LeafRecord } from './chebyshevBuilder.js';
import type { ApproximationReport, ResolutionOptions } from './field.js';
import { mergeLeaves } from './mergeLeaves.js';
import { storedValues } from './patch.js';
import { Patchwork } from './patchwork.js';
import { Sampler, type Source } from './sampler.js';
import { Cell, DEFAULT_OVERLAP, PatchTree } from './tree.js';
import { PATCH_SIDE } from './wholeCells.js';

export const RESOLUTION_KEYS = [
  'tolerance',
  'absoluteTolerance',
  'maxDepth',
  'maxPoints',
  'overlap',
  'merge',
  'cut',
] as const;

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

export function checkResolution(
  options: ResolutionOptions,
  { dimension }: Region,
  runtime: Runtime,
): BuildSettings {
  const { overlap = DEFAULT_OVERLAP } = options;
  if (!(overlap >= 0.02 && overlap <= 0.5)) throw invalid('overlap', 'from 0.02 to 0.5', overlap);
  return {
    tolerance: checkTolerance(
      options.tolerance ?? (runtime.info.precision === 'single' ? SINGLE_TOLERANCE : ROUNDING_LEVEL),
    ),
    absoluteTolerance: options.absoluteTolerance
      ? checkPositive('absoluteTolerance', options.absoluteTolerance)
      : 0,
    maxDepth: checkInteger('maxDepth', options.maxDepth ?? 40, 0, 200),
    maxPoints: checkInteger(
      'maxPoints',
      options.maxPoints ?? DEFAULT_MAX_POINTS[dimension - 1],
      PATCH_SIDE[dimension - 1] ** dimension,
    ),
    overlap,
    merge: options.merge ?? true,
    cut: checkCutOptions(options.cut ?? {}, dimension),
  };
}

function warningFor(unresolved: LeafRecord[], relativeError: number): string {
  const [{ cell, obstacle }] = unresolved;
  return `The tolerance was not met in ${formatCount(unresolved.length)} patches. The worst, near ${formatPoint(centreOf(cell.zone))}, errs by about ${relativeError.toExponential(0)} of max |f|. ${ADVICE[obstacle ?? 'rounding']}`;
}

/** `seed` is a tree of its own, whose leaves are refined further. */
export async function buildChebyshev(
  region: Region,
  source: Source,
  seed: PatchTree | undefined,
  settings: BuildSettings,
  runtime: Runtime,
  task: Task,
): Promise<{ patchwork: Patchwork; report: ApproximationReport }> {
  const sampler = new Sampler(source, settings.tolerance, settings.absoluteTolerance);
  const builder = new ChebyshevBuilder(region, sampler, settings, runtime, task);
  let root = seed?.root ?? new Cell({ lower: region.lower, upper: region.upper });
  let { records } = builder;
  await task.stage('approximation', builder.backend.name, async () => {
    await builder.build(seed?.filled ?? [root]);
    if (!seed && settings.merge && region instanceof Box && region.dimension === 1) {
      ({ root, records } = await mergeLeaves(
        records,
        region,
        settings.overlap,
        sampler,
        runtime.cpuFor(0),
        task,
      ));
    }
  });
  if (records.length === 0)
    throw new MeshfreeError(
      'invalid-argument',
      'The domain is empty, or too small a part of its bounding box to be found.',
      { value: region },
    );
  const { backend } = builder;
  task.stages[task.stages.length - 1].backend = backend.name;

  const tree = new PatchTree(root);
  const patches = new Array(tree.leaves.length).fill(undefined);
  for (const { cell, patch } of records) patches[cell.index] = patch;
  const accepted = Math.max(
    Math.max(settings.tolerance, ROUNDING_LEVEL) * sampler.scale,
    settings.absoluteTolerance,
  );
  records.sort((a, b) => b.error - a.error);
  const unresolved = records.filter(({ error }) => !(error <= 4 * accepted));
  const errorEstimate = records[0].error / (sampler.scale || 1);
  if (unresolved.length > 0) task.warnings.push(warningFor(unresolved, errorEstimate));
  const report: ApproximationReport = {
    converged: unresolved.length === 0,
    errorEstimate,
    patches: records.length,
    points: records.reduce((sum, { patch }) => sum + storedValues(patch), 0),
    evaluations: sampler.evaluations,
    unresolved: unresolved.map(({ cell }) => cell.zone),
    backend: backend.name,
    precision: backend.precision,
    stages: task.stages,
    warnings: task.warnings,
    seconds: task.seconds,
  };
  return { patchwork: Patchwork.ofTensors(tree, patches), report };
}
