import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ballPoints } from '../bench/ballJob.ts';
import { inlineExecutor } from '../src/backend/cpu/executor.ts';
import { instantiateKernels } from '../src/backend/cpu/module.ts';
import { SparseProducts } from '../src/backend/cpu/sparseProduct.ts';
import {
  ball,
  box,
  discretize,
  generateNodes,
  nodesFrom,
  prepareLinear,
  solve,
  solveLinear,
} from '../src/index.ts';
import { copyMatrix, transpose } from '../src/linalg/sparse.ts';
import { convectionMatrix, squareProblem } from './support/gallery.ts';
import { largestDifference, multiply, nodalError, randomValues, seededRandom } from './support/measures.ts';
import { failure } from './support/refusal.ts';
import { DOUBLE, describeOn, EVERYWHERE } from './support/targets.ts';

function fromEntries(size, entries) {
  const sorted = entries.toSorted(([a], [b]) => a - b);
  const rowStart = Array.from({ length: size + 1 }, (_, row) => sorted.filter(([own]) => own < row).length);
  return {
    rows: size,
    columns: size,
    rowStart,
    columnIndex: sorted.map(([, column]) => column),
    values: sorted.map(([, , value]) => value),
  };
}

/** A dominant matrix with its columns shuffled, so that its diagonal is mostly zero, and both ways scaled wildly. */
function scrambled(size, seed) {
  const random = seededRandom(seed);
  const columns = Array.from({ length: size }, (_, k) => [random(), k])
    .sort(([a], [b]) => a - b)
    .map(([, k]) => k);
  return columns.flatMap((column, row) => {
    const scale = 10 ** (6 * random() - 3);
    return [
      [row, column, 8 * scale],
      ...Array.from({ length: 4 }, () => [
        row,
        columns[(row + Math.floor(30 * random())) % size],
        scale * (2 * random() - 1),
      ]),
    ];
  });
}

describeOn(EVERYWHERE, 'multigrid', ({ run, backend }) => {
  test('solves on the backend, in about as many iterations at nine times the size', async () => {
    const [small, large] = await run(
      async ({ solveLinear, convectionMatrix, multiply, randomValues, largestDifference, engine }) => {
        const results = [];
        for (const side of [30, 90]) {
          const matrix = convectionMatrix(side, 0.01);
          const exact = randomValues(matrix.rows, 1);
          const { x, report } = await solveLinear(matrix, multiply(matrix, exact), {
            preconditioner: 'multigrid',
            method: 'gmres',
            tolerance: 1e-10,
            engine,
          });
          results.push({ ...report, error: largestDifference(x, exact) });
        }
        return results;
      },
    );
    expect(large.attempts).toMatchObject([{ backend, preconditioner: 'multigrid' }]);
    expect(large.error).toBeLessThan(1e-7);
    expect(large.iterations).toBeLessThanOrEqual(1.5 * small.iterations);
    // Unpreconditioned, it takes several hundred.
    expect(large.iterations).toBeLessThan(50);
  });

  test.each([
    [10, false],
    [50, false],
    [50, true],
  ])(
    'solves the transpose of a grid of side %i as fast, with an approximation: %s',
    async (side, isApproximate) => {
      const { forward, backward, error } = await run(
        async (
          { prepareLinear, convectionMatrix, multiply, randomValues, largestDifference, engine },
          { side, isApproximate },
        ) => {
          const matrix = convectionMatrix(side, 0.01);
          const exact = randomValues(matrix.rows, 1);
          const rhs = new Float64Array(matrix.rows);
          for (let row = 0; row < matrix.rows; row++)
            for (let k = matrix.rowStart[row]; k < matrix.rowStart[row + 1]; k++) {
              matrix.values[k] *= 1 + (4 * row) / matrix.rows;
              rhs[matrix.columnIndex[k]] += matrix.values[k] * exact[row];
            }
          const solver = prepareLinear(matrix, {
            preconditioner: 'multigrid',
            method: 'gmres',
            tolerance: 1e-10,
            engine,
            ...(isApproximate && { approximation: { ...matrix } }),
          });
          const forward = (await solver.solve(multiply(matrix, exact))).report;
          const { x, report } = await solver.solve(rhs, { transposed: true });
          solver.dispose();
          return { forward, backward: report, error: largestDifference(x, exact) };
        },
        { side, isApproximate },
      );
      expect(backward.attempts).toMatchObject([{ backend, preconditioner: 'multigrid' }]);
      expect(error).toBeLessThan(1e-7);
      expect(backward.iterations).toBeLessThanOrEqual(1.25 * forward.iterations + 1);
    },
  );
});

describeOn(DOUBLE, 'multigrid', ({ run }) => {
  test('stays on a device whose bindings hold only a part of each matrix', async () => {
    const { report, error } = await run(
      async ({
        createEngine,
        solveLinear,
        convectionMatrix,
        multiply,
        randomValues,
        largestDifference,
        device,
      }) => {
        const engine = await createEngine({ device, limits: { maxStorageBufferBindingSize: 2 ** 18 } });
        const matrix = convectionMatrix(90, 0.01);
        const exact = randomValues(matrix.rows, 1);
        const { x, report } = await solveLinear(matrix, multiply(matrix, exact), { engine });
        engine.dispose();
        return { report, error: largestDifference(x, exact) };
      },
    );
    expect(report.attempts).toMatchObject([{ backend: 'webgpu', preconditioner: 'multigrid' }]);
    expect(error).toBeLessThan(1e-8);
  });
});

describe('the direct solver', () => {
  test('solves scrambled systems, and their transposes, in a step or two', () =>
    fc.assert(
      fc.asyncProperty(fc.integer({ min: 1, max: 500 }), fc.nat(), async (size, seed) => {
        const entries = scrambled(size, seed);
        const [matrix, transposed] = [
          entries,
          entries.map(([row, column, value]) => [column, row, value]),
        ].map((list) => fromEntries(size, list));
        const exact = randomValues(size, seed);
        const solver = prepareLinear(matrix, { method: 'direct' });
        const [forward, backward] = [
          await solver.solve(multiply(matrix, exact)),
          await solver.solve(multiply(transposed, exact), { transposed: true }),
        ];
        solver.dispose();
        expect(Math.max(forward.report.iterations, backward.report.iterations)).toBeLessThanOrEqual(2);
        expect(largestDifference(forward.x, exact)).toBeLessThan(1e-11);
        expect(largestDifference(backward.x, exact)).toBeLessThan(1e-7);
      }),
      { seed: 2, numRuns: 25 },
    ));

  test('names a singular matrix, also one with a solution', async () => {
    const path = fromEntries(3, [
      [0, 0, 1],
      [0, 1, -1],
      [1, 0, -1],
      [1, 1, 2],
      [1, 2, -1],
      [2, 1, -1],
      [2, 2, 1],
    ]);
    await expect(solveLinear(path, [1, 0, -1], { method: 'direct' })).rejects.toEqual(
      failure('not-converged', 'is a combination of others'),
    );
  });

  test('the default moves on to it when ILU(0) fails', async () => {
    const matrix = fromEntries(400, scrambled(400, 1));
    const { report } = await solveLinear(matrix, randomValues(400, 2));
    expect(report.attempts.map(({ preconditioner }) => preconditioner)).toEqual(['ilu0', 'direct']);
  });

  test('where it fails, neither it nor more fill is tried again', async () => {
    // Each unknown is ten times the one before, so rounding swamps the right-hand side.
    const entries = Array.from({ length: 40 }, (_, k) => [
      [k, k, 1],
      ...(k > 0 ? [[k, k - 1, -10]] : []),
    ]).flat();
    const { code, report } = await solveLinear(fromEntries(40, entries), randomValues(40, 1)).catch(
      (error) => error,
    );
    expect(code).toBe('not-converged');
    expect(report.attempts.map(({ preconditioner }) => preconditioner)).toEqual(['ilu0', 'direct', 'ilut']);
  });

  test('the norm of the inverse of the second difference is (n + 1)² / 8', async () => {
    const entries = Array.from({ length: 99 }, (_, k) => [
      [k, k - 1, -1],
      [k, k, 2],
      [k, k + 1, -1],
    ])
      .flat()
      .filter(([, column]) => column >= 0 && column < 99);
    expect(await prepareLinear(fromEntries(99, entries)).inverseNorm()).toBeCloseTo(1250, 2);
  });
});

describe('incomplete factors', () => {
  const matrix = convectionMatrix(40);
  const exact = randomValues(matrix.rows, 1);
  const iterationsWith = async (options, system = matrix) => {
    const wanted = exact.subarray(0, system.rows);
    const { x, report } = await solveLinear(system, multiply(system, wanted), {
      method: 'gmres',
      ...options,
    });
    expect(largestDifference(x, wanted)).toBeLessThan(1e-6);
    return report.iterations;
  };

  test.each([5, 200, 300])('ILU(0) of a full matrix of %i rows is its LU', async (size) => {
    const values = randomValues(size * size, 3).map((x, k) => (k % (size + 1) === 0 ? size / 3 + 2 : x));
    const rowStart = Array.from({ length: size + 1 }, (_, row) => size * row);
    const full = {
      rows: size,
      columns: size,
      rowStart,
      columnIndex: Array.from(values, (_, k) => k % size),
      values,
    };
    // The factors are f32, so each iteration gains some seven digits.
    expect(await iterationsWith({ preconditioner: 'ilu0' }, full)).toBeLessThanOrEqual(2);
  });

  test.each([
    ['ilut', { fill: 100 }],
    ['h-lu', {}],
  ])('%s gets better as its tolerance falls, and ends as an exact LU', async (preconditioner, options) => {
    const counts = [];
    for (const dropTolerance of [0.1, 1e-3, 1e-13])
      counts.push(await iterationsWith({ preconditioner, dropTolerance, ...options }));
    expect(counts[0]).toBeGreaterThan(counts[1]);
    expect(counts[1]).toBeGreaterThan(counts[2]);
    // ILUT stores its factors in f32.
    expect(counts[2]).toBeLessThanOrEqual(preconditioner === 'ilut' ? 3 : 2);
  });

  test.each(['ilu0', 'ilut'])(
    '%s serves the transposed system as well as its own',
    async (preconditioner) => {
      const solver = prepareLinear(matrix, { preconditioner });
      const forward = await solver.solve(multiply(matrix, exact));
      const backward = await solver.solve(multiply(transpose(copyMatrix(matrix)), exact), {
        transposed: true,
      });
      solver.dispose();
      expect(largestDifference(backward.x, exact)).toBeLessThan(1e-8);
      expect(backward.report.iterations).toBeLessThanOrEqual(forward.report.iterations + 5);
    },
  );

  test.each(['auto', 'multigrid'])(
    'with %s, the transposed solves behind the norm of an inverse converge on Halton nodes',
    async (preconditioner) => {
      const problem = {
        domain: ball([0, 0, 0], 1),
        equation: { diffusion: 1, source: 1 },
        boundary: [{ value: 0 }],
      };
      const { report } = await solve(problem, {
        nodes: nodesFrom({ dimension: 3, ...ballPoints(20_000, 3700) }),
        inverseNorm: true,
        solver: { preconditioner, maxIterations: 16 },
      });
      // The solution is (1 − r²) / 6. Negative weights raise the norm a little above its peak.
      expect(6 * report.inverseNorm).toBeGreaterThan(0.99);
      expect(6 * report.inverseNorm).toBeLessThan(1.1);
    },
  );

  test('the default holds on a strongly indefinite problem', async () => {
    const wave = (x, y, z) => Math.sin(5 * (x + y + z));
    const u = await solve(
      { domain: ball([0, 0, 0], 1), equation: { diffusion: 1, reaction: -75 }, boundary: [{ value: wave }] },
      { nodes: 20_000, checks: false },
    );
    expect(u.report.attempts.map(({ preconditioner }) => preconditioner)).toEqual(['two-level']);
    expect(nodalError(u, wave)).toBeLessThan(0.1);
  });

  test('ILUT pivots past zeros on the diagonal', async () => {
    expect(
      await iterationsWith(
        { preconditioner: 'ilut', dropTolerance: 1e-8, fill: 100 },
        fromEntries(300, scrambled(300, 3)),
      ),
    ).toBeLessThan(8);
  });

  test("the caller's own preconditioner is used on the unscaled residual", async () => {
    const scales = Array.from({ length: 50 }, (_, k) => 3 ** (k % 9));
    expect(
      await iterationsWith(
        { preconditioner: (residual) => residual.map((value, k) => value / scales[k]) },
        fromEntries(
          50,
          scales.map((scale, k) => [k, k, scale]),
        ),
      ),
    ).toBe(1);
  });

  test.each(['ilut', 'h-lu', 'direct', 'multigrid'])(
    '%s of a smaller stencil preconditions a larger one',
    async (preconditioner) => {
      const nodes = await generateNodes(ball([0, 0], 1), { count: 1500 });
      const [large, approximation] = await Promise.all(
        [5, 2].map((degree) => discretize({ diffusion: 1 }, nodes, { degree, boundaryRows: 'identity' })),
      );
      expect(await iterationsWith({ preconditioner, approximation }, large)).toBeLessThan(70);
    },
  );

  test.each(['natural', 'raster', 'morton', 'reverse-cuthill-mckee', 'nested-dissection'])(
    'solve takes the %s order',
    async (ordering) => {
      const { problem, exact: u } = squareProblem();
      const solution = await solve(problem, {
        nodes: 1500,
        solver: { ordering, preconditioner: 'ilut', preconditionerDegree: 2 },
      });
      expect(nodalError(solution, u)).toBeLessThan(1e-5);
      expect(solution.report.iterations).toBeLessThan(30);
    },
  );

  test('multigrid takes ghost nodes, and its iterations stay level in 3D', async () => {
    const problem = {
      domain: box([0, 0, 0], [1, 1, 1]),
      equation: { diffusion: 1, source: 2 },
      boundary: [{ where: 'xmin', value: 0 }, { flux: 0 }],
    };
    const [small, large] = await Promise.all(
      [2500, 20_000].map((nodes) =>
        solve(problem, { nodes, checks: false, solver: { preconditioner: 'multigrid', method: 'gmres' } }),
      ),
    );
    expect(nodalError(large, (x) => 2 * x - x * x)).toBeLessThan(1e-8);
    expect(large.report.iterations).toBeLessThan(1.5 * small.report.iterations);
  });

  test.each([
    [{ ordering: 'morton' }, 'places of the unknowns'],
    [{ method: 'direct', preconditioner: 'ilu0' }, 'left out'],
    [{ approximation: convectionMatrix(3) }, 'approximation.rows'],
    [{ preconditioner: () => [1] }, "preconditioner's result"],
  ])('%j is refused', (options, words) =>
    expect(solveLinear(matrix, exact, options)).rejects.toEqual(failure('invalid-argument', words)),
  );
});

test('a matrix that one WebAssembly memory does not hold is spread over several', async () => {
  const matrix = copyMatrix(convectionMatrix(30));
  const kernels = instantiateKernels();
  const x = randomValues(matrix.rows, 1);
  const apply = new SparseProducts(kernels, inlineExecutor(), 500).add(
    matrix,
    new Float64Array(matrix.rows).fill(1),
  );
  const [input, out] = [kernels.store(x), kernels.allocate(8 * matrix.rows)];
  await apply(out, input);
  expect(largestDifference(kernels.doubles(out, matrix.rows), multiply(matrix, x))).toBeLessThan(1e-14);
});
