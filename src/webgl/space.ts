// A stepping space in gpu.js. Each vector is a texture, and each step makes new ones in place of those it changes.
import type { GPU, IKernelRunShortcut, Texture } from 'gpu.js';
import {
  FIRST_SLOPE,
  type Product,
  type RowSet,
  SLOPE_SUM,
  type Stage,
  type SteppingSpace,
  type SteppingSystem,
} from '../backend/stepping.js';
import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { placesOf } from '../linalg/sparseAlgebra.js';

// gpu.js translates source text. A bundler would rewrite real functions, so these are strings.
const SOURCES = {
  copy: 'function (a) { return a[this.thread.x]; }',
  table: 'function (a) { return a[this.thread.y][this.thread.x]; }',
  product: `function (columns, values, x) {
    let sum = 0;
    for (let k = 0; k < this.constants.width; k++) sum += values[k][this.thread.x] * x[columns[k][this.thread.x]];
    return sum;
  }`,
  update: `function (isListed, old, product, base, factor) {
    const i = this.thread.x;
    if (isListed[i] < 0.5) return old[i];
    return base[i] + factor[i] * product[i];
  }`,
  // Past the blocks, the last vector alone counts.
  combine: `function (a, p, b, q, c, r, tail) {
    const i = this.thread.x;
    if (i >= this.constants.free) return tail[i];
    return p * a[i] + q * b[i] + r * c[i];
  }`,
  // What is not a number counts as infinitely large.
  raise: `function (most, a) {
    const size = Math.abs(a[this.thread.x]);
    if (size <= 3e38) return Math.max(most[this.thread.x], size);
    return 3.4e38;
  }`,
};

type Kernel = (...args: unknown[]) => Texture;

interface Matrix {
  multiply(x: Texture): Texture;
  isListed: Texture;
}

export class WebGlSpace implements SteppingSpace {
  readonly logSlots = 1;
  readonly mostSteps = 256;
  private readonly kernels: Record<'copy' | 'update' | 'combine' | 'raise', Kernel>;
  private readonly matrices: (Matrix | undefined)[];
  private readonly vectors: Texture[];
  private readonly zeros: Texture;
  private readonly ones: Texture;
  /** The places, after the system's vectors, of the largest values and defects. */
  private readonly log: [number, number];

  constructor(
    private readonly gpu: GPU,
    private readonly system: SteppingSystem,
  ) {
    const { length, vectorCount, nodeCount, blockCount } = system;
    const constants = { free: nodeCount * blockCount };
    const [upload, update, combine, raise] = [
      SOURCES.copy,
      SOURCES.update,
      SOURCES.combine,
      SOURCES.raise,
    ].map((source) => this.kernel(source, [length], constants));
    this.kernels = { copy: upload, update, combine, raise };
    [this.zeros, this.ones] = [0, 1].map((value) => upload(new Float32Array(length).fill(value)));
    this.vectors = Array.from({ length: vectorCount + 2 }, () => this.zeros.clone());
    this.log = [vectorCount, vectorCount + 1];
    this.matrices = system.matrices.map((set) => (set.rows.length > 0 ? this.upload(set) : undefined));
  }

  private kernel(source: string, output: number[], constants: Record<string, number> = {}): Kernel {
    const constantTypes = Object.fromEntries(Object.keys(constants).map((name) => [name, 'Integer']));
    const settings = {
      output,
      constants,
      constantTypes,
      pipeline: true,
      immutable: true,
      precision: 'single',
      tactic: 'precision',
      optimizeFloatMemory: false,
      loopMaxIterations: 4096,
    };
    return this.gpu.createKernel(source as never, settings as never) as IKernelRunShortcut as Kernel;
  }

  /** In ELLPACK form, over all rows. */
  private upload({ rows, matrix: { rowStart, columnIndex, values } }: RowSet): Matrix {
    const { length } = this.system;
    const width = Math.max(1, largestMagnitude(rows.map((_, k) => rowStart[k + 1] - rowStart[k])));
    if (length * width > 2 ** 24)
      throw new MeshfreeError(
        'limit-exceeded',
        'The problem is too large for WebGL, where a matrix holds 2²⁴ entries. Use fewer nodes, or evolve.',
        { value: length * width },
      );
    const places = placesOf(rows, length);
    const table = this.kernel(SOURCES.table, [length, width]);
    const [columns, entries] = [columnIndex, values].map((source) =>
      table(
        Array.from({ length: width }, (_, k) =>
          Float32Array.from(places, (place) =>
            place >= 0 && rowStart[place] + k < rowStart[place + 1] ? source[rowStart[place] + k] : 0,
          ),
        ),
      ),
    );
    const product = this.kernel(SOURCES.product, [length], { width });
    return {
      multiply: (x) => product(columns, entries, x),
      isListed: this.kernels.copy(Float32Array.from(places, (place) => Number(place >= 0))),
    };
  }

  private replace(vector: number, texture: Texture): void {
    this.vectors[vector].delete();
    this.vectors[vector] = texture;
  }

  write(vector: number, values: Float64Array): void {
    this.replace(vector, this.kernels.copy(Float32Array.from(values)));
  }

  async read(vector: number, count: number): Promise<Float64Array> {
    const values = Float64Array.from((this.vectors[vector].toArray() as Float32Array).subarray(0, count));
    if (this.gpu.context.isContextLost())
      throw new MeshfreeError(
        'device-failed',
        'The WebGL context was lost, and the state of the run with it. Resume the run from its last save.',
      );
    return values;
  }

  copy(out: number, input: number): void {
    this.replace(out, this.vectors[input].clone());
  }

  multiply(matrix: number, { out, input, base = -1, factor = -1 }: Product): void {
    const { vectors } = this;
    const rows = this.matrices[matrix];
    if (!rows) return;
    const product = rows.multiply(vectors[input]);
    this.replace(
      out,
      this.kernels.update(
        rows.isListed,
        vectors[out],
        product,
        vectors[base] ?? this.zeros,
        vectors[factor] ?? this.ones,
      ),
    );
    product.delete();
  }

  stage(matrix: number, { index, out, input, state, extra = -1, step }: Stage): void {
    const {
      vectors,
      zeros,
      kernels: { combine, raise },
    } = this;
    const product = (this.matrices[matrix] as Matrix).multiply(vectors[input]);
    const slope = combine(product, 1, vectors[extra] ?? zeros, 1, zeros, 0, zeros);
    const sum = index === 0 ? zeros : vectors[SLOPE_SUM];
    const [ofSum, ofSlope] = index < 3 ? [0, index < 2 ? step / 2 : step] : [step / 6, step / 6];
    this.replace(out, combine(sum, ofSum, slope, ofSlope, vectors[state], 1, vectors[input]));
    if (index === 0) this.replace(FIRST_SLOPE, slope.clone());
    if (index < 3) this.replace(SLOPE_SUM, combine(sum, 1, slope, index === 0 ? 1 : 2, zeros, 0, zeros));
    else {
      const defect = combine(vectors[FIRST_SLOPE], 1.5 * step, sum, -0.5 * step, slope, step, zeros);
      for (const [k, vector] of this.log.entries())
        this.replace(vector, raise(vectors[vector], k === 0 ? vectors[out] : defect));
      defect.delete();
    }
    for (const texture of [product, slope]) texture.delete();
  }

  async readLog(): Promise<Float64Array> {
    const { nodeCount, blockCount, length } = this.system;
    const logs = await Promise.all(this.log.map((vector) => this.read(vector, length)));
    for (const vector of this.log) this.replace(vector, this.zeros.clone());
    return new Float64Array(2 * blockCount)
      .map((_, k) => largestMagnitude(logs[k & 1], (k >> 1) * nodeCount, ((k >> 1) + 1) * nodeCount))
      .map((size) => (size > 3e38 ? Infinity : size));
  }

  submit(): void {
    this.gpu.context.flush();
  }

  async pace(): Promise<void> {
    this.submit();
  }

  close(): void {
    this.gpu.destroy();
  }
}
