// The CPU kernels, in AssemblyScript. Pointers and strides are in bytes; counts are in elements.
// Nothing here is garbage-collected: the host allocates and frees every buffer.

export { addBlock, copyBlock, gather } from './denseLu';
export { applyIncompleteLu, factorIncompleteLu } from './ilu';
export { factorThresholdLu } from './ilut';
export { rotateColumns } from './jacobi';
export * from './jobKernels';
export { eliminateColumns } from './leastSquares';
export { addProduct } from './product';
export { operatorRow } from './radial';
export { solveFromLeft, solveFromRight } from './triangles';
export { combineVectors, dot, projectVectors, sumOfMagnitudes } from './vector';
