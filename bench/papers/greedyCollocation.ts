import type { Experiment } from './finding.js';

export const GREEDY_COLLOCATION_EXPERIMENTS: Experiment[] = [];
