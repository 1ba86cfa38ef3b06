// One implicit step of a linear problem on fixed nodes. Every scheme has the form
// mass·(u′ − u) − push·v + θ·law(u′) + (1 − θ)·law(u) = 0, and a wave's rate becomes v′ = gain·(u′ − u) − loss·v.

import type { PointFunction } from '../../core/sample.js';
import type { Task } from '../../core/task.js';
import type { DenseLu } from '../../linalg/dense/lu.js';
import { type Law, linearLaw } from '../../pde/pointwise/laws.js';
import type { TimedLaws } from '../../pde/pointwise/timedLaws.js';
import { jetsOf } from '../residuals.js';
import type { Expansion, TrialSpace } from '../space.js';
import { factorInterpolation, factorSquare, withMoments } from '../systems.js';
import { equationTarget, rowOf, type Site } from '../target.js';

export interface Scheme {
  theta: number;
  /** A wave's scheme of two levels in the equation and three in the values. */
  isFirstOrder: boolean;
}

/** A state, with its derivatives and rates at the nodes and then at any probes. */
export interface State {
  time: number;
  u: Expansion;
  jets: Float64Array[];
  /** After a step: the law at the nodes, which its equations tell. Their jets then hold only values. */
  imbalances?: number[];
  v?: { coefficients: Float64Array; values: number[] };
  /** The matrix of the step that led to it, and the operators of its rows. */
  factored?: { lu: DenseLu; laws: Law[] };
}

const isSameOperator = ({ coefficients: a = new Float64Array() }: Law, { coefficients: b }: Law): boolean =>
  a.every((entry, k) => Math.abs(entry - (b?.[k] ?? NaN)) <= 1e-11 * Math.abs(entry));

export class Stepper {
  constructor(
    private readonly laws: TimedLaws,
    readonly scheme: Scheme,
  ) {}

  /** Interpolates a value and a rate at the first of the points, which are the centres. */
  async stateOn(
    space: TrialSpace,
    points: readonly Site[],
    time: number,
    given: { u: PointFunction; v?: PointFunction },
    task: Task,
  ): Promise<State> {
    this.laws.clock.time = time;
    const [values, rates] = [given.u, given.v].map(
      (f) =>
        f &&
        withMoments(
          space,
          space.centres.map(({ point }) => f(...point)),
        ),
    );
    const lu = await factorInterpolation(space, task);
    const u = { space, coefficients: lu.solve(values as Float64Array) };
    return this.at(
      { time, u, v: rates && { coefficients: lu.solve(rates), values: [] }, jets: [] },
      points,
      task,
    );
  }

  /** The state, known at these points, of which it may know the first. */
  async at(state: State, points: readonly Site[], task: Task): Promise<State> {
    const [{ u, v, jets }, more] = [state, points.slice(state.jets.length)];
    const rates = v ? await jetsOf({ space: u.space, coefficients: v.coefficients }, more, 0, task) : [];
    return {
      ...state,
      jets: [...jets, ...(await jetsOf(u, more, 2, task))],
      v: v && { ...v, values: [...v.values, ...rates.map(([value]) => value)] },
    };
  }

  /** `laws` are those that the new state meets at the nodes, and should meet at the other points. */
  async step(
    state: State,
    points: readonly Site[],
    time: number,
    isFirst: boolean,
    task: Task,
  ): Promise<State & Required<Pick<State, 'factored'>>> {
    const [{ theta, isFirstOrder }, { wave, clock, region }] = [this.scheme, this.laws];
    const [
      {
        u: { space },
        v,
        jets,
      },
      { lawAt },
      step,
    ] = [state, equationTarget(this.laws), time - state.time];
    const [gain, loss] = isFirstOrder ? [1 / step, 0] : [1 / (theta * step), (1 - theta) / theta];
    // The first of three levels is mirrored in the initial rate.
    const inertia = isFirstOrder ? (isFirst ? 2 : 1) / step : 1 / (theta * step);
    clock.time = state.time;
    const before = points.map((site, k) =>
      site.isBoundary ? 0 : (state.imbalances?.[k] ?? lawAt(site)(jets[k])[0]),
    );
    clock.time = state.time + step / 2;
    const masses = points.map(({ point, isBoundary }) =>
      isBoundary ? 0 : wave ? (inertia + wave.damping(...point)) / step : 1 / step,
    );
    clock.time = time;
    const laws = points.map((site, k) => {
      const law = lawAt(site);
      if (site.isBoundary) return law;
      const coefficients = (law.coefficients as Float64Array).map(
        (part, term) => theta * part + (term === 0 ? masses[k] : 0),
      );
      return linearLaw(
        coefficients,
        theta * (law.value as number) -
          (1 - theta) * before[k] +
          masses[k] * jets[k][0] +
          inertia * (v?.values[k] ?? 0),
      );
    });
    const own = laws.slice(0, space.centres.length);
    const lu =
      state.factored && own.every((law, k) => isSameOperator(law, state.factored?.laws[k] as Law))
        ? state.factored.lu
        : await factorSquare(space, (out, k) => space.row(rowOf(own[k], points[k].point, region), out), task);
    const u = {
      space,
      coefficients: lu.solve(
        withMoments(
          space,
          own.map(({ value }) => value as number),
        ),
      ),
    };
    const atNodes = await jetsOf(u, points.slice(0, own.length), 0, task);
    const next = [...atNodes, ...(await jetsOf(u, points.slice(own.length), 2, task))];
    const imbalances = atNodes.map(
      ([value], k) =>
        (masses[k] * (jets[k][0] - value) + inertia * (v?.values[k] ?? 0) - (1 - theta) * before[k]) / theta,
    );
    return {
      time,
      u,
      jets: next,
      imbalances,
      factored: { lu, laws },
      v: v && {
        coefficients: v.coefficients.map(
          (rate, k) => gain * (u.coefficients[k] - state.u.coefficients[k]) - loss * rate,
        ),
        values: next.map(([value], k) => gain * (value - jets[k][0]) - loss * v.values[k]),
      },
    };
  }
}
