import { expect, test } from 'vitest';
import { divide, exp, log, narrow, PI, power, sqrt, subtract, wide } from './doubleDouble.js';

// The values are from mpmath at 60 digits.
test.each([
  ['1/3', divide(wide(1), wide(3)), [0.3333333333333333, 1.850371707708594e-17]],
  ['√2', sqrt(wide(2)), [Math.SQRT2, -9.667293313452913e-17]],
  ['π⁷', power(PI, 7), [3020.2932277767923, -1.9668002126199769e-13]],
  ['π⁻²', power(PI, -2), [0.10132118364233778, -3.9662898794394414e-18]],
  ['e^π', exp(PI), [23.14069263277927, -1.3488747091995788e-15]],
  ['e^−20.5', exp(wide(-20.5)), [1.2501528663867426e-9, 6.448235878237776e-26]],
  ['ln π', log(PI), [1.1447298858494002, 1.0265951162707826e-17]],
  ['ln 2⁻⁴⁰', log(wide(2 ** -40)), [-27.725887222397812, -3.9440305838394616e-17]],
])('%s is right to 30 digits', (_, found, expected) => {
  expect(Math.abs(narrow(subtract(found, expected)) / expected[0])).toBeLessThan(1e-30);
});
