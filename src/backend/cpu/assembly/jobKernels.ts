// The kernels that jobs call. They are a module of their own, so that a page which only approximates loads no others.
export { invertBlock } from './blocks';
export { cosineTransform } from './cosine';
export { factorDense, substituteBack, substituteForward } from './denseLu';
export { addKronecker } from './kronecker';
export { solveLeastSquares } from './leastSquares';
export { findNeighbours } from './neighbours';
export { blend, evaluateSplinePatch, evaluateTensorPatch } from './patches';
export { multiplySlices } from './slices';
export { multiplySparse } from './sparse';
export { evaluateSplineTree, fitPatches } from './splineTree';
export { fitSpline, solveStencils } from './stencil';
export { copyVector, storeProducts, takeStage } from './stepping';
export { contract } from './tensor';

/** 16-byte aligned. Traps when memory runs out. */
export function allocate(bytes: usize): usize {
  return heap.alloc(bytes);
}

export function release(pointer: usize): void {
  heap.free(pointer);
}
