// The patches' equations as an implicit system. Rows of the boundary and of the interfaces are algebraic.
import type { Runtime } from '../../backend/engine.js';
import { largestDifference, largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { Task } from '../../core/task.js';
import { newton } from '../../linalg/newton.js';
import type { TimedLaws } from '../../pde/pointwise/timedLaws.js';
import { CollocatedSystem, type StepSettings } from '../../time/collocated.js';
import type { StepCounts } from '../../time/system.js';
import { CoupledSolver } from '../schwarz/coupledSolver.js';
import type { Layout } from '../schwarz/layout.js';
import type { Slopes } from '../schwarz/patchGrid.js';
import { PatchSystem } from '../schwarz/patchSystem.js';
import { type DomainMap, imageOf, Mapping } from './mapping.js';

/** The map's velocity is found over this share of the latest step. */
const VELOCITY_SPAN = 0.05;

export class PatchesInTime extends CollocatedSystem {
  readonly system: PatchSystem;
  readonly isDifferential: Uint8Array;
  private readonly coupled: CoupledSolver;
  private lawsTime = NaN;
  private mappings: Mapping[] = [];
  private slopes: Slopes[] = [];
  private shifted: { shift: number; slopes: Slopes[] } | undefined;

  constructor(
    private readonly laws: TimedLaws,
    layout: Layout,
    private readonly map: DomainMap | undefined,
    settings: StepSettings,
    private readonly counts: StepCounts,
    runtime: Runtime,
  ) {
    super(laws.fieldCount, layout.size ** laws.region.dimension, settings);
    this.system = new PatchSystem(laws, layout);
    this.coupled = new CoupledSolver(this.system, runtime);
    const flags = this.system.grids.map(({ length, count, contacts, interface: nodes }) =>
      new Float64Array(length).map((_, k) =>
        Number(!laws.algebraic[Math.floor(k / count)] && !contacts[k % count] && !nodes.includes(k % count)),
      ),
    );
    this.isDifferential = Uint8Array.from(this.system.join(flags));
  }

  moveTo(time: number): void {
    const { laws, map, system } = this;
    laws.clock.time = time;
    if (time === this.lawsTime) return;
    this.lawsTime = NaN;
    const span =
      VELOCITY_SPAN * Math.max(this.counts.step, 1e-3 * this.longestStep(time), 1e-6 * Math.abs(time));
    for (const [patch, grid] of system.grids.entries()) {
      if (!map) {
        grid.takeLaws();
        continue;
      }
      const mapping = new Mapping(grid, map, time);
      const isMoving = largestDifference(mapping.image, imageOf(grid, map, time + 6 * span)) > 0;
      const velocity = isMoving ? mapping.velocity(span) : undefined;
      grid.takeLaws((node) => mapping.lawAt(node, laws, laws.algebraic, velocity));
      this.mappings[patch] = mapping;
    }
    this.lawsTime = time;
  }

  async rates(time: number, x: Float64Array): Promise<Float64Array> {
    this.moveTo(time);
    const rates = this.system.residual(x).map((part) => -part);
    this.notePaces(rates);
    return rates;
  }

  async linearise(time: number, x: Float64Array): Promise<void> {
    this.moveTo(time);
    const { system } = this;
    this.slopes = system.grids.map((grid, patch) => grid.slopes(system.partOf(x, patch)));
    this.shifted = undefined;
  }

  /** Of the roughest mode that the grids hold. */
  private measureStiffness(): void {
    const { system, isDifferential } = this;
    const rough = system.join(
      system.grids.map(({ length }) => new Float64Array(length).map((_, k) => (k & 1 ? 1 : -1))),
    );
    const image = system.join(
      system.grids.map((grid, patch) => grid.apply(this.slopes[patch], system.partOf(rough, patch))),
    );
    this.stiffness = largestMagnitude(image.map((part, k) => part * isDifferential[k])) || 1;
  }

  /** The differential rows are 1 + shift·J, and the others J. */
  private slopesFor(shift: number): Slopes[] {
    const { system, isDifferential } = this;
    return system.grids.map((grid, patch) => {
      const { count, length } = grid;
      const flags = isDifferential.subarray(patch * length);
      const slopes: Slopes = this.slopes[patch].map(() => undefined);
      grid.forEachSlope(this.slopes[patch], (plane, equation, field, term) => {
        slopes[grid.placeOf(equation, field, term)] = plane.map((slope, node) =>
          flags[equation * count + node] ? shift * slope : slope,
        );
      });
      for (let field = 0; field * count < length; field++) {
        const place = grid.placeOf(field, field, 0);
        slopes[place] = (slopes[place] ?? new Float64Array(count)).map(
          (slope, node) => slope + flags[field * count + node],
        );
      }
      return slopes;
    });
  }

  private async solveShifted(
    shift: number,
    rhs: Float64Array,
    tolerance: number,
  ): Promise<Float64Array | undefined> {
    const { coupled, counts } = this;
    if (this.shifted?.shift !== shift) {
      const [slopes, before] = [this.slopesFor(shift), coupled.solvers.map(({ factored }) => factored)];
      if (!(await coupled.refresh(slopes))) return undefined;
      counts.preconditioners += Number(
        coupled.solvers.some(({ factored }, patch) => factored !== before[patch]),
      );
      this.shifted = { shift, slopes };
    }
    const { x, converged, iterations } = await coupled.solve(
      this.shifted.slopes,
      rhs,
      false,
      tolerance,
      new Task(),
    );
    counts.iterations += iterations;
    return converged ? x : undefined;
  }

  solve(shift: number, rhs: Float64Array): Promise<Float64Array | undefined> {
    return this.solveShifted(
      shift,
      rhs.map((part, k) => (this.isDifferential[k] ? part : part / shift)),
      1e-3,
    );
  }

  /** The same differential unknowns, with algebraic ones that obey their equations. */
  async consistent(time: number, guess: Float64Array): Promise<Float64Array> {
    const residual = async (x: Float64Array): Promise<Float64Array> =>
      (await this.rates(time, x)).map((rate, k) => (this.isDifferential[k] ? 0 : -rate));
    const linearise = async (x: Float64Array): Promise<(rhs: Float64Array) => Promise<Float64Array>> => {
      await this.linearise(time, x);
      this.measureStiffness();
      return async (rhs) => (await this.solveShifted(0, rhs, 1e-8)) ?? rhs.map(() => NaN);
    };
    const { x, converged, steps } = await newton({ residual, linearise }, guess, 1e-11, 30);
    if (converged) return x;
    throw new MeshfreeError(
      'not-converged',
      'The boundary conditions and the algebraic equations have no solution near the initial values. Each algebraic equation must determine its own unknown.',
      { report: { converged, newton: steps } },
    );
  }

  /** Each field times the map's stretch, whose integral over the box is the field's over the domain. */
  weighted(time: number, x: Float64Array): Float64Array {
    this.moveTo(time);
    const { length, count } = this.system.grids[0];
    return this.map ? x.map((part, k) => part * this.mappings[Math.floor(k / length)].stretch[k % count]) : x;
  }

  override close(): void {
    this.coupled.close();
  }
}
