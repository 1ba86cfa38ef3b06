import type { Formula, Operation } from '../../core/formula.js';
import { bitsOf } from './reals.js';

/** The functions of shaders/kinetics.wgsl. WGSL's own sines have too few digits. */
const FUNCTIONS: Partial<Record<Operation, string>> = {
  '+': 'add',
  '-': 'subtract',
  '*': 'multiply',
  '/': 'divide',
  negate: 'negate',
  min: 'smaller',
  max: 'larger',
  abs: 'magnitude',
  sqrt: 'checked_root',
  exp: 'checked_exponential',
  log: 'checked_logarithm',
  tanh: 'hyperbolic_tangent',
};
const HIGHEST_POWER = 32;

/** Appends a line for each part, and returns the name of the last. Undefined if the device cannot evaluate it. */
function emit(formula: Formula, lines: string[]): string | undefined {
  const define = (expression: string): string =>
    `v${lines.push(`let v${lines.length + 1} = ${expression};`)}`;
  if (typeof formula === 'number')
    return formula === 0 || Math.abs(Math.log10(Math.abs(formula))) < 30
      ? define(`real_from_bits(${bitsOf(formula).join('u, ')}u)`)
      : undefined;
  if ('variable' in formula) return define(`variable(${formula.variable}u, node)`);
  const operands = formula.operands.map((operand) => emit(operand, lines));
  const [name, power] = [FUNCTIONS[formula.operation], formula.operands[1]];
  if (operands.includes(undefined)) return undefined;
  if (formula.operation !== '^') return name && define(`${name}(${operands.join()})`);
  if (typeof power !== 'number' || !Number.isInteger(power) || Math.abs(power) > HIGHEST_POWER)
    return undefined;
  const whole = define(`whole_power(${operands[0]}, ${Math.abs(power)}u)`);
  return power < 0 ? define(`divide(real(1.0), ${whole})`) : whole;
}

/** The function `rate_of`, or undefined if a formula needs what the device lacks. */
export function formulaSource(formulas: readonly (Formula | undefined)[]): string | undefined {
  const cases = formulas.map((formula, block) => {
    const lines: string[] = [];
    const result = emit(formula ?? 0, lines);
    return result && `if (block == ${block}u) { ${lines.join('\n')} return ${result}; }`;
  });
  return cases.includes(undefined)
    ? undefined
    : `fn rate_of(block: u32, node: u32) -> Real { ${cases.join('\n')} return Real(); }`;
}
