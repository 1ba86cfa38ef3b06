// Cells that the boundary cuts: shrink the box about the domain, sample inside it only, fit by least squares,
// and test on samples that the fit has not seen.
import type { CpuBackend } from '../backend/cpu/cpuBackend.js';
import { monomialCount } from '../backend/monomials.js';
import { cutFitWork } from '../chebyshev/cutFit.js';
import type { CutSettings } from '../chebyshev/cutOptions.js';
import { largestDifference, largestMagnitude } from '../core/arrays.js';
import { productGrid } from '../core/grids.js';
import type { Region } from '../geometry/domain.js';
import { samplePart, shrinkToRegion } from '../geometry/samplePart.js';
import { type Frame, frameOf, localPoints, patchAtPoints } from './patch.js';
import { type Candidate, type Outcome, type PointSamples, type Sampler, witnessesIn } from './sampler.js';

/** Samples a coefficient: for the fit, and for the fit and its test together. */
const FITTED = 3.5;
const SAMPLED = 5;
/** What least squares can reach, relative to the function. */
const LEAST_TOLERANCE = 5e-14;

export interface SampledCut extends Candidate {
  /** Undefined if the cell turned out to miss the domain. */
  part?: { frame: Frame; samples: PointSamples; target: number };
}

export function sampleCutCell(
  candidate: Candidate,
  region: Region,
  settings: CutSettings,
  sampler: Sampler,
): SampledCut {
  const box = shrinkToRegion(region, candidate.cell.support);
  const points =
    box && samplePart(region, box, SAMPLED * monomialCount(region.dimension, settings.degree), settings);
  if (!box || !points?.length) return candidate;
  const samples = sampler.atPoints(points, candidate.cell);
  return {
    ...candidate,
    part: {
      frame: frameOf(box),
      samples,
      target: sampler.targetAfter(largestMagnitude(samples.values), LEAST_TOLERANCE).target,
    },
  };
}

export async function examineCutCell(
  { cell, witnesses, part }: SampledCut,
  settings: CutSettings,
  cpu: CpuBackend,
): Promise<Outcome> {
  const { lower, upper } = cell.zone;
  const dimension = lower.length;
  if (!part)
    return { patch: undefined, errors: lower.map(() => 0), unresolvedAxes: [], isNoisy: false, samples: [] };
  const { frame, samples, target } = part;
  const tests = [
    samples,
    ...witnessesIn(witnesses, cell.support).map((witness) =>
      'axes' in witness ? { points: productGrid(witness.axes), values: witness.values } : witness,
    ),
  ];
  const fit = async (degree: number) => {
    const count = Math.ceil(
      Math.min(FITTED * monomialCount(dimension, degree), (samples.values.length * FITTED) / SAMPLED),
    );
    const points = localPoints(frame, samples.points.subarray(0, count * dimension));
    const data = await cpu.run(
      cutFitWork({
        dimension,
        degree,
        points,
        values: samples.values.subarray(0, count),
        target,
        regulariser: settings.regulariser,
      }),
    );
    const patch = { data, ...frame };
    return {
      patch,
      error: Math.max(
        ...tests.map(({ points, values }) => largestDifference(patchAtPoints(patch, points), values)),
      ),
    };
  };
  // A fit costs the cube of its coefficients, so a low degree goes first, and shows whether the full one can do.
  const lowDegree = Math.ceil(0.55 * settings.degree);
  let best = await fit(lowDegree);
  const size = largestMagnitude(samples.values);
  const isPromising = best.error / size < 30 * (target / size) ** (lowDegree / settings.degree);
  if (best.error > target && (isPromising || witnesses.length === 0)) {
    const full = await fit(settings.degree);
    if (full.error < best.error) best = full;
  }
  const widths = lower.map((low, axis) => upper[axis] - low);
  const longAxes = widths.flatMap((width, axis) => (width > 0.6 * Math.max(...widths) ? [axis] : []));
  return {
    patch: best.patch,
    errors: lower.map(() => best.error / dimension),
    unresolvedAxes: best.error <= target ? [] : longAxes,
    isNoisy: false,
    samples: [samples],
  };
}
