import { gatherRows, indexRange } from '../../core/arrays.js';
import {
  type CycleLayout,
  cycleLayout,
  initialScalars,
  type KrylovSpace,
  type KrylovStatus,
  type KrylovSystem,
  type LocalKrylovSpace,
  type Preconditioner,
  SLOT,
  type VectorRange,
} from '../krylov.js';
import { type Executor, outOfMemoryError } from './executor.js';

import type { Kernels } from './kernels.js';
import { instantiateKernels } from './module.js';
import { SlicedRows } from './slicedRows.js';
import { type LinearMap, SparseProducts } from './sparseProduct.js';

export async function openCpuKrylovSpace(
  system: KrylovSystem,
  executor: Executor,
): Promise<LocalKrylovSpace> {
  const { matrix, rowScale, preconditioner } = system;
  // WebAssembly memory never shrinks, so a solve gets an instance that is dropped with it.
  const kernels = instantiateKernels();
  try {
    const products = new SparseProducts(kernels, executor);
    const product = products.add(matrix, rowScale, system.coupling?.part);
    const inverse = preconditioner && inverseMap(kernels, products, product, preconditioner, matrix.rows);
    return new CpuKrylovSpace(kernels, system, products, product, inverse);
  } catch (error) {
    throw error instanceof RangeError ? outOfMemoryError(error) : error;
  }
}

/** For a map that runs on the calling thread. It is handed a copy of each vector. */
export function openOperatorSpace(
  length: number,
  vectorCount: number,
  restart: number,
  apply: (vector: Float64Array) => Promise<Float64Array>,
): KrylovSpace {
  const kernels = instantiateKernels();
  const product: LinearMap = async (out, input) =>
    kernels.write(out, await apply(kernels.doubles(input, length).slice()));
  return new CpuKrylovSpace(
    kernels,
    { rowScale: new Float64Array(length), vectorCount, restart },
    undefined,
    product,
    undefined,
  );
}

function inverseMap(
  kernels: Kernels,
  products: SparseProducts,
  system: LinearMap,
  inverse: Preconditioner,
  rows: number,
): LinearMap {
  if (inverse.kind === 'host')
    return (out, input) => inverse.apply(kernels.doubles(out, rows), kernels.doubles(input, rows));
  const maps = inverse.matrices.map((matrix) => products.add(matrix));
  const own = inverse.lengths.map((length) => kernels.allocate(8 * length));
  const [product, one] = [kernels.allocate(8 * rows), kernels.store(Float64Array.of(1))];
  return async (result, given) => {
    const vectors = [given, result, ...own];
    for (const { matrix, out, input, update } of inverse.steps) {
      await (maps[matrix] ?? system)(update ? product : vectors[out], vectors[input]);
      if (!update) continue;
      const length = inverse.matrices[matrix]?.rows ?? rows;
      if (update.base !== out)
        kernels.doubles(vectors[out], length).set(kernels.doubles(vectors[update.base], length));
      kernels.exports.combineVectors(vectors[out], 1, update.sign, product, one, 1, length);
    }
  };
}

/** The scalar steps here and in shaders/krylov.wgsl are the same, line for line. */
class CpuKrylovSpace implements LocalKrylovSpace {
  readonly checkInterval = 1;
  private readonly length: number;
  private readonly layout: CycleLayout;
  private readonly vectors: number;
  private readonly scalarsPointer: number;
  private halo: number[] | undefined;

  constructor(
    private readonly kernels: Kernels,
    private readonly system: Omit<KrylovSystem, 'matrix' | 'preconditioner'>,
    private readonly products: SparseProducts | undefined,
    private readonly matrix: LinearMap,
    private readonly inverse: LinearMap | undefined,
  ) {
    this.length = system.rowScale.length;
    this.layout = cycleLayout(system.restart);
    this.vectors = kernels.allocate(8 * this.length * system.vectorCount);
    this.scalarsPointer = kernels.allocate(8 * this.layout.scalarCount);
  }

  private get scalars(): Float64Array {
    return this.kernels.doubles(this.scalarsPointer, this.layout.scalarCount);
  }

  private get isRunning(): boolean {
    return this.scalars[SLOT.RESIDUAL] > this.scalars[SLOT.TARGET];
  }

  private vector(index: number): number {
    return this.vectors + 8 * this.length * index;
  }

  start(rhs: Float64Array, rhsNorm: number, target: number): void {
    this.kernels
      .doubles(this.vectors, this.length * this.system.vectorCount)
      .fill(0)
      .set(rhs);
    this.scalars.set(initialScalars(this.system.restart, rhsNorm, target));
  }

  async multiply(out: number, input: number): Promise<void> {
    await this.matrix(this.vector(out), this.vector(input));
  }

  async precondition(out: number, input: number): Promise<void> {
    if (this.inverse) await this.inverse(this.vector(out), this.vector(input));
    else this.combine(out, SLOT.ZERO, 1, { first: input, count: 1, slot: SLOT.ONE });
  }

  project({ first, count, slot }: VectorRange, vector: number): void {
    const results = this.scalarsPointer + 8 * slot;
    this.kernels.exports.projectVectors(results, this.vector(first), count, this.vector(vector), this.length);
  }

  combine(out: number, keep: number, sign: 1 | -1, { first, count, slot }: VectorRange): void {
    const factors = this.scalarsPointer + 8 * slot;
    const { combineVectors } = this.kernels.exports;
    combineVectors(
      this.vector(out),
      this.scalars[keep],
      sign,
      this.vector(first),
      factors,
      count,
      this.length,
    );
  }

  quotient(out: number, a: number, b: number, c: number, d: number): void {
    const s = this.scalars;
    s[out] = this.isRunning && s[b] !== 0 && s[d] !== 0 ? (s[a] / s[b]) * (s[c] / s[d]) : 0;
  }

  countIteration(): void {
    if (!this.isRunning) return;
    const s = this.scalars;
    s[SLOT.RESIDUAL] = Math.sqrt(s[SLOT.NORM_SQUARED]);
    s[SLOT.ITERATIONS]++;
  }

  beginCycle(): void {
    const s = this.scalars;
    const norm = Math.sqrt(s[SLOT.NORM_SQUARED]);
    if (this.isRunning) s[SLOT.RESIDUAL] = norm;
    s[this.layout.rotatedRhs] = norm;
    s[SLOT.COLUMNS] = 0;
    s[SLOT.INVERSE_NORM] = this.isRunning ? 1 / norm : 0;
  }

  rotateColumn(): void {
    const s = this.scalars;
    s[SLOT.INVERSE_NORM] = 0;
    if (!this.isRunning) return;
    const { projection, reprojection, cosines, sines, rotatedRhs, triangle } = this.layout;
    const j = s[SLOT.COLUMNS];
    const column = triangle + (j * (j + 1)) / 2;
    let upper = s[projection] + s[reprojection];
    for (let i = 0; i < j; i++) {
      const lower = s[projection + i + 1] + s[reprojection + i + 1];
      s[column + i] = s[cosines + i] * upper + s[sines + i] * lower;
      upper = s[cosines + i] * lower - s[sines + i] * upper;
    }
    const norm = Math.sqrt(s[SLOT.NORM_SQUARED]);
    const diagonal = Math.sqrt(upper * upper + s[SLOT.NORM_SQUARED]);
    // A zero column must not pass for convergence: this rotation leaves the residual as it is.
    s[cosines + j] = diagonal > 0 ? upper / diagonal : 0;
    s[sines + j] = diagonal > 0 ? norm / diagonal : 1;
    s[column + j] = diagonal;
    s[rotatedRhs + j + 1] = -s[sines + j] * s[rotatedRhs + j];
    s[rotatedRhs + j] *= s[cosines + j];
    s[SLOT.RESIDUAL] = Math.abs(s[rotatedRhs + j + 1]);
    s[SLOT.COLUMNS]++;
    s[SLOT.ITERATIONS]++;
    if (this.isRunning && norm > 0) s[SLOT.INVERSE_NORM] = 1 / norm;
  }

  backSubstitute(): void {
    const s = this.scalars;
    const { rotatedRhs, solution, triangle } = this.layout;
    const columns = s[SLOT.COLUMNS];
    s.fill(0, solution, solution + this.system.restart);
    for (let i = columns - 1; i >= 0; i--) {
      let remainder = s[rotatedRhs + i];
      for (let j = i + 1; j < columns; j++)
        remainder -= s[triangle + (j * (j + 1)) / 2 + i] * s[solution + j];
      const diagonal = s[triangle + (i * (i + 3)) / 2];
      if (diagonal > 0) s[solution + i] = remainder / diagonal;
    }
  }

  async readExports(vector: number): Promise<Float64Array> {
    const values = this.kernels.doubles(this.vector(vector), this.length);
    return gatherRows(values, 1, this.system.coupling?.exports.columnIndex ?? []);
  }

  addHalo(out: number, values: Float64Array): void {
    const {
      kernels,
      system: { coupling, rowScale },
    } = this;
    if (!coupling) return;
    this.halo ??= [
      kernels.allocate(8 * coupling.halo.columns),
      kernels.allocate(8 * this.length),
      kernels.store(indexRange(this.length)),
      new SlicedRows(coupling.halo, rowScale).storeIn(kernels),
    ];
    const [input, products, rows, matrix] = this.halo;
    kernels.write(input, values);
    kernels.exports.multiplySlices(products, input, 0, this.length, matrix);
    kernels.exports.storeProducts(this.vector(out), this.vector(out), 0, this.length, rows, products);
  }

  async readScalars(slot: number, count: number): Promise<Float64Array> {
    return this.scalars.slice(slot, slot + count);
  }

  writeScalars(slot: number, values: Float64Array): void {
    this.scalars.set(values, slot);
  }

  async readStatus(): Promise<KrylovStatus> {
    return { residual: this.scalars[SLOT.RESIDUAL], iterations: this.scalars[SLOT.ITERATIONS] };
  }

  async readVector(vector: number): Promise<Float64Array> {
    return this.kernels.doubles(this.vector(vector), this.length).slice();
  }

  close(): void {
    this.products?.close();
  }
}
