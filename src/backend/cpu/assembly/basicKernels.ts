// The kernels that `approximate` and its fields need. They are a module of their own, so that such a page loads no others.
export { sortIntoBins, unsortValues } from './bins';
export { cosineTransform, findLargest, sumProfiles } from './cosine';
export { addPatchOnGrid, clearGrid, divideByBumps } from './gridBlend';
export { solveLeastSquares } from './leastSquares';
export { allocate, release } from './memory';
export { blend, evaluateSplinePatch, evaluateTensorPatch } from './patches';
export { addPatchAtPoints, partPoints } from './pointBlend';
export { findLargestMiss } from './regrid';
export { divideSums, openSums } from './shepard';
export { contract } from './tensor';
