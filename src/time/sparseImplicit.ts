// A semi-discrete system as implicit steps need it, with linear solves that keep their preconditioner.
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { gatherRows } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { Task } from '../core/task.js';
import { LinearSolver } from '../linalg/linearSolver.js';
import { type Product, repeatedProduct } from '../linalg/repeatedProduct.js';
import type { SolverSettings } from '../linalg/solverOptions.js';
import { diagonalMatrix, sumOfMatrices } from '../linalg/sparseAlgebra.js';
import type { ImplicitSystem } from './bdf.js';
import { afterStep, fieldScales, type ScaleMemory } from './fieldScales.js';
import { blockSizes, type Guard, type SemiDiscrete, type StepCounts, type TimeData } from './system.js';

/** A preconditioner serves for shifts within this factor of its own. */
const REUSE = 3;
/** With timed data, a step is at most this share of the time that has passed, so that it skips no pulse. */
const LONGEST_SHARE = 0.05;

/** A wave on a high level is measured by how far so many steps move it, but is not asked for a smaller share of the level than this. */
const [STEPS_OF_A_WAVE, FINEST_OF_A_LEVEL] = [100, 1e-12];

interface Memory extends ScaleMemory {
  start: number;
  /** Where the Jacobian was taken, the shift that the preconditioner was built for, and the solver's rung. */
  linearisedAt?: { time: number; x: Float64Array };
  builtShift?: number;
  rung: number;
}

export interface ImplicitSettings {
  stiffness: number;
  longestStep: number | undefined;
  solver: SolverSettings;
  runtime: Runtime;
  guard: Guard;
  counts: StepCounts;
  /** Those that hold the rate of the block before. */
  rateBlocks: number[];
}

export class SparseImplicit implements ImplicitSystem {
  readonly isDifferential: Uint8Array;
  readonly isLinear: boolean;
  readonly stiffness: number;
  readonly isAutonomous: boolean;
  briefTime = 0;
  step = 0;
  private memory: Memory = { start: 0, peaks: [], rung: 0 };
  private jacobian: CsrMatrix;
  /** How far each block would move in `briefTime`. */
  private paces: number[] = [];
  private current: { shift: number; solver: LinearSolver } | undefined;
  /** With the system's matrix, and then its terms. */
  private products: Product[] | undefined;
  private latest: { time: number; data: TimeData } | undefined;

  constructor(
    private readonly system: SemiDiscrete,
    private readonly settings: ImplicitSettings,
  ) {
    this.isDifferential = new Uint8Array(system.length).fill(1, 0, system.nodeCount * system.blockCount);
    for (const entry of system.fixed) this.isDifferential[entry] = 0;
    this.isLinear = !system.kinetics && system.terms.length + system.remainders.length === 0;
    this.stiffness = settings.stiffness;
    this.isAutonomous = system.isAutonomous;
    this.jacobian = system.matrix;
  }

  private get remainders(): SemiDiscrete['remainders'] {
    const { kinetics, remainders } = this.system;
    return kinetics ? [kinetics, ...remainders] : remainders;
  }

  private dataAt(time: number): TimeData {
    if (!this.latest || (this.system.isTimed && this.latest.time !== time))
      this.latest = { time, data: this.system.dataAt(time) };
    return this.latest.data;
  }

  async rates(time: number, x: Float64Array): Promise<Float64Array> {
    const { matrix, terms, fixed } = this.system;
    const { forcing, factors } = this.dataAt(time);
    this.products ??= [matrix, ...terms].map(repeatedProduct);
    const [rates, ...ofTerms] = this.products.map((product) => product(x));
    for (let k = 0; k < rates.length; k++) rates[k] += forcing[k];
    for (const entry of fixed) rates[entry] = 0;
    ofTerms.forEach((product, j) => {
      for (let k = 0; k < rates.length; k++) rates[k] += factors[j][k] * product[k];
    });
    for (const remainder of this.remainders) await remainder.addTo(rates, time, x);
    this.paces = blockSizes(this.system, rates).map((rate) => rate * this.briefTime);
    // Scaled to weigh as much as the other rows.
    for (const entry of fixed) rates[entry] = this.stiffness * (forcing[entry] - x[entry]);
    return rates;
  }

  async linearise(time: number, x: Float64Array): Promise<void> {
    const { matrix, terms, fixed, length } = this.system;
    const ofFixed = new Float64Array(length);
    for (const entry of fixed) ofFixed[entry] = -this.stiffness;
    const summands = [
      { matrix },
      { matrix: diagonalMatrix(ofFixed) },
      ...terms.map((term, j) => ({ matrix: term, factors: this.dataAt(time).factors[j] })),
    ];
    for (const remainder of this.remainders) summands.push({ matrix: await remainder.jacobian(time, x) });
    this.jacobian = sumOfMatrices(length, length, [
      ...summands,
      { matrix: diagonalMatrix(new Float64Array(length)) },
    ]);
    this.close();
    Object.assign(this.memory, { linearisedAt: { time, x }, builtShift: undefined });
  }

  /** The Jacobian has every diagonal entry, so its pattern serves. */
  private useShift(shift: number, keepsPreconditioner: boolean): LinearSolver {
    const { jacobian, memory, settings } = this;
    const { nodes, nodeOf } = this.system;
    const values = new Float64Array(jacobian.values.length);
    for (let row = 0; row < jacobian.rows; row++) {
      for (let k = jacobian.rowStart[row], end = jacobian.rowStart[row + 1]; k < end; k++)
        values[k] =
          (jacobian.columnIndex[k] === row ? this.isDifferential[row] : 0) - shift * jacobian.values[k];
    }
    const positions = {
      dimension: nodes.dimension,
      points: gatherRows(nodes.points, nodes.dimension, nodeOf),
    };
    const solver = new LinearSolver(
      { matrix: { ...jacobian, values }, positions },
      settings.solver,
      settings.runtime,
    );
    solver.startAt(memory.rung);
    if (keepsPreconditioner && this.current) solver.inherit(this.current.solver);
    else {
      memory.builtShift = shift;
      settings.counts.preconditioners++;
    }
    this.close();
    this.current = { shift, solver };
    return solver;
  }

  async solve(shift: number, rhs: Float64Array, tolerance: number): Promise<Float64Array | undefined> {
    const { current, memory } = this;
    const solver =
      current?.shift === shift
        ? current.solver
        : this.useShift(shift, Math.abs(Math.log(shift / (memory.builtShift ?? NaN))) <= Math.log(REUSE));
    try {
      const { x, report } = await solver.solve(rhs, new Task(), { tolerance });
      this.settings.counts.iterations += report.iterations;
      memory.rung = solver.rung;
      return x;
    } catch (error) {
      if (error instanceof MeshfreeError && error.code === 'not-converged') return undefined;
      throw error;
    }
  }

  /** A block may leave zero with no rate to show for it, if a condition or another block moves it. Its first step then gives its pace. */
  private pacesAt(magnitudes: number[]): number[] {
    const { paces, memory, briefTime, step } = this;
    return magnitudes.map((magnitude, block) =>
      paces[block] === 0 && memory.peaks[block] === 0 ? (magnitude * briefTime) / step : paces[block],
    );
  }

  /** The root mean square, in the block where that is largest. The ghosts count as one more. */
  sizeOf(change: Float64Array, x: Float64Array): number {
    const { nodeCount, blockCount, length } = this.system;
    const magnitudes = blockSizes(this.system, x);
    const scales = fieldScales(this.memory, magnitudes, this.pacesAt(magnitudes), this.step).map(
      (scale) => scale || 1,
    );
    const ofGhosts = Math.max(...scales);
    for (const block of this.settings.rateBlocks) {
      const level = scales[block - 1];
      const least = (FINEST_OF_A_LEVEL * level) / this.settings.guard.tolerance;
      scales[block - 1] = Math.min(level, Math.max(least, STEPS_OF_A_WAVE * this.step * scales[block]));
    }
    const sizes = [...scales, ofGhosts].map((scale, block) => {
      const end = block < blockCount ? (block + 1) * nodeCount : length;
      let sum = 0;
      for (let k = block * nodeCount; k < end; k++) sum += (change[k] / scale) ** 2;
      return Math.sqrt(sum / nodeCount);
    });
    return Math.max(...sizes);
  }

  accept(time: number, x: Float64Array): boolean {
    const magnitudes = blockSizes(this.system, x);
    if (!magnitudes.every((magnitude, block) => magnitude <= this.settings.guard.ceiling(block, time)))
      return false;
    Object.assign(this.memory, afterStep(this.memory, magnitudes, this.pacesAt(magnitudes), this.step));
    return true;
  }

  noteNoise(noise: Float64Array): void {
    this.memory.noise = blockSizes(this.system, noise);
  }

  longestStep(time: number): number {
    const { system, settings, memory } = this;
    return (
      settings.longestStep ??
      (system.isAutonomous ? Infinity : LONGEST_SHARE * (time - memory.start) + 10 * this.briefTime)
    );
  }

  restart(time: number, x: Float64Array): void {
    this.memory = { start: time, peaks: blockSizes(this.system, x), rung: this.memory.rung };
  }

  snapshot(): object {
    return this.memory;
  }

  async restore(snapshot: object): Promise<void> {
    const { linearisedAt, builtShift } = snapshot as Memory;
    this.memory = snapshot as Memory;
    if (linearisedAt) await this.linearise(linearisedAt.time, linearisedAt.x);
    if (builtShift) this.useShift(builtShift, false);
  }

  close(): void {
    this.current?.solver.close();
    this.current = undefined;
  }
}
