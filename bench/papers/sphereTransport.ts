// Bollig, "Multi-GPU solutions of geophysical PDEs with radial basis function-generated finite differences".
import {
  discretize,
  type EvolveOptions,
  evolve,
  generateNodes,
  orderNodes,
  solveStokesLike,
  sphere,
  surfaceOperators,
} from 'meshfree-gpu';
import { atLeast, atMost, type Experiment, type Finding, within, withinFactor } from './finding.js';
import { maximalDeterminant } from './parts.js';
import {
  BELL,
  bell,
  errorAt,
  harmonic,
  manufacturedFlow,
  relativeError,
  surfaceGradient,
  TURN,
  VORTEX,
  vortex,
} from './sphereProblems.js';

const SIZES = [17, 31, 50, 101];
const near = (quantity: string, expected: number, measured: number): Finding => ({
  ...within(quantity, expected, measured, 0.03 * expected),
  band: 'within 3%',
});
const pointAt = (points: Float64Array, node: number): [number, number, number] => [
  points[3 * node],
  points[3 * node + 1],
  points[3 * node + 2],
];
const largestGap = (a: Float64Array, b: Float64Array): number =>
  a.reduce((most, value, k) => Math.max(most, Math.abs(value - b[k])), 0);

async function pattern(): Promise<Finding[]> {
  const nodes = await generateNodes(sphere(), { count: 6400, method: 'minimum-energy' });
  const { rows, rowStart, columnIndex } = await discretize({ diffusion: 1 }, nodes, {
    domain: sphere(),
    stencilSize: 50,
  });
  const widthIn = (order: Int32Array): number => {
    const places = new Int32Array(rows);
    for (const [place, node] of order.entries()) places[node] = place;
    return (
      places.reduce(
        (most, place, row) =>
          columnIndex
            .subarray(rowStart[row], rowStart[row + 1])
            .reduce((own, column) => Math.max(own, Math.abs(places[column] - place)), most),
        0,
      ) / rows
    );
  };
  return [
    within('percentage of entries that are not zero', 0.78, (100 * columnIndex.length) / rows ** 2, 0.005),
    atLeast(
      'half-width of the pattern in a scattered order, over N (plot)',
      0.9,
      widthIn(new Int32Array(rows).map((_, k) => (k * 3947) % rows)),
    ),
    // A stencil reaches 2√(n/N) = 0.18 along the axis, and a cell is 0.11 wide.
    atMost('the same in raster order (plot)', 0.15, widthIn(orderNodes(nodes, 'raster'))),
  ];
}

async function rollUp(count: number, expected: Record<number, number[]>): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const [k, stencilSize] of SIZES.entries()) {
    const run = await evolve(VORTEX, {
      nodes: maximalDeterminant(count),
      stencilSize,
      hyperviscosity: 'vortex',
      step: 0.05,
    });
    for (const [time, errors] of Object.entries(expected)) {
      const source = time === '10' && stencilSize === 50 ? '' : ' (recomputed)';
      findings.push(
        near(
          `error, N = ${count}, n = ${stencilSize}, t = ${time}${source}`,
          errors[k],
          await errorAt(run, Number(time), vortex),
        ),
      );
    }
    run.dispose();
  }
  return findings;
}

const startBell = (
  count: number,
  stencilSize: number,
  options: EvolveOptions = {},
): ReturnType<typeof evolve> =>
  evolve(BELL, {
    nodes: maximalDeterminant(count),
    stencilSize,
    hyperviscosity: 'bell',
    step: TURN / 1000,
    ...options,
  });

async function revolutions(): Promise<Finding[]> {
  const expected = [
    [2.37e-1, 6.38e-1],
    [5.71e-2, 2.24e-1],
    [2.55e-2, 5.11e-2],
    [9.28e-3, 1.42e-2],
  ];
  const findings: Finding[] = [];
  for (const [k, stencilSize] of SIZES.entries()) {
    const run = await startBell(4096, stencilSize);
    await run.advanceTo(TURN / 4);
    const values = await run.values();
    findings.push(
      within(
        `z of the highest node after a quarter turn, n = ${stencilSize}`,
        1,
        run.nodes.points[3 * values.indexOf(Math.max(...values)) + 2],
        1e-9,
      ),
    );
    for (const [j, turns] of [1, 10].entries())
      findings.push(
        near(
          `error after ${turns} turns, N = 4096, n = ${stencilSize} (recomputed)`,
          expected[k][j],
          await errorAt(run, turns * TURN, bell),
        ),
      );
    run.dispose();
  }
  return findings;
}

async function fineBell(): Promise<Finding[]> {
  const bare = await startBell(10_201, 101, { hyperviscosity: false });
  await bare.advanceTo(2 * TURN).catch(() => {});
  return [
    near(
      'error after 10 turns, N = 10201, n = 101 (recomputed)',
      4.89e-3,
      await errorAt(await startBell(10_201, 101), 10 * TURN, bell),
    ),
    atMost('turns before it fails without hyperviscosity', 1, bare.time / TURN),
  ];
}

async function gradients(): Promise<Finding[]> {
  const Y = harmonic(3, 2);
  const f = (x: number, y: number, z: number): number => Y(x, y, z) * Math.sin(20 * x);
  const errorsOn = async (count: number, weights: 'direct' | 'indirect'): Promise<number> => {
    const nodes = maximalDeterminant(count);
    const [{ rowStart, columnIndex, values }] = (await surfaceOperators(nodes, { weights })).gradient;
    const slopes = new Float64Array(count).map((_, row) =>
      values
        .subarray(rowStart[row], rowStart[row + 1])
        .reduce(
          (sum, weight, k) => sum + weight * f(...pointAt(nodes.points, columnIndex[rowStart[row] + k])),
          0,
        ),
    );
    return relativeError(slopes, nodes.points, (...point) => surfaceGradient(f, ...point)[0]);
  };
  const findings: Finding[] = [];
  const direct: number[] = [];
  for (const count of [1024, 4096, 10_201]) {
    direct.push(await errorsOn(count, 'direct'));
    findings.push(
      withinFactor(
        `indirect error over direct, N = ${count} (plot)`,
        1,
        (await errorsOn(count, 'indirect')) / direct[direct.length - 1],
        1.1,
      ),
    );
  }
  return [...findings, atMost('error at N = 10201 over that at 1024 (plot)', 0.01, direct[2] / direct[0])];
}

async function partitions(): Promise<Finding[]> {
  const results: Float64Array[] = [];
  for (const count of [1, 2, 4, 10]) {
    const run = await startBell(10_201, 31, { partitions: { count, split: 'slabs' } });
    await run.advanceTo(TURN / 4);
    results.push(await run.values());
    run.dispose();
  }
  return [2, 4, 10].map((count, k) =>
    atMost(`difference of ${count} slabs from one`, 0, largestGap(results[k + 1], results[0]), 1e-14),
  );
}

async function stokesLike(): Promise<Finding[]> {
  const pressure = harmonic(6, 4);
  const { velocity, force } = manufacturedFlow(
    [
      [8, 3, 2],
      [-3, 10, 5],
      [1, 20, 20],
    ],
    pressure,
  );
  const findings: Finding[] = [];
  for (const [count, stencilSize, ofVelocity, ofPressure] of [
    [4096, 31, 1.3e-2, 6.5],
    [10_201, 31, 1.8e-4, 1.2e-1],
    [4096, 101, 1.6e-5, 8.8e-3],
  ]) {
    const nodes = maximalDeterminant(count);
    const exact = Array.from({ length: count }, (_, node) => [
      ...velocity(...pointAt(nodes.points, node)),
      pressure(...pointAt(nodes.points, node)),
    ]);
    const means = [0, 1, 2, 3].map((field) => exact.reduce((sum, own) => sum + own[field], 0) / count);
    const flow = await solveStokesLike(
      { domain: sphere(), force, means },
      { nodes, stencilSize, pressureFilter: false },
    );
    const squares = (part: (node: number, axis: number) => number): number =>
      exact.reduce((sum, _, node) => sum + Math.hypot(...[0, 1, 2].map((axis) => part(node, axis))) ** 2, 0);
    const error = Math.sqrt(
      squares((node, axis) => flow.velocity[axis].values[node] - exact[node][axis]) /
        squares((node, axis) => exact[node][axis]),
    );
    // The recomputed figures are for the same nodes, turned at random.
    findings.push(
      withinFactor(`velocity error, N = ${count}, n = ${stencilSize} (recomputed)`, ofVelocity, error, 2),
      withinFactor(
        `pressure error, N = ${count}, n = ${stencilSize} (recomputed)`,
        ofPressure,
        relativeError(flow.pressure.values, nodes.points, pressure),
        2,
      ),
    );
  }
  return findings;
}

export const SPHERE_EXPERIMENTS: Experiment[] = [
  { id: 'R2', run: pattern },
  {
    id: 'R9a',
    run: () =>
      rollUp(10_201, { 3: [2.79e-4, 8.63e-5, 3.61e-5, 1.57e-5], 10: [1.8e-2, 1.57e-2, 1.25e-2, 9.18e-3] }),
  },
  { id: 'R9b', run: () => rollUp(4096, { 3: [1.33e-3, 6.15e-4, 3.11e-4, 2.09e-4] }) },
  { id: 'R10a', run: revolutions },
  { id: 'R10b', run: fineBell, isSlow: true },
  { id: 'R11', run: gradients },
  { id: 'R12', run: partitions },
  { id: 'R13', run: stokesLike },
];
