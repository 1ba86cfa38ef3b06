// The formula that a function's source spells, if that is all it does: arithmetic and `Math` on its arguments, on numbers
// and on its own constants. Such a function has no effects, so kernels may take the place of its calls. A general parser
// would not fit the budget of a page.
import { applied, type Formula, OPERATIONS, type Operation } from './formula.js';

/** It bounds the depth of the recursion, too. */
const LONGEST_SOURCE = 2000;
const TOKEN = /\/\/.*|\/\*[\s\S]*?\*\/|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[\w$]+|=>|\*\*|\+\+|--|\S/gi;
const NAME = /^[a-z_$]/i;
/** With a leading zero, it would be octal. */
const DECIMAL = /^(?!0\d)\.?\d/;
/** The operators that bind less tightly than a sign, loosest first. */
const RANKS = [
  ['+', '-'],
  ['*', '/'],
];

function refuse(): never {
  throw new SyntaxError();
}

function shared(formula: Formula): Formula {
  if (typeof formula === 'object' && 'operands' in formula) formula.isShared = true;
  return formula;
}

/** Over the largest, so that no square overflows. Where all are zero it is NaN, and the function is called after all. */
function hypotenuse(operands: Formula[]): Formula {
  const sides = operands.map((side) => shared(applied('abs', side)));
  const largest = shared(sides.reduce((a, b) => applied('max', a, b)));
  const squares = sides.map((side) => applied('^', applied('/', side, largest), 2));
  return applied(
    '*',
    largest,
    applied(
      'sqrt',
      squares.reduce((a, b) => applied('+', a, b)),
    ),
  );
}

function called(name: string, operands: Formula[]): Formula {
  const operation = (name === 'pow' ? '^' : name) as Operation;
  if (name === 'hypot') return hypotenuse(operands);
  if (name === 'min' || name === 'max') return operands.reduce((a, b) => applied(operation, a, b));
  const isKnown = Object.hasOwn(OPERATIONS, operation) && OPERATIONS[operation].length === operands.length;
  return isKnown ? applied(operation, ...operands) : refuse();
}

function readFunction(tokens: string[]): Formula {
  const names = new Map<string, Formula>();
  let at = 0;
  const take = (...wanted: string[]): string | false => wanted.includes(tokens[at]) && tokens[at++];
  const expect = (wanted: string): string => take(wanted) || refuse();
  const name = (): string => (NAME.test(tokens[at] ?? '') ? tokens[at++] : refuse());
  const list = <Item>(item: (place: number) => Item): Item[] => {
    const items = [item(0)];
    while (take(',') && tokens[at] !== ')') items.push(item(items.length));
    return items;
  };
  const closed = <Inside>(inside: Inside): Inside => (take(')') ? inside : refuse());

  const operand = (): Formula => {
    if (take('(')) return closed(expression());
    if (DECIMAL.test(tokens[at])) return Number(tokens[at++]);
    if (!take('Math')) return names.get(name()) ?? refuse();
    expect('.');
    const member = name();
    if (take('(')) return called(member, closed(list(() => expression())));
    const value = Math[member as keyof Math];
    return typeof value === 'number' ? value : refuse();
  };
  // JavaScript allows no sign right before the base of a power.
  const factor = (): Formula => {
    if (take('-')) return applied('negate', factor());
    const base = take('+') ? factor() : operand();
    return take('**') ? applied('^', base, factor()) : base;
  };
  const expression = (rank = 0): Formula => {
    if (rank === RANKS.length) return factor();
    let left = expression(rank + 1);
    for (let sign = take(...RANKS[rank]); sign; sign = take(...RANKS[rank]))
      left = applied(sign as Operation, left, expression(rank + 1));
    return left;
  };
  const declare = (): void => {
    const declared = name();
    expect('=');
    names.set(declared, shared(expression()));
  };

  const parameter = (variable: number): unknown => names.set(name(), { variable });
  take('function');
  if (tokens[at + 1] === '(' && tokens[at] !== 'async') name();
  if (take('(')) closed(list(parameter));
  else parameter(0);
  take('=>');
  const isBlock = take('{');
  for (; isBlock && !take('return'); take(';')) take('const', 'let', 'var') ? list(declare) : refuse();
  const formula = expression();
  take(';');
  if (isBlock) expect('}');
  return at === tokens.length ? formula : refuse();
}

/** Variable k is the function's argument k. Undefined for any other source. */
export function plainFormula(source: string): Formula | undefined {
  if (source.length > LONGEST_SOURCE) return undefined;
  try {
    return readFunction(source.match(TOKEN)?.filter((token) => !/^\/[/*]/.test(token)) ?? []);
  } catch {
    return undefined;
  }
}
