// A job is a list of kernel calls with their buffers. It runs the same way on the calling thread and on
// a worker, so the worker needs no code for any particular kernel, and the kernels no shared memory.
import type { BoardCallName, BoardCalls } from './boardCalls.js';
import { type KernelModule, type KernelName, Kernels, type NumericArray } from './kernels.js';

/** A place in one of a job's three regions, or in the resident data with that id. */
export interface Pointer {
  region: 'input' | 'output' | 'scratch' | number;
  offset: number;
}

export type Argument = number | Pointer;

const REGIONS = { input: -1, output: -2, scratch: -3 };
const NUMBER = -4;

export interface JobPlan {
  module: KernelModule['name'];
  kernels: (KernelName | BoardCallName)[];
  /** For the calls of boardCalls.ts, which only a worker can make. */
  board?: SharedArrayBuffer;
  /**
   * For each call: its kernel's place in `kernels`, how many arguments it has, and each argument as a region
   * and a number. Plain numbers cross to a worker far faster than objects.
   */
  calls: ArrayLike<number>;
  /** Where in `calls` the outputs are complete, if before the end. */
  outputsAt?: number;
  inputBytes: number;
  outputBytes: number;
  scratchBytes: number;
}

export function advance(pointer: Pointer, bytes: number): Pointer {
  return { region: pointer.region, offset: pointer.offset + bytes };
}

const aligned = (bytes: number): number => Math.ceil(bytes / 16) * 16;

/** An array, or numbers that are written straight to where they are needed. */
export type Input = NumericArray | { byteLength: number; write(target: Float64Array, start: number): void };

/** Arrays laid end to end, each once however often it is added. They are copied only by `copyTo`. */
export class Packing {
  byteLength = 0;
  private readonly offsets = new Map<Input, number>();

  /** With `isJoined`, the next array follows with no gap. */
  add(array: Input, isJoined = false): number {
    let offset = this.offsets.get(array);
    if (offset === undefined) {
      offset = this.byteLength;
      this.offsets.set(array, offset);
      this.byteLength += array.byteLength;
      if (!isJoined) this.byteLength = aligned(this.byteLength);
    }
    return offset;
  }

  copyTo(target: Uint8Array): void {
    const { buffer, byteOffset, length } = target;
    const doubles = new Float64Array(buffer, byteOffset, length / 8);
    const integers = new Int32Array(buffer, byteOffset, length / 4);
    this.offsets.forEach((offset, array) => {
      if ('write' in array) array.write(doubles, offset / 8);
      else if (array instanceof Float64Array) doubles.set(array, offset / 8);
      else integers.set(array, offset / 4);
    });
  }
}

let nextResidentId = 0;

/** Data that many jobs read. It is copied to each thread once, and stays until it is evicted. */
export class Resident {
  readonly id = nextResidentId++;
  readonly packing = new Packing();
  /** The bytes of its arrays and its room. */
  byteLength = 0;

  /** Jobs write to a stateful one, so it cannot be installed a second time. */
  constructor(readonly isStateful = false) {}

  /** Room that is not copied or cleared. It comes after all the arrays. */
  reserve(bytes: number): Pointer {
    const offset = this.byteLength;
    this.byteLength += aligned(bytes);
    return { region: this.id, offset };
  }

  add(array: NumericArray): Pointer {
    const offset = this.packing.add(array);
    this.byteLength = this.packing.byteLength;
    return { region: this.id, offset };
  }
}

export class Job<Name extends KernelName = KernelName> {
  readonly inputs = new Packing();
  private readonly calls: number[] = [];
  readonly plan: JobPlan;
  /**
   * If it is set, it gets the outputs in memory that is lent for the call, and running the job returns nothing.
   * Fresh memory is slow to touch.
   */
  borrow: ((outputs: Uint8Array) => void) | undefined;

  constructor(
    readonly module: KernelModule,
    readonly resident?: Resident,
  ) {
    const { calls } = this;
    this.plan = { module: module.name, kernels: [], calls, inputBytes: 0, outputBytes: 0, scratchBytes: 0 };
  }

  input(array: Input): Pointer {
    const offset = this.inputs.add(array);
    this.plan.inputBytes = this.inputs.byteLength;
    return { region: 'input', offset };
  }

  /** As one array. None of the pieces is an input already. */
  joinedInput(pieces: readonly Float64Array[]): Pointer {
    const offset = this.inputs.byteLength;
    for (const piece of pieces.slice(0, -1)) this.inputs.add(piece, true);
    this.input(pieces[pieces.length - 1]);
    return { region: 'input', offset };
  }

  /** `offset` is also the array's place in the buffer that running the job returns. */
  output(bytes: number): Pointer {
    const offset = this.plan.outputBytes;
    this.plan.outputBytes += aligned(bytes);
    return { region: 'output', offset };
  }

  scratch(bytes: number): Pointer {
    const offset = this.plan.scratchBytes;
    this.plan.scratchBytes += aligned(bytes);
    return { region: 'scratch', offset };
  }

  /** A worker sends the outputs now, and goes on with the calls that follow while they travel. */
  finishOutputs(): void {
    this.plan.outputsAt = this.calls.length;
  }

  call(kernel: Name | BoardCallName, ...args: Argument[]): void {
    const { calls } = this;
    const { kernels } = this.plan;
    if (!kernels.includes(kernel)) kernels.push(kernel);
    calls.push(kernels.indexOf(kernel), args.length);
    for (const argument of args) {
      if (typeof argument === 'number') calls.push(NUMBER, argument);
      else
        calls.push(
          typeof argument.region === 'number' ? argument.region : REGIONS[argument.region],
          argument.offset,
        );
    }
  }
}

/** Runs plans on one instance of a module. */
export class JobRunner {
  private readonly residents = new Map<number, number>();
  readonly kernels: Kernels;

  constructor(module: WebAssembly.Module) {
    this.kernels = new Kernels(new WebAssembly.Instance(module));
  }

  holds(id: number): boolean {
    return this.residents.has(id);
  }

  install(id: number, byteLength: number, fill: (target: Uint8Array) => void): void {
    const pointer = this.kernels.allocate(byteLength);
    fill(this.kernels.bytes(pointer, byteLength));
    this.residents.set(id, pointer);
  }

  evict(id: number): void {
    const pointer = this.residents.get(id);
    if (pointer !== undefined) this.kernels.release(pointer);
    this.residents.delete(id);
  }

  /** The outputs are lent to `deliver`. */
  run(
    plan: JobPlan,
    fillInputs: (target: Uint8Array) => void,
    deliver: (outputs: Uint8Array) => void,
    boardCalls?: BoardCalls,
  ): void {
    const { kernels } = this;
    const input = kernels.allocate(plan.inputBytes + plan.outputBytes + plan.scratchBytes);
    const output = input + plan.inputBytes;
    const bases = [input, output, output + plan.outputBytes, 0];
    const { calls, outputsAt = calls.length } = plan;
    const execute = (from: number, to: number): void => {
      for (let at = from; at < to; ) {
        const name = plan.kernels[calls[at++]];
        const kernel = kernels.exports[name as KernelName] ?? boardCalls?.[name as BoardCallName];
        const args: number[] = [];
        for (let left = calls[at++]; left > 0; left--, at += 2) {
          args.push(
            calls[at + 1] +
              (calls[at] < 0 ? bases[-1 - calls[at]] : (this.residents.get(calls[at]) as number)),
          );
        }
        kernel(...args);
      }
    };
    try {
      fillInputs(kernels.bytes(input, plan.inputBytes));
      execute(0, outputsAt);
      deliver(kernels.bytes(output, plan.outputBytes));
      execute(outputsAt, calls.length);
    } finally {
      kernels.release(input);
    }
  }
}
