// The hybrid in time: backward Euler, linearised about the last step, whose solution also places the sites.
import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { checkPositive } from '../../core/validate.js';
import type { TimedLaws } from '../../pde/pointwise/timedLaws.js';
import type { Context, Marcher, Outcome, StopReason } from '../context.js';
import { jetsAt, valuesAt } from '../expansionField.js';
import type { CollocationRunOptions } from '../options.js';
import { equationTarget, functionTarget, rowOf, type Target } from '../target.js';
import { type Approximation, Hybrid, hasTolerance, type RowsAt, sourcesOf } from './hybrid.js';

/** Of the largest value. A step with a larger residual between its sites has not resolved the solution. */
const NOTABLE_RESIDUAL = 0.1;

class HybridRun implements Marcher {
  time: number;
  steps = 0;
  /** The first step's that fell short, since later ones inherit its error. */
  private shortfall: StopReason | undefined;
  private isChecked = false;

  constructor(
    private readonly laws: TimedLaws,
    private readonly target: Target,
    private readonly method: Hybrid,
    private readonly step: number,
    private readonly context: Context,
    private state: Approximation,
  ) {
    this.time = laws.clock.time;
    this.accept(state);
  }

  private accept(state: Approximation): void {
    const {
      outcome: { stop },
      step,
      size,
    } = state;
    if (this.isChecked && !(step.indicator <= size))
      throw new MeshfreeError(
        'blow-up',
        `After t = ${this.time} the residual between the sites exceeds the solution. A shock needs some diffusion; otherwise give more nodes.`,
        { value: this.time },
      );
    if (stop !== 'fixed' && stop !== 'tolerance') this.shortfall ??= stop;
    else if (stop === 'fixed' && step.indicator > NOTABLE_RESIDUAL * size) this.shortfall ??= 'stalled';
    this.state = state;
    this.time = this.laws.clock.time;
    this.context.history.push({ ...step, time: this.time });
  }

  private rowsFor(length: number): RowsAt {
    const {
      target,
      state: { form },
      context,
    } = this;
    return async (sites) => {
      if (!this.isChecked) target.checkSites?.(sites);
      this.isChecked = true;
      const jets = await jetsAt(
        form,
        target.region,
        sites.map(({ point }) => point),
        (packed) => packed === 0 || !target.isLinear,
        context.runtime,
        context.task,
      );
      const size = largestMagnitude(jets.map(([value]) => value)) || 1;
      return sites.map((site, k) => {
        const row = rowOf(target.lawAt(site), site.point, target.region, jets[k], size);
        if (!Number.isFinite(row.value))
          throw new MeshfreeError('blow-up', `The equations are not finite after t = ${this.time}.`, {
            value: this.time,
          });
        if (site.isBoundary) return row;
        const derivatives = new Map(row.derivatives).set(0, (row.derivatives.get(0) ?? 0) + 1 / length);
        return { point: site.point, derivatives, value: row.value + jets[k][0] / length };
      });
    };
  }

  async advanceTo(time: number, checkpoint: (reached: number) => Promise<void>): Promise<void> {
    const { method, context, laws } = this;
    while (this.time < time) {
      const count = Math.ceil(((time - this.time) / this.step) * (1 - 1e-9));
      laws.clock.time = count === 1 ? time : this.time + (time - this.time) / count;
      this.accept(
        await method.approximate(
          this.rowsFor(laws.clock.time - this.time),
          (points) => valuesAt(this.state.form, laws.region, points, context.runtime, context.task),
          !hasTolerance(context),
        ),
      );
      this.steps++;
      await checkpoint(this.time);
    }
  }

  async outcome(): Promise<Outcome> {
    return { ...this.state.outcome, stop: this.shortfall ?? this.state.outcome.stop };
  }
}

export async function startHybrid(
  laws: TimedLaws,
  options: CollocationRunOptions,
  context: Context,
): Promise<Marcher> {
  const [target, initial] = [equationTarget(laws), functionTarget(laws.region, laws.initial[0])];
  const step = checkPositive("With the method 'hybrid', step", options.step);
  const method = new Hybrid(laws.region, target.order, options, context, true);
  const state = await method.approximate(...sourcesOf(initial), !hasTolerance(context));
  return new HybridRun(laws, target, method, step, context, state);
}
