import type { Strategy, TimedStrategy } from '../context.js';
import { ADAPTIVE_KEYS } from '../options.js';
import { doubleDouble } from './doubleDouble.js';
import { hybrid } from './hybrid.js';
import { startHybrid } from './hybridRun.js';
import { greedy, minimax } from './search.js';

export type { GreedyOptions } from './options.js';

const SELECTION_KEYS = [...ADAPTIVE_KEYS, 'nodes', 'kernel', 'selection', 'maxCondition'];
const HYBRID = { keys: [...SELECTION_KEYS, 'cellArea', 'curvatureWeight', 'valueScale'], maxNodes: 20_000 };

export type GreedyMethod = 'greedy' | 'minimax' | 'hybrid' | 'double-double';

export const GREEDY_STRATEGIES: Record<GreedyMethod, Strategy> = {
  greedy: {
    keys: [...SELECTION_KEYS, 'centres', 'refit', 'passes'],
    maxNodes: 800,
    maxIterations: 10,
    run: greedy,
  },
  minimax: { keys: [...SELECTION_KEYS, 'centres'], maxNodes: 600, maxIterations: 10, run: minimax },
  hybrid: { ...HYBRID, run: hybrid },
  'double-double': { keys: ['nodes', 'centres', 'kernel', 'refit'], run: doubleDouble },
};

export const GREEDY_TIMED_STRATEGIES: Record<'hybrid', TimedStrategy> = {
  hybrid: { ...HYBRID, keys: [...HYBRID.keys, 'step'], start: startHybrid },
};
