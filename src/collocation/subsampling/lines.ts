// The method of lines on subsampled centres. The check points test both the state that was handed over and the equation
// at the end of the interval, which is repeated on more centres until they pass.
import { largestMagnitude } from '../../core/arrays.js';
import type { Task } from '../../core/task.js';
import type { DenseLu } from '../../linalg/dense/lu.js';
import { Dense } from '../../linalg/hierarchical/dense.js';
import type { Law } from '../../pde/pointwise/laws.js';
import type { TimedLaws } from '../../pde/pointwise/timedLaws.js';
import type { Bdf } from '../../time/bdf.js';
import { CollocatedSystem, type StepSettings } from '../../time/collocated.js';
import { FAINTEST } from '../../time/fieldScales.js';
import type { StepCounts } from '../../time/system.js';
import { allowedError, type Context, type Outcome, type TimedStrategy } from '../context.js';
import { requireSmoothness } from '../kernels.js';
import type { CollocationRunOptions } from '../options.js';
import { outcomeOf, refine } from '../refine.js';
import { gainOf, jetsOf, sizeOf } from '../residuals.js';
import type { Expansion, TrialSpace } from '../space.js';
import { DenseLaws, derivativeMatrices, factorInterpolation, factorSquare, withMoments } from '../systems.js';
import { equationTarget, functionTarget, type Site, type Target } from '../target.js';
import { IntervalRun } from './intervals.js';
import type { Layout } from './layouts.js';
import { type Judged, meanResiduals, SUBSAMPLING_KEYS, Subsampler } from './subsampler.js';

const TOLERANCE = [1e-4, 1e-3, 1e-2];
/** Of the tolerance in space, for each step in time. */
const STEP_SHARE = 0.03;
/** Of the interval: the difference that gives the boundary's rates. */
const INSTANT = 1e-4;

/** The state is the values at the nodes. */
class NodalSystem extends CollocatedSystem {
  readonly isDifferential: Uint8Array;
  private readonly dense: DenseLaws;
  private known: { time: number; laws: Law[] } | undefined;
  private slopes: (out: Float64Array, site: number) => void = () => {};
  private factored: { shift: number; lu: DenseLu } | undefined;

  constructor(
    readonly space: TrialSpace,
    readonly layout: Layout,
    readonly interpolation: DenseLu,
    private readonly matrices: Dense[],
    private readonly lawsAt: (time: number, sites: readonly Site[]) => Law[],
    private readonly taskOf: () => Task,
    settings: StepSettings,
  ) {
    super(1, layout.sites.length, settings);
    this.isDifferential = Uint8Array.from(layout.sites, ({ isBoundary }) => Number(!isBoundary));
    this.dense = new DenseLaws(space, layout.sites, matrices);
  }

  through(values: Float64Array): Expansion {
    return { space: this.space, coefficients: this.interpolation.solve(withMoments(this.space, values)) };
  }

  private laws(time: number): Law[] {
    // Asking for no laws still sets their clock.
    const fresh = this.lawsAt(time, this.known?.time === time ? [] : this.layout.sites);
    if (this.known?.time !== time) this.known = { time, laws: fresh };
    return this.known.laws;
  }

  async rates(time: number, x: Float64Array): Promise<Float64Array> {
    await this.taskOf().checkpoint();
    return this.dense.residual(this.laws(time), this.through(x).coefficients).map((part) => -part);
  }

  async linearise(time: number, x: Float64Array): Promise<void> {
    const [{ size }, rates] = [this.space, await this.rates(time, x)];
    const [fill, rows] = [
      this.dense.jacobian(this.laws(time), this.through(x).coefficients),
      new Dense(x.length, size),
    ];
    for (let k = 0; k < x.length; k++) fill(rows.slice(k, k + 1).values, k);
    [this.slopes, this.factored] = [(out, k) => out.set(rows.slice(k, k + 1).values), undefined];
    this.notePaces(rates);
  }

  async solve(shift: number, rhs: Float64Array): Promise<Float64Array> {
    const {
      space,
      isDifferential,
      matrices: [values],
    } = this;
    if (this.factored?.shift !== shift) {
      const fill = (out: Float64Array, k: number): void => {
        this.slopes(out, k);
        const own = values.slice(k, k + 1).values;
        for (let j = 0; j < out.length; j++) out[j] = shift * out[j] + isDifferential[k] * own[j];
      };
      this.factored = { shift, lu: await factorSquare(space, fill, this.taskOf()) };
    }
    return values.times(new Dense(space.size, 1, this.factored.lu.solve(withMoments(space, rhs)))).values;
  }
}

interface Crossing extends Judged {
  system: NodalSystem;
  integrator: Bdf;
}

class Lines extends IntervalRun {
  private readonly subsampler: Subsampler;
  private readonly target: Target;
  private readonly counts: StepCounts = {
    step: 0,
    steps: 0,
    rejectedSteps: 0,
    iterations: 0,
    preconditioners: 0,
  };
  private latest!: { plan: Layout; attempt: Judged };
  /** It goes on while the centres stay. */
  private running: Crossing | undefined;
  private peak = 0;

  constructor(laws: TimedLaws, options: CollocationRunOptions, context: Context) {
    super(laws, options, context, 1 / 64);
    const { dimension } = laws.region;
    this.subsampler = new Subsampler(options, context, dimension, TOLERANCE[dimension - 1]);
    this.target = equationTarget(laws);
  }

  async start(): Promise<this> {
    requireSmoothness(this.subsampler.basis, 2);
    const refined = await this.subsampler.run(
      functionTarget(this.laws.region, this.current),
      await this.subsampler.firstLayout(this.target),
      [],
    );
    this.target.checkSites?.(refined.plan.sites);
    this.latest = refined;
    this.note(refined);
    return this;
  }

  private readonly lawsAt = (time: number, sites: readonly Site[]): Law[] => {
    this.laws.clock.time = time;
    return sites.map(this.target.lawAt);
  };

  private async setUp(layout: Layout, end: number): Promise<Pick<Crossing, 'system' | 'integrator'>> {
    const {
      context,
      time,
      options,
      laws: { region },
    } = this;
    const [space, values] = [
      this.subsampler.spaceOn(this.target, layout),
      Float64Array.from(layout.sites, ({ point }) => this.current(...point)),
    ];
    const size = Math.max(this.peak, largestMagnitude(values)) || 1;
    const tolerance = Math.min(
      1e-3,
      (STEP_SHARE * allowedError(context, size, TOLERANCE[region.dimension - 1])) / size,
    );
    const system = new NodalSystem(
      space,
      layout,
      await factorInterpolation(space, context.task, layout.sites),
      await derivativeMatrices(space, layout.sites, context.task),
      this.lawsAt,
      () => context.task,
      {
        tolerance,
        start: time,
        step: options.step ?? (end - time) / 2,
      },
    );
    system.stiffness = 1 / (end - time);
    return { system, integrator: await system.integratorFrom(time, values, this.counts) };
  }

  private async attempt(layout: Layout, end: number): Promise<Crossing> {
    const [{ region }, { task }, { probes, sites }] = [this.laws, this.context, layout];
    const [span, kept] = [end - this.time, this.running?.system.layout === layout ? this.running : undefined];
    this.running = undefined;
    const { system, integrator } = kept ?? (await this.setUp(layout, end));
    const handed = kept ? [] : await jetsOf(system.through(await integrator.state()), probes, 0, task);
    const stateAt = (time: number): Promise<Float64Array> =>
      integrator.advanceTo(time, () => task.checkpoint()).then(() => integrator.state());
    const [before, values] = [await stateAt(end - INSTANT * span), await stateAt(end)];
    const rates = (await system.rates(end, values)).map((rate, k) =>
      sites[k].isBoundary ? (values[k] - before[k]) / (INSTANT * span) : rate,
    );
    const expansion = system.through(values);
    const [jets, between] = [
      await jetsOf(expansion, probes, 2, task),
      await jetsOf(system.through(rates), probes, 0, task),
    ];
    const [laws, size] = [this.lawsAt(end, probes), Math.max(FAINTEST * this.peak, sizeOf(jets))];
    const residuals = Float64Array.from(
      laws,
      (law, k) => law(jets[k])[0] + (probes[k].isBoundary ? 0 : between[k][0]),
    );
    const errors = residuals.map((residual, k) => {
      const { width, isBoundary, point } = probes[k];
      const gain = gainOf(laws[k], jets[k], width, size, region) + (isBoundary ? 0 : 1 / span);
      return Math.max(Math.abs(residual) / gain, kept ? 0 : Math.abs(handed[k][0] - this.current(...point)));
    });
    const smoothError = largestMagnitude(
      await system.solve(
        span,
        meanResiduals(layout, residuals, region.dimension).map((mean) => span * mean),
      ),
    );
    return {
      ...this.subsampler.judge(layout, {
        expansion,
        condition: await system.interpolation.condition(),
        errors,
        smoothError,
        size,
      }),
      system,
      integrator,
    };
  }

  protected async cross(end: number): ReturnType<IntervalRun['cross']> {
    const { plan, attempt: last } = this.latest;
    const [thinned, solves] = [last.thinned(), [] as Context['history']];
    // A restart is not worth a few nodes.
    const first = thinned && thinned.sites.length < 0.95 * plan.sites.length ? thinned : plan;
    const refined = await refine<Layout, Crossing>(
      first,
      (layout) => this.attempt(layout, end),
      this.context,
      solves,
    );
    const accept = (): void => {
      const { space, coefficients } = refined.attempt.expansion;
      [this.latest, this.running, this.steps] = [refined, refined.attempt, this.counts.steps];
      this.current = (...point) => space.jet(coefficients, point, 0)[0];
      this.peak = Math.max(
        this.peak,
        largestMagnitude(space.centres.map(({ point }) => this.current(...point))),
      );
    };
    return { ...refined, solves: solves.length, accept };
  }

  async outcome(): Promise<Outcome> {
    return outcomeOf(this.latest.attempt.expansion, this.stop);
  }
}

export const lines: TimedStrategy = {
  keys: [...SUBSAMPLING_KEYS, 'step', 'interval'],
  maxNodes: 2000,
  start: (laws, options, context) => new Lines(laws, options, context).start(),
};
