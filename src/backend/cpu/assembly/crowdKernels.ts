// The kernels of field/crowdedPoints.ts. They are a module of their own, which a page loads with that file.
export { sortIntoBins, unsortValues } from './bins';
export { allocate, release } from './memory';
export { addPatchAtPoints, partPoints } from './pointBlend';
export { divideSums, openSums } from './shepard';
