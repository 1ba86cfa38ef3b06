// One Krylov space made of several. A product works on each partition's own columns while the halos travel, and an
// inner product is summed on the host. Every partition takes the scalar steps, on the same numbers.
import type { KrylovSpace, KrylovStatus, LocalKrylovSpace, VectorRange } from '../backend/krylov.js';
import { gatherRows } from '../core/arrays.js';
import type { Distribution } from './halo.js';

export class PartitionedKrylovSpace implements KrylovSpace {
  readonly checkInterval = 1;
  /** Steps that return nothing wait here for the sums before them. A failure surfaces at the next that is awaited. */
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly distribution: Distribution,
    private readonly parts: LocalKrylovSpace[],
  ) {}

  private enqueue<T>(work: () => T | Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    result.catch(() => {});
    this.queue = result;
    return result;
  }

  private onEach<T>(work: (part: LocalKrylovSpace, index: number) => T | Promise<T>): Promise<T[]> {
    return this.enqueue(() => Promise.all(this.parts.map(work)));
  }

  start(rhs: Float64Array, rhsNorm: number, target: number): void {
    this.onEach((part, k) =>
      part.start(gatherRows(rhs, 1, this.distribution.shares[k].owned), rhsNorm, target),
    );
  }

  async multiply(out: number, input: number): Promise<void> {
    const exports = await this.onEach(
      async (part) => (await Promise.all([part.readExports(input), part.multiply(out, input)]))[0],
    );
    const halos = this.distribution.route(exports);
    await this.onEach((part, k) => part.addHalo(out, halos[k]));
  }

  async precondition(out: number, input: number): Promise<void> {
    await this.onEach((part) => part.precondition(out, input));
  }

  project(range: VectorRange, vector: number): void {
    const shares = this.onEach((part) => {
      part.project(range, vector);
      return part.readScalars(range.slot, range.count);
    });
    this.enqueue(async () => {
      const sums = (await shares).reduce((all, share) => all.map((sum, k) => sum + share[k]));
      for (const part of this.parts) part.writeScalars(range.slot, sums);
    });
  }

  combine(out: number, keep: number, sign: 1 | -1, range: VectorRange): void {
    this.onEach((part) => part.combine(out, keep, sign, range));
  }

  quotient(out: number, a: number, b: number, c: number, d: number): void {
    this.onEach((part) => part.quotient(out, a, b, c, d));
  }

  countIteration(): void {
    this.onEach((part) => part.countIteration());
  }

  beginCycle(): void {
    this.onEach((part) => part.beginCycle());
  }

  rotateColumn(): void {
    this.onEach((part) => part.rotateColumn());
  }

  backSubstitute(): void {
    this.onEach((part) => part.backSubstitute());
  }

  readStatus(): Promise<KrylovStatus> {
    return this.enqueue(() => this.parts[0].readStatus());
  }

  async readVector(vector: number): Promise<Float64Array> {
    return this.distribution.join(await this.onEach((part) => part.readVector(vector)));
  }

  close(): void {
    for (const part of this.parts) part.close();
  }
}
