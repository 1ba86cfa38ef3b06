import type { SolverReport } from '../linalg/linearSolver.js';

export const short = (value: number): number => Number(value.toPrecision(6));

export function printRows(rows: Readonly<Record<string, string | undefined>>): void {
  for (const [label, text] of Object.entries(rows)) if (text) console.log(`${label.padEnd(10)}${text}`);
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
