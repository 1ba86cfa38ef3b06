import {
  checkChoice,
  checkInteger,
  checkKeys,
  checkPositive,
  checkTolerance,
  invalid,
  isArrayLike,
} from '../core/validate.js';
import type { Partitions } from './partitions.js';

const PRECONDITIONERS = [
  'ilu0',
  'ilut',
  'two-level',
  'direct',
  'h-lu',
  'multigrid',
  'schwarz',
  'jacobi',
  'none',
] as const;
const ORDERINGS = ['natural', 'reverse-cuthill-mckee', 'nested-dissection', 'raster', 'morton'] as const;

export type MethodName = 'gmres' | 'bicgstab';
export type PreconditionerName = (typeof PRECONDITIONERS)[number] | 'custom';
export type OrderingName = (typeof ORDERINGS)[number];

/** An approximate solution of A·x = residual. It must be linear, and the same at every call. */
export type CustomPreconditioner = (residual: Float64Array) => ArrayLike<number>;

export interface SolverOptions {
  /** For ‖b − Ax‖ / ‖b‖. The default is 1e-12 (1e-6 in 'single'), or the rounding level if that is higher. */
  tolerance?: number;
  /** Over all attempts. The default is 10,000. */
  maxIterations?: number;
  /** 'direct' is short for the preconditioner of that name: an exact LU, with refinement. */
  method?: 'auto' | MethodName | 'direct';
  preconditioner?: 'auto' | (typeof PRECONDITIONERS)[number] | CustomPreconditioner;
  /** GMRES's restart length. The default is 40. */
  restart?: number;
  /** For ILU(0) and ILUT. 'raster' and 'morton' need the places of the unknowns, which only `solve` has. */
  ordering?: 'auto' | OrderingName;
  /** ILUT drops entries below this share of their row's norm (1e-3). H-LU truncates to it (0.1). */
  dropTolerance?: number;
  /** ILUT's factors have at most this many times the matrix's entries. The default is 10. */
  fill?: number;
}

const SOLVER_KEYS = [
  'tolerance',
  'maxIterations',
  'method',
  'preconditioner',
  'restart',
  'ordering',
  'dropTolerance',
  'fill',
] as const;

export interface SolverSettings extends Pick<SolverOptions, 'tolerance' | 'dropTolerance' | 'fill'> {
  maxIterations: number;
  method: MethodName | 'auto';
  preconditioner: PreconditionerName | 'auto';
  custom: CustomPreconditioner | undefined;
  restart: number;
  ordering: OrderingName | 'auto';
  partitions?: Partitions;
}

function checkedPreconditioner(custom: CustomPreconditioner): CustomPreconditioner {
  return (residual) => {
    const { length } = residual;
    const result = custom(residual);
    if (isArrayLike(result) && result.length === length) return result;
    throw invalid("The preconditioner's result", `an array of ${length} numbers`, result);
  };
}

/** `otherKeys` are the options that the caller takes besides these. */
export function checkSolverOptions(
  name: string,
  options: SolverOptions,
  otherKeys: readonly string[],
): SolverSettings {
  checkKeys(name, options, [...SOLVER_KEYS, ...otherKeys]);
  const { tolerance, dropTolerance, fill } = options;
  const method = checkChoice('method', options.method ?? 'auto', ['auto', 'gmres', 'bicgstab', 'direct']);
  const { preconditioner = method === 'direct' ? method : 'auto' } = options;
  if (method === 'direct' && preconditioner !== method)
    throw invalid("With method: 'direct', preconditioner", 'left out', preconditioner);
  const isCustom = typeof preconditioner === 'function';
  return {
    tolerance: tolerance === undefined ? undefined : checkTolerance(tolerance),
    maxIterations: checkInteger('maxIterations', options.maxIterations ?? 10_000, 1),
    method: method === 'direct' ? 'auto' : method,
    preconditioner: isCustom
      ? 'custom'
      : checkChoice('preconditioner', preconditioner, ['auto', ...PRECONDITIONERS]),
    custom: isCustom ? checkedPreconditioner(preconditioner) : undefined,
    restart: checkInteger('restart', options.restart ?? 40, 1, 1000),
    ordering: checkChoice('ordering', options.ordering ?? 'auto', ['auto', ...ORDERINGS]),
    dropTolerance: dropTolerance === undefined ? undefined : checkPositive('dropTolerance', dropTolerance),

    fill: fill === undefined ? undefined : checkPositive('fill', fill),
  };
}
