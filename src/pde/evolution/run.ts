import type { Precision } from '../../backend/backend.js';
import type { Runtime } from '../../backend/engine.js';
import type { ProductForm } from '../../backend/stepping.js';
import { createChecked } from '../../backend/webgpu/deviceErrors.js';
import { gatherRows, inversePermutation } from '../../core/arrays.js';
import { messageOf } from '../../core/errors.js';
import { Session } from '../../core/session.js';
import type { StageReport, Task, TaskOptions } from '../../core/task.js';
import { checkInteger, invalid } from '../../core/validate.js';
import type { Field } from '../../field/field.js';
import type { Nodes } from '../../geometry/nodes.js';
import type { PartitionReport } from '../../linalg/partitions.js';
import type { Integrator, StepCounts } from '../../time/system.js';
import { advanceRun } from './advanceRun.js';
import { type Evolution, type InitialValue, type InitialValues, initialValues } from './problem.js';
import type { RoughnessWatch } from './roughness.js';
import type { Space } from './space.js';

export interface RunReport extends StepCounts {
  method: 'rk4' | 'bdf';
  /** Where the steps run. */
  backend: 'cpu' | 'webgpu' | 'webgl';
  precision: Precision;
  /** For explicit steps on WebGPU. */
  product?: ProductForm;
  partitions?: PartitionReport[];
  /** The fastest rate of the transport, by estimate. */
  spectralRadius: number;
  /** The fastest rate at which it damps. On a sphere also its power, and its largest coefficient. */
  hyperviscosity: { rate: number; power?: number; coefficient?: number };
  /** Of the set-up. */
  stages: StageReport[];
  warnings: string[];
  /** Spent in `advanceTo`. */
  seconds: number;
}

/** A simulation that can be advanced, read and saved. Its calls take effect one after another. */
export interface Run {
  readonly nodes: Nodes;
  readonly time: number;
  readonly report: RunReport;
  /**
   * If the engine has a GPU: one f32 for each node, species after species, with a wave's rates after its values. Every
   * call that changes the state fills it again. It belongs to the run.
   */
  readonly buffer: GPUBuffer | undefined;
  /** Stopping at a time changes nothing that follows. If it is cancelled or fails, the run is whole at `time`. */
  advanceTo(time: number, options?: TaskOptions): Promise<void>;
  /** Of one species, in the nodes' order. */
  values(species?: number): Promise<Float64Array>;
  /** ∂u/∂t of a wave. */
  rates(species?: number): Promise<Float64Array>;
  field(species?: number): Promise<Field & { nodes: Nodes; values: Float64Array }>;
  /** Goes on from other values, given as the problem's `initial` and `initialRate` are. */
  setValues(
    values: InitialValue | readonly InitialValue[],
    rates?: InitialValue | readonly InitialValue[],
  ): Promise<void>;
  /** For the option `resume`. */
  save(): Promise<Uint8Array>;
  /** Frees what the workers or the device hold. */
  dispose(): void;
}

export interface RunParts {
  evolution: Evolution;
  space: Space;
  integrator: Integrator;
  runtime: Runtime;
  buffer: { device: GPUDevice; buffer: GPUBuffer } | undefined;
  watch: RoughnessWatch | undefined;
  report(): Omit<RunReport, keyof StepCounts | 'seconds'>;
  restart(values: InitialValues): Promise<void>;
  save(): Promise<Uint8Array>;
  /** Puts the given values into a state. */
  complete(time: number, state: Float64Array): Float64Array;
}

/** Storage, vertex, and the source and target of copies. The flags are not globals in Node. */
const BUFFER_USAGE = 128 | 32 | 4 | 8;

/** An engine that chose its GPU itself does without, if it must. */
export async function stateBuffer(runtime: Runtime, count: number, task: Task): Promise<RunParts['buffer']> {
  const { device } = runtime;
  const descriptor = { label: 'meshfree run', size: 4 * count, usage: BUFFER_USAGE };
  try {
    return device && { device, buffer: await createChecked(device, () => device.createBuffer(descriptor)) };
  } catch (error) {
    if (!runtime.isAutomatic) throw error;
    task.warnings.push(`The run has no buffer. ${messageOf((error as Error).cause)}`);
    return undefined;
  }
}

const forgotten = /* @__PURE__ */ new FinalizationRegistry<Integrator>((integrator) => integrator.close());

export class Simulation implements Run {
  readonly nodes: Nodes;
  private readonly session: Session;
  /** The position of each node. */
  private readonly order: Int32Array;
  private readonly spent = { seconds: 0 };
  readonly buffer: GPUBuffer | undefined;

  constructor(private readonly parts: RunParts) {
    const { space, integrator } = parts;
    this.nodes = { ...space.nodes, points: space.nodes.points.slice() };
    this.order = inversePermutation(space.tree.order);
    this.buffer = parts.buffer?.buffer;
    this.session = new Session(() => {
      forgotten.unregister(this);
      integrator.close();
      this.buffer?.destroy();
    }, 'run');
    forgotten.register(this, integrator, this);
  }

  get time(): number {
    return this.parts.integrator.time;
  }

  get report(): RunReport {
    return { ...this.parts.report(), ...this.parts.integrator.counts, ...this.spent };
  }

  /** In its turn, and as long as the engine lasts. */
  private perform<T>(work: () => Promise<T>): Promise<T> {
    return this.session.run(() => {
      this.parts.runtime.throwIfDisposed();
      return work();
    });
  }

  private async state(): Promise<Float64Array> {
    return this.parts.complete(this.time, await this.parts.integrator.state());
  }

  private async watchedState(): Promise<Float64Array> {
    const state = await this.state();
    await this.parts.watch?.look(this.time, state);
    return state;
  }

  private blockOf(state: Float64Array, block: number): Float64Array {
    return gatherRows(state.subarray(block * this.order.length), 1, this.order);
  }

  async show(): Promise<void> {
    const { order, parts } = this;
    if (!parts.buffer) return;
    const { device, buffer } = parts.buffer;
    if (parts.integrator.present(order, buffer)) return;
    const state = await this.state();
    for (let block = 0; block < parts.evolution.blockCount; block++)
      device.queue.writeBuffer(
        buffer,
        4 * block * order.length,
        Float32Array.from(this.blockOf(state, block)),
      );
  }

  advanceTo(time: number, options?: TaskOptions): Promise<void> {
    return advanceRun(
      this.session,
      this.spent,
      () => this.time,
      time,
      options,
      async (checkpoint, task) => {
        const { integrator, runtime, watch, report } = this.parts;
        runtime.throwIfDisposed();
        task.engine = runtime;
        await integrator.advanceTo(time, checkpoint).finally(() => this.show());
        // A GPU's state is not read back unasked.
        if (watch?.isDue(time) && report().backend === 'cpu') await this.watchedState();
      },
    );
  }

  private speciesAt(index: number): Evolution['species'][number] {
    const { species } = this.parts.evolution;
    return species[checkInteger('species', index, 0, species.length - 1)];
  }

  values(species = 0): Promise<Float64Array> {
    return this.perform(async () => this.blockOf(await this.watchedState(), this.speciesAt(species).block));
  }

  rates(species = 0): Promise<Float64Array> {
    return this.perform(async () => {
      const { isWave, block } = this.speciesAt(species);
      if (!isWave) throw invalid('For rates, species', 'one with a waveSpeed', species);
      return this.blockOf(await this.watchedState(), block + 1);
    });
  }

  async field(species = 0): ReturnType<Run['field']> {
    const values = await this.values(species);
    const { backend, precision, stages, warnings, seconds } = this.report;
    return this.parts.space.field(values, {
      converged: true,
      backend: backend === 'webgpu' ? backend : 'cpu',
      precision,
      stages,
      warnings,
      seconds,
    });
  }

  async setValues(values: unknown, rates?: unknown): Promise<void> {
    const copies = initialValues(this.parts.evolution, values, rates);
    return this.perform(async () => {
      await this.parts.restart(copies);
      await this.show();
    });
  }

  save(): Promise<Uint8Array> {
    return this.perform(this.parts.save);
  }

  dispose(): void {
    this.session.dispose();
  }
}
