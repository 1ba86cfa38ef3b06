import { compileFormula, TYPED_FORMULAS, variablesIn } from '../core/formula.js';
import { parseFormula } from '../core/parseFormula.js';
import { invalid } from '../core/validate.js';

/** A formula as a plain function, computed in f64. It needs no freeing. */
export interface FormulaFunction {
  /** One argument for each variable. */
  (...values: number[]): number;
  /** Those that the text mentions, in their given order. */
  readonly uses: string[];
}

/** The function that a text such as '2x^2 + sin(πy)' stands for. It is never run as code. A mistake is an error with a `position`. */
export function readFormula(text: string, variables: readonly string[] = ['x', 'y', 'z']): FormulaFunction {
  if (typeof text !== 'string') throw invalid('The argument of readFormula', 'a string', text);
  const isName = (name: unknown, k: number): boolean =>
    typeof name === 'string' && /^\p{L}[\p{L}\d_]*$/u.test(name) && variables.indexOf(name) === k;
  if (!Array.isArray(variables) || !variables.every(isName))
    throw invalid('variables', 'a list of different names', variables);
  const formula = parseFormula('The formula', text, new Map(variables.map((name, k) => [name, k])));
  const [compiled, used, slots] = [
    compileFormula(formula),
    variablesIn(formula),
    new Float64Array(variables.length),
  ];
  const f = (...values: number[]): number => {
    for (let k = 0; k < slots.length; k++) slots[k] = values[k];
    return compiled(slots);
  };
  // `evolve` tells from this whether a function reads the time.
  Object.defineProperty(f, 'length', { value: Math.max(-1, ...used) + 1 });
  TYPED_FORMULAS.set(f, formula);
  return Object.assign(f, { uses: variables.filter((_, k) => used.includes(k)) });
}
