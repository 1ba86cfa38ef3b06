// One patch at one point. Planning a job would take ten times as long as the arithmetic, so the kernel is called directly.
import type { PatchData } from '../backend.js';
import { BASIC_MODULE } from './basicModule.js';
import { type Caller, callOnPatch } from './jobs.js';
import { type BasicKernelName, Kernels, type NumericArray } from './kernels.js';

/** Longer arrays take as long to copy as to use, so they stay in the kernels' memory, until that is dropped for its size. */
const [LONGEST_COPIED, MOST_KEPT_BYTES] = [1024, 2 ** 25];

class DirectCaller implements Caller {
  private readonly kernels = new Kernels(new WebAssembly.Instance(BASIC_MODULE.compiled()));
  /** Of the point, whose value then replaces it. */
  private readonly place = this.kernels.allocate(32);
  private readonly held: number[] = [];
  private readonly kept = new WeakMap<NumericArray, number>();
  keptBytes = 0;
  private view: Float64Array = new Float64Array(0);

  /** All of the memory. A view is emptied when that grows. */
  private get doubles(): Float64Array {
    if (this.view.length === 0) this.view = new Float64Array(this.kernels.bytes(0, 0).buffer);
    return this.view;
  }

  input(array: NumericArray): number {
    const known = array.length > LONGEST_COPIED && this.kept.get(array);
    if (known) return known;
    const pointer = this.kernels.allocate(array.byteLength);
    if (array.length > LONGEST_COPIED) {
      this.kept.set(array, pointer);
      this.keptBytes += array.byteLength;
    } else this.held.push(pointer);
    if (array instanceof Float64Array) this.doubles.set(array, pointer / 8);
    else this.kernels.integers(pointer, array.length).set(array);
    return pointer;
  }

  call(kernel: BasicKernelName, ...args: number[]): void {
    this.kernels.exports[kernel](...args);
    while (this.held.length > 0) this.kernels.release(this.held.pop() as number);
  }

  evaluate(patch: PatchData, local: readonly number[]): number {
    const { place, doubles } = this;
    for (let axis = 0; axis < local.length; axis++) doubles[place / 8 + axis] = local[axis];
    callOnPatch(this, patch, place, place, 1);
    return this.doubles[place / 8];
  }
}

let caller: DirectCaller | undefined;

export function patchAtPoint(patch: PatchData, local: readonly number[]): number {
  if (!caller || caller.keptBytes > MOST_KEPT_BYTES) caller = new DirectCaller();
  return caller.evaluate(patch, local);
}
