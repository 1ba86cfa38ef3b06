import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createEngine, solveLinear } from '../src/index.ts';
import { convectionMatrix } from './support/gallery.ts';
import { largestDifference, multiply, randomValues, seededRandom } from './support/measures.ts';
import { CPU, DOUBLE, describeOn, EVERYWHERE, SINGLE } from './support/targets.ts';

const solveThere = ({ solveLinear, engine }, matrix, rhs, options) =>
  solveLinear(matrix, rhs, { ...options, engine });

const fromDense = (rows) => ({
  rows: rows.length,
  columns: rows.length,
  rowStart: Array.from({ length: rows.length + 1 }, (_, row) => row * rows.length),
  columnIndex: rows.flatMap((row) => row.map((_, column) => column)),
  values: rows.flat(),
});

const diagonal = (values) => ({
  rows: values.length,
  columns: values.length,
  rowStart: Array.from({ length: values.length + 1 }, (_, row) => row),
  columnIndex: values.map((_, row) => row),
  values,
});

const METHODS = ['gmres', 'bicgstab'];

describeOn(EVERYWHERE, 'solveLinear', ({ run, backend }) => {
  test.each(
    METHODS.flatMap((method) =>
      ['schwarz', 'jacobi', 'none', 'ilu0'].map((preconditioner) => ({ method, preconditioner })),
    ),
  )('$method with $preconditioner recovers a known solution', async (options) => {
    const matrix = convectionMatrix(17);
    const exact = randomValues(matrix.rows, 1);
    const rhs = multiply(matrix, exact);
    const { x, report } = await run(solveThere, matrix, rhs, { ...options, tolerance: 1e-12, restart: 20 });
    expect(report.attempts).toMatchObject([
      { ...options, backend: options.preconditioner === 'ilu0' ? 'cpu' : backend },
    ]);
    expect(largestDifference(x, exact)).toBeLessThan(1e-9);
    const residual =
      Math.hypot(...multiply(matrix, x).map((value, row) => rhs[row] - value)) / Math.hypot(...rhs);
    expect(residual).toBeLessThan(1e-12);
    expect(Math.abs(report.residual - residual)).toBeLessThan(1e-15);
  });

  test('random dominant systems with unsorted, repeated and wildly scaled rows', () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 200 }),
        fc.constantFrom(0, 60),
        fc.constantFrom(...METHODS),
        fc.nat(),
        async (size, decades, method, seed) => {
          const random = seededRandom(seed);
          const matrix = { rows: size, columns: size, rowStart: [0], columnIndex: [], values: [] };
          for (let row = 0; row < size; row++) {
            const scale = 10 ** (decades * (2 * random() - 1));
            const others = Math.floor(9 * random());
            for (let k = 0; k <= others; k++) {
              matrix.columnIndex.push(k === others ? row : Math.floor(size * random()));
              matrix.values.push(scale * (k === others ? 12 : 2 * random() - 1));
            }
            matrix.rowStart.push(matrix.values.length);
          }
          const exact = randomValues(size, seed);
          const { x, report } = await run(solveThere, matrix, multiply(matrix, exact), {
            method,
            tolerance: 1e-12,
          });
          expect(report.backend).toBe(backend);
          expect(largestDifference(x, exact)).toBeLessThan(1e-9);
        },
      ),
      { seed: 3, numRuns: 10 },
    ));

  test.each(METHODS)(
    '%s solves A = 2I in one step, a zero right-hand side and an exact guess in none',
    async (method) => {
      const options = { method, preconditioner: 'none' };
      const doubled = await run(solveThere, diagonal([2, 2, 2, 2]), [2, 2, -2, 2], options);
      expect([...doubled.x]).toEqual([1, 1, -1, 1]);
      expect(doubled.report).toMatchObject({ converged: true, iterations: 1, residual: 0 });

      const matrix = convectionMatrix(4, 0.5);
      const zero = await run(solveThere, matrix, new Float64Array(16), {
        ...options,
        initial: new Float64Array(16).fill(3),
      });
      expect(zero).toMatchObject({
        x: new Float64Array(16),
        report: { converged: true, iterations: 0, residual: 0 },
      });

      const exact = Float64Array.from({ length: 16 }, (_, i) => i);
      const guessed = await run(solveThere, matrix, multiply(matrix, exact), {
        ...options,
        initial: exact,
      });
      expect(guessed).toMatchObject({ x: exact, report: { converged: true, iterations: 0, residual: 0 } });
    },
  );

  test('a zero diagonal is no obstacle', async () => {
    const { x } = await run(
      solveThere,
      fromDense([
        [0, 1, 0],
        [0, 0, 2],
        [4, 0, 0],
      ]),
      [1, 1, 1],
      { tolerance: 1e-12 },
    );
    expect(largestDifference(x, [0.25, 1, 0.5])).toBeLessThan(1e-11);
  });

  test('not converging is an error with the report and the cause', async () => {
    const options = { maxIterations: 3, preconditioner: 'none' };
    await expect(
      run(solveThere, convectionMatrix(17), new Float64Array(289).fill(1), options),
    ).rejects.toMatchObject({
      name: 'MeshfreeError',
      code: 'not-converged',
      message: expect.stringContaining('maxIterations'),
      report: { converged: false, iterations: 3 },
    });
    await expect(
      run(
        solveThere,
        fromDense([
          [1, 2],
          [2, 4],
        ]),
        [1, 0],
        {},
      ),
    ).rejects.toMatchObject({ code: 'not-converged', message: expect.stringContaining('singular') });
    await expect(run(solveThere, diagonal([1, 0, 1]), [1, 1, 1], {})).rejects.toThrow('Row 1 is zero');
  });
});

describeOn([...DOUBLE, ...SINGLE], 'Krylov methods on the device', ({ run, precision }) => {
  test.each([
    { method: 'gmres', restart: 30 },
    { method: 'gmres', restart: 7 },
    { method: 'bicgstab', restart: 30 },
  ])(
    '$method (restart $restart) reads back a few bytes every ten iterations, and the solution once',
    async (options) => {
      const { readBacks, report } = await run(
        async ({ createEngine, solveLinear, spyOn, device, convectionMatrix }, precision, options) => {
          const spy = spyOn(device);
          const engine = await createEngine({ device: spy.device, precision });
          spy.log.readBacks.length = 0;
          const { report } = await solveLinear(convectionMatrix(30, 0.1), new Float64Array(900).fill(1), {
            ...options,
            preconditioner: 'jacobi',
            tolerance: 1e-3,
            engine,
          });
          engine.dispose();
          return { readBacks: spy.log.readBacks, report };
        },
        precision,
        options,
      );
      expect(report.iterations).toBeGreaterThan(20);
      expect(readBacks.filter((bytes) => bytes <= 16).length).toBe(Math.ceil(report.iterations / 10));
      expect(readBacks.filter((bytes) => bytes > 16).length).toBe(1);
    },
  );
});

describeOn([CPU], 'large systems', ({ run }) => {
  test('the product on the workers gives the same bits as on one thread', async () => {
    const [pooled, alone] = await run(async ({ createEngine, solveLinear, convectionMatrix, engine }) => {
      const matrix = convectionMatrix(600);
      matrix.values = matrix.values.map((value) => (value === 4 ? 6 : value));
      const rhs = randomValues(matrix.rows, 1);
      const single = await createEngine({ backend: 'cpu', threads: 1 });
      return [await solveLinear(matrix, rhs, { engine }), await solveLinear(matrix, rhs, { engine: single })];
    });
    expect(pooled.report.residual).toBeLessThan(1e-12);
    expect(largestDifference(pooled.x, alone.x)).toBe(0);
  });
});

describe('solveLinear', () => {
  test('ILU(0) of a shuffled tridiagonal matrix is exact, because the band is found again', async () => {
    const size = 500;
    const random = seededRandom(1);
    const order = Array.from({ length: size }, (_, i) => [random(), i])
      .sort(([a], [b]) => a - b)
      .map(([, i]) => i);
    const matrix = { rows: size, columns: size, rowStart: [0], columnIndex: [], values: [] };
    for (const place of order) {
      for (const other of [place - 1, place, place + 1].filter((k) => k >= 0 && k < size)) {
        matrix.columnIndex.push(order.indexOf(other));
        matrix.values.push(other === place ? 2 : -1);
      }
      matrix.rowStart.push(matrix.values.length);
    }
    const { x, report } = await solveLinear(matrix, new Float64Array(size).fill(2), { tolerance: 1e-9 });
    // The factors are stored in f32, so it takes a step or two more than one.
    expect(report.iterations).toBeLessThanOrEqual(3);
    expect(
      largestDifference(
        x,
        order.map((i) => (i + 1) * (size - i)),
      ),
    ).toBeLessThan(1e-4);
  });

  test('a tolerance below rounding is refused with that reason', async () => {
    await expect(
      solveLinear(convectionMatrix(20), randomValues(400, 1), { tolerance: 1e-20 }),
    ).rejects.toThrow('Rounding alone');
  });

  test.each([
    [{ ...diagonal([1, 1]), columns: 3 }, [1, 1], 'must be square'],
    [{ ...diagonal([1, 1]), columnIndex: [0, 2] }, [1, 1], 'columnIndex[1] must be an integer from 0 to 1'],
    [{ ...diagonal([1, 1]), rowStart: [1, 1, 2] }, [1, 1], 'rowStart must rise from 0'],
    [diagonal([1, NaN]), [1, 1], 'matrix.values[1] is NaN'],
    [diagonal([1, 1]), [1, Infinity], 'rhs[1] is Infinity'],
    [diagonal([1, 1]), [1], 'as long as the matrix has rows'],
  ])('bad input %#', async (matrix, rhs, message) => {
    await expect(solveLinear(matrix, rhs)).rejects.toMatchObject({
      name: 'MeshfreeError',
      message: expect.stringContaining(message),
    });
  });
});

test('a long tridiagonal system is solved by its exact ILU(0), with no multigrid', async () => {
  const rows = 210_000;
  const columns = Array.from({ length: rows }, (_, row) =>
    [row - 1, row, row + 1].filter((k) => k >= 0 && k < rows),
  );
  const matrix = {
    rows,
    columns: rows,
    rowStart: Array.from({ length: rows + 1 }, (_, row) => Math.max(0, Math.min(3 * row - 1, 3 * rows - 2))),
    columnIndex: columns.flat(),
    values: columns.flatMap((own, row) => own.map((column) => (column === row ? 2.01 : -1))),
  };
  const exact = randomValues(rows, 1);
  const { x, report } = await solveLinear(matrix, multiply(matrix, exact), {
    engine: await createEngine({ backend: 'cpu', threads: 1 }),
  });
  expect(report.attempts).toMatchObject([{ preconditioner: 'ilu0' }]);
  expect(report.iterations).toBeLessThan(5);
  expect(largestDifference(x, exact)).toBeLessThan(1e-8);
});
