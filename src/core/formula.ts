// Formulas as trees, so that what users type never becomes code.

export const OPERATIONS = {
  '+': (a: number, b: number) => a + b,
  '-': (a: number, b: number) => a - b,
  '*': (a: number, b: number) => a * b,
  '/': (a: number, b: number) => a / b,
  '^': (a: number, b: number) => (b === 2 ? a * a : a ** b),
  negate: (a: number) => -a,
  min: Math.min,
  max: Math.max,
  abs: Math.abs,
  sign: Math.sign,
  floor: Math.floor,
  sqrt: Math.sqrt,
  exp: Math.exp,
  log: Math.log,
  log10: Math.log10,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  atan2: Math.atan2,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  sech: (a: number) => 1 / Math.cosh(a),
} satisfies Record<string, (a: number, b: number) => number>;

export type Operation = keyof typeof OPERATIONS;

/** A variable is a place in the list of variables. A part that `isShared` may be the operand of several others. */
export type Formula =
  number | { variable: number } | { operation: Operation; operands: Formula[]; isShared?: boolean };

/** Those of the functions that `readFormula` made. */
export const TYPED_FORMULAS = new WeakMap<object, Formula>();

/** An operation on numbers is done at once. */
export function applied(operation: Operation, ...operands: Formula[]): Formula {
  return operands.every((operand) => typeof operand === 'number')
    ? OPERATIONS[operation](...(operands as [number, number]))
    : { operation, operands };
}

export function variablesIn(formula: Formula): number[] {
  if (typeof formula === 'number') return [];
  return 'variable' in formula ? [formula.variable] : formula.operands.flatMap(variablesIn);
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
