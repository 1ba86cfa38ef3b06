// The one refinement loop: solve, probe, mark, edit the nodes. A strategy says how each is done.
import { MeshfreeError } from '../core/errors.js';
import { invalid } from '../core/validate.js';
import {
  type CollocationStep,
  type Context,
  checkDenseSize,
  type Outcome,
  type StopReason,
} from './context.js';
import { flattened } from './expansionField.js';
import { allowedRounding, roundingOf } from './result.js';
import type { Expansion } from './space.js';
import type { Site } from './target.js';

export interface Plan {
  sites: readonly Site[];
}

/** A solution on one plan, and what its probes showed. */
export interface Attempt<P extends Plan> extends Omit<CollocationStep, 'centres'> {
  expansion: Expansion;
  isMet: boolean;
  /** The probes that ask for nodes, worst first. */
  marked: number[];

  /** With nodes for some of them. Undefined if that adds none. */
  edit(marked: number[]): P | undefined;
}

export interface Refined<P extends Plan, A> {
  plan: P;
  attempt: A;
  stop: StopReason;
}

export const worstFirst = (errors: ArrayLike<number>, threshold: number): number[] =>
  Array.from(errors, (_, k) => k)
    .filter((k) => !(errors[k] <= threshold))
    .sort((a, b) => errors[b] - errors[a]);

/** The edit for as many of the marked probes as the budget has room for. */
function editWithin<P extends Plan>(
  { marked, edit }: Attempt<P>,
  maxNodes: number,
): { next: P | undefined; isCut: boolean } {
  const whole = edit(marked);
  if (!whole || whole.sites.length <= maxNodes) return { next: whole, isCut: false };
  let next: P | undefined;
  for (let [low, high] = [0, marked.length]; high - low > 1; ) {
    const middle = (low + high) >> 1;
    const trial = edit(marked.slice(0, middle));
    if (trial && trial.sites.length > maxNodes) high = middle;
    else [low, next] = [middle, trial];
  }
  return { next, isCut: true };
}

export function stepOf(
  { sites }: Plan,
  { indicator, condition, expansion }: Pick<Attempt<Plan>, 'indicator' | 'condition' | 'expansion'>,
): CollocationStep {
  return {
    centres: flattened(
      sites.map(({ point }) => point),
      expansion.space.region.dimension,
    ),
    indicator,
    condition,
  };
}

export async function refine<P extends Plan, A extends Attempt<P>>(
  first: P,
  attemptOn: (plan: P, previous: A | undefined) => Promise<A>,
  context: Context,
  history = context.history,
): Promise<Refined<P, A>> {
  const { maxNodes, maxIterations, task } = context;
  checkDenseSize(maxNodes, maxNodes);
  if (first.sites.length > maxNodes)
    throw invalid(
      'maxNodes',
      `at least the ${first.sites.length} nodes that the method starts from`,
      maxNodes,
    );
  let last: Refined<P, A> | undefined;
  for (let [plan, iteration, isLast] = [first, 1, false]; ; iteration++) {
    let attempt: A;
    try {
      attempt = await attemptOn(plan, last?.attempt);
    } catch (error) {
      if (last && error instanceof MeshfreeError && error.code === 'singular-system') return last;
      throw error;
    }
    const isNoisy = !(roundingOf(attempt.expansion) <= allowedRounding(context));
    if (isNoisy && last && !(attempt.indicator < last.attempt.indicator)) return last;
    history.push(stepOf(plan, attempt));
    last = { plan, attempt, stop: 'conditioning' };
    if (attempt.isMet) return { ...last, stop: 'tolerance' };
    if (isLast) return { ...last, stop: 'maxNodes' };
    if (iteration === maxIterations) return { ...last, stop: 'maxIterations' };
    const { next, isCut } = editWithin(attempt, maxNodes);
    if (!next) return { ...last, stop: isCut ? 'maxNodes' : 'stalled' };
    [plan, isLast] = [next, isCut];
    await task.checkpoint();
  }
}

export function outcomeOf(expansion: Expansion, stop: StopReason, details?: Outcome['details']): Outcome {
  const centres = expansion.space.centres.map(({ point }) => point);
  return { expansions: [expansion], centres, sites: centres.length, stop, details };
}
