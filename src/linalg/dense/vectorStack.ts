import type { Kernels } from '../../backend/cpu/kernels.js';

/** So many vectors share an allocation, which never has to move. */
const BLOCK = 32;

/** A growing list of vectors of one length, in WebAssembly memory. */
export class VectorStack {
  count = 0;
  private readonly blocks: number[] = [];
  private readonly vector: number;
  private readonly factors: number;

  constructor(
    private readonly kernels: Kernels,
    readonly length: number,
  ) {
    this.vector = kernels.allocate(8 * length);
    this.factors = kernels.allocate(8 * BLOCK);
  }

  private addressOf(index: number): number {
    return this.blocks[Math.floor(index / BLOCK)] + 8 * this.length * (index % BLOCK);
  }

  /** Valid until the next call on any stack of these kernels. */
  view(index: number): Float64Array {
    return this.kernels.doubles(this.addressOf(index), this.length);
  }

  push(vector: ArrayLike<number>): void {
    if (this.count === BLOCK * this.blocks.length)
      this.blocks.push(this.kernels.allocate(8 * BLOCK * this.length));
    this.view(this.count++).set(vector);
  }

  private eachBlock(visit: (block: number, first: number, count: number) => void): void {
    for (let first = 0; first < this.count; first += BLOCK)
      visit(this.blocks[first / BLOCK], first, Math.min(BLOCK, this.count - first));
  }

  /** One entry of each vector. */
  across(position: number): Float64Array {
    const [entries, { kernels, length }] = [new Float64Array(this.count), this];
    this.eachBlock((block, first, count) => {
      const values = kernels.doubles(block, count * length);
      for (let k = 0; k < count; k++) entries[first + k] = values[k * length + position];
    });
    return entries;
  }

  /** start + sign · Σ factor × vector */
  combine(factors: Float64Array, start?: Float64Array, sign = 1): Float64Array {
    const { kernels, vector, length } = this;
    if (start) kernels.write(vector, start);
    else kernels.doubles(vector, length).fill(0);
    this.eachBlock((block, first, count) => {
      kernels.write(this.factors, factors.subarray(first, first + count));
      kernels.exports.combineVectors(vector, 1, sign, block, this.factors, count, length);
    });
    return kernels.doubles(vector, length).slice();
  }

  /** What `combine` makes of each vector of `factors`, by matrix products. */
  combineEach(factors: VectorStack): VectorStack {
    const { kernels, length } = this;
    const [results, zeros] = [new VectorStack(kernels, length), new Float64Array(length)];
    while (results.count < factors.count) results.push(zeros);
    factors.eachBlock((left, firstResult, rows) =>
      this.eachBlock((block, first, count) =>
        kernels.exports.addProduct(
          results.blocks[firstResult / BLOCK],
          8 * length,
          left + 8 * first,
          8 * factors.length,
          8,
          block,
          8 * length,
          rows,
          count,
          length,
          1,
        ),
      ),
    );
    return results;
  }

  squaredLengths(): Float64Array {
    return new Float64Array(this.count).map((_, index) => {
      const vector = this.addressOf(index);
      return this.kernels.exports.dot(vector, vector, this.length);
    });
  }

  /** The product of each vector with another. */
  project(other: Float64Array): Float64Array {
    const [products, { kernels, vector, factors, length }] = [new Float64Array(this.count), this];
    kernels.write(vector, other);
    this.eachBlock((block, first, count) => {
      kernels.exports.projectVectors(factors, block, count, vector, length);
      products.set(kernels.doubles(factors, count), first);
    });
    return products;
  }

  /** Each vector loses its own multiple of another. */
  subtractMultiples(multiples: Float64Array, other: Float64Array): void {
    const { kernels, vector, factors, length } = this;
    kernels.write(vector, other);
    this.eachBlock((block, first, count) => {
      kernels.write(factors, multiples.subarray(first, first + count));
      for (let k = 0; k < count; k++)
        kernels.exports.combineVectors(block + 8 * k * length, 1, -1, vector, factors + 8 * k, 1, length);
    });
  }

  release(): void {
    for (const pointer of [...this.blocks, this.vector, this.factors]) this.kernels.release(pointer);
  }
}
