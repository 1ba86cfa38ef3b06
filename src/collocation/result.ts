// What a strategy found, as a field with its report.
import { formatCount } from '../core/format.js';
import { cpuReport } from '../field/cpuReport.js';
import type { Field, FieldReport } from '../field/field.js';
import { PatchField } from '../field/patchField.js';
import { holds, type Region } from '../geometry/domain.js';
import type { CollocationStep, Context, Outcome, StopReason } from './context.js';
import { amplificationOf, formOf, withDetail } from './expansionField.js';

import type { Expansion } from './space.js';

export interface CollocationReport extends FieldReport {
  method: string;
  stop: StopReason;
  /** How many centres it has, and at how many points the equations hold. */
  nodes: number;
  sites: number;
  /** Those of the last step of the history. */
  indicator: number;
  condition: number;
  /** What cancellation among the terms costs, relative to the largest value. */
  roundingError: number;
  history: CollocationStep[];
  /** Figures that only some methods have. */
  details: Record<string, number>;
}

export type CollocationField = Field<CollocationReport>;

const ADVICE: Partial<Record<StopReason, string>> = {
  maxNodes: 'the next step would exceed maxNodes. Raise that or the tolerance',
  maxIterations: 'maxIterations was reached. Raise that or the tolerance',
  stalled: 'it could add nothing that helps. A jump or a singular corner cannot be resolved',
  conditioning: 'rounding took over. Raise the tolerance or epsilon',
};

/** Unless a tolerance says otherwise, a result with more rounding than this does not count as converged. */
const NOTABLE_ROUNDING = 1e-4;

export const roundingOf = (expansion: Expansion): number => Number.EPSILON * amplificationOf(expansion);

export const allowedRounding = ({ tolerance = NOTABLE_ROUNDING }: Context): number =>
  Math.max(tolerance, 1e-13);

export function reportOf(
  method: string,
  { expansions, centres, sites, stop, details = {} }: Outcome,
  context: Context,
): CollocationReport {
  const { history, task } = context;
  const { indicator = NaN, condition = NaN } = history.at(-1) ?? {};
  const roundingError = expansions.length > 0 ? roundingOf(expansions[0]) : Number.EPSILON;
  const isNoisy = !(roundingError <= allowedRounding(context));
  const warnings = [...task.warnings];
  if (ADVICE[stop])
    warnings.push(`On ${formatCount(centres.length)} centres the tolerance is not met, and ${ADVICE[stop]}.`);
  // A method that met its tolerance has measured its result, whatever the matrix was like.
  if (isNoisy || (condition * Number.EPSILON > 1 && stop !== 'tolerance'))
    warnings.push(
      `${Number.isNaN(condition) ? 'The terms cancel' : `The condition number is about ${condition.toExponential(0)}`}, so that rounding decides the coefficients, and moves the values by ${roundingError.toExponential(0)} of the largest or more. Raise epsilon, or use fewer nodes.`,
    );
  return {
    ...cpuReport(task, !ADVICE[stop] && !isNoisy),
    warnings: [...new Set(warnings)],
    method,
    stop,
    nodes: centres.length,
    sites,
    indicator,
    condition,
    roundingError,
    history: [...history],
    details,
  };
}

export function fieldOf(
  region: Region,
  method: string,
  outcome: Outcome,
  context: Context,
): CollocationField {
  context.runtime.throwIfDisposed();
  const report = reportOf(method, outcome, context);
  const form =
    outcome.form ??
    withDetail(
      formOf(outcome.expansions),
      region,
      outcome.centres.filter((point) => holds(region, point)),
    );
  return new PatchField(
    { region, form, engine: context.runtime, tolerance: Math.max(1e-8, report.roundingError) },
    report,
  );
}
