// Cells that lie wholly in the domain: sample on a Chebyshev grid, transform, chop, and test the result.
import type { Backend, TensorPatch } from '../backend/backend.js';
import { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { runNow } from '../backend/cpu/executor.js';
import { profileWork } from '../backend/cpu/jobs.js';
import { chebyshevPoints, coefficientMatrix, mappedPoints } from '../chebyshev/basis.js';
import { judge } from '../chebyshev/resolution.js';
import { alongEachAxis, chebyshevGrid, type GridSamples, tensorPatch } from '../chebyshev/tensorPatch.js';
import { largestDifference } from '../core/arrays.js';
import type { GridTest } from './gridTests.js';
import { frameOf, patchAtPoints } from './patch.js';
import { type Candidate, type Outcome, type PointSamples, type Sampler, witnessesIn } from './sampler.js';

/** Points along each axis of a patch before it is chopped, by dimension. */
export const PATCH_SIDE = [129, 129, 65];
export const COARSE_SIDE = 33;
/** Where a patch is tested between its own points. No polynomial of the grid's degree is special here. */
const PROBES = Float64Array.of(-0.918273645, -0.357738972, 0.036785641, 0.591364718, 0.973152864);
/** A test may miss by this many times the allowance, which is itself an estimate. */
const TEST_MARGIN = 4;

export interface SampledCell extends Candidate, ReturnType<Sampler['targetAfter']> {
  samples: GridSamples;
}

export function sampleWholeCell(candidate: Candidate, sampler: Sampler, roundoff: number): SampledCell {
  const { cell, history, witnesses, startsCoarse } = candidate;
  const { lower } = cell.support;
  const samples = sampler.onGrid(
    chebyshevGrid(
      cell.support,
      lower.map(() => (startsCoarse ? COARSE_SIDE : PATCH_SIDE[lower.length - 1])),
    ),
    cell,
  );
  const { target, largest, scale } = sampler.targetAfter(samples.largest, 2 * roundoff);
  return { cell, history, witnesses, startsCoarse, samples, target, largest, scale };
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

function conclude({ data, origin, scale, outcome, allowance, scatteredMiss }: Trial, gridMiss: number): void {
  const { errors } = outcome;
  const miss = Math.max(scatteredMiss, gridMiss);
  outcome.errors = errors.map((error) => Math.max(error, miss / errors.length));
  if (miss <= TEST_MARGIN * allowance) outcome.patch = { data, origin, scale };
  else outcome.unresolvedAxes = errors.map((_, axis) => axis);
}

/** If the outcome hangs on a trial, that is appended to `trials`. */
function examine(
  sampled: SampledCell,
  sums: Float64Array[],
  roundoff: number,
  sampler: Sampler,
  trials: Trial[],
): Outcome {
  const { cell, history, samples, largest, scale, target } = sampled;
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
  const { origin, scale: scales } = frameOf(support);
  const data = tensorPatch(
    samples.axes.map(({ length }) => length),
    samples.values,
  );
  const outcome: Outcome = {
    patch: { data, origin, scale: scales },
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

async function profilesOf(batch: SampledCell[], backend: Backend): Promise<Float64Array[][]> {
  const dimension = batch[0].samples.axes.length;
  const cubes = batch.map(({ samples: { values, axes } }) => ({
    values,
    side: axes[0].length,
    points: chebyshevPoints(axes[0].length),
  }));
  if (backend instanceof CpuBackend) return backend.run(profileWork(cubes, dimension));
  const spectra = await backend.contract(
    cubes.map(({ values, side }) => alongEachAxis(values, Array(dimension).fill(coefficientMatrix(side)))),
  );
  return runNow(
    profileWork(
      spectra.map((values, k) => ({ values, side: cubes[k].side })),
      dimension,
    ),
  );
}

/** Tests run on `cpu`, in f64 whatever the engine's precision, so that a miss is the patch's own. */
export async function examineWholeCells(
  batch: SampledCell[],
  sampler: Sampler,
  backend: Backend,
  cpu: CpuBackend,
): Promise<Outcome[]> {
  const profiles = await profilesOf(batch, backend);
  const trials: Trial[] = [];
  const outcomes = batch.map((sampled, index) =>
    examine(sampled, profiles[index], backend.roundoff, sampler, trials),
  );
  const misses = trials.length > 0 ? await sampler.tests.largestMisses(trials, cpu) : [];
  for (const [k, trial] of trials.entries()) conclude(trial, misses[k]);
  return outcomes;
}
