// The kernels that `approximate` and its fields need. They are a module of their own, so that such a page loads no others.
export { cosineTransform, sumProfiles } from './cosine';
export { addPatchOnGrid, clearGrid, divideGrid } from './gridBlend';
export { solveLeastSquares } from './leastSquares';
export { blend, evaluateSplinePatch, evaluateTensorPatch } from './patches';
export { addPatchAtPoints, divideSums, narrowPoints, openSums } from './pointBlend';
export { findLargestMiss } from './regrid';
export { contract } from './tensor';

/** 16-byte aligned. Traps when memory runs out. */
export function allocate(bytes: usize): usize {
  return heap.alloc(bytes);
}

export function release(pointer: usize): void {
  heap.free(pointer);
}
