export type { Complex } from '../linalg/dense/complexEigen.js';
export type { CoupledRateProblem, RateProblem } from '../pde/pointwise/timedLaws.js';
export {
  type CoupledEigenProblem,
  type EigenOptions,
  type EigenProblem,
  type Eigenpair,
  type EigenReport,
  eigenvalues,
} from './eigen/eigenvalues.js';
export { type CompositeGrid, compositeGrid, type GridOptions } from './grid/compositeGrid.js';
export type { CoupledLineProblem, LineCondition, LineJet, LineProblem } from './line/problem.js';
export type { SpectralOptions } from './options.js';
export {
  type CoupledSpectralSolution,
  continueSolution,
  type SpectralReport,
  type SpectralSolution,
  solveSpectral,
} from './solveSpectral.js';
export {
  evolveSpectral,
  type SpectralEvolution,
  type SpectralRun,
  type SpectralRunOptions,
} from './time/evolveSpectral.js';
