import type { Experiment } from './finding.js';

export const ERROR_BOUND_EXPERIMENTS: Experiment[] = [];
