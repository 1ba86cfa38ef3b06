export type { GreedyOptions } from './strategies.js';
