// From a formula to the program that assembly/formulaGrid.ts runs on a grid.
import type { Formula, Operation } from '../../core/formula.js';

const OPERATIONS: readonly Operation[] = [
  '+',
  '-',
  '*',
  '/',
  'min',
  'max',
  'negate',
  'abs',
  'floor',
  'sqrt',
  'exp',
  'cosh',
  'tanh',
  'sin',
  'cos',
  'atan',
  'log',
];
/** Powers up to this, in halves, are products and roots, which stay within a few roundings. */
const HIGHEST_POWER = 8;

/** A slot holds a number for each point along some axes. The first three are the coordinates. */
type Slot = number;

class Program {
  /** Four numbers each: an operation, its result's slot, and its operands'. */
  readonly steps: number[] = [];
  /** For each slot, the bits of its axes, and its value if it is a constant. */
  readonly axes = [1, 2, 4];
  readonly constants = [0, 0, 0];
  /** Slots that have been read, and can serve again. */
  private readonly spare: Slot[] = [];
  private readonly sharedParts = new Map<Formula, Slot | undefined>();
  /** The slots of the coordinates and of shared parts, which serve nothing else. */
  private readonly kept = new Set<Slot>([0, 1, 2]);

  constructor(private readonly dimension: number) {}

  open(axes: number, value = 0): Slot {
    this.constants.push(value);
    return this.axes.push(axes) - 1;
  }

  private constant(value: number): Slot {
    return this.open(0, value);
  }

  apply(operation: Operation, x: Slot, y = x, target?: Slot): Slot {
    const axes = this.axes[x] | this.axes[y];
    const index = this.spare.findIndex((slot) => this.axes[slot] === axes);
    const out = target ?? (index < 0 ? this.open(axes) : this.spare.splice(index, 1)[0]);
    this.steps.push(OPERATIONS.indexOf(operation), out, x, y);
    return out;
  }

  private power(x: Slot, exponent: number): Slot {
    if (exponent < 0) return this.apply('/', this.constant(1), this.power(x, -exponent));
    if (exponent === 0.5) return this.apply('sqrt', x);
    if (exponent === 1) return x;
    const odd = exponent % 1 || exponent % 2;
    if (odd > 0) return this.apply('*', this.power(x, exponent - odd), this.power(x, odd));
    return this.apply('*', this.power(x, exponent / 2));
  }

  /** What has no kernel is made of those that do, by identities that do not cancel. */
  private operate(operation: Operation, x: Slot, y?: Slot): Slot {
    const rootOf = (sign: '+' | '-'): Slot => this.apply('sqrt', this.apply(sign, this.constant(1), x));
    const arctangentOf = (above: Slot, below: Slot): Slot =>
      this.apply('atan', this.apply('/', above, below));
    switch (operation) {
      case 'sech':
        return this.apply('/', this.constant(1), this.apply('cosh', x));
      case 'sinh':
        return this.apply('*', this.apply('tanh', x), this.apply('cosh', x));
      case 'tan':
        return this.apply('/', this.apply('sin', x), this.apply('cos', x));
      case 'log10':
        return this.apply('*', this.apply('log', x), this.constant(Math.LOG10E));
      case 'asin':
        return arctangentOf(x, this.apply('*', rootOf('-'), rootOf('+')));
      case 'acos':
        return this.apply('*', this.constant(2), arctangentOf(rootOf('-'), rootOf('+')));
      default:
        return this.apply(operation, x, y);
    }
  }

  add(formula: Formula): Slot | undefined {
    if (typeof formula === 'number') return this.constant(formula);
    if ('variable' in formula) return formula.variable < this.dimension ? formula.variable : undefined;
    if (this.sharedParts.has(formula)) return this.sharedParts.get(formula);
    const { operation, operands } = formula;
    const slots = operands.map((part) => this.add(part));
    const [[x, y], exponent] = [slots as Slot[], Number(operands[1])];
    const isPlainPower =
      Number.isInteger(2 * exponent) && exponent !== 0 && Math.abs(exponent) <= HIGHEST_POWER;
    const hasKernel = operation === '^' ? isPlainPower : operation !== 'atan2' && operation !== 'sign';
    // The root of −0 is −0, but its fractional powers are those of 0.
    const base = (): Slot => (exponent % 1 ? this.apply('+', x, this.constant(0)) : x);
    let out: Slot | undefined;
    if (hasKernel && !slots.includes(undefined))
      out = operation === '^' ? this.power(base(), exponent) : this.operate(operation, x, y);
    if (formula.isShared) this.sharedParts.set(formula, out);
    if (out === undefined) return out;
    if (formula.isShared) this.kept.add(out);
    // An operand on fewer axes is computed once, and must last for all slabs.
    this.spare.push(
      ...[x, y].filter((slot) => slot !== out && !this.kept.has(slot) && this.axes[slot] === this.axes[out]),
    );
    return out;
  }
}

/** The counts of steps and of slots, each slot's constant in f64, the steps, and each slot's axes. */
export type FormulaProgram = Int32Array;

/** Variable k is axis k. Undefined if the formula has one past `dimension`, or some operation has no kernel. */
export function programOf(formula: Formula, dimension: number): FormulaProgram | undefined {
  const program = new Program(dimension);
  const [found, all] = [program.add(formula), 2 ** dimension - 1];
  const { steps, axes, constants } = program;
  if (found === undefined) return undefined;
  // The result has a slot to itself. Adding −0 changes no number.
  if (steps.at(-3) === found && axes[found] === all) steps[steps.length - 3] = program.open(all);
  else program.apply('+', found, program.open(0, -0), program.open(all));
  const constantWords = new Int32Array(Float64Array.from(constants).buffer);
  return Int32Array.from([steps.length / 4, axes.length, ...constantWords, ...steps, ...axes]);
}
