// One job for each kernel family, through the public API. Each result is checked before it counts.
import {
  approximate,
  box,
  discretize,
  type Engine,
  generateNodes,
  type NodeOptions,
  solveLinear,
} from 'meshfree-gpu';
import { halton } from './ballJob.js';

export interface KernelResult {
  job: string;
  size: number;
  seconds: number;
  error: number;
}

export function median(values: number[]): number {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function largestError(values: Float64Array, exact: (index: number) => number): number {
  return values.reduce((largest, value, index) => Math.max(largest, Math.abs(value - exact(index))), 0);
}

/** `scale` is 1 for hardware, and less for a software adapter. */
export async function runKernelJobs(
  engine: Engine,
  scale: number,
  repeats: number,
  watch: Pick<NodeOptions, 'signal' | 'onProgress'> = {},
): Promise<KernelResult[]> {
  const results: KernelResult[] = [];
  async function measure<T>(
    job: string,
    size: number,
    work: () => Promise<T>,
    errorOf: (result: T) => number,
  ): Promise<T> {
    // The first run compiles the kernels and starts the workers.
    let result = await work();
    const times: number[] = [];
    for (let run = 0; run < repeats; run++) {
      const start = performance.now();
      result = await work();
      times.push((performance.now() - start) / 1000);
    }
    const error = errorOf(result);
    if (!(error < 1e-7)) throw new Error(`${job} is wrong by ${error}`);
    results.push({ job, size, seconds: median(times), error });
    return result;
  }

  const square = box([-1, -1], [1, 1]);
  const sharp = (x: number, y: number): number => Math.atan(100 * scale * (x + y * y));
  const f = await approximate(sharp, square, { engine, ...watch });
  const points = Float64Array.from(
    { length: 2 * Math.round(200_000 * scale) },
    (_, k) => 2 * halton(k >> 1, 2 + (k & 1)) - 1,
  );
  await measure(
    'barycentric evaluation (points)',
    points.length / 2,
    () => f.evaluate(points, watch),
    (values) => largestError(values, (i) => sharp(points[2 * i], points[2 * i + 1])),
  );

  const side = Math.round(2000 * Math.sqrt(scale));
  const axis = Float64Array.from({ length: side }, (_, i) => (2 * i) / (side - 1) - 1);
  await measure(
    'tensor contraction (grid points)',
    side * side,
    () => f.evaluateGrid([axis, axis], watch),
    (values) => largestError(values, (i) => sharp(axis[i % side], axis[Math.floor(i / side)])),
  );

  const nodes = await generateNodes(box([0, 0, 0], [1, 1, 1]), {
    count: Math.round(30_000 * scale),
    ...watch,
  });
  const quartic = Float64Array.from({ length: nodes.points.length / 3 }, (_, i) => nodes.points[3 * i] ** 4);
  const rhs = quartic.map((value, i) => (i < nodes.interiorCount ? -12 * Math.sqrt(value) : value));
  const matrix = await measure(
    'stencil weights (stencils)',
    nodes.interiorCount,
    () => discretize({ diffusion: 1 }, nodes, { boundaryRows: 'identity', engine, ...watch }),
    ({ rowStart, columnIndex, values }) =>
      largestError(rhs, (row) =>
        values
          .subarray(rowStart[row], rowStart[row + 1])
          .reduce((sum, weight, k) => sum + weight * quartic[columnIndex[rowStart[row] + k]], 0),
      ),
  );
  await measure(
    'GMRES (rows)',
    matrix.rows,
    () => solveLinear(matrix, rhs, { method: 'gmres', engine, ...watch }),
    ({ x }) => largestError(x, (i) => quartic[i]),
  );
  return results;
}
