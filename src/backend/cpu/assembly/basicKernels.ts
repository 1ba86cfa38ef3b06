// The kernels that `approximate` and its fields need. They are a module of their own, so that such a page loads no others.
export { cosineTransform, findLargest, sumProfiles } from './cosine';
export { fillGrid } from './formulaGrid';
export { addPatchOnGrid, clearGrid, divideByBumps } from './gridBlend';
export { solveLeastSquares } from './leastSquares';
export { allocate, release } from './memory';
export { findLargestMiss } from './misses';
export { blend, evaluateSplinePatch, evaluateTensorPatch } from './patches';
export { contract } from './tensor';
