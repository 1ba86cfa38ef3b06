import source from '../../../shaders/krylov.wgsl';

import { ranges, roundUp } from '../../core/arrays.js';
import {
  cycleLayout,
  initialScalars,
  type KrylovStatus,
  type KrylovSystem,
  type LocalKrylovSpace,
  type ProductStep,
  SLOT,
  type VectorRange,
} from '../krylov.js';
import type { Context, Kernel } from './context.js';
import { ALIGNMENT, Recorder, type Region } from './recorder.js';
import { DeviceMatrix, type SparseKernels, sparseKernels } from './sparseMatrix.js';

const LANES = 64;
/** The elements that one workgroup reduces. It is fixed, so sums round the same way under any limits. */
const BLOCK = 2048;

const ENTRY_POINTS = [
  'project_blocks',
  'sum_blocks',
  'combine',
  'scale',
  'quotient',
  'count_iteration',
  'begin_cycle',
  'rotate_column',
  'back_substitute',
] as const;

type EntryPoint = (typeof ENTRY_POINTS)[number];

export async function openKrylovSpace(context: Context, system: KrylovSystem): Promise<LocalKrylovSpace> {
  const [sparse, ...compiled] = await Promise.all([
    sparseKernels(context),
    ...ENTRY_POINTS.map((entryPoint) => context.kernel([source], entryPoint, { ...SLOT, BLOCK })),
  ]);
  const kernels = Object.fromEntries(ENTRY_POINTS.map((entryPoint, i) => [entryPoint, compiled[i]]));
  return new DeviceKrylovSpace(context, system, kernels as Record<EntryPoint, Kernel>, sparse);
}

/** Every step is only recorded. Commands are submitted when they fill a submit or when something is read. */
class DeviceKrylovSpace implements LocalKrylovSpace {
  readonly checkInterval = 10;
  private readonly recorder: Recorder;
  private readonly length: number;
  /** Between the vectors of a page, in `Real`s. */
  private readonly stride: number;
  private readonly vectorsAPage: number;
  private readonly pages: Region[];
  private readonly scalars: Region;
  private readonly blockSums: Region;
  private readonly matrix: DeviceMatrix;
  private readonly inverse: { matrices: DeviceMatrix[]; vectors: Region[]; steps: ProductStep[] } | undefined;
  private readonly parameters: Record<string, number>;
  private readonly coupling:
    | { exports: DeviceMatrix; halo: DeviceMatrix; outbox: Region; inbox: Region }
    | undefined;

  constructor(
    private readonly context: Context,
    private readonly system: KrylovSystem,
    private readonly kernels: Record<EntryPoint, Kernel>,
    sparse: SparseKernels,
  ) {
    const { matrix, rowScale, preconditioner, vectorCount, restart } = system;
    const recorder = new Recorder(context);
    const { rotatedRhs, scalarCount, ...arrays } = cycleLayout(restart);
    this.recorder = recorder;
    this.length = matrix.rows;
    this.stride = roundUp(this.length, ALIGNMENT / context.realBytes);
    this.vectorsAPage = Math.floor(context.bindingReals / this.stride);
    this.pages = Array.from(ranges(vectorCount, this.vectorsAPage), ([first, last]) =>
      recorder.allocateReals((last - first) * this.stride),
    );
    this.scalars = recorder.allocateReals(scalarCount);
    this.blockSums = recorder.allocateReals(
      Math.min(vectorCount, this.vectorsAPage) * Math.ceil(this.length / BLOCK),
    );
    this.matrix = new DeviceMatrix(context, recorder, sparse, matrix, rowScale);
    if (preconditioner?.kind === 'products') {
      this.inverse = {
        matrices: preconditioner.matrices.map((part) => new DeviceMatrix(context, recorder, sparse, part)),
        vectors: preconditioner.lengths.map((length) => recorder.allocateReals(length)),
        steps: preconditioner.steps,
      };
    }
    if (system.coupling) {
      const { exports, halo } = system.coupling;
      this.coupling = {
        exports: new DeviceMatrix(context, recorder, sparse, exports),
        halo: new DeviceMatrix(context, recorder, sparse, halo, rowScale),
        outbox: recorder.allocateReals(exports.rows),
        inbox: recorder.allocateReals(halo.columns),
      };
    }
    this.parameters = { ...arrays, rotated_rhs: rotatedRhs, length: this.length, stride: this.stride };
  }

  /** Consecutive vectors of one page. */
  private vectors(first: number, count = 1): Region {
    const bytes = this.stride * this.context.realBytes;
    const { buffer } = this.pages[Math.floor(first / this.vectorsAPage)];
    return { buffer, offset: (first % this.vectorsAPage) * bytes, size: count * bytes };
  }

  private *byPage({ first, count, slot }: VectorRange): Generator<VectorRange> {
    for (let done = 0; done < count; ) {
      const part = Math.min(count - done, this.vectorsAPage - ((first + done) % this.vectorsAPage));
      yield { first: first + done, count: part, slot: slot + done };
      done += part;
    }
  }

  private launch(
    entryPoint: EntryPoint,
    groups: number,
    groupWork: number,
    buffers: Record<string, Region>,
    parameters: Record<string, number>,
  ): void {
    const kernel = this.kernels[entryPoint];
    this.recorder.launch({
      kernel,
      groups,
      groupWork,
      buffers,
      parameters: { ...this.parameters, ...parameters },
    });
  }

  private scalarStep(entryPoint: EntryPoint, parameters: Record<string, number> = {}): void {
    this.launch(entryPoint, 1, LANES * this.system.restart, { s: this.scalars }, parameters);
  }

  start(rhs: Float64Array, rhsNorm: number, target: number): void {
    const { recorder } = this;
    const scalars = initialScalars(this.system.restart, rhsNorm, target);
    for (const page of this.pages) recorder.clear(page);
    recorder.write(this.vectors(0), recorder.reals(rhs.length).write(0, rhs));
    recorder.write(this.scalars, recorder.reals(scalars.length).write(0, scalars));
  }

  async multiply(out: number, input: number): Promise<void> {
    this.matrix.multiply(this.vectors(out), this.vectors(input));
    // It runs while the halo travels.
    if (this.coupling) this.recorder.submit();
  }

  async precondition(result: number, given: number): Promise<void> {
    const { inverse } = this;
    if (!inverse) return this.combine(result, SLOT.ZERO, 1, { first: given, count: 1, slot: SLOT.ONE });
    const vectors = [this.vectors(given), this.vectors(result), ...inverse.vectors];
    for (const { matrix, out, input, update } of inverse.steps)
      (inverse.matrices[matrix] ?? this.matrix).multiply(
        vectors[out],
        vectors[input],
        update && vectors[update.base],
        update?.sign,
      );
  }

  project(range: VectorRange, vector: number): void {
    const blocks = Math.ceil(this.length / BLOCK);
    const block_sums = this.blockSums;
    for (const { first, count, slot } of this.byPage(range)) {
      const buffers = { basis: this.vectors(first, count), vector: this.vectors(vector), block_sums };
      this.launch('project_blocks', count * blocks, BLOCK, buffers, { count });
      this.launch('sum_blocks', count, LANES + blocks, { block_sums, s: this.scalars }, { slot });
    }
  }

  combine(out: number, keep: number, sign: 1 | -1, range: VectorRange): void {
    const groups = Math.ceil(this.length / LANES);
    const buffers = { s: this.scalars, combined: this.vectors(out) };
    if (range.count === 0) this.launch('scale', groups, LANES, buffers, { keep });
    for (const { first, count, slot } of this.byPage(range)) {
      const parameters = {
        count,
        slot,
        keep: first === range.first ? keep : SLOT.ONE,
        is_subtraction: Number(sign < 0),
      };
      this.launch(
        'combine',
        groups,
        LANES * (count + 1),
        { ...buffers, terms: this.vectors(first, count) },
        parameters,
      );
    }
  }

  quotient(out: number, a: number, b: number, c: number, d: number): void {
    this.scalarStep('quotient', { slot: out, a, b, c, d });
  }

  countIteration(): void {
    this.scalarStep('count_iteration', { slot: SLOT.NORM_SQUARED });
  }

  beginCycle(): void {
    this.scalarStep('begin_cycle');
  }

  rotateColumn(): void {
    this.scalarStep('rotate_column');
  }

  backSubstitute(): void {
    this.scalarStep('back_substitute', { count: this.system.restart });
  }

  async readExports(vector: number): Promise<Float64Array> {
    const count = this.system.coupling?.exports.rows;
    if (!this.coupling || !count) return new Float64Array();
    this.coupling.exports.multiply(this.coupling.outbox, this.vectors(vector));
    return (await this.recorder.read(this.coupling.outbox, count)).read(0, count);
  }

  addHalo(out: number, values: Float64Array): void {
    const { coupling, recorder } = this;
    if (!coupling || values.length === 0) return;
    const target = this.vectors(out);
    recorder.write(coupling.inbox, recorder.reals(values.length).write(0, values));
    coupling.halo.multiply(target, coupling.inbox, target);
  }

  private scalarsFrom(slot: number): Region {
    return { ...this.scalars, offset: slot * this.context.realBytes };
  }

  async readScalars(slot: number, count: number): Promise<Float64Array> {
    return (await this.recorder.read(this.scalarsFrom(slot), count)).read(0, count);
  }

  writeScalars(slot: number, values: Float64Array): void {
    this.recorder.write(this.scalarsFrom(slot), this.recorder.reals(values.length).write(0, values));
  }

  async readStatus(): Promise<KrylovStatus> {
    const scalars = await this.recorder.read(this.scalars, 2);
    return { residual: scalars.get(SLOT.RESIDUAL), iterations: scalars.get(SLOT.ITERATIONS) };
  }

  async readVector(vector: number): Promise<Float64Array> {
    return (await this.recorder.read(this.vectors(vector), this.length)).read(0, this.length);
  }

  close(): void {
    this.recorder.close();
  }
}
