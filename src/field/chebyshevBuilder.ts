// Adaptive construction of a tree of Chebyshev patches, after Aiton, "Adaptive partition of unity methods for
// Chebyshev polynomial approximation and nonlinear additive Schwarz preconditioning". Cells go level by level:
// the CPU samples the next batch while the backend transforms this one.
import type { Backend, Contraction } from '../backend/backend.js';
import type { Runtime } from '../backend/engine.js';
import { stream } from '../backend/scheduler.js';
import { coefficientMatrix, mappedPoints } from '../chebyshev/basis.js';
import { judge, type Verdict } from '../chebyshev/resolution.js';
import {
  alongEachAxis,
  chebyshevGrid,
  type GridSamples,
  onGrid,
  sampleGrid,
  tensorPatch,
} from '../chebyshev/tensorPatch.js';
import { countBelow, inBatches, largestMagnitude, product } from '../core/arrays.js';
import type { PointFunction } from '../core/sample.js';
import type { Task } from '../core/task.js';
import { type Bounds, roundingSlack } from '../geometry/domain.js';
import { Cell, frameOf, localCoordinate, type Patch, PatchTree } from './tree.js';

/** Points along each axis of a patch before it is chopped, by dimension. */
export const PATCH_SIDE = [129, 129, 65];
const SAMPLES_A_BATCH = 2 ** 16;
/** Where a patch is tested between its own points. No polynomial of the grid's degree is special here. */
const PROBES = Float64Array.of(-0.918273645, -0.357738972, 0.036785641, 0.591364718, 0.973152864);
/** A test may miss by this many times the allowance, which is itself an estimate. */
const TEST_MARGIN = 4;

export interface BuildSettings {
  tolerance: number;
  absoluteTolerance: number;
  maxDepth: number;
  maxPoints: number;
}

export interface LeafRecord {
  cell: Cell;
  error: number;
  /** Why the leaf is not resolved, if it is not. */
  obstacle?: 'noise' | 'depth' | 'points';
}

interface Candidate {
  cell: Cell;
  /** For each axis, the estimated error before each of the cuts across it so far. */
  history: number[][];
  /** What the ancestors saw. A patch must agree with it, or it has stepped over a feature. */
  witnesses: GridSamples[];
}

interface Sampled extends Candidate {
  samples: GridSamples;
  largest: number;
  /** The absolute error wanted, from the largest value seen up to these samples. */
  target: number;
}

interface Outcome {
  errors: number[];
  /** A patch that passed its tests, or else the axes to cut. */
  patch?: Patch;
  unresolvedAxes: number[];
  isNoisy: boolean;
}

/** The part of a grid that lies in a box, or undefined if none does. */
function restrict({ axes, values }: GridSamples, { lower, upper }: Bounds): GridSamples | undefined {
  const first = axes.map((points, axis) => countBelow(points, lower[axis]));
  const kept = axes.map((points, axis) =>
    points.subarray(first[axis], countBelow(points, upper[axis], true)),
  );
  const [width, height = 1, depth = 1] = kept.map(({ length }) => length);
  if (width * height * depth === 0) return undefined;
  const part = new Float64Array(width * height * depth);
  for (let row = 0; row < height * depth; row++) {
    const j = (first[1] ?? 0) + (row % height);
    const k = (first[2] ?? 0) + Math.floor(row / height);
    const start = first[0] + axes[0].length * (j + (axes[1]?.length ?? 1) * k);
    part.set(values.subarray(start, start + width), row * width);
  }
  return { axes: kept, values: part };
}

export class ChebyshevBuilder {
  readonly records: LeafRecord[] = [];
  /** The largest |f| seen. */
  scale = 0;
  evaluations = 0;
  storedPoints = 0;
  backend: Backend;
  private readonly side: number;
  private readonly fullSizes: number[];
  private openCells = 1;
  private flops = 0;
  private coveredShare = 0;

  constructor(
    private readonly f: PointFunction,
    private readonly bounds: Bounds,
    private readonly settings: BuildSettings,
    private readonly runtime: Runtime,
    private readonly task: Task,
  ) {
    this.side = PATCH_SIDE[bounds.lower.length - 1];
    this.fullSizes = bounds.lower.map(() => this.side);
    this.backend = runtime.backendFor(0);
  }

  async build(): Promise<PatchTree> {
    const root = new Cell(this.bounds);
    const samplesEach = product(this.fullSizes);
    let level: Candidate[] = [{ cell: root, history: this.fullSizes.map(() => []), witnesses: [] }];
    while (level.length > 0) {
      const next: Candidate[] = [];
      this.flops += level.length * samplesEach * 2 * this.side * this.fullSizes.length;
      this.backend = this.runtime.backendFor(this.flops);
      await stream(this.task, this.backend.depth, {
        batches: inBatches(this.sampleEach(level), SAMPLES_A_BATCH, () => samplesEach),
        run: (batch) => this.examine(batch),
        consume: (outcomes, batch) => {
          for (const [index, sampled] of batch.entries()) next.push(...this.settle(sampled, outcomes[index]));
          return this.coveredShare;
        },
      });
      level = next;
    }
    return new PatchTree(root);
  }

  private sample(axes: Float64Array[]): GridSamples {
    const samples = sampleGrid(this.f, axes);
    this.evaluations += samples.values.length;
    return samples;
  }

  private *sampleEach(level: Candidate[]): Generator<Sampled> {
    const { tolerance, absoluteTolerance } = this.settings;
    for (const candidate of level) {
      const samples = this.sample(chebyshevGrid(candidate.cell.support, this.fullSizes));
      const largest = largestMagnitude(samples.values);
      this.scale = Math.max(this.scale, largest);
      // Relative to the whole function: where it is flat and small, a patch holds only rounding noise.
      const target = Math.max(Math.max(tolerance, 2 * this.backend.roundoff) * this.scale, absoluteTolerance);
      yield { ...candidate, samples, largest, target };
    }
  }

  private async examine(batch: Sampled[]): Promise<Outcome[]> {
    const { backend, side } = this;
    const transforms = this.fullSizes.map(coefficientMatrix);
    const spectra = await backend.contract(
      batch.map(({ samples }) => alongEachAxis(samples.values, transforms)),
    );
    const trials = batch.map((sampled, index) => {
      const { lower, upper } = sampled.cell.support;
      const remoteness = lower.map((low, axis) => (2 * Math.max(-low, upper[axis])) / (upper[axis] - low));
      const spectrum = {
        coefficients: spectra[index],
        size: side,
        remoteness,
        largest: sampled.largest,
        roundoff: backend.roundoff,
      };
      return this.propose(sampled, judge(spectrum, sampled.target));
    });
    const tests = trials.flatMap((trial) => trial.tests);
    // In f64 whatever the engine's precision, so that a miss is the patch's own.
    const results =
      tests.length > 0
        ? await this.runtime.cpuFor(this.flops).contract(tests.map((test) => test.contraction))
        : [];
    let next = 0;
    return trials.map(({ outcome, tests: own, allowance }) => {
      let miss = 0;
      for (const { expected } of own) {
        const actual = results[next++];
        for (let i = 0; i < expected.length; i++) miss = Math.max(miss, Math.abs(actual[i] - expected[i]));
      }
      const errors = outcome.errors.map((error) => Math.max(error, miss / outcome.errors.length));
      if (miss <= TEST_MARGIN * allowance) return { ...outcome, errors };
      return { errors, unresolvedAxes: errors.map((_, axis) => axis), isNoisy: false };
    });
  }

  /** The patch that a verdict suggests, with the tests that it has yet to pass. */
  private propose(
    { cell, history, witnesses }: Sampled,
    verdict: Verdict,
  ): { outcome: Outcome; tests: { contraction: Contraction; expected: Float64Array }[]; allowance: number } {
    const errors = verdict.axes.map(({ error }) => error);
    // A plateau that two cuts have not lowered is the function's own noise, and more cuts would not help.
    const sizes = verdict.axes.map(
      ({ length, plateau, error }, axis) =>
        length ?? (error > 0.7 * (history[axis].at(-2) ?? Infinity) ? plateau : undefined),
    );
    const unresolvedAxes = sizes.flatMap((size, axis) => (size === undefined ? [axis] : []));
    const isNoisy = verdict.axes.some(({ length }) => length === undefined);
    const allowance = Math.max(verdict.allowance, ...errors);
    if (unresolvedAxes.length > 0)
      return { outcome: { errors, unresolvedAxes, isNoisy: false }, tests: [], allowance };

    const { support } = cell;
    const data = tensorPatch(
      sizes as number[],
      this.sample(chebyshevGrid(support, sizes as number[])).values,
    );
    const patch = { data, ...frameOf(support) };
    const probes = this.sample(
      support.lower.map((low, axis) => mappedPoints(PROBES, low, support.upper[axis])),
    );
    const tests = [probes, ...witnesses].map(({ axes, values }) => ({
      contraction: onGrid(
        data,
        axes.map((points, axis) => points.map((x) => localCoordinate(patch, axis, x))),
      ),
      expected: values,
    }));
    return { outcome: { errors, patch, unresolvedAxes, isNoisy }, tests, allowance };
  }

  /** Makes the cell a leaf, or returns its children. */
  private settle(
    { cell, history, witnesses, samples }: Sampled,
    { errors, patch, unresolvedAxes, isNoisy }: Outcome,
  ): Candidate[] {
    const { maxDepth, maxPoints } = this.settings;
    const { lower, upper } = cell.zone;
    // Past this width, neighbouring Chebyshev points round to the same number.
    const axes = unresolvedAxes.filter(
      (axis) =>
        history[axis].length < maxDepth &&
        upper[axis] - lower[axis] > 2000 * roundingSlack(lower[axis], upper[axis]),
    );
    const isAffordable =
      this.storedPoints + (this.openCells + 2 ** axes.length - 1) * samples.values.length <= maxPoints;
    this.openCells--;
    if (axes.length > 0 && isAffordable) {
      const children = axes.reduce((cells, axis) => cells.flatMap((parent) => parent.split(axis)), [cell]);
      const childHistory = history.map((earlier, axis) =>
        axes.includes(axis) ? [...earlier, errors[axis]] : earlier,
      );
      this.openCells += children.length;
      return children.map((child) => ({
        cell: child,
        history: childHistory,
        witnesses: [...witnesses, samples].flatMap((witness) => restrict(witness, child.support) ?? []),
      }));
    }
    const data = patch?.data ?? tensorPatch(this.fullSizes, samples.values);
    cell.patch = { data, ...frameOf(cell.support) };
    this.storedPoints += data.kind === 'tensor' ? data.values.length : 0;
    this.coveredShare += 2 ** -history.flat().length;
    const obstacle = patch ? (isNoisy ? 'noise' : undefined) : axes.length > 0 ? 'points' : 'depth';
    this.records.push({ cell, error: errors.reduce((sum, error) => sum + error), obstacle });
    return [];
  }
}
