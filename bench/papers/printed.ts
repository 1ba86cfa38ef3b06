import type { Finding } from './finding.js';

/** Agreement in every digit of a figure, which is given as it is printed. */
export function asPrinted(quantity: string, printed: string, measured: number): Finding {
  const [digits, exponent = '0'] = printed.split('e');
  const unit = 10 ** (Number(exponent) - (digits.split('.')[1]?.length ?? 0));
  const expected = Number(printed);
  return {
    quantity,
    expected,
    measured,
    band: `rounds to ${printed}`,
    ok: Math.abs(measured - expected) <= unit / 2,
  };
}
