/** The exports of assembly/basicKernels.ts. Their arguments are documented where they are defined. */
export type BasicKernelName =
  | 'addPatchOnGrid'
  | 'allocate'
  | 'blend'
  | 'clearGrid'
  | 'contract'
  | 'cosineTransform'
  | 'divideByBumps'
  | 'evaluateSplinePatch'
  | 'evaluateTensorPatch'
  | 'fillGrid'
  | 'findLargest'
  | 'findLargestMiss'
  | 'release'
  | 'solveLeastSquares'
  | 'sumProfiles';

/** Those of assembly/crowdKernels.ts. */
type CrowdKernelName =
  'addPatchAtPoints' | 'divideSums' | 'openSums' | 'partPoints' | 'sortIntoBins' | 'unsortValues';

/** With those of assembly/index.ts. */
export type KernelName =
  | BasicKernelName
  | CrowdKernelName
  | 'addBlock'
  | 'addKronecker'
  | 'addProduct'
  | 'appendWindow'
  | 'applyBlockLu'
  | 'applyIncompleteLu'
  | 'combineVectors'
  | 'copyBlock'
  | 'copyVector'
  | 'dot'
  | 'eliminateColumns'
  | 'evaluateSplineTree'
  | 'factorBlockLu'
  | 'factorDense'
  | 'factorIncompleteLu'
  | 'factorThresholdLu'
  | 'fillPatchBasis'
  | 'findNeighbours'
  | 'findRepeats'
  | 'repelOnSphere'
  | 'fitPatches'
  | 'fitSpline'
  | 'gather'
  | 'gatherOffsets'
  | 'halveAroundSites'
  | 'invertBlock'
  | 'leaveSitesOut'
  | 'markLeaves'
  | 'multiplySegments'
  | 'multiplySlices'
  | 'multiplyTransposedSegments'
  | 'operatorRow'
  | 'projectRows'
  | 'projectVectors'
  | 'rotateColumns'
  | 'solveFromLeft'
  | 'solveFromRight'
  | 'solveSharedStencils'
  | 'solveStencils'
  | 'splitAtMedians'
  | 'storeProducts'
  | 'substituteBack'
  | 'substituteForward'
  | 'sumOfMagnitudes'
  | 'supplyCells'
  | 'takeStage'
  | 'usePatches'
  | 'useSearchTree';

/** Some kernels, which are compiled on first use. */
export interface KernelModule {
  name: 'basic' | 'crowd' | 'full';
  compiled(): WebAssembly.Module;
}

export type NumericArray = Float64Array | Int32Array;

function bytesOf(array: NumericArray): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}

/** One instance of the WebAssembly kernels, with its own memory. */
export class Kernels {
  readonly exports: Record<KernelName, (...args: number[]) => number>;
  private readonly memory: WebAssembly.Memory;

  constructor(instance: WebAssembly.Instance) {
    this.exports = instance.exports as unknown as Kernels['exports'];
    this.memory = instance.exports.memory as WebAssembly.Memory;
  }

  /** Throws a RangeError when memory runs out. */
  allocate(bytes: number): number {
    try {
      // Kernels that work on pairs may read one element past an array.
      if (bytes < 2 ** 30) return this.exports.allocate(bytes + 16) >>> 0;
    } catch {}
    throw new RangeError(`WebAssembly has no room for ${Math.ceil(bytes / 2 ** 20)} MiB more`);
  }

  release(pointer: number): void {
    this.exports.release(pointer);
  }

  /** Views are valid until the next allocation or kernel call, either of which may move the memory. */
  bytes(pointer: number, length: number): Uint8Array {
    return new Uint8Array(this.memory.buffer, pointer, length);
  }

  integers(pointer: number, length: number): Int32Array {
    return new Int32Array(this.memory.buffer, pointer, length);
  }

  doubles(pointer: number, length?: number): Float64Array {
    return new Float64Array(this.memory.buffer, pointer, length);
  }

  allocateZeros(bytes: number): number {
    const pointer = this.allocate(bytes);
    this.bytes(pointer, bytes).fill(0);
    return pointer;
  }

  /** Allocates a copy. */
  store(array: NumericArray): number {
    const pointer = this.allocate(array.byteLength);
    this.write(pointer, array);
    return pointer;
  }

  write(pointer: number, array: NumericArray): void {
    this.bytes(pointer, array.byteLength).set(bytesOf(array));
  }
}
