// The patch, contraction and stencil kernels against plain formulas.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  largestDifference,
  largestOf,
  multiply,
  randomValues,
  seededRandom,
  solveDense,
} from './support/measures.ts';
import { describeOn, EVERYWHERE } from './support/targets.ts';

const check = (numRuns, ...property) => fc.assert(fc.asyncProperty(...property), { seed: 2, numRuns });
const shapes = (longest) => fc.array(fc.integer({ min: 1, max: longest }), { minLength: 1, maxLength: 3 });
const lengthOf = (shape) => shape.reduce((a, b) => a * b, 1);
/** Far outside the range of f32. */
const magnitudes = fc.constantFrom(1, 1e-60, 1e60);

function contractPlainly(shape, values, axis, { inputs, outputs, values: matrix }) {
  const before = lengthOf(shape.slice(0, axis));
  return Float64Array.from({ length: (values.length / inputs) * outputs }, (_, index) => {
    const [a, j, b] = [
      index % before,
      Math.floor(index / before) % outputs,
      Math.floor(index / before / outputs),
    ];
    let sum = 0;
    for (let i = 0; i < inputs; i++) sum += matrix[i * outputs + j] * values[a + before * (i + inputs * b)];
    return sum;
  });
}

const chebyshev = (size) =>
  Float64Array.from({ length: size }, (_, j) => (size === 1 ? 0 : -Math.cos((Math.PI * j) / (size - 1))));

/** Exponents in graded order: 1, x, y, xx, xy, yy, … */
function exponentsUpTo(dimension, degree) {
  const exactly = (axes, total) =>
    axes === 1
      ? [[total]]
      : Array.from({ length: total + 1 }, (_, rest) =>
          exactly(axes - 1, rest).map((tail) => [total - rest, ...tail]),
        ).flat();
  return Array.from({ length: degree + 1 }, (_, total) => exactly(dimension, total)).flat();
}

const monomial = (exponents, point) =>
  exponents.reduce((value, power, axis) => value * point[axis] ** power, 1);
const distance = (a, b) => Math.hypot(...a.map((x, axis) => x - b[axis]));

/** The origin, then well-separated points of the unit ball. */
function stencilNodes(dimension, size, seed) {
  const random = seededRandom(seed);
  const nodes = [Array(dimension).fill(0)];
  while (nodes.length < size) {
    const point = nodes[0].map(() => 2 * random() - 1);
    if (
      Math.hypot(...point) < 1 &&
      nodes.every((node) => distance(node, point) > 1.1 / size ** (1 / dimension))
    )
      nodes.push(point);
  }
  return nodes;
}

const byAxis = (nodes) => nodes[0].flatMap((_, axis) => nodes.map((node) => node[axis]));

/** The full saddle-point system, by LU. */
function plainWeights(nodes, operator, { dimension, degree, exponent }) {
  const monomials = exponentsUpTo(dimension, degree);
  const terms = exponentsUpTo(dimension, 2);
  const onSpline = (node) => {
    const r = Math.hypot(...node);
    if (r === 0) return 0;
    return terms.reduce((sum, term, k) => {
      const order = term.reduce((a, b) => a + b);
      const along = monomial(
        term,
        node.map((x) => -x),
      );
      const second =
        (exponent - 2) * r ** (exponent - 4) * along + (term.includes(2) ? r ** (exponent - 2) : 0);
      return (
        sum + operator[k] * [r ** exponent, exponent * r ** (exponent - 2) * along, exponent * second][order]
      );
    }, 0);
  };
  const matrix = [
    ...nodes.map((a) => [
      ...nodes.map((b) => distance(a, b) ** exponent),
      ...monomials.map((powers) => monomial(powers, a)),
    ]),
    ...monomials.map((powers) => [...nodes.map((node) => monomial(powers, node)), ...monomials.map(() => 0)]),
  ];
  const rhs = [
    ...nodes.map(onSpline),
    ...monomials.map((powers, k) => (operator[k] ?? 0) * (powers.includes(2) ? 2 : 1)),
  ];
  return solveDense(matrix, rhs).slice(0, nodes.length);
}

describeOn(EVERYWHERE, 'kernels', ({ run, name, roundoff, precision }) => {
  const kernelShapes = precision === 'single' ? ['shared', 'alone'] : ['shared'];
  const inEachShape = test.each(kernelShapes);
  // Dawn's OpenGL ES adapter has no subgroups.
  const inEachContraction = test.each(
    name === 'Chromium, single' ? [...kernelShapes, 'square'] : kernelShapes,
  );

  inEachContraction(
    'contraction along any axes, in any order, of several tensors at once: %s',
    (kernelShape) => {
      const steps = fc.array(fc.record({ axis: fc.nat(2), outputs: fc.integer({ min: 1, max: 35 }) }), {
        minLength: 1,
        maxLength: 3,
      });
      const tensors = fc.array(fc.record({ shape: shapes(19), steps, magnitude: magnitudes }), {
        minLength: 1,
        maxLength: 3,
      });
      return check(12, tensors, fc.nat(), async (cases, seed) => {
        const expected = [];
        const contractions = cases.map(({ shape, steps, magnitude }, c) => {
          const sizes = [...shape];
          const values = randomValues(lengthOf(shape), seed).map((x) => x * magnitude);
          expected[c] = values;
          const matrices = steps.map(({ axis: anyAxis, outputs }, s) => {
            const axis = anyAxis % shape.length;
            // Rows sum to at most 1, so no result exceeds the magnitude.
            const matrix = {
              inputs: sizes[axis],
              outputs,
              values: randomValues(sizes[axis] * outputs, seed + s + 1).map((x) => x / sizes[axis]),
            };
            expected[c] = contractPlainly(sizes, expected[c], axis, matrix);
            sizes[axis] = outputs;
            return { axis, matrix };
          });
          return { shape, values, steps: matrices };
        });
        const results = await run(
          ({ contractInShape }, batch, shape) => contractInShape(shape, batch),
          contractions,
          kernelShape,
        );
        for (const [c, { magnitude }] of cases.entries())
          expect(largestDifference(results[c], expected[c])).toBeLessThan(16 * roundoff * magnitude);
      });
    },
  );

  inEachContraction(
    'contraction to each count of outputs about the widths of its tiles: %s',
    async (kernelShape) => {
      const shape = [3, 18, 23];
      const values = randomValues(lengthOf(shape), 1);
      // Alone, with and without a spare output, and then together.
      for (const counts of [[1], [8], [9], [16], [17], [18], [33], [1, 2, 7, 9, 15, 17, 25, 32, 49]]) {
        const matrices = counts.map((outputs) => ({
          inputs: 18,
          outputs,
          values: randomValues(18 * outputs, outputs).map((x) => x / 18),
        }));
        const results = await run(
          ({ contractInShape }, batch, shape) => contractInShape(shape, batch),
          matrices.map((matrix) => ({ shape, values, steps: [{ axis: 1, matrix }] })),
          kernelShape,
        );
        for (const [k, matrix] of matrices.entries())
          expect(largestDifference(results[k], contractPlainly(shape, values, 1, matrix))).toBeLessThan(
            16 * roundoff,
          );
      }
    },
  );

  inEachContraction('cosine transforms along any axis, alone or beside another matrix: %s', (kernelShape) => {
    const fibres = fc.tuple(
      fc.integer({ min: 1, max: 11 }),
      fc.constantFrom(17, 33, 65, 129),
      fc.integer({ min: 1, max: 9 }),
    );
    return check(12, fibres, fc.boolean(), fc.nat(), async (shape, hasOther, seed) => {
      const size = shape[1];
      const halfAtEnds = (index) => (index % (size - 1) === 0 ? 0.5 : 1);
      const cosines = Float64Array.from({ length: size * size }, (_, at) => {
        const [j, k] = [Math.floor(at / size), at % size];
        const turns = (k * (size - 1 - j)) % (2 * size - 2);
        return (2 * halfAtEnds(j) * halfAtEnds(k) * Math.cos((Math.PI * turns) / (size - 1))) / (size - 1);
      });
      const transform = { inputs: size, outputs: size, values: cosines, fastAt: chebyshev(size) };
      const other = {
        inputs: size,
        outputs: 5,
        values: randomValues(5 * size, seed + 1).map((x) => x / size),
      };
      const [values, matrices] = [
        randomValues(lengthOf(shape), seed),
        hasOther ? [transform, other] : [transform],
      ];
      const results = await run(
        ({ contractInShape }, batch, shape) => contractInShape(shape, batch),
        matrices.map((matrix) => ({ shape, values, steps: [{ axis: 1, matrix }] })),
        kernelShape,
      );
      for (const [k, matrix] of matrices.entries())
        expect(largestDifference(results[k], contractPlainly(shape, values, 1, matrix))).toBeLessThan(
          16 * roundoff,
        );
    });
  });

  inEachShape(
    'barycentric patches reproduce polynomials, also at their nodes, and blend by their bumps: %s',
    (kernelShape) =>
      check(
        12,
        shapes(14),
        fc.integer({ min: 1, max: 300 }),
        magnitudes,
        fc.nat(),
        async (shape, count, magnitude, seed) => {
          const dimension = shape.length;
          const axes = shape.map(chebyshev);
          const polynomial = (patch, point) =>
            magnitude *
            point.reduce((value, x, axis) => value * ((x + patch) / (1 + patch)) ** (shape[axis] - 1), 1);
          const patches = [0, 1].map((patch) => ({
            kind: 'tensor',
            axes,
            values: Float64Array.from({ length: lengthOf(shape) }, (_, index) =>
              polynomial(
                patch,
                axes.map(
                  (points, axis) =>
                    points[Math.floor(index / lengthOf(shape.slice(0, axis))) % points.length],
                ),
              ),
            ),
          }));
          const local = randomValues(2 * count * dimension, seed);
          local.set(axes.map((points) => points[seed % points.length]));
          const bumps = randomValues(2 * count, seed + 1).map((x) => Math.exp(9 * x - 9));
          const entryValue = (entry) =>
            polynomial(
              Number(entry >= count),
              Array.from(local.slice(entry * dimension, (entry + 1) * dimension)),
            );
          const expected = Array.from(
            { length: count },
            (_, i) =>
              (bumps[i] * entryValue(i) + bumps[count + i] * entryValue(count + i)) /
              (bumps[i] + bumps[count + i]),
          );
          const batch = {
            dimension,
            patches,
            local,
            bumps,
            patchStart: Int32Array.of(0, count, 2 * count),
            pointStart: Int32Array.from({ length: count + 1 }, (_, i) => 2 * i),
            pointEntries: Int32Array.from({ length: 2 * count }, (_, k) => (k >> 1) + (k & 1) * count),
          };
          const actual = await run(
            ({ backend, inShape }, batch, shape) => inShape(shape, () => backend.evaluatePatches(batch)),
            batch,
            kernelShape,
          );
          expect(largestDifference(actual, expected)).toBeLessThan(64 * roundoff * magnitude);
        },
      ),
  );

  test('spline patches equal their defining sum', () =>
    check(
      8,
      fc.integer({ min: 1, max: 3 }),
      fc.constantFrom(3, 5, 7),
      fc.integer({ min: 1, max: 90 }),
      fc.nat(),
      async (dimension, exponent, count, seed) => {
        const shape = { dimension, exponent, degree: 3, size: 21 + (seed % 2) };
        const nodes = stencilNodes(dimension, shape.size, seed);
        const monomials = exponentsUpTo(dimension, 3);
        const coefficients = randomValues(shape.size + monomials.length, seed);
        const local = randomValues(count * dimension, seed + 1).map((x) => x / 2);
        const expected = Array.from({ length: count }, (_, i) => {
          const point = Array.from(local.slice(i * dimension, (i + 1) * dimension));
          const basis = [
            ...nodes.map((node) => (exponent === 5 ? -1 : 1) * distance(node, point) ** exponent),
            ...monomials.map((powers) => monomial(powers, point)),
          ];
          return basis.reduce((sum, value, k) => sum + value * coefficients[k], 0);
        });
        const range = (length) => Int32Array.from({ length }, (_, i) => i);
        const patches = [
          { kind: 'spline', shape, data: Float64Array.from([...byAxis(nodes), ...coefficients]) },
        ];
        const batch = {
          dimension,
          patches,
          local,
          bumps: new Float64Array(count).fill(1),
          patchStart: Int32Array.of(0, count),
          pointStart: range(count + 1),
          pointEntries: range(count),
        };
        const actual = await run(({ backend }, batch) => backend.evaluatePatches(batch), batch);
        expect(largestDifference(actual, expected)).toBeLessThan(64 * roundoff * 2 ** exponent);
      },
    ));

  // The 3D sizes keep their factors in workgroup memory and in storage; 173 is the largest default on a device.
  test.each([
    { dimension: 1, degree: 2, size: 7, exponent: 3 },
    { dimension: 2, degree: 3, size: 22, exponent: 7 },
    { dimension: 3, degree: 2, size: 22, exponent: 5 },
    { dimension: 3, degree: 6, size: 173, exponent: 5 },
  ])('stencil weights equal those of the full system: $dimension D, degree $degree', (shape) =>
    check(shape.size > 100 ? 1 : 4, magnitudes, fc.nat(), async (magnitude, seed) => {
      const terms = exponentsUpTo(shape.dimension, 2).length;
      const stencils = [0, 1, 2].map((k) => ({
        nodes: stencilNodes(shape.dimension, shape.size, seed + k),
        operator: Array.from(randomValues(terms, seed + k), (x) => x * magnitude),
      }));
      const batch = {
        shape,
        count: 3,
        offsets: Float64Array.from(stencils.flatMap(({ nodes }) => byAxis(nodes))),
        operators: Float64Array.from(stencils.flatMap(({ operator }) => operator)),
      };
      const { weights, solved } = await run(({ backend }, batch) => backend.solveStencils(batch), batch);
      const expected = stencils.flatMap(({ nodes, operator }) => plainWeights(nodes, operator, shape));
      expect([...solved]).toEqual([1, 1, 1]);
      // The local systems have condition numbers up to about 1e5.
      expect(largestDifference(weights, expected)).toBeLessThan(1e5 * roundoff * largestOf(expected));
    }),
  );

  test('the sparse product is right for rows of any length, whether their columns lie close or far apart', async () => {
    const rows = 66_000;
    const matrix = { rows, columns: rows, rowStart: [0], columnIndex: [], values: [] };
    for (let row = 0; row < rows; row++) {
      const slice = row >> 6;
      // The slices span just under and just over what 16 bits count.
      const [least, span] = [slice % 400, [300, 65_535, 65_536][slice % 3]];
      // Each span meets each mix of pairs, fours and single entries.
      const length = slice > 68 && slice < 1025 ? 0 : (slice % 23) - (row % 3);
      for (let k = 0; k < length; k++)
        matrix.columnIndex.push(least + Math.floor((span * (k + 1)) / length) * Math.min(k, 1));
      matrix.rowStart.push(matrix.columnIndex.length);
    }
    matrix.values = randomValues(matrix.columnIndex.length, 1);
    const x = randomValues(rows, 2);
    const found = await run(
      async ({ backend }, given, vector) => {
        const { rowStart, columnIndex } = given;
        const space = await backend.openKrylovSpace({
          matrix: {
            ...given,
            rowStart: Int32Array.from(rowStart),
            columnIndex: Int32Array.from(columnIndex),
          },
          rowScale: new Float64Array(vector.length).fill(1),
          vectorCount: 2,
          restart: 1,
        });
        space.start(vector, 1, 0);
        await space.multiply(1, 0);
        return space.readVector(1).finally(() => space.close());
      },
      matrix,
      x,
    );
    expect(largestDifference(found, multiply(matrix, x))).toBeLessThan(32 * roundoff);
  });

  test('a stencil in a plane is flagged, and its neighbours in the batch are not', async () => {
    const shape = { dimension: 3, degree: 2, size: 22, exponent: 5 };
    const sound = stencilNodes(3, 22, 1);
    const offsets = Float64Array.from(
      [sound, sound.map(([x, y]) => [x, y, 0.3 * x - 0.5 * y]), sound].flatMap(byAxis),
    );
    const { solved, weights } = await run(({ backend }, batch) => backend.solveStencils(batch), {
      shape,
      count: 3,
      offsets,
      operators: new Float64Array(30).fill(1),
    });
    expect([...solved]).toEqual([1, 0, 1]);
    expect(weights.slice(44)).toEqual(weights.slice(0, 22));
  });
});
