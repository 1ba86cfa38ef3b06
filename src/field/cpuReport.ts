import type { Task } from '../core/task.js';
import type { FieldReport } from './field.js';

/** For a method that runs on the CPU alone. */
export function cpuReport({ stages, warnings, seconds }: Task, converged: boolean): FieldReport {
  return {
    converged,
    backend: 'cpu',
    precision: 'double',
    stages,
    warnings: [...new Set(warnings)],
    seconds,
  };
}
