// Cells that lie wholly in the domain: sample on a Chebyshev grid, transform, chop, and test the result.
import type { Backend, Contraction } from '../backend/backend.js';
import { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { runNow } from '../backend/cpu/executor.js';
import { profileWork } from '../backend/cpu/jobs.js';
import { coefficientMatrix, mappedPoints } from '../chebyshev/basis.js';
import { judge, type Verdict } from '../chebyshev/resolution.js';
import {
  alongEachAxis,
  chebyshevGrid,
  type GridSamples,
  onGrid,
  tensorPatch,
} from '../chebyshev/tensorPatch.js';
import { largestDifference } from '../core/arrays.js';
import { frameOf, localAxes, type Patch, patchAtPoints } from './patch.js';
import { type Candidate, type Outcome, type Sampler, witnessesIn } from './sampler.js';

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
  const { cell, startsCoarse } = candidate;
  const { lower } = cell.support;
  const samples = sampler.onGrid(
    chebyshevGrid(
      cell.support,
      lower.map(() => (startsCoarse ? COARSE_SIDE : PATCH_SIDE[lower.length - 1])),
    ),
    cell,
  );
  return { ...candidate, samples, ...sampler.targetAfter(samples.values, 2 * roundoff) };
}

interface Trial {
  outcome: Outcome;
  /** The chopped patch, if every axis is resolved, with the tests that it has yet to pass. */
  chopped?: Patch;
  tests: { contraction: Contraction; expected: Float64Array }[];
  miss: number;
  allowance: number;
}

function propose(
  { cell, history, witnesses, samples }: SampledCell,
  verdict: Verdict,
  sampler: Sampler,
): Trial {
  const { support } = cell;
  const errors = verdict.axes.map(({ error }) => error);
  // A plateau that two cuts have not lowered is the function's own noise, and more cuts would not help.
  const sizes = verdict.axes.map(
    ({ length, plateau, error }, axis) =>
      length ?? (error > 0.7 * (history[axis].at(-2) ?? Infinity) ? plateau : undefined),
  );
  const unresolvedAxes = sizes.flatMap((size, axis) => (size === undefined ? [axis] : []));
  const patch = {
    data: tensorPatch(
      samples.axes.map(({ length }) => length),
      samples.values,
    ),
    ...frameOf(support),
  };
  const outcome = {
    patch,
    errors,
    unresolvedAxes,
    isNoisy: verdict.axes.some(({ length }) => length === undefined),
    samples: [samples],
  };
  const trial: Trial = { outcome, tests: [], miss: 0, allowance: Math.max(verdict.allowance, ...errors) };
  if (unresolvedAxes.length > 0) return trial;

  const data = tensorPatch(
    sizes as number[],
    sampler.onGrid(chebyshevGrid(support, sizes as number[]), cell).values,
  );
  const chopped = { ...patch, data };
  const probes = sampler.onGrid(
    support.lower.map((low, axis) => mappedPoints(PROBES, low, support.upper[axis])),
    cell,
  );
  for (const witness of [probes, ...witnessesIn(witnesses, support)]) {
    if ('axes' in witness)
      trial.tests.push({
        contraction: onGrid(data, localAxes(chopped, witness.axes)),
        expected: witness.values,
      });
    else
      trial.miss = Math.max(
        trial.miss,
        largestDifference(patchAtPoints(chopped, witness.points), witness.values),
      );
  }
  return { ...trial, chopped };
}

async function profilesOf(batch: SampledCell[], backend: Backend): Promise<Float64Array[][]> {
  const transforms = batch.map(({ samples }) =>
    alongEachAxis(
      samples.values,
      samples.axes.map(({ length }) => coefficientMatrix(length)),
    ),
  );
  if (backend instanceof CpuBackend) return backend.run(profileWork(transforms));
  const spectra = await backend.contract(transforms);
  return runNow(profileWork(spectra.map((values, k) => ({ shape: transforms[k].shape, values, steps: [] }))));
}

/** Tests run on `cpu`, in f64 whatever the engine's precision, so that a miss is the patch's own. */
export async function examineWholeCells(
  batch: SampledCell[],
  sampler: Sampler,
  backend: Backend,
  cpu: Backend,
): Promise<Outcome[]> {
  const profiles = await profilesOf(batch, backend);
  const trials = batch.map((sampled, index) => {
    const { cell, largest, scale, target } = sampled;
    const { lower, upper } = cell.support;
    const remoteness = lower.map((low, axis) => (2 * Math.max(-low, upper[axis])) / (upper[axis] - low));
    const spectrum = {
      sums: profiles[index],
      remoteness,
      largest,
      scale,
      roundoff: backend.roundoff,
    };
    return propose(sampled, judge(spectrum, target), sampler);
  });
  const contractions = trials.flatMap(({ tests }) => tests.map((test) => test.contraction));
  const results = contractions.length > 0 ? await cpu.contract(contractions) : [];
  let next = 0;
  return trials.map(({ outcome, chopped, tests, miss: scatteredMiss, allowance }) => {
    if (!chopped) return outcome;
    const miss = tests.reduce(
      (most, { expected }) => Math.max(most, largestDifference(results[next++], expected)),
      scatteredMiss,
    );
    const errors = outcome.errors.map((error) => Math.max(error, miss / outcome.errors.length));
    return miss <= TEST_MARGIN * allowance
      ? { ...outcome, errors, patch: chopped }
      : { ...outcome, errors, unresolvedAxes: errors.map((_, axis) => axis) };
  });
}
