import type { Strategy, TimedStrategy } from '../context.js';

export type GreedyOptions = object;

export const GREEDY_STRATEGIES = {} satisfies Record<string, Strategy>;

export const GREEDY_TIMED_STRATEGIES = {} satisfies Record<string, TimedStrategy>;
