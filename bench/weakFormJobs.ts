// Poisson's equation for Franke's function on a grid of the unit square, by DMLPG5 and by classical MLPG5, with the
// settings of Schaback, "Direct discretizations with applications to meshless methods for PDEs".
import { box, type Engine, generateNodes, type Nodes, solve, solveLinear } from 'meshfree-gpu';
import { dmlpg5 } from 'meshfree-gpu/analysis';
import type { Contest, Timed } from './measure.js';

const SQUARE = box([0, 0], [1, 1]);
/** In spacings: the Gaussian's width, and the distance beyond which its weight is below rounding. */
const [WIDTH, REACH] = [0.8, 4.9];
const [DEGREE, MONOMIALS] = [4, 15];

/** Height, centre and steepness along each axis. */
const BELLS = [
  [0.75, 2, 2, 1 / 4, 1 / 4],
  [0.75, -1, -1, 1 / 49, 1 / 10],
  [0.5, 7, 3, 1 / 4, 1 / 4],
  [-0.2, 4, 7, 1, 1],
];

function overBells(x: number, y: number, isSource: boolean): number {
  let sum = 0;
  for (const [height, x0, y0, a, b] of BELLS) {
    const [across, up] = [a * (9 * x - x0) ** 2, b * (9 * y - y0) ** 2];
    sum += height * Math.exp(-across - up) * (isSource ? 162 * (a + b - 2 * a * across - 2 * b * up) : 1);
  }
  return sum;
}

const franke = (x: number, y: number): number => overBells(x, y, false);
const source = (x: number, y: number): number => overBells(x, y, true);

async function timed(cells: number, work: (nodes: Nodes) => Promise<Float64Array>): Promise<Timed> {
  const nodes = await generateNodes(SQUARE, { method: 'cartesian', spacing: 1 / cells });
  const start = performance.now();
  const values = await work(nodes);
  const seconds = (performance.now() - start) / 1000;
  const { points } = nodes;
  return {
    seconds,
    error: values.reduce(
      (most, value, k) => Math.max(most, Math.abs(value - franke(points[2 * k], points[2 * k + 1]))),
      0,
    ),
  };
}

export function runDmlpg5Job(cells: number, engine?: Engine): Promise<Timed> {
  const problem = { domain: SQUARE, equation: { diffusion: 1, source }, boundary: [{ value: franke }] };
  const options = {
    method: dmlpg5({ width: WIDTH, quadrature: 10 }),
    stencilSize: Math.min(69, (cells + 1) ** 2),
    checks: false,
    engine,
  };
  return timed(cells, async (nodes) => (await solve(problem, { nodes, ...options })).values);
}

/** Ten points of Gauss on [−1/2, 1/2], with their weights. */
const GAUSS = [
  [0.1488743389816312, 0.2955242247147529],
  [0.4333953941292472, 0.2692667193099963],
  [0.6794095682990244, 0.219086362515982],
  [0.8650633666889845, 0.1494513491505806],
  [0.9739065285171717, 0.0666713443086881],
].flatMap(([x, weight]) => [-1, 1].map((sign) => [(sign * x) / 2, weight / 2]));

/** Factors the lower triangle in place, and returns a solver. */
function cholesky(matrix: Float64Array): (rhs: Float64Array) => Float64Array {
  const n = MONOMIALS;
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = matrix[i * n + j];
      for (let k = 0; k < j; k++) rest -= matrix[i * n + k] * matrix[j * n + k];
      matrix[i * n + j] = i === j ? Math.sqrt(rest) : rest / matrix[j * n + j];
    }
  }
  return (x) => {
    for (let i = 0; i < n; i++) {
      for (let k = 0; k < i; k++) x[i] -= matrix[i * n + k] * x[k];
      x[i] /= matrix[i * n + i];
    }
    for (let i = n - 1; i >= 0; i--) {
      for (let k = i + 1; k < n; k++) x[i] -= matrix[k * n + i] * x[k];
      x[i] /= matrix[i * n + i];
    }
    return x;
  };
}

const SIDE = 2 * Math.ceil(REACH) + 2;
const basis = new Float64Array(SIDE * SIDE * MONOMIALS);

function dotAt(vector: Float64Array, node: number): number {
  let sum = 0;
  for (let k = 0; k < MONOMIALS; k++) sum += vector[k] * basis[node * MONOMIALS + k];
  return sum;
}

/** The slopes along an axis of the shape functions of moving least squares, at a point. Lengths are in spacings. */
function visitSlopes(
  cells: number,
  x: number,
  y: number,
  axis: number,
  visit: (i: number, j: number, slope: number) => void,
): void {
  const near: { i: number; j: number; weight: number; change: number }[] = [];
  const moments = new Float64Array(MONOMIALS * MONOMIALS);
  for (let i = Math.max(0, Math.ceil(x - REACH)); i <= Math.min(cells, x + REACH); i++) {
    for (let j = Math.max(0, Math.ceil(y - REACH)); j <= Math.min(cells, y + REACH); j++) {
      const [dx, dy, at] = [i - x, j - y, near.length * MONOMIALS];
      if (dx * dx + dy * dy > REACH ** 2) continue;
      const weight = Math.exp(-(dx * dx + dy * dy) / WIDTH ** 2);
      near.push({ i, j, weight, change: (2 * weight * (axis === 0 ? dx : dy)) / WIDTH ** 2 });
      basis[at] = 1;
      for (let degree = 1, k = at + 1; degree <= DEGREE; degree++)
        for (let power = 0; power <= degree; power++, k++)
          basis[k] = power < degree ? basis[k - degree] * dx : basis[k - degree - 1] * dy;
      for (let a = 0; a < MONOMIALS; a++) {
        const factor = weight * basis[at + a];
        for (let b = 0; b <= a; b++) moments[a * MONOMIALS + b] += factor * basis[at + b];
      }
    }
  }
  const solveWith = cholesky(moments);
  const ofValue = solveWith(new Float64Array(MONOMIALS).fill(1, 0, 1));
  const ofSlope = new Float64Array(MONOMIALS).fill(1, 1 + axis, 2 + axis);
  const changes = near.map(({ change }, node) => change * dotAt(ofValue, node));
  for (const [node, change] of changes.entries())
    for (let k = 0; k < MONOMIALS; k++) ofSlope[k] -= change * basis[node * MONOMIALS + k];
  solveWith(ofSlope);
  for (const [node, { i, j, weight }] of near.entries())
    visit(i, j, changes[node] + weight * dotAt(ofSlope, node));
}

/** The baseline. It differentiates shape functions at ten points of each side, which two squares share. */
export function runMlpg5Job(cells: number, engine?: Engine): Promise<Timed> {
  return timed(cells, async ({ points }) => {
    const width = cells + 1;
    const isInside = (i: number, j: number): boolean => Math.min(i, j) > 0 && Math.max(i, j) < cells;
    const rows = Array.from({ length: width ** 2 }, () => new Map<number, number>());
    const rhs = new Float64Array(rows.length);
    for (const [node, row] of rows.entries()) {
      const [i, j] = [node % width, Math.floor(node / width)];
      if (isInside(i, j)) {
        for (const [s, across] of GAUSS)
          for (const [t, up] of GAUSS)
            rhs[node] += (across * up * source((i + s) / cells, (j + t) / cells)) / cells ** 2;
      } else {
        row.set(node, 1);
        rhs[node] = franke(i / cells, j / cells);
      }
      for (const axis of [0, 1]) {
        const squares = [0, 1].filter((step) => isInside(i + step * (1 - axis), j + step * axis));
        if (squares.length === 0) continue;
        const flux = new Float64Array(SIDE * SIDE);
        const [left, bottom] = [i + 1 - SIDE / 2, j + 1 - SIDE / 2];
        for (const [t, weight] of GAUSS)
          visitSlopes(cells, i + (axis === 0 ? 0.5 : t), j + (axis === 0 ? t : 0.5), axis, (a, b, slope) => {
            flux[a - left + SIDE * (b - bottom)] += weight * slope;
          });
        for (const step of squares) {
          const own = rows[node + step * width ** axis];
          flux.forEach((part, k) => {
            const column = left + (k % SIDE) + width * (bottom + Math.floor(k / SIDE));
            if (part !== 0) own.set(column, (own.get(column) ?? 0) + (2 * step - 1) * part);
          });
        }
      }
    }
    const rowStart = [0];
    for (const { size } of rows) rowStart.push(rowStart[rowStart.length - 1] + size);
    const matrix = {
      rows: rows.length,
      columns: rows.length,
      rowStart,
      columnIndex: rows.flatMap((row) => [...row.keys()]),
      values: rows.flatMap((row) => [...row.values()]),
    };
    const { x } = await solveLinear(matrix, rhs, { engine });
    return x.map(
      (_, k) => x[Math.round(cells * points[2 * k]) + width * Math.round(cells * points[2 * k + 1])],
    );
  });
}

export const weakFormJobs = (argument: string, engine: Engine): Record<string, () => Promise<Timed>> => ({
  dmlpg5: () => runDmlpg5Job(Number(argument), engine),
  mlpg5: () => runMlpg5Job(Number(argument), engine),
});

export const weakFormContests = (threads: number): Contest[] => [
  {
    id: 'dmlpg5',
    job: 'DMLPG5 on a grid of 81²',
    peer: 'Classical MLPG5',
    reach: 1,
    largestError: 1e-4,
    isFair: (ours, theirs) => ours.error <= theirs.error,
    ours: [threads, 'dmlpg5', 80],
    theirs: [threads, 'mlpg5', 80],
  },
];
