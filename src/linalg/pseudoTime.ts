// Linearly implicit Euler steps of M·x′ = −F(x), each as long as the equations' curvature allows. They follow the flow past the
// places where Newton's method is trapped. See Kelley and Keyes, "Convergence analysis of pseudo-transient continuation".
import { isAllFinite, largestMagnitude } from '../core/arrays.js';
import { combination } from './vectors.js';

export interface Flow {
  residual(x: Float64Array): Promise<Float64Array>;
  /** A function that solves with the Jacobian at x plus `rate` × M, or gives undefined where it cannot. */
  linearise(x: Float64Array, rate: number): Promise<(rhs: Float64Array) => Promise<Float64Array | undefined>>;
  /** The diagonal of M. */
  massAt(row: number): number;
  /** About that at which the smoothest mode diffuses. */
  slowestRate: number;
}

export interface March {
  x: Float64Array;
  end: 'rest' | 'blow-up' | 'steps';
  /** Rejected ones too. */
  steps: number;
}

interface State {
  x: Float64Array;
  residual: Float64Array;
}

/** What one more correction would add to a step, over its size: as aimed at, and as allowed. */
const [USUAL_BEND, LARGEST_BEND] = [0.3, 0.6];
const [MOST_LENGTHENING, SHORTENING] = [4, 3];
/** A flow has blown up at this many times the slowest rate, or the least that has served. */
const [FASTEST, MOST_QUICKENING] = [1e10, 1e5];
/** Of the state's size. */
const AT_REST = 1e-5;

/** Undefined if the step is too long. */
async function stepFrom(
  flow: Flow,
  from: State,
  rate: number,
): Promise<(State & { size: number; bend: number }) | undefined> {
  const solve = await flow.linearise(from.x, rate);
  const step = await solve(from.residual);
  if (!step) return undefined;
  const x = combination([from.x, step], [1, -1]);
  const residual = await flow.residual(x);
  if (!isAllFinite(residual)) return undefined;
  const next = await solve(residual.map((part, row) => part - rate * flow.massAt(row) * step[row]));
  const size = largestMagnitude(step);
  const bend = next ? largestMagnitude(next) / (size || 1) : Infinity;
  return bend <= LARGEST_BEND ? { x, residual, size, bend } : undefined;
}

export async function marchToRest(flow: Flow, start: Float64Array, maxSteps: number): Promise<March> {
  const { slowestRate } = flow;
  let state: State = { x: start, residual: await flow.residual(start) };
  let [rate, fastest, lengthening] = [10 * slowestRate, FASTEST * slowestRate, MOST_LENGTHENING];
  for (let steps = 1; steps <= maxSteps; steps++) {
    const next = await stepFrom(flow, state, rate);
    if (next) {
      state = next;
      if (rate < slowestRate && next.size <= AT_REST * largestMagnitude(next.x))
        return { x: next.x, end: 'rest', steps };
      fastest = Math.min(fastest, MOST_QUICKENING * Math.max(rate, slowestRate));
      rate *= Math.max(1 / lengthening, Math.sqrt(next.bend / USUAL_BEND));
      lengthening = Math.min(MOST_LENGTHENING, 1.5 * lengthening);
    } else {
      // Near a growing mode the bend rises far faster than the step, so the next ones stay short.
      [rate, lengthening] = [SHORTENING * rate, 1];
    }
    if (rate > fastest) return { x: state.x, end: 'blow-up', steps };
  }
  return { x: state.x, end: 'steps', steps: maxSteps };
}
