export type { BoundOptions, ErrorBound } from './bound.js';
export { type Dmlpg5Options, dmlpg5 } from './dmlpg5.js';
export { type ErrorBoundOptions, errorBound, type SolveBound } from './errorBound.js';
export { type FamilyName, type FamilyOptions, weightFamily } from './families.js';
export type { Functional, PointOperator } from './functional.js';
export {
  type BestPoint,
  bestPoint,
  type GreedyOptions,
  type GreedyStencil,
  greedySelector,
  greedyStencil,
} from './greedy.js';
export type { NodalSystem } from './nodalSystem.js';
export type { Space } from './space.js';
export {
  type ComparedStencil,
  type ComparisonOptions,
  compareStencils,
  kernelValue,
  type Stencil,
  type StencilError,
  stencilError,
  stencilWeights,
  type WeightOptions,
} from './stencils.js';
export {
  type SystemBound,
  type SystemOptions,
  systemBound,
  type WorstCase,
  worstCase,
} from './systemBound.js';
