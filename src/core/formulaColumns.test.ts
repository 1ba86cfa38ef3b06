import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OPERATIONS } from './formula.ts';
import { compileForColumns } from './formulaColumns.ts';

const BINARY = ['+', '-', '*', '/', '^', 'min', 'max', 'atan2'];
const { formula } = fc.letrec((tie) => ({
  formula: fc.oneof(
    { depthSize: 'large' },
    fc.oneof(fc.constantFrom(2, 0, -1.5), fc.record({ variable: fc.nat(1) })),
    fc.record({ operation: fc.constantFrom(...BINARY), operands: fc.tuple(tie('formula'), tie('formula')) }),
    fc.record({
      operation: fc.constantFrom(...Object.keys(OPERATIONS).filter((name) => !BINARY.includes(name))),
      operands: fc.tuple(tie('formula')),
    }),
  ),
}));

function valueAt(part, point) {
  if (typeof part === 'number') return part;
  return 'variable' in part
    ? point[part.variable]
    : OPERATIONS[part.operation](...part.operands.map((operand) => valueAt(operand, point)));
}

test('columns get the very numbers of single points, also on a second, shorter call', () =>
  fc.assert(
    fc.property(formula, fc.array(fc.tuple(fc.double(), fc.double({ min: -3, max: 3 }))), (tree, points) => {
      const compiled = compileForColumns(tree);
      for (const own of [points, points.slice(2)]) {
        const columns = [0, 1].map((k) => Float64Array.from(own, (point) => point[k]));
        expect([...compiled(columns, own.length).subarray(0, own.length)]).toEqual(
          own.map((point) => valueAt(tree, point)),
        );
      }
    }),
    { seed: 1, numRuns: 300 },
  ));
