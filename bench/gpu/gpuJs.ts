// gpu.js gives a thread one number and no arrays of its own, so it has no batched solve.
import type { GPU } from 'gpu.js';
import {
  byEntries,
  HALF,
  type PeerRunners,
  PRODUCTS,
  ROW_LENGTH,
  type Runner,
  SIDE,
  type Work,
} from './work.js';

type Kernel = (...inputs: unknown[]) => Promise<Float32Array>;

/** The page has loaded gpu.js by a script tag. Kernels are text, which no bundler rewrites. */
export async function gpuJsRunners(work: Work): Promise<PeerRunners> {
  const gpu = new (globalThis as unknown as { GPU: typeof GPU }).GPU({ mode: 'webgpu' as never });
  const { sizes } = work;
  const kernel = (length: number, pipeline: boolean, inputs: string, body: string): Kernel =>
    gpu.createKernel(`function (${inputs}) { ${body} }` as never, {
      output: [length],
      pipeline,
    }) as unknown as Kernel;
  const [tensor, matrix, halfMatrix, points, patch, start, nodes, weights] = [
    work.tensor,
    work.matrix,
    work.halfMatrix,
    work.points,
    work.patch,
    work.start,
    work.nodes,
    work.weights,
  ].map((array) => Float32Array.from(array));
  const contractBy = (factors: Float32Array, rows: number, term: string): Runner => {
    const contract = gpu.createKernel(
      `function (tensor, matrix) { let sum = 0; const sign = 1 - 2 * (this.thread.x % 2);
      for (let i = 0; i < ${rows}; i++) sum += (${term}) * matrix[i * ${SIDE} + this.thread.x];
      return sum; }` as never,
      { output: [SIDE, sizes.contraction] },
    ) as unknown as (...inputs: unknown[]) => Promise<Float32Array[]>;
    return async () => {
      const [{ buffer, byteOffset }] = await contract(tensor, factors);
      // Its rows are views of one buffer.
      return new Float32Array(buffer, byteOffset, tensor.length);
    };
  };
  const front = `tensor[this.thread.y * ${SIDE} + i]`;
  const basis = gpu.createKernel(
    `function (points, nodes, weights) {
    return weights[this.thread.y] / (points[2 * this.thread.x] - nodes[this.thread.y]); }` as never,
    { output: [sizes.patch, SIDE], pipeline: true },
  ) as unknown as Kernel;
  const blend = kernel(
    sizes.patch,
    false,
    'across, points, patch, nodes, weights',
    `let sum = 0; let total = 0; let totalUp = 0;
    for (let j = 0; j < ${SIDE}; j++) {
      let line = 0;
      for (let i = 0; i < ${SIDE}; i++) line += patch[j * ${SIDE} + i] * across[i][this.thread.x];
      const up = weights[j] / (points[2 * this.thread.x + 1] - nodes[j]);
      sum += up * line; totalUp += up; total += across[j][this.thread.x];
    }
    return sum / (total * totalUp);`,
  );
  const keep = (array: Float32Array): Promise<unknown> =>
    kernel(array.length, true, 'array', 'return array[this.thread.x];')(array);
  const [entries, columns] = [await keep(byEntries(work.entries)), await keep(byEntries(work.columnIndex))];
  // A kernel may not read its own output, so there is one for each round.
  const products = Array.from({ length: PRODUCTS }, (_, round) =>
    kernel(
      sizes.product,
      round + 1 < PRODUCTS,
      'entries, columns, x',
      `let sum = 0;
    for (let k = 0; k < ${ROW_LENGTH}; k++) sum += entries[k * ${sizes.product} + this.thread.x] * x[columns[k * ${sizes.product} + this.thread.x]];
    return sum;`,
    ),
  );
  return {
    contraction: contractBy(matrix, SIDE, front),
    byHalves: contractBy(
      halfMatrix,
      HALF,
      `${front} + sign * tensor[this.thread.y * ${SIDE} + ${SIDE - 1} - i]`,
    ),
    patch: async () => blend(await basis(points, nodes, weights), points, patch, nodes, weights),
    async product() {
      let x: Float32Array = start;
      for (const multiply of products) x = await multiply(entries, columns, x);
      return x;
    },
  };
}
