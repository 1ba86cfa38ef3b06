// Cells that lie wholly in the domain: sample on a Chebyshev grid, transform, chop, and test the result.
import type { Backend, TensorPatch } from '../backend/backend.js';
import { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { runNow } from '../backend/cpu/executor.js';
import { type GridKernels, type Profile, profileWork } from '../backend/cpu/jobs.js';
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
import { type GridTest, largestMisses } from './gridTests.js';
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

/** All its samples, for a cell that has no better patch. */
export function unchoppedPatch({ cell, samples: { axes, values } }: SampledCell): Patch {
  return {
    data: tensorPatch(
      axes.map(({ length }) => length),
      values,
    ),
    ...frameOf(cell.support),
  };
}

/** A patch whose axes are all resolved, chopped, with the tests that it has yet to pass. */
interface Trial extends GridTest {
  outcome: Outcome;
  allowance: number;
  /** At its ancestors' scattered samples. */
  scatteredMiss: number;
}

function trialOf(
  data: TensorPatch,
  { cell, witnesses }: SampledCell,
  outcome: Outcome,
  allowance: number,
  sampler: Sampler,
): Trial {
  const { support } = cell;
  const { origin, scale } = frameOf(support);
  const probes = support.lower.map((low, axis) => mappedPoints(PROBES, low, support.upper[axis]));
  const grids: GridSamples[] = [sampler.onGrid(probes, cell)];
  let scatteredMiss = 0;
  for (const witness of witnesses) {
    if ('axes' in witness) grids.push(witness);
    else {
      for (const { points, values } of witnessesIn([witness], support) as PointSamples[])
        scatteredMiss = Math.max(
          scatteredMiss,
          largestDifference(patchAtPoints({ data, origin, scale }, points), values),
        );
    }
  }
  return { data, origin, scale, box: support, grids, outcome, allowance, scatteredMiss };
}

function conclude(
  { data, origin, scale, box, grids, outcome, allowance, scatteredMiss }: Trial,
  gridMiss: number,
): void {
  if (!Number.isFinite(gridMiss)) {
    const sizes = data.axes.map(({ length }) => length);
    for (const grid of [{ axes: chebyshevGrid(box, sizes), values: data.values }, grids[0]])
      checkFinite(grid);
  }
  const { errors } = outcome;
  const miss = Math.max(scatteredMiss, gridMiss);
  outcome.errors = errors.map((error) => Math.max(error, miss / errors.length));
  if (miss <= TEST_MARGIN * allowance) outcome.patch = { data, origin, scale };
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
  const { support } = cell;
  const { lower, upper } = support;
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

  const { values } = sampler.onGrid(chebyshevGrid(support, sizes as number[]), cell);
  const allowance = Math.max(verdict.allowance, ...errors);
  trials.push(trialOf(tensorPatch(sizes as number[], values), sampled, outcome, allowance, sampler));
  return outcome;
}

async function profilesOf(
  batch: SampledCell[],
  backend: Backend,
  kernels: GridKernels | undefined,
): Promise<Profile[]> {
  const dimension = batch[0].samples.axes.length;
  const cubes = batch.map(({ samples }) => {
    const side = samples.axes[0].length;
    return {
      values: kernels ? packedGrid(samples.axes) : samples.values,
      side,
      points: chebyshevPoints(side),
    };
  });
  if (backend instanceof CpuBackend) {
    const profiles = await backend.run(profileWork(cubes, dimension, kernels));
    const isUnsure = kernels && profiles.some(({ sums }) => !Number.isFinite(sums[0][0]));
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
  const outcomes = await sampler.inTurn(profilesOf(batch, backend, sampler.source.kernels), (profiles) =>
    batch.map((sampled, index) => examine(sampled, profiles[index], backend.roundoff, sampler, trials)),
  );
  const misses = trials.length > 0 ? await largestMisses(trials, cpu, sampler.source.kernels) : [];
  for (const [k, trial] of trials.entries()) conclude(trial, misses[k]);
  return outcomes;
}
