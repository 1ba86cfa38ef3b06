// From a formula to the program that assembly/formulaKernels.ts runs on a grid.
import type { Formula, Operation } from '../../core/formula.js';
import embedded from './assembly/formulaKernels.ts?kernels';
import { moduleOf } from './compile.js';
import type { GridKernels } from './jobs.js';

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

const FORMULA_MODULE = /* @__PURE__ */ moduleOf('formula', embedded);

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

  add(formula: Formula): Slot {
    if (typeof formula === 'number') return this.constant(formula);
    if ('variable' in formula) return formula.variable;
    const { operation, operands } = formula;
    const [x, y] = operands.map((part) => this.add(part));
    const exponent = Number(operands[1]);
    // The root of −0 is −0, but its fractional powers are those of 0.
    const base = (): Slot => (exponent % 1 ? this.apply('+', x, this.constant(0)) : x);
    const out = operation === '^' ? this.power(base(), exponent) : this.operate(operation, x, y);
    // An operand on fewer axes is computed once, and must last for all slabs.
    this.spare.push(
      ...[x, y].filter((slot) => slot > 2 && slot !== out && this.axes[slot] === this.axes[out]),
    );
    return out;
  }
}

/** The arrays and counts that the kernel takes after its grid. */
function programFor(formula: Formula, dimension: number): (Int32Array | Float64Array | number)[] {
  const program = new Program();
  const [found, all] = [program.add(formula), 2 ** dimension - 1];
  const { steps, axes, constants } = program;
  // The result has a slot to itself. Adding −0 changes no number.
  if (steps.at(-3) === found && axes[found] === all) steps[steps.length - 3] = program.open(all);
  else program.apply('+', found, program.open(0, -0), program.open(all));
  return [
    Int32Array.from(steps),
    steps.length / 4,
    Int32Array.from(axes),
    Float64Array.from(constants),
    axes.length,
  ];
}

function hasKernels(formula: Formula): boolean {
  if (typeof formula === 'number' || 'variable' in formula) return true;
  const { operation, operands } = formula;
  const halves = 2 * Math.abs(Number(operands[1]));
  const isPlainPower = Number.isInteger(halves) && halves > 0 && halves <= 2 * HIGHEST_POWER;
  return (
    (operation === '^' ? isPlainPower : operation !== 'atan2' && operation !== 'sign') &&
    operands.every(hasKernels)
  );
}

/** Variable k is axis k, and the formula has none past `dimension`. Undefined if some operation has no kernel. */
export function gridKernelsOf(formula: Formula, dimension: number): GridKernels | undefined {
  if (!hasKernels(formula)) return undefined;
  const program = programFor(formula, dimension);
  return {
    module: FORMULA_MODULE,
    fill: (job, out, grid) =>
      job.call(
        'fillGrid',
        out,
        job.input(grid),
        dimension,
        ...program.map((part) => (typeof part === 'number' ? part : job.input(part))),
      ),
  };
}
