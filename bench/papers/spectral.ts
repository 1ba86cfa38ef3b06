import type { Experiment } from './finding.js';

export const SPECTRAL_EXPERIMENTS: Experiment[] = [];
