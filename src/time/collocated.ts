// What the dense methods share as implicit systems: the measure of a change, and the watch for a blow-up.
import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { Bdf, type ImplicitSystem } from './bdf.js';
import { afterStep, fieldScales, type ScaleMemory } from './fieldScales.js';
import type { StepCounts } from './system.js';

/** So that it skips no pulse, a step is at most a share of the time that has passed, or of the time up to the horizon. */
const [SHARE_OF_PAST, SHARE_OF_HORIZON] = [0.05, 0.002];
export const LARGEST_VALUE = 1e100;

export interface StepSettings {
  tolerance: number;
  start: number;
  step: number | undefined;
}

/** The state is in runs of `runLength` entries, which take the fields in turn. */
export abstract class CollocatedSystem implements ImplicitSystem {
  abstract readonly isDifferential: Uint8Array;
  readonly isLinear = false;
  stiffness = 1;
  briefTime = 0;
  step = 0;
  /** The time that the run is to reach. */
  horizon = -Infinity;
  private memory: ScaleMemory = { peaks: [] };
  /** How far each field would move in `briefTime`. */
  private paces: number[] = [];

  constructor(
    private readonly fieldCount: number,
    private readonly runLength: number,
    private readonly settings: StepSettings,
  ) {}

  abstract rates(time: number, x: Float64Array): Promise<Float64Array>;
  abstract linearise(time: number, x: Float64Array): Promise<void>;
  abstract solve(shift: number, rhs: Float64Array): Promise<Float64Array | undefined>;

  protected magnitudes(x: Float64Array): number[] {
    const { fieldCount, runLength } = this;
    const largest = Array<number>(fieldCount).fill(0);
    for (let run = 0; run * runLength < x.length; run++)
      largest[run % fieldCount] = Math.max(
        largest[run % fieldCount],
        largestMagnitude(x, run * runLength, (run + 1) * runLength),
      );
    return largest;
  }

  protected notePaces(rates: Float64Array): void {
    this.paces = this.magnitudes(rates.map((rate, k) => this.briefTime * rate * this.isDifferential[k]));
  }

  sizeOf(change: Float64Array, x: Float64Array): number {
    if (!change.every(Number.isFinite)) return NaN;
    const changes = this.magnitudes(change);
    const scales = fieldScales(this.memory, this.magnitudes(x), this.paces, this.step);
    // A field that is zero but for rounding is measured against the others.
    const least = 1e-9 * Math.max(...scales);
    return Math.max(...scales.map((scale, k) => changes[k] / (Math.max(scale, least) || 1)));
  }

  accept(_time: number, x: Float64Array): boolean {
    this.memory = afterStep(this.memory, this.magnitudes(x), this.paces, this.step);
    return Math.max(...this.memory.peaks) < LARGEST_VALUE;
  }

  noteNoise(noise: Float64Array): void {
    this.memory.noise = this.magnitudes(noise);
  }

  longestStep(time: number): number {
    const { step, start } = this.settings;
    return (
      step ??
      Math.max(SHARE_OF_PAST * (time - start), SHARE_OF_HORIZON * (this.horizon - start), this.briefTime)
    );
  }

  restart(_time: number, x: Float64Array): void {
    this.memory = { peaks: this.magnitudes(x) };
  }

  close(): void {}

  async integratorFrom(time: number, state: Float64Array, counts: StepCounts): Promise<Bdf> {
    const blowUp = (reached: number, x: Float64Array): Error =>
      new MeshfreeError(
        'blow-up',
        `The run cannot go on past t = ${Number(reached.toPrecision(8))}, where its largest value is ${largestMagnitude(x).toPrecision(3)}. The solution blows up there, leaves the range of its equations, or is not resolved.`,
        { value: reached, report: { ...counts } },
      );
    const integrator = new Bdf(this, { tolerance: this.settings.tolerance, blowUp }, counts);
    await integrator.restart(time, state);
    return integrator;
  }
}
