export { type AssemblyReport, assembleForCluster } from './cluster/assemble.js';
export { type ClusterOptions, solveOnCluster } from './cluster/launch.js';
export { type ClusterSolution, readClusterSolution } from './cluster/solution.js';
export { requestDevice } from './device.js';
