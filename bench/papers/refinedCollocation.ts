import type { Experiment } from './finding.js';

export const REFINED_COLLOCATION_EXPERIMENTS: Experiment[] = [];
