// A formula at many places, one operation at a time. It rounds as `compileFormula` does, without a call for each number.
import { combineArrays } from './arrays.js';
import { type Formula, OPERATIONS, type Operation } from './formula.js';

/** The most numbers in a column. All of a formula's columns then stay in the cache. */
export const COLUMN_LENGTH = 512;

/** From a column for each variable to one of results, which lasts until the next call. */
export type ColumnFormula = (variables: readonly Float64Array[], count: number) => Float64Array;

function applyToColumns(
  out: Float64Array,
  a: Float64Array,
  operation: Operation,
  b: Float64Array,
  count: number,
): Float64Array {
  if (operation === '+' || operation === '-' || operation === '*' || operation === '/')
    return combineArrays(out, a, operation, b, count);
  if (operation === 'negate') for (let i = 0; i < count; i++) out[i] = -a[i];
  else for (let i = 0, f = OPERATIONS[operation]; i < count; i++) out[i] = f(a[i], b[i]);
  return out;
}

export function compileForColumns(formula: Formula): ColumnFormula {
  if (typeof formula !== 'number' && 'variable' in formula) return (variables) => variables[formula.variable];
  const out = new Float64Array(COLUMN_LENGTH);
  if (typeof formula === 'number') {
    out.fill(formula);
    return () => out;
  }
  const [first, second] = formula.operands.map(compileForColumns);
  const isSquare = formula.operation === '^' && formula.operands[1] === 2;
  return (variables, count) => {
    const a = first(variables, count);
    if (isSquare) return applyToColumns(out, a, '*', a, count);
    return applyToColumns(out, a, formula.operation, second?.(variables, count) ?? a, count);
  };
}
