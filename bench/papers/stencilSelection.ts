// Davydov, Oanh and Tuong, "Improved stencil selection for meshless finite difference methods in 3D".
import {
  ball,
  type DiscretizeOptions,
  type Domain,
  generateNodes,
  type Nodes,
  nodesFromMesh,
  solve,
} from 'meshfree-gpu';
import { finiteElements } from '../finiteElements.js';
import { atMost, type Experiment, type Finding, within, withinFactor } from './finding.js';
import { bracket, facetedBall, publicPart } from './parts.js';
import { atNodes, inTurn, poissonError, relativeError } from './poisson.js';

const METHODS: Record<string, DiscretizeOptions> = {
  oct: { selector: 'oct' },
  'oct-dist': { selector: 'oct-dist' },
  '20near': { degree: 2, stencilSize: 20 },
  pQR4sel: { selector: 'pQR4sel' },
  pQR3: { selector: 'pQR3' },
  pQR4: { selector: 'pQR4' },
  tet: { selector: 'tet' },
};

const exact = (x: number, y: number, z: number): number => Math.exp(x + y + z);
const ballError = (nodes: Nodes, options: DiscretizeOptions): Promise<number> =>
  poissonError(nodes, (x, y, z) => -3 * exact(x, y, z), exact, atNodes(nodes, exact), options);

type Level = { level: number; count: number; errors: Record<string, number> };

/** The paper's grid has an unstated offset, so its counts are met less closely. */
async function onBall(method: 'halton' | 'cartesian', levels: Level[]): Promise<Finding[]> {
  const findings = await inTurn(levels, async ({ level, count, errors }) => {
    const nodes = await generateNodes(ball([0, 0, 0], 1), {
      method,
      spacing: 0.9 * 0.25 * 2 ** (-level / 3),
      boundary: 'projected',
    });
    const onGrid = (name: string): DiscretizeOptions =>
      method === 'cartesian' ? { star: true, ...(name === 'oct-dist' && { stencilSize: 18 }) } : {};
    return [
      withinFactor('interior nodes', count, nodes.interiorCount, method === 'halton' ? 1.005 : 1.05),
      ...(await inTurn(Object.entries(errors), async ([name, error]) =>
        atMost(
          `error, ${name}, ${count} nodes`,
          error,
          await ballError(nodes, { ...METHODS[name], ...onGrid(name) }),
          1.5 * error,
        ),
      )),
    ];
  });
  return findings.flat();
}

const levelsOf = (names: string[], rows: number[][]): Level[] =>
  rows.map(([level, count, ...errors]) => ({
    level,
    count,
    errors: Object.fromEntries(errors.map((error, k) => [names[k], error])),
  }));

const HALTON = levelsOf(
  ['oct', 'oct-dist', '20near', 'pQR4sel', 'pQR3', 'pQR4'],
  [
    [0, 303, 3.2e-3, 1.8e-3, 2.0e-3, 1.8e-3, 3.9e-3, 1.0e-2],
    [2, 1308, 7.8e-4, 9.8e-4, 3.3e-4, 5.0e-4, 9.4e-4, 1.3e-3],
    [3, 2699, 3.6e-4, 3.3e-4, 2.1e-4, 2.6e-4, 3.8e-4, 7.9e-4],
    [5, 11140, 1.9e-4, 1.6e-4, 5.6e-5, 7.8e-5, 1.5e-4, 2.9e-4],
    // The paper's pQR3 blows up on the last level.
    [8, 91655, 3.0e-5, 2.6e-5, 1.7e-5, 2.1e-5, 2.1e8, 7.4e-5],
  ],
);
const GRID = levelsOf(
  ['oct-dist', '20near', 'pQR4sel', 'pQR3', 'pQR4'],
  [
    [0, 304, 2.9e-3, 1.4e-3, 2.0e-3, 1.1e-3, 1.0e-3],
    [3, 2822, 4.9e-4, 3.1e-4, 3.7e-4, 2.7e-4, 2.2e-4],
    [8, 89372, 3.2e-5, 2.5e-5, 2.7e-5, 2.3e-5, 2.0e-5],
  ],
);

/** A mesh's vertices, and the solution of −Δu = 10 by linear elements there. */
function meshed(part: Domain, cells: number, optimise: boolean): { nodes: Nodes; linear: number[] } {
  const {
    vertices,
    cells: corners,
    values,
  } = finiteElements(part, { source: 10, order: 1, cells, optimise, wantsMesh: true }).mesh;
  const nodes = nodesFromMesh({ dimension: 3, vertices, cells: corners });
  return { nodes, linear: Array.from(nodes.vertexOf, (vertex) => values[vertex]) };
}

/** The paper's mesh is not to be had, so its errors at 88,936 nodes are scaled to ours by second order. */
async function onMeshedBall(): Promise<Finding[]> {
  const { nodes } = meshed(facetedBall(24), 60_000, true);
  const scale = (88_936 / nodes.interiorCount) ** (2 / 3);
  const published = { 'oct-dist': 2.2e-5, '20near': 2.7e-5, pQR4sel: 1.3e-5, tet: 8.9e-5 };
  return inTurn(Object.entries(published), async ([name, error]) =>
    atMost(
      `error, ${name}${name === 'tet' ? ', against linear elements' : ''}, scaled to ${nodes.interiorCount} nodes`,
      scale * error,
      await ballError(nodes, METHODS[name]),
      3 * scale * error,
    ),
  );
}

const interiorOf = ({ points, interiorCount }: Nodes): Float64Array => points.subarray(0, 3 * interiorCount);

/** `published` is oct-dist's error over that of linear elements on the optimised mesh, for each of the four node sets. */
async function onPart(part: Domain, cells: number, published: number[]): Promise<Finding[]> {
  const [optimised, raw] = [meshed(part, cells, true), meshed(part, cells, false)];
  const boundary = optimised.nodes.points.subarray(3 * optimised.nodes.interiorCount);
  const count = optimised.nodes.points.length / 3;
  const sets: [string, Nodes, DiscretizeOptions][] = [
    ['optimised mesh', optimised.nodes, { stencilSize: 13 }],
    ['unoptimised mesh', raw.nodes, { selector: { type: 'oct-dist', cones: 3, perOctant: 6 } }],
    [
      'grid',
      await generateNodes(part, { method: 'cartesian', count, boundary }),
      { stencilSize: 18, star: true },
    ],
    ['Halton', await generateNodes(part, { method: 'halton', count, boundary }), {}],
  ];
  const { values } = finiteElements(part, {
    source: 10,
    order: 2,
    cells,
    points: sets.flatMap(([, nodes]) => [...interiorOf(nodes)]),
  });
  const references = sets.map(([, nodes]) => values.splice(0, nodes.interiorCount));
  const linear = relativeError(optimised.linear, references[0]);
  const findings = await inTurn([...sets.entries()], ([k, [name, nodes, settings]]) =>
    inTurn(['oct-dist', 'pQR4sel'], async (method) => {
      const error = await poissonError(
        nodes,
        () => 10,
        () => 0,
        references[k],
        { ...METHODS[method], ...(method === 'oct-dist' && settings) },
      );
      return atMost(
        `${method}, ${name}: error over that of linear elements`,
        published[2 * k + Number(method !== 'oct-dist')],
        error / linear,
        2 * Math.max(1, published[2 * k + Number(method !== 'oct-dist')]),
      );
    }),
  );
  return findings.flat();
}

/** For a stable scheme, ‖A⁻¹‖∞ is the largest value of the solution for a unit source. */
async function stability(): Promise<Finding[]> {
  const part = bracket();
  const { nodes, linear } = meshed(part, 40_000, true);
  const torsion = { domain: part, equation: { diffusion: 1, source: 10 }, boundary: [{ value: 0 }] };
  const solver = {
    method: 'bicgstab',
    preconditioner: 'ilu0',
    ordering: 'reverse-cuthill-mckee',
    tolerance: 1e-6,
  } as const;
  const { report } = await solve(torsion, {
    nodes,
    selector: 'oct-dist',
    stencilSize: 13,
    solver,
    inverseNorm: true,
  });
  const healthy = linear.reduce((most, value) => Math.max(most, value)) / 10;
  const projected = await generateNodes(part, { method: 'cartesian', spacing: 1.7, boundary: 'projected' });
  const u = await solve(torsion, { nodes: projected, selector: 'oct-dist', star: true, inverseNorm: true });
  const isSound = (u.report.inverseNorm as number) < 10 * healthy;
  return [
    withinFactor(
      'σ on an optimised mesh, against that of a stable scheme',
      healthy,
      report.inverseNorm as number,
      1.25,
    ),
    atMost('BiCGStab iterations', 21, report.iterations),
    within(
      'whether a projected grid is stable or draws a warning',
      1,
      Number(isSound || u.report.warnings.length > 0),
      0,
    ),
  ];
}

const ratios = (linear: number, errors: number[]): number[] =>
  errors.map((error) => Number((error / linear).toPrecision(2)));

export const SELECTION_EXPERIMENTS: Experiment[] = [
  { id: 'S11a', run: () => onBall('halton', HALTON.slice(0, 4)) },
  { id: 'S11b', isSlow: true, run: () => onBall('halton', HALTON.slice(4)) },
  { id: 'S12a', run: () => onBall('cartesian', GRID.slice(0, 2)) },
  { id: 'S12b', isSlow: true, run: () => onBall('cartesian', GRID.slice(2)) },
  { id: 'S13', isSlow: true, run: onMeshedBall },
  {
    id: 'S14',
    isSlow: true,
    run: () =>
      onPart(
        bracket(),
        40_000,
        ratios(4.5e-3, [4.7e-3, 7.5e-3, 6.7e-3, 7.7e-3, 3.7e-3, 2.9e-3, 4.0e-3, 4.2e-3]),
      ),
  },
  {
    id: 'S15',
    isSlow: true,
    run: () =>
      onPart(
        publicPart('7_8ths_cube.stl'),
        30_000,
        ratios(1.9e-3, [1.7e-3, 3.5e-3, 2.58e-3, 3.82e-3, 2.7e-3, 1.9e-3, 1.9e-2, 2.1e-3]),
      ),
  },
  {
    id: 'S16',
    isSlow: true,
    run: () =>
      onPart(
        publicPart('plate_holes.STL'),
        40_000,
        ratios(4.9e-3, [4.7e-3, 8.4e-3, 8.3e-3, 1.0e-2, 5.1e-3, 5.2e-3, 5.6e-3, 2.9e-2]),
      ),
  },
  { id: 'S17', isSlow: true, run: stability },
];
