import { MeshfreeError } from 'meshfree-gpu';
import { type FormulaFunction, readFormula } from 'meshfree-gpu/io';
import { element } from './dom.js';
import type { Control } from './form.js';

/** A mistake is marked in a copy of the text. */
export function readControl(control: Control<string>, variables?: string[]): FormulaFunction | undefined {
  const text = control.value;
  try {
    return readFormula(text, variables);
  } catch (error) {
    if (!(error instanceof MeshfreeError)) throw error;
    const { position = 0, message } = error;
    const [symbol = ' '] = text.slice(position);
    control.complain(
      element(
        'code',
        {},
        text.slice(0, position),
        element('mark', {}, symbol),
        text.slice(position + symbol.length),
      ),
      message,
    );
    return undefined;
  }
}
