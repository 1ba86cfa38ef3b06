import type { SolverReport } from '../linalg/linearSolver.js';
import type { Arguments } from './arguments.js';

export const short = (value: number): number => Number(value.toPrecision(6));

/** Names come from files, and a terminal would obey the control characters in them. */
export const printable = (text: string): string => text.replace(/\p{Cc}/gu, ' ');

export const printJson = (value: object): void => console.log(JSON.stringify(value, null, 2));

/** A label for each line, or for several. */
export type Rows = Readonly<Record<string, string | string[] | undefined>>;

/** The report goes to standard output, as `rows` or with --json as `summary`, and warnings to standard error. */
export function printReport(
  input: Arguments,
  summary: object,
  rows: Rows,
  warnings: readonly string[] = [],
): void {
  if (input.isSet('json')) printJson(summary);
  else
    for (const [label, texts] of Object.entries(rows))
      for (const text of [texts].flat()) if (text) console.log(printable(`${label.padEnd(9)} ${text}`));
  for (const warning of warnings) console.error(`Warning: ${printable(warning)}`);
}

export function solverRow({ attempts, iterations, residual }: SolverReport): string {
  const methods = new Set(
    attempts.map(({ method, preconditioner }) =>
      preconditioner === 'direct' ? 'sparse LU' : `${method} with ${preconditioner}`,
    ),
  );
  return `${[...methods].join(', then ') || 'none needed'}: ${iterations} iterations, residual ${residual.toExponential(1)}`;
}

/** Stages of one name are added up. */
export function timeRow({ stages, seconds }: SolverReport): string {
  const totals = new Map<string, number>();
  for (const stage of stages) {
    const key = `${stage.name} % s on ${stage.backend}`;
    totals.set(key, (totals.get(key) ?? 0) + stage.seconds);
  }
  return `${seconds.toFixed(2)} s (${Array.from(totals, ([key, total]) => key.replace('%', total.toFixed(2))).join(', ')})`;
}
