import { expect, test } from 'vitest';
import { readMesh } from '../../src/index.ts';
import { meshfree, scratchFolder } from '../support/command.ts';
import { largestDifference } from '../support/measures.ts';
import { publicFile, publicPath } from '../support/publicData.ts';
import { BROWSER_CPU, CPU, DOUBLE, describeOn } from '../support/targets.ts';

const folder = scratchFolder();
const PARTS = ['angle_block.STL', 'plate_holes.STL'];

test.each([
  ['angle_block.STL', 1.145523],
  ['plate_holes.STL', 767362.1],
  ['7_8ths_cube.stl', 56000],
  ['two_objects_mixed_case_names.stl', 2],
  ['HalfDonut-binary.stl', 2.343149],
  ['HalfDonut-text.stl', 2.343149],
  ['bifurcation.stl', 9.835843e-6],
])('%s has the volume %s, and the command line solves in it', (name, volume) => {
  const { status, stdout } = meshfree(
    folder,
    'solve',
    publicPath(`meshes/${name}`),
    ...'--source 10 --value 0 --nodes 20000 --out u.vtu --json'.split(' '),
  );
  expect(status).toBe(0);
  const report = JSON.parse(stdout);
  expect(report.volume / volume).toBeCloseTo(1, 6);
  // Positive, and below the centre of the ball of equal volume (Talenti's inequality).
  expect(report.minimum).toBeGreaterThan(-1e-3 * report.maximum);
  expect(report.maximum).toBeLessThan((10 / 6) * ((3 * volume) / (4 * Math.PI)) ** (2 / 3));
});

test('the teapot is open', () => {
  expect(() => readMesh(publicFile('meshes/teapot.stl'))).toThrow(
    expect.objectContaining({
      code: 'open-mesh',
      value: 64,
      message: expect.stringContaining('64 edges are open'),
    }),
  );
});

test.each(['angle_block.STL', 'HalfDonut-text.stl'])('half of %s is a truncated file', (name) => {
  const bytes = publicFile(`meshes/${name}`);
  expect(() => readMesh(bytes.slice(0, bytes.length / 2))).toThrow(
    expect.objectContaining({ code: 'truncated-file' }),
  );
});

async function solvePart(kit, bytes, nodes, probes, onCpu) {
  const {
    solve,
    readMesh,
    partProblem,
    nodalError,
    randomPointsIn,
    sampleAt,
    largestDifference,
    createEngine,
  } = kit;
  const { problem, exact } = partProblem(readMesh(bytes));
  const u = await solve(problem, {
    nodes,
    degree: 4,
    engine: onCpu ? await createEngine({ backend: 'cpu', threads: 1 }) : kit.engine,
  });
  const points = randomPointsIn(u.domain, probes);
  const between = await u.evaluate(points);
  return {
    report: u.report,
    values: u.values,
    between,
    atNodes: nodalError(u, exact),
    betweenNodes: largestDifference(between, sampleAt(exact, points, 3)),
  };
}

describeOn([CPU, BROWSER_CPU], 'real parts', ({ run }) => {
  test.each(PARTS)('%s at 25,000 nodes', async (name) => {
    const { atNodes, betweenNodes } = await run(solvePart, publicFile(`meshes/${name}`), 25_000, 50_000);
    expect(atNodes).toBeLessThanOrEqual(3e-7);
    expect(betweenNodes).toBeLessThanOrEqual(1e-6);
  });
});

describeOn(DOUBLE, 'real parts', ({ run }) => {
  test.each(PARTS)('%s at 6,000 nodes agrees with the CPU', async (name) => {
    const bytes = publicFile(`meshes/${name}`);
    const [device, cpu] = [
      await run(solvePart, bytes, 6000, 2000, false),
      await run(solvePart, bytes, 6000, 2000, true),
    ];
    expect(device.report.attempts).toMatchObject([{ backend: 'webgpu' }]);
    expect(device.report.stencils.onDevice).toBeGreaterThan(0.95 * device.report.stencils.count);
    expect(largestDifference(device.values, cpu.values)).toBeLessThan(1e-10);
    expect(largestDifference(device.between, cpu.between)).toBeLessThan(1e-9);
    expect(device.betweenNodes).toBeLessThan(1e-5);
  });
});
