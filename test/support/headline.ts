// The two headline accuracy checks. `npm test` runs them on the CPU and `npm run test:full` on the adapters.
import { expect, test } from 'vitest';
import { SHARP } from './gallery.ts';

export async function measureSharp(kit, name, tolerance, side, scatteredCount) {
  const {
    approximate,
    engine,
    SHARP,
    cube,
    linspace,
    gridPoints,
    randomPointsIn,
    sampleAt,
    largestDifference,
    largestOf,
  } = kit;
  const { f, dimension } = SHARP[name];
  const field = await approximate(f, cube(dimension), { tolerance, engine });
  const axes = Array(dimension).fill(linspace(-1, 1, side));
  const onGrid = sampleAt(f, gridPoints(axes), dimension);
  const points = randomPointsIn(field.domain, scatteredCount);
  const scattered = sampleAt(f, points, dimension);
  const errors = [
    largestDifference(await field.evaluateGrid(axes), onGrid),
    largestDifference(await field.evaluate(points), scattered),
    largestDifference(
      sampleAt((...point) => field.at(...point), points, dimension),
      scattered,
    ),
  ];
  return { report: field.report, error: Math.max(...errors) / largestOf(onGrid) };
}

export function testSharpFunctions({ run, usesGpu, backend }, names) {
  test.each(names)('%s at the tightest tolerance', async (name) => {
    const { report, error } = await run(
      measureSharp,
      name,
      1e-16,
      { U3: 5000, U7b: 200, U8f: 60 }[name],
      usesGpu ? 300 : 3000,
    );
    expect(report).toMatchObject({ converged: true, backend, precision: 'double', warnings: [] });
    expect(error).toBeLessThanOrEqual(usesGpu ? 1e-11 : 1e-13);
    expect(report.points).toBeLessThanOrEqual(1.2 * SHARP[name].points);
  });
}

export async function solveSquare({ solve, squareProblem, nodalError, engine }, nodes, degree) {
  const { problem, exact } = squareProblem();
  const u = await solve(problem, { nodes, degree, engine });
  return { error: nodalError(u, exact), count: u.values.length, report: u.report };
}

export function testFineSquare({ run, usesGpu, backend }) {
  test('the unit square at 8,000 nodes and degree 6', async () => {
    const { error, report } = await run(solveSquare, 8000, 6);
    expect(error).toBeLessThanOrEqual(1e-9);
    expect(report.attempts).toMatchObject([{ backend }]);
    expect(report.stencils[usesGpu ? 'onDevice' : 'onCpu']).toBeGreaterThanOrEqual(
      0.95 * report.stencils.count,
    );
  });
}
