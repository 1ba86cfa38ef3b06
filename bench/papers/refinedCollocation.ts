import type { Experiment } from './finding.js';
import { RING_EXPERIMENTS } from './rings.js';
import { SUBSAMPLING_EXPERIMENTS } from './subsampling.js';
import { TWO_STAGE_EXPERIMENTS } from './twoStage.js';

export const REFINED_COLLOCATION_EXPERIMENTS: Experiment[] = [
  ...SUBSAMPLING_EXPERIMENTS,
  ...RING_EXPERIMENTS,
  ...TWO_STAGE_EXPERIMENTS,
];
