// Whether the nodes resolve the state of a run. The sign is how far each value lies from the spline through its neighbours,
// which is what the rows of the hyperviscosity measure.
import { largestMagnitude, rangeOf } from '../../core/arrays.js';
import { formatPoint } from '../../core/format.js';
import { pointOf } from '../../core/sample.js';
import { Task } from '../../core/task.js';
import { multiply } from '../../linalg/sparseAlgebra.js';
import type { Assembly } from './assembly.js';
import type { SpeciesRows } from './speciesRows.js';

/**
 * Of the range, on a line and elsewhere. They are empirical, and so low because hyperviscosity smooths what it has spoilt.
 * Beside runs on finer nodes, they marked nine in ten of the errors above a tenth of the range.
 */
const [NOTABLE_ON_LINE, NOTABLE] = [1e-3, 3e-3];
/** Diffusion alone has erased what was rough at the start once it has spread over this many spacings. */
const HEALING_SPACINGS = 3;
/** Of the time since the start. */
const LOOK_EVERY = 0.05;

export class RoughnessWatch {
  /** Of the state that it saw last. */
  warnings: string[] = [];
  private start = { time: 0, ranges: [] as number[] };
  private lookedAt = 0;

  constructor(private readonly assembly: Assembly) {}

  private valuesOf({ species: { block } }: SpeciesRows, state: Float64Array): Float64Array {
    const { count } = this.assembly.space.tree;
    return state.subarray(block * count, (block + 1) * count);
  }

  restart(time: number, state: Float64Array): void {
    this.start = { time, ranges: this.assembly.parts.map((part) => rangeOf(this.valuesOf(part, state))) };
    [this.warnings, this.lookedAt] = [[], time];
  }

  isDue(time: number): boolean {
    return time - this.lookedAt > LOOK_EVERY * (time - this.start.time);
  }

  /** For each node, whether it may be rough. */
  private suspects({ species, diffusion }: SpeciesRows, time: number): (position: number) => boolean {
    if (!diffusion) return () => species.velocity !== undefined;
    if (species.isWave || species.velocity || species.kinetics) return () => true;
    const { spacings } = this.assembly.space;
    return (position) =>
      diffusion.sizes[position] * (time - this.start.time) < (HEALING_SPACINGS * spacings[position]) ** 2;
  }

  async look(time: number, state: Float64Array): Promise<void> {
    if (time === this.lookedAt) return;
    const { parts, space } = this.assembly;
    const { points, dimension } = space.tree;
    const warnings: string[] = [];
    for (const [index, part] of parts.entries()) {
      const [values, isSuspect] = [this.valuesOf(part, state), this.suspects(part, time)];
      if (!values.some((_, position) => isSuspect(position))) continue;
      const roughness = multiply(await space.filter('hyperviscosity', new Task()), values).map(
        (own, position) => (isSuspect(position) ? Math.abs(own) : 0),
      );
      const peak = largestMagnitude(roughness);
      // What has decayed, left or become constant is all noise, and harmless.
      const range = Math.max(
        rangeOf(values),
        0.1 * this.start.ranges[index],
        1e-3 * largestMagnitude(values),
      );
      if (peak > (dimension === 1 ? NOTABLE_ON_LINE : NOTABLE) * range)
        warnings.push(
          `The nodes hardly resolve ${parts.length > 1 ? `species ${index}` : 'the solution'} near ${formatPoint(pointOf(points, dimension, roughness.indexOf(peak)))} at t = ${Number(time.toPrecision(6))}, so it may be off by several percent of its range, or more. Use more nodes, or smoother data.`,
        );
    }
    [this.warnings, this.lookedAt] = [warnings, time];
  }
}
