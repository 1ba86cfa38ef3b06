export { createEngine, type Engine, type EngineInfo, type EngineOptions } from './backend/engine.js';
export { type ErrorCode, MeshfreeError } from './core/errors.js';
export { type Limits, setLimits } from './core/limits.js';
export type { Coefficient, PointFunction } from './core/sample.js';
export type { Progress } from './core/task.js';
export { approximate } from './field/approximate.js';
export type { DeviceField, DeviceFieldOptions } from './field/device/deviceField.js';
export type {
  ApproximateOptions,
  ApproximationReport,
  Contour,
  EvaluateOptions,
  Extremum,
  Field,
  FieldReport,
  Plan,
} from './field/field.js';
export { loadField } from './field/loadField.js';
export { type MaterialInterface, materialInterface } from './field/moving/materialInterface.js';
export { type TransportOptions, transport } from './field/moving/transport.js';
export {
  type InterpolateOptions,
  type InterpolationReport,
  interpolate,
} from './field/scattered/interpolate.js';
export { ball } from './geometry/ball.js';
export { box } from './geometry/box.js';
export { difference, intersection, union } from './geometry/combination.js';
export type { Domain } from './geometry/domain.js';
export { generateNodes, type NodeOptions } from './geometry/generateNodes.js';
export { implicit } from './geometry/implicit.js';
export { measureNodes, type NodeMeasures } from './geometry/measureNodes.js';
export { type Nodes, nodesFrom, nodesFromMesh } from './geometry/nodes.js';
export { polygon } from './geometry/polygon.js';
export { fromLongitudeLatitude, sphere } from './geometry/sphere.js';
export { type MeshOptions, type Part, readMesh } from './io/readMesh.js';
export type { SolverReport } from './linalg/linearSolver.js';
export { orderNodes } from './linalg/orderNodes.js';
export type { PartitionOptions } from './linalg/partitions.js';
export { type LinearOptions, type PreparedMatrix, prepareLinear, solveLinear } from './linalg/solveLinear.js';
export type { SolverOptions } from './linalg/solverOptions.js';
export type { SparseMatrix } from './linalg/sparse.js';
export type { BoundaryCondition, CoupledCondition } from './pde/boundary.js';
export { type Discretization, type DiscretizeOptions, discretize } from './pde/discretize.js';
export { type Elasticity, elasticity } from './pde/elasticity.js';
export { evolve } from './pde/evolution/evolve.js';
export type { EvolveOptions } from './pde/evolution/options.js';
export type {
  EvolutionEquation,
  EvolutionProblem,
  SpeciesProblem,
  TimedCondition,
} from './pde/evolution/problem.js';
export type { Run, RunReport } from './pde/evolution/run.js';
export type { Jet } from './pde/jets.js';
export type { CoupledProblem, Equation, Problem } from './pde/model.js';
export type { Operator } from './pde/operator.js';
export { type PreparedProblem, prepare } from './pde/prepare.js';
export type { CoupledSolution, Solution, SolveReport } from './pde/solution.js';
export { solve } from './pde/solve.js';
export type { SolveOptions } from './pde/solveOptions.js';
export {
  type StokesLikeOptions,
  type StokesLikeProblem,
  type StokesLikeSolution,
  solveStokesLike,
} from './pde/sphere/stokesLike.js';
export { type SurfaceOperators, surfaceOperators } from './pde/sphere/surfaceOperators.js';
export type { Where } from './pde/where.js';
export type { Kernel } from './rbf/radial.js';
