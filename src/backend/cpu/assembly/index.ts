// The CPU kernels, in AssemblyScript. Pointers and strides are in bytes; counts are in elements.
// Nothing here is garbage-collected: the host allocates and frees every buffer.

export * from './basicKernels';
export { sortIntoBins, unsortValues } from './bins';
export { factorBlockLu } from './blockIlut';
export { applyBlockLu } from './blockSweeps';
export { invertBlock } from './blocks';
export { addBlock, copyBlock, factorDense, gather, substituteBack, substituteForward } from './denseLu';
export { fitSpline } from './fitSpline';
export { applyIncompleteLu, factorIncompleteLu } from './ilu';
export { factorThresholdLu } from './ilut';
export { rotateColumns } from './jacobi';
export { addKronecker } from './kronecker';
export { eliminateColumns } from './leastSquares';
export { splitAtMedians } from './medianSplit';
export { findNeighbours, gatherOffsets, useSearchTree } from './neighbours';
export { addProduct } from './product';
export { operatorRow } from './radial';
export { findRepeats } from './repeats';
export { repelOnSphere } from './repulsion';
export { fillPatchBasis, multiplySegments, multiplyTransposedSegments, projectRows } from './segments';
export { solveSharedStencils } from './sharedStencils';
export { halveAroundSites } from './siteCells';
export { appendWindow, multiplySlices } from './slices';
export { fitPatches, leaveSitesOut, usePatches } from './splineFits';
export { evaluateSplineTree, markLeaves } from './splineTree';
export { solveStencils } from './stencil';
export { copyVector, storeProducts, takeStage } from './stepping';
export { supplyCells } from './supply';
export { solveFromLeft, solveFromRight } from './triangles';
export { combineVectors, dot, projectVectors, sumOfMagnitudes } from './vector';
