// Adaptive construction of a tree of Chebyshev patches, after Aiton, "Adaptive partition of unity methods for
// Chebyshev polynomial approximation and nonlinear additive Schwarz preconditioning". Cells go level by level:
// the CPU samples the next batch while the backend works on this one.
import type { Backend } from '../backend/backend.js';
import type { Runtime } from '../backend/engine.js';
import { stream } from '../backend/scheduler.js';
import type { CutSettings } from '../chebyshev/cutOptions.js';
import { chebyshevGrid } from '../chebyshev/tensorPatch.js';
import { inBatches, product } from '../core/arrays.js';
import { gridSize, productGrid } from '../core/grids.js';
import { atPoint } from '../core/sample.js';
import type { Task } from '../core/task.js';
import { type Placement, type Region, roundingSlack } from '../geometry/domain.js';
import { type Patch, storedValues } from './patch.js';
import { type Candidate, type Outcome, type Sampler, witnessesIn } from './sampler.js';
import type { Cell } from './tree.js';
import { COARSE_SIDE, examineWholeCells, PATCH_SIDE, sampleWholeCell, unchoppedPatch } from './wholeCells.js';

const SAMPLES_A_BATCH = 2 ** 16;
/** The work that a sample is taken to promise: a build that has come so far will go several times as far. */
const SAMPLE_FLOPS = 1000;

export interface BuildSettings {
  tolerance: number;
  absoluteTolerance: number;
  overlap: number;
  maxDepth: number;
  maxPoints: number;
  merge: boolean;
  cut: CutSettings;
}

export interface LeafRecord {
  cell: Cell;
  patch: Patch;
  error: number;
  /** Why the leaf is not resolved, if it is not. */
  obstacle?: 'noise' | 'depth' | 'points';
}

function* mapLazily<From, To>(items: Iterable<From>, change: (item: From) => To): Generator<To> {
  for (const item of items) yield change(item);
}

export class ChebyshevBuilder {
  readonly records: LeafRecord[] = [];
  backend: Backend;
  private readonly fullPatch: number;
  /** Of `maxPoints`: what leaves store, and a full patch for each open cell and for each cut one. */
  private committed = 0;
  private cutFlops = 0;
  private coveredShare = 0;

  constructor(
    private readonly region: Region,
    private readonly sampler: Sampler,
    private readonly settings: BuildSettings,
    private readonly runtime: Runtime,
    private readonly task: Task,
  ) {
    this.fullPatch = PATCH_SIDE[region.dimension - 1] ** region.dimension;
    this.backend = runtime.backendFor(0);
  }

  /** Refines the given leaves in place. */
  async build(leaves: readonly Cell[]): Promise<void> {
    const { region, sampler, settings, runtime, task } = this;
    let level = leaves.map(
      (cell): Candidate => ({
        cell,
        history: region.lower.map(() => []),
        witnesses: [],
        startsCoarse: leaves.length > 1,
      }),
    );
    this.committed = Math.min(level.length * this.fullPatch, settings.maxPoints / 2);
    while (level.length > 0) {
      const next: Candidate[] = [];
      const places = level.map((candidate) => this.place(candidate));
      const [whole, cut, outside] = ['inside', 'cut', 'outside'].map((place) =>
        level.filter((_, index) => places[index] === place),
      );
      for (const { cell } of outside) this.close(cell, undefined);
      this.cutFlops += 1e4 * cut.length * this.fullPatch;
      // Only this thread can call a function, which takes longer than all the rest.
      const helpers = runtime.cpuForBatches(
        SAMPLE_FLOPS * (sampler.evaluations + whole.length * this.fullPatch),
        !sampler.source.program,
      );
      this.backend = runtime.backendIfForced(helpers, task);
      const { backend } = this;
      const cpu = runtime.cpuFor(cut.length > 0 ? this.cutFlops : 0);
      await stream(task, backend.depth, {
        batches: inBatches(
          mapLazily(whole, (candidate) => sampleWholeCell(candidate, sampler)),
          SAMPLES_A_BATCH,
          ({ samples }) => gridSize(samples.axes),
        ),
        run: (batch) => examineWholeCells(batch, sampler, backend, helpers),
        consume: (outcomes, batch) => {
          for (const [index, candidate] of batch.entries()) {
            next.push(...this.settle(candidate, outcomes[index], () => unchoppedPatch(candidate)));
            // A patch that passed has samples of its own.
            if (outcomes[index].unresolvedAxes.length === 0) sampler.recycle(candidate.samples);
          }
          return this.coveredShare;
        },
      });
      level = next;
      if (cut.length === 0) continue;
      const { examineCutCell, sampleCutCell } = await import('./cutCells.js');
      await stream(task, cpu.depth, {
        batches: mapLazily(cut, (candidate) => sampleCutCell(candidate, region, settings.cut, sampler)),
        run: (sampled) => examineCutCell(sampled, settings.cut, cpu),
        consume: (outcome, candidate) => {
          next.push(...this.settle(candidate, outcome));
          return this.coveredShare;
        },
      });
    }
  }

  /** A region that judges from samples could miss a small hole, so its verdict is checked on the cell's own grid. */
  private place({ cell, startsCoarse }: Candidate): Placement {
    const { region } = this;
    const { dimension } = region;
    const placement = region.place(cell.support);
    if (placement !== 'inside' || region.isExact) return placement;
    const points = productGrid(
      chebyshevGrid(
        cell.support,
        region.lower.map(() => (startsCoarse ? COARSE_SIDE : PATCH_SIDE[dimension - 1])),
      ),
    );
    const contains = region.contains.bind(region);
    for (let i = 0; i * dimension < points.length; i++)
      if (!atPoint(contains, points, dimension, i)) return 'cut';
    return 'inside';
  }

  private close(cell: Cell, leaf: Omit<LeafRecord, 'cell'> | undefined): void {
    const { lower, upper } = this.region;
    cell.isEmpty = !leaf;
    if (leaf) this.records.push({ cell, ...leaf });
    this.committed += (leaf ? storedValues(leaf.patch) : 0) - this.fullPatch;
    this.coveredShare += product(
      lower.map((low, axis) => (cell.zone.upper[axis] - cell.zone.lower[axis]) / (upper[axis] - low)),
    );
  }

  /** Makes the cell a leaf, or returns what is to be tried instead. A whole cell has a patch of last resort. */
  private settle(
    { cell, history, witnesses, startsCoarse }: Candidate,
    outcome: Outcome,
    wholePatch?: () => Patch,
  ): Candidate[] {
    const isCut = !wholePatch;
    const { patch, errors, unresolvedAxes, isNoisy, samples } = outcome;
    const { maxDepth, maxPoints, overlap } = this.settings;
    const { lower, upper } = cell.zone;
    if (startsCoarse && !isCut && (unresolvedAxes.length > 0 || isNoisy))
      return [{ cell, history, witnesses, startsCoarse: false }];
    if (isCut && patch) this.committed += this.fullPatch;
    // Past this width, neighbouring Chebyshev points round to the same number.
    const axes = unresolvedAxes.filter(
      (axis) =>
        history[axis].length < maxDepth &&
        upper[axis] - lower[axis] > 2000 * roundingSlack(lower[axis], upper[axis]),
    );
    const cost = (2 ** axes.length - 1) * this.fullPatch;
    if (axes.length > 0 && this.committed + cost <= maxPoints) {
      this.committed += cost;
      const children = axes.reduce(
        (cells, axis) => cells.flatMap((parent) => parent.split(axis, overlap)),
        [cell],
      );
      const childHistory = history.map((earlier, axis) =>
        axes.includes(axis) ? [...earlier, errors[axis]] : earlier,
      );
      return children.map((child) => ({
        cell: child,
        history: childHistory,
        witnesses: isCut
          ? witnessesIn([...witnesses, ...samples], child.support)
          : [...witnesses, ...samples],
        startsCoarse: isCut,
      }));
    }
    const obstacle =
      unresolvedAxes.length === 0 ? (isNoisy ? 'noise' : undefined) : axes.length > 0 ? 'points' : 'depth';
    const best = patch ?? wholePatch?.();
    this.close(cell, best && { patch: best, error: errors.reduce((sum, error) => sum + error), obstacle });
    return [];
  }
}
