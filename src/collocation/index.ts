export { collocate, fit } from './collocate.js';
export type { CollocationStep, StopReason } from './context.js';
export { type CollocationRun, evolveCollocated } from './evolveCollocated.js';
export * from './greedy/index.js';
export type { GlobalKernel } from './kernels.js';
export type { CollocationOptions, CollocationRunOptions } from './options.js';
export { type Pseudospectral, type PseudospectralOptions, pseudospectral } from './pseudospectral.js';
export type { CollocationField, CollocationReport } from './result.js';
