// Garmanjani, Esmaeilbeigi and Cavoretto's refinement for heat and waves. In each ring, from the boundary inward, the
// halfway points whose residual is above the mean become nodes, until the root mean square is small. Unlike the paper,
// all rings have their coarse nodes from the start: beside an empty ring, refinement never ends.
import { largestMagnitude, norm } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import type { PointFunction } from '../../core/sample.js';
import { checkBoolean, checkChoice, invalid } from '../../core/validate.js';
import type { TimedLaws } from '../../pde/pointwise/timedLaws.js';
import { LARGEST_VALUE } from '../../time/collocated.js';
import { FAINTEST } from '../../time/fieldScales.js';
import {
  allowedError,
  type Context,
  type Marcher,
  type Outcome,
  type StopReason,
  type TimedStrategy,
} from '../context.js';
import { basisOrSpline, requireSmoothness } from '../kernels.js';
import { ADAPTIVE_KEYS, type CollocationRunOptions } from '../options.js';
import { type Attempt, outcomeOf, type Refined, refine, stepOf, worstFirst } from '../refine.js';
import { gainOf, sizeOf } from '../residuals.js';
import { denseSites, medianGap } from '../sites.js';
import { TrialSpace } from '../space.js';
import { equationTarget } from '../target.js';
import { Lattice, type Rings } from './lattice.js';
import { type State, Stepper } from './steps.js';

const FIRST_NODES = [33, 289, 343];
const TOLERANCE = [1e-4, 1e-3, 1e-2];
/** Steps of its own choice: the first and the shortest as shares of the run, and how many go by between two checks. */
const [FIRST_STEP, SHORTEST_STEP, CHECK_EVERY] = [1 / 400, 2e-5, 8];
/** Diffusion forgets errors, so each of its steps may make this share of the whole. */
const FORGIVEN = 0.02;
/** The root mean square understates the largest error by about this. */
const SAFETY = 0.2;
/** A ring's error spills into the others, so one with less than this share of the worst waits its turn. */
const SPILL = 0.25;
/** Nodes that a feature has left behind go when the rings are laid anew, after the count has grown by this factor. */
const MOST_GROWTH = 1.5;
/** In tolerances: an error in time that is worth a warning. */
const NOTABLE_ERROR = 10;

interface Stepped extends Attempt<Rings> {
  state: State;
  allowed: number;
  /** The indicator over what is allowed. */
  excess: number;
}

class RingRun implements Marcher {
  time: number;
  steps = 0;
  private readonly startTime: number;
  private stop: StopReason = 'tolerance';
  private step: number | undefined;
  private latest: Refined<Rings, Stepped> | undefined;
  /** The count, and the excess that is borne, since the rings were last laid. */
  private laid = { count: 0, excess: 1 };
  private peak = 0;
  /** The divided differences in time at the nodes, newest first, since those last changed. */
  private past: { times: number[]; differences: Float64Array[] } = { times: [], differences: [] };
  private stepError = 0;

  constructor(
    private readonly laws: TimedLaws,
    private readonly stepper: Stepper,
    private readonly lattice: Lattice,
    private readonly spaceOn: (rings: Rings) => TrialSpace,
    private readonly options: CollocationRunOptions,
    private readonly context: Context,
  ) {
    this.time = this.startTime = laws.clock.time;
    this.step = options.step;
  }

  private get current(): { u: PointFunction; v?: PointFunction } {
    if (!this.latest) return { u: this.laws.initial[0], v: this.laws.wave?.initialRate };
    const {
      u: { space, coefficients },
      v,
    } = this.latest.attempt.state;
    return {
      u: (...point) => space.jet(coefficients, point, 0)[0],
      v: v && ((...point) => space.jet(v.coefficients, point, 0)[0]),
    };
  }

  /** With `end` at the present, it only fits the state. */
  private async attempt(rings: Rings, end: number, horizon: number, slack = 1): Promise<Stepped> {
    const {
      laws: { region, wave, clock },
      context,
      latest,
      stepper,
      current,
      time,
    } = this;
    const kept = latest?.plan === rings ? latest.attempt : undefined;
    const { frozen, step } = this.options;
    const isDue = !frozen && (step !== undefined || end === horizon || this.steps % CHECK_EVERY === 0);
    const probes = kept && !isDue ? [] : rings.probes;
    const [points, count] = [[...rings.sites, ...probes], rings.sites.length];
    const from = await (kept
      ? stepper.at(kept.state, points, context.task)
      : stepper.stateOn(this.spaceOn(rings), points, time, current, context.task));
    clock.time = time;
    const errors = Float64Array.from(probes, ({ point }, k) =>
      kept ? 0 : Math.abs(from.jets[count + k][0] - current.u(...point)),
    );
    const state = end > time ? await stepper.step(from, points, end, this.steps === 0, context.task) : from;
    const size = Math.max((wave ? 1 : FAINTEST) * this.peak, sizeOf(state.jets));
    const { lawAt } = equationTarget(this.laws);
    // A residual acts for the whole run, unless the operator smooths it away sooner.
    const pace = (horizon - this.startTime) ** (wave ? -2 : -1);
    for (const [k, law] of state.factored?.laws.slice(count).entries() ?? []) {
      const [probe, jet] = [probes[k], state.jets[count + k]];
      errors[k] = Math.max(
        errors[k],
        Math.abs(law(jet)[0]) /
          (gainOf(lawAt(probe), jet, probe.width, size, region) + (probe.isBoundary ? 0 : pace)),
      );
    }
    const allowed = allowedError(context, size, TOLERANCE[region.dimension - 1]);
    const byRing = [...new Set(probes.map(({ ring }) => ring))]
      .sort((a, b) => a - b)
      .map((ring) => {
        const own = errors.filter((_, k) => probes[k].ring === ring);
        return {
          ring,
          rms: norm(own) / Math.sqrt(own.length),
          mean: own.reduce((sum, error) => sum + error) / own.length,
        };
      });
    const indicator = Math.max(0, ...byRing.map(({ rms }) => rms));
    const failing = byRing.filter(
      ({ rms }) => !(rms <= Math.max(slack * SAFETY * allowed, SPILL * indicator)),
    );
    const markedIn = (chosen: typeof byRing): number[] =>
      worstFirst(errors, 0).filter((k) =>
        chosen.some(({ ring, mean }) => probes[k].ring === ring && !(errors[k] <= 0.999 * mean)),
      );
    const outermost = markedIn(failing.slice(0, 1));
    return {
      state,
      allowed,
      excess: indicator / (SAFETY * allowed),
      expansion: state.u,
      indicator,
      condition:
        kept && kept.state.factored?.lu === state.factored?.lu
          ? kept.condition
          : ((await state.factored?.lu.condition()) ?? NaN),
      isMet: failing.length === 0,
      // The inner rings would get no turn after a pass that ends the budget, so all share that one.
      marked: count + outermost.length > context.maxNodes ? markedIn(failing) : outermost,
      edit: this.editOf(rings),
    };
  }

  /** A closure made in `attempt` would keep the step before alive, and through it all steps. */
  private editOf({ sites, probes }: Rings): Stepped['edit'] {
    return (marked) =>
      marked.length > 0 ? this.lattice.on([...sites, ...marked.map((k) => probes[k])]) : undefined;
  }

  private adapt(
    first: Rings,
    end: number,
    horizon: number,
    known?: Stepped,
  ): Promise<Refined<Rings, Stepped>> {
    return refine<Rings, Stepped>(
      first,
      async (rings) => (rings === first && known) || this.attempt(rings, end, horizon),
      this.context,
      [],
    );
  }

  private async takeStep(end: number, horizon: number): Promise<void> {
    const { latest, laid, context } = this;
    const tried = latest && (await this.attempt(latest.plan, end, horizon, laid.excess));
    if (tried && !(sizeOf(tried.state.jets) < LARGEST_VALUE))
      throw new MeshfreeError(
        'blow-up',
        `The run cannot go on past t = ${this.time}. The solution blows up there, or the nodes make it unstable: raise theta, or use evolve.`,
        { value: this.time },
      );
    if (latest && tried?.isMet) this.latest = { ...latest, attempt: tried };
    else {
      const goesOn =
        latest && latest.stop === 'tolerance' && latest.plan.sites.length < MOST_GROWTH * laid.count;
      const next = await (goesOn
        ? this.adapt(latest.plan, end, horizon, tried)
        : this.adapt(this.lattice.first, end, horizon));
      // Nodes that a budget cut short are kept until they do twice as badly.
      this.laid = {
        count: goesOn ? laid.count : next.plan.sites.length,
        excess: next.stop === 'tolerance' ? 1 : Math.max(1, 2 * next.attempt.excess),
      };
      if (this.stop === 'tolerance') this.stop = next.stop;
      context.history.push({ ...stepOf(next.plan, next.attempt), time: end });
      this.latest = next;
    }
    const { state, allowed } = this.latest.attempt;
    if (this.latest.plan !== latest?.plan) this.past = { times: [], differences: [] };
    this.watchStep(state, allowed, horizon);
    [this.time, this.peak] = [end, Math.max(this.peak, sizeOf(state.jets))];
    this.steps++;
  }

  /** Estimates the step's error. Its own steps change by factors of two, so that a matrix serves for many. */
  private watchStep({ time, jets, u }: State, allowed: number, horizon: number): void {
    const { theta, isFirstOrder } = this.stepper.scheme;
    const [times, differences] = [
      [time, ...this.past.times].slice(0, 4),
      [Float64Array.from(u.space.centres, (_, k) => jets[k][0])],
    ];
    for (let order = 1; order < times.length; order++)
      differences.push(
        differences[order - 1].map(
          (newer, k) => (newer - this.past.differences[order - 1][k]) / (time - times[order]),
        ),
      );
    this.past = { times, differences };
    if (times.length < 4) return;
    const [step, span] = [time - times[1], horizon - this.startTime];
    const error =
      (step ** 3 * largestMagnitude(differences[3])) / 2 +
      2 * (isFirstOrder ? theta / 2 : theta - 0.5) * step ** 2 * largestMagnitude(differences[2]);
    const excess = error / (allowed * Math.max(step / span, this.laws.wave ? 0 : FORGIVEN));
    this.stepError = this.stepError * (this.laws.wave ? 1 : 1 - FORGIVEN) + error;
    if (this.stepError > NOTABLE_ERROR * allowed)
      this.context.task.warnings.push(
        'The error of the steps in time is far above the tolerance. Use a shorter step.',
      );
    if (this.options.step !== undefined || (excess >= 0.1 && excess <= 1)) return;
    this.step = Math.min(
      span / 20,
      Math.max(SHORTEST_STEP * span, (this.step ?? step) * (excess > 1 ? 0.5 : 2)),
    );
    this.past = { times: [time], differences: [differences[0]] };
  }

  async advanceTo(time: number, checkpoint: (reached: number) => Promise<void>): Promise<void> {
    this.step ??= FIRST_STEP * (time - this.time);
    while (this.time < time) {
      const left = Math.ceil((time - this.time) / this.step - 1e-9);
      await this.takeStep(left <= 1 ? time : this.time + (time - this.time) / left, time);
      await checkpoint(this.time);
    }
  }

  async outcome(): Promise<Outcome> {
    const { attempt, stop } = this.latest ?? (await this.adapt(this.lattice.first, this.time, this.time));
    return outcomeOf(attempt.expansion, this.latest ? this.stop : stop, { stepError: this.stepError });
  }
}

export const rings: TimedStrategy = {
  keys: [...ADAPTIVE_KEYS, 'nodes', 'kernel', 'degree', 'step', 'ringWidth', 'frozen', 'scheme', 'theta'],
  maxNodes: 2500,
  maxIterations: 100,
  async start(laws, options, context) {
    const { region, wave } = laws;
    if (!laws.isLinear)
      throw new MeshfreeError(
        'unsupported',
        "The method 'rings' is for linear problems. Use 'subsampling', or evolve.",
        { value: 'rings' },
      );
    const extent = Math.min(...region.lower.map((low, axis) => region.upper[axis] - low));
    const { theta = 0.5, scheme = 'second-order', frozen = false, ringWidth = extent / 8 } = options;
    if (typeof theta !== 'number' || !(theta >= 0.5 && theta <= 1))
      throw invalid('theta', 'a number from 0.5 to 1', theta);
    if (!wave && options.scheme !== undefined) throw invalid('Without waveSpeed, scheme', 'left out', scheme);
    if (ringWidth < extent / 200) throw invalid('ringWidth', `at least ${extent / 200}`, ringWidth);
    checkBoolean('frozen', frozen);
    const isFirstOrder = checkChoice('scheme', scheme, ['second-order', 'first-order']) === 'first-order';
    const [basis, degree] = basisOrSpline(options);
    const empty = new TrialSpace(region, requireSmoothness(basis, 2), [], degree);
    const coarse = await denseSites(
      region,
      options.nodes ?? FIRST_NODES[region.dimension - 1],
      context.task,
      'cartesian',
    );
    equationTarget(laws).checkSites?.(coarse);
    const spacing = medianGap(region, coarse);
    const spaceOn = ({ sites }: Rings): TrialSpace =>
      empty.withCentres(sites.map(({ point }) => ({ point, epsilon: basis.epsilon ?? 1 / spacing })));
    return new RingRun(
      laws,
      new Stepper(laws, { theta, isFirstOrder }),
      new Lattice(region, ringWidth, coarse, spacing),
      spaceOn,
      options,
      context,
    );
  },
};
