// Formulas that users type. They are parsed into a tree, so their text never becomes code.
import { MeshfreeError } from './errors.js';
import { describe } from './format.js';

const OPERATIONS = {
  '+': (a: number, b: number) => a + b,
  '-': (a: number, b: number) => a - b,
  '*': (a: number, b: number) => a * b,
  '/': (a: number, b: number) => a / b,
  '^': (a: number, b: number) => (b === 2 ? a * a : a ** b),
  negate: (a: number) => -a,
  min: Math.min,
  max: Math.max,
  abs: Math.abs,
  sqrt: Math.sqrt,
  exp: Math.exp,
  log: Math.log,
  tanh: Math.tanh,
  sinh: Math.sinh,
  cosh: Math.cosh,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  atan: Math.atan,
} satisfies Record<string, (a: number, b: number) => number>;

export type Operation = keyof typeof OPERATIONS;

/** A variable is a place in the list of variables. */
export type Formula = number | { variable: number } | { operation: Operation; operands: Formula[] };

const FUNCTIONS = Object.keys(OPERATIONS).filter((name) => /\w/.test(name) && name !== 'negate');
const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z_]\w*|\*\*|\S/gi;
/** Keeps the recursion, here and in a shader compiler, shallow. */
const MOST_TOKENS = 1000;

function apply(operation: Operation, ...operands: Formula[]): Formula {
  return operands.every((operand) => typeof operand === 'number')
    ? OPERATIONS[operation](...(operands as [number, number]))
    : { operation, operands };
}

/** `name` is the formula's own, for messages. */
export function parseFormula(name: string, text: string, variables: ReadonlyMap<string, number>): Formula {
  const tokens = [...text.replaceAll('−', '-').matchAll(TOKEN)];
  let at = 0;
  const failure = (problem: string): MeshfreeError =>
    new MeshfreeError('invalid-argument', `${name}, ${describe(text)}, ${problem}.`, { value: text });
  const unexpected = (wanted: string): MeshfreeError =>
    failure(
      at < tokens.length
        ? `has ${describe(tokens[at][0])} at character ${tokens[at].index + 1}, where ${wanted} belongs`
        : `ends where ${wanted} belongs`,
    );
  const take = (...choices: string[]): string | undefined =>
    choices.includes(tokens[at]?.[0]) ? tokens[at++][0] : undefined;
  const sumBefore = (closer: string): Formula => {
    const inner = sum();
    if (!take(closer)) throw unexpected(describe(closer));
    return inner;
  };
  const chain = (part: () => Formula, ...signs: Operation[]): Formula => {
    let left = part();
    for (let sign = take(...signs); sign; sign = take(...signs))
      left = apply(sign as Operation, left, part());
    return left;
  };
  function atom(): Formula {
    if (take('(')) return sumBefore(')');
    const token = tokens[at]?.[0] ?? '';
    if (!/^(\w|\.\d)/.test(token)) throw unexpected('a number or a name');
    at++;
    if (/^[\d.]/.test(token)) return Number(token);
    if (variables.has(token)) return { variable: variables.get(token) as number };
    if (token === 'pi') return Math.PI;
    if (!FUNCTIONS.includes(token))
      throw failure(
        `has the unknown name ${describe(token)}. The names are: ${[...variables.keys(), 'pi', ...FUNCTIONS].join(', ')}`,
      );
    if (!take('(')) throw unexpected('"("');
    const operation = token as Operation;
    return OPERATIONS[operation].length === 2
      ? apply(operation, sumBefore(','), sumBefore(')'))
      : apply(operation, sumBefore(')'));
  }
  // −u^2 is −(u^2), and a^b^c is a^(b^c).
  function signed(): Formula {
    const sign = take('-', '+');
    if (sign) return sign === '-' ? apply('negate', signed()) : signed();
    const base = atom();
    return take('^', '**') ? apply('^', base, signed()) : base;
  }
  function sum(): Formula {
    return chain(() => chain(signed, '*', '/'), '+', '-');
  }
  if (tokens.length > MOST_TOKENS) throw failure(`is longer than ${MOST_TOKENS} symbols`);
  const formula = sum();
  if (at < tokens.length) throw unexpected('an operator');
  return formula;
}

export function compileFormula(formula: Formula): (variables: Float64Array) => number {
  if (typeof formula === 'number') return () => formula;
  if ('variable' in formula) return (variables) => variables[formula.variable];
  const [a, b] = formula.operands.map(compileFormula);
  const f: (a: number, b: number) => number = OPERATIONS[formula.operation];
  if (formula.operation === '+') return (variables) => a(variables) + b(variables);
  if (formula.operation === '-') return (variables) => a(variables) - b(variables);
  if (formula.operation === '*') return (variables) => a(variables) * b(variables);
  return b ? (variables) => f(a(variables), b(variables)) : (variables) => f(a(variables), 0);
}
