import kineticsSource from '../../../shaders/kinetics.wgsl';
import source from '../../../shaders/stepping.wgsl';
import subgroupSource from '../../../shaders/subgroups.wgsl';
import {
  FIRST_SLOPE,
  LOG_SLOTS,
  type Product,
  type ProductForm,
  type Reaction,
  type RowSet,
  SLOPE_SUM,
  type Stage,
  type SteppingSpace,
  type SteppingSystem,
} from '../stepping.js';
import type { Context, Kernel } from './context.js';
import { formulaSource } from './formulaSource.js';
import { bitsOf } from './reals.js';
import { Recorder, type Region } from './recorder.js';
import { pagesOf } from './sparseMatrix.js';

const LANES = 64;
const NONE = 0xffffffff;
/** The lanes that share a row. */
export const TEAM = 32;
const NO_SUBGROUPS = 'fn sum_in_subgroup(value: Real, lane: u32) -> Real { return value; }';
/** The queue keeps a copy of what is written until its turn comes, so the bytes are bounded too. */
const [STAGES_BETWEEN_WAITS, BYTES_BETWEEN_WAITS] = [1024, 2 ** 26];

export interface ProductShape {
  form: ProductForm;
  /** How many lanes of a team are summed within a subgroup. 1 needs no subgroups. */
  shuffled: number;
}

type Kernels = Record<'multiply' | 'stage' | 'copy' | 'present', Kernel> & { react: Kernel | undefined };

async function compile(
  context: Context,
  { formulas }: SteppingSystem,
  shape: ProductShape,
): Promise<Kernels> {
  const constants = { BY_GROUP: shape.form === 'group-per-row', SHUFFLED: shape.shuffled };
  const sources = shape.shuffled > 1 ? [subgroupSource, source] : [source, NO_SUBGROUPS];
  const rates = formulas && formulaSource(formulas);
  const [[multiply, stage, copy, present], react] = await Promise.all([
    Promise.all(
      ['multiply_rows', 'take_stage', 'copy_vector', 'present'].map((name) =>
        context.kernel(sources, name, constants),
      ),
    ),
    rates ? context.kernel([...sources, kineticsSource], 'react', constants, rates) : undefined,
  ]);
  return { multiply, stage, copy, present, react };
}

interface Page {
  groups: number;
  groupWork: number;
  buffers: Record<string, Region>;
  parameters: Record<string, number>;
}

export class DeviceSteppingSpace implements SteppingSpace {
  readonly logSlots = LOG_SLOTS;
  readonly mostSteps = 4096;
  readonly react: SteppingSpace['react'];
  readonly recorder: Recorder;
  private readonly vectors: Region;
  private readonly log: Region;
  private readonly matrices: Page[][];
  private order: Region | undefined;
  private stageCount = 0;
  private writtenBytes = 0;
  private earlierWork: Promise<unknown> | undefined;

  static async open(
    context: Context,
    system: SteppingSystem,
    shape: ProductShape,
  ): Promise<DeviceSteppingSpace> {
    return new DeviceSteppingSpace(
      context,
      system,
      await compile(context, system, shape),
      shape.form === 'group-per-row',
    );
  }

  private constructor(
    private readonly context: Context,
    private readonly system: SteppingSystem,
    private readonly kernels: Kernels,
    byGroup: boolean,
  ) {
    const { length, vectorCount, nodeCount, blockCount } = system;
    this.recorder = new Recorder(context);
    this.vectors = this.recorder.allocateReals(length * vectorCount);
    this.log = this.recorder.allocate(8 * LOG_SLOTS * blockCount);
    for (const region of [this.vectors, this.log]) this.recorder.clear(region);
    this.matrices = system.matrices.map((set) => this.upload(set, byGroup));
    const { react } = kernels;
    if (!react) return;
    this.react = ({ mask, time, ...vectors }: Reaction) => {
      const [scalar_high, scalar_low] = bitsOf(time);
      this.eachEntry(react, nodeCount * blockCount, {
        ...this.offsets({ ...vectors, factor: mask }),
        stride: length,
        scalar_high,
        scalar_low,
      });
    };
  }

  private upload({ rows, matrix }: RowSet, byGroup: boolean): Page[] {
    const { recorder, context } = this;
    // The other half of a binding is for the rows and their starts.
    return Array.from(
      pagesOf(recorder, matrix, undefined, byGroup ? 1 : LANES, context.bindingReals / 2),
      ({ firstRow, rowCount, widest, starts, columns, values }) => {
        const structure = new Uint32Array(rowCount + starts.length + columns.length);
        structure.set(rows.subarray(firstRow, firstRow + rowCount));
        structure.set(starts, rowCount);
        structure.set(columns, rowCount + starts.length);
        const rowsAGroup = byGroup ? LANES / TEAM : LANES;
        return {
          groups: Math.ceil(rowCount / rowsAGroup),
          groupWork: rowsAGroup * (widest + 8),
          buffers: {
            structure: recorder.upload(structure),
            values: recorder.upload(values),
            vectors: this.vectors,
          },
          parameters: { row_count: rowCount, first_column: rowCount + starts.length },
        };
      },
    );
  }

  private offsets(vectors: Record<string, number | undefined>): Record<string, number> {
    const { length, nodeCount, blockCount } = this.system;
    const offsets: Record<string, number> = { node_count: nodeCount, block_count: blockCount };
    for (const [name, vector] of Object.entries(vectors))
      offsets[name] = vector === undefined ? NONE : vector * length;
    return offsets;
  }

  private eachEntry(kernel: Kernel, count: number, parameters: Record<string, number>, buffers = {}): void {
    this.recorder.launch({
      kernel,
      groups: Math.ceil(count / LANES),
      groupWork: 16 * LANES,
      buffers: { vectors: this.vectors, ...buffers },
      parameters: { ...parameters, row_count: count },
    });
  }

  private eachRow(kernel: Kernel, matrix: number, parameters: Record<string, number>, buffers = {}): void {
    for (const page of this.matrices[matrix])
      this.recorder.launch({
        ...page,
        kernel,
        buffers: { ...page.buffers, ...buffers },
        parameters: { ...page.parameters, ...parameters },
      });
  }

  private from(vector: number, first = 0): Region {
    return { ...this.vectors, offset: (vector * this.system.length + first) * this.context.realBytes };
  }

  write(vector: number, values: Float64Array, first = 0): void {
    this.recorder.write(this.from(vector, first), this.recorder.reals(values.length).write(0, values));
    this.writtenBytes += values.length * this.context.realBytes;
  }

  async read(vector: number, count: number): Promise<Float64Array> {
    return (await this.recorder.read(this.from(vector), count)).read(0, count);
  }

  copy(out: number, input: number): void {
    this.eachEntry(this.kernels.copy, this.system.length, this.offsets({ out, input }));
  }

  multiply(matrix: number, { out, input, base, factor }: Product): void {
    this.eachRow(this.kernels.multiply, matrix, this.offsets({ out, input, base, factor }));
  }

  stage(matrix: number, { index, out, input, state, extra, step, slot }: Stage): void {
    const [scalar_high, scalar_low] = bitsOf(step);
    const vectors = this.offsets({
      out,
      input,
      state,
      base: extra,
      first_slope: FIRST_SLOPE,
      slope_sum: SLOPE_SUM,
    });
    this.eachRow(
      this.kernels.stage,
      matrix,
      { ...vectors, index, slot, scalar_high, scalar_low },
      { largest: this.log },
    );
    this.stageCount++;
  }

  async readLog(): Promise<Float64Array> {
    const { words } = await this.recorder.read(this.log, this.log.size / this.context.realBytes);
    this.recorder.clear(this.log);
    return Float64Array.from(words);
  }

  submit(): void {
    this.recorder.submit();
  }

  /** It waits for the batch before the last, so the device never runs dry. */
  async pace(): Promise<void> {
    if (this.stageCount < STAGES_BETWEEN_WAITS && this.writtenBytes < BYTES_BETWEEN_WAITS) return;
    const { earlierWork } = this;
    this.stageCount = this.writtenBytes = 0;
    this.submit();
    // A lost device is reported by the next read.
    this.earlierWork = this.context.wait(this.context.device.queue.onSubmittedWorkDone()).catch(() => {});
    await earlierWork;
  }

  present(input: number, order: Int32Array, buffer: GPUBuffer): void {
    this.order ??= this.recorder.upload(order);
    this.eachEntry(this.kernels.present, buffer.size / 4, this.offsets({ input }), {
      structure: this.order,
      shown: { buffer, offset: 0, size: buffer.size },
    });
    this.submit();
  }

  close(): void {
    this.recorder.close();
  }
}
