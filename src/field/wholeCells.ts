// Cells that lie wholly in the domain: sample on a Chebyshev grid, transform, chop, and test the result.
import type { Backend } from '../backend/backend.js';
import { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { runNow } from '../backend/cpu/executor.js';
import type { FormulaProgram } from '../backend/cpu/formulaProgram.js';
import { type Profile, profileWork } from '../backend/cpu/jobs.js';
import { chebyshevPoints, coefficientMatrix, mappedPoints } from '../chebyshev/basis.js';
import { judge } from '../chebyshev/resolution.js';
import {
  alongEachAxis,
  chebyshevGrid,
  checkFinite,
  type GridSamples,
  tensorPatch,
} from '../chebyshev/tensorPatch.js';
import { largestDifference, largestMagnitude } from '../core/arrays.js';
import type { Bounds } from '../geometry/domain.js';
import { type GridTest, type GridTestResult, testOnGrids } from './gridTests.js';
import { frameOf, type Patch, packedGrid, patchAtPoints } from './patch.js';
import { type Candidate, type Outcome, type PointSamples, type Sampler, witnessesIn } from './sampler.js';

/** Points along each axis of a patch before it is chopped, by dimension. */
export const PATCH_SIDE = [129, 129, 65];
export const COARSE_SIDE = 33;
/** Where a patch is tested between its own points. No polynomial of the grid's degree is special here. */
const PROBES = Float64Array.of(-0.918273645, -0.357738972, 0.036785641, 0.591364718, 0.973152864);
/** A test may miss by this many times the allowance, which is itself an estimate. */
const TEST_MARGIN = 4;

export interface SampledCell extends Candidate {
  samples: GridSamples;
}

export function sampleWholeCell(candidate: Candidate, sampler: Sampler): SampledCell {
  const { cell, history, witnesses, startsCoarse } = candidate;
  const { lower } = cell.support;
  const side = startsCoarse ? COARSE_SIDE : PATCH_SIDE[lower.length - 1];
  const axes = chebyshevGrid(
    cell.support,
    lower.map(() => side),
  );
  const samples = sampler.onGrid(axes, cell);
  return { cell, history, witnesses, startsCoarse, samples };
}

function patchOn(box: Bounds, axes: readonly Float64Array[], values: Float64Array): Patch {
  const { origin, scale } = frameOf(box);
  const sizes = axes.map(({ length }) => length);
  return { data: tensorPatch(sizes, values), origin, scale };
}

/** All its samples, for a cell that has no better patch. */
export function unchoppedPatch({ cell, samples: { axes, values } }: SampledCell): Patch {
  return patchOn(cell.support, axes, values);
}

/** A patch whose axes are all resolved, chopped, with the tests that it has yet to pass. */
interface Trial extends GridTest {
  outcome: Outcome;
  allowance: number;
  /** Its ancestors' scattered samples. */
  scattered: PointSamples[];
}

export function probesIn({ lower, upper }: Bounds): Float64Array[] {
  return lower.map((low, axis) => mappedPoints(PROBES, low, upper[axis]));
}

function trialOf(
  sizes: number[],
  { cell, witnesses }: SampledCell,
  outcome: Outcome,
  allowance: number,
  sampler: Sampler,
): Trial {
  const box = cell.support;
  const own = sampler.onGrid(chebyshevGrid(box, sizes), cell);
  const grids = [sampler.onGrid(probesIn(box), cell)];
  const scattered: PointSamples[] = [];
  for (const witness of witnesses) {
    if ('axes' in witness) grids.push(witness);
    else scattered.push(...(witnessesIn([witness], box) as PointSamples[]));
  }
  return { own, box, grids, outcome, allowance, scattered };
}

function conclude({ own, box, grids, outcome, allowance, scattered }: Trial, result: GridTestResult): void {
  if (!Number.isFinite(result.miss)) for (const grid of [own, grids[0]]) checkFinite(grid);
  const [patch, { errors }] = [patchOn(box, own.axes, result.values), outcome];
  const miss = scattered.reduce(
    (most, { points, values }) => Math.max(most, largestDifference(patchAtPoints(patch, points), values)),
    result.miss,
  );
  outcome.errors = errors.map((error) => Math.max(error, miss / errors.length));
  if (miss <= TEST_MARGIN * allowance) outcome.patch = patch;
  else outcome.unresolvedAxes = errors.map((_, axis) => axis);
}

/** If the outcome hangs on a trial, that is appended to `trials`. */
function examine(
  sampled: SampledCell,
  profile: Profile,
  roundoff: number,
  sampler: Sampler,
  trials: Trial[],
): Outcome {
  const { cell, history, samples } = sampled;
  const { sums } = profile;
  if (!Number.isFinite(sums[0][0])) checkFinite(samples);
  const { largest, scale, target } = sampler.targetAfter(profile.largest, 2 * roundoff);
  const { lower, upper } = cell.support;
  const remoteness = lower.map((low, axis) => (2 * Math.max(-low, upper[axis])) / (upper[axis] - low));
  const verdict = judge({ sums, remoteness, largest, scale, roundoff }, target);
  const errors = verdict.axes.map(({ error }) => error);
  // A plateau that two cuts have not lowered is the function's own noise, and more cuts would not help.
  const sizes = verdict.axes.map(
    ({ length, plateau, error }, axis) =>
      length ?? (error > 0.7 * (history[axis].at(-2) ?? Infinity) ? plateau : undefined),
  );
  const outcome: Outcome = {
    patch: undefined,
    errors,
    unresolvedAxes: sizes.map((_, axis) => axis).filter((axis) => sizes[axis] === undefined),
    isNoisy: verdict.axes.some(({ length }) => length === undefined),
    samples: [samples],
  };
  if (outcome.unresolvedAxes.length > 0) return outcome;

  const allowance = Math.max(verdict.allowance, ...errors);
  trials.push(trialOf(sizes as number[], sampled, outcome, allowance, sampler));
  return outcome;
}

async function profilesOf(
  batch: SampledCell[],
  backend: Backend,
  program: FormulaProgram | undefined,
): Promise<Profile[]> {
  const dimension = batch[0].samples.axes.length;
  const cubes = batch.map(({ samples }) => {
    const side = samples.axes[0].length;
    return {
      values: program ? packedGrid(samples.axes) : samples.values,
      side,
      points: chebyshevPoints(side),
    };
  });
  if (backend instanceof CpuBackend) {
    const profiles = await backend.run(profileWork(cubes, dimension, program));
    const isUnsure = program && profiles.some(({ sums }) => !Number.isFinite(sums[0][0]));
    return isUnsure ? profilesOf(batch, backend, undefined) : profiles;
  }
  for (const { samples } of batch) checkFinite(samples);
  const spectra = await backend.contract(
    cubes.map(({ side }, k) =>
      alongEachAxis(batch[k].samples.values, Array(dimension).fill(coefficientMatrix(side))),
    ),
  );
  return runNow(
    profileWork(
      spectra.map((values, k) => ({ values, side: cubes[k].side })),
      dimension,
    ),
  ).map(({ sums }, k) => ({ sums, largest: largestMagnitude(batch[k].samples.values) }));
}

/** Tests run on `cpu`, in f64 whatever the engine's precision, so that a miss is the patch's own. */
export async function examineWholeCells(
  batch: SampledCell[],
  sampler: Sampler,
  backend: Backend,
  cpu: CpuBackend,
): Promise<Outcome[]> {
  const trials: Trial[] = [];
  const outcomes = await sampler.inTurn(profilesOf(batch, backend, sampler.source.program), (profiles) =>
    batch.map((sampled, index) => examine(sampled, profiles[index], backend.roundoff, sampler, trials)),
  );
  const results = trials.length > 0 ? await testOnGrids(trials, cpu, sampler.source.program) : [];
  for (const [k, trial] of trials.entries()) conclude(trial, results[k]);
  return outcomes;
}
