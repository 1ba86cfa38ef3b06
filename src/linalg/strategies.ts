// The order in which methods are tried: what is usually fastest, then what is ever more robust.

import type { Backend } from '../backend/backend.js';
import { invalid } from '../core/validate.js';
import { WIDEST_BLOCK } from './blockLu.js';
import type { Thinning } from './incompleteLu.js';
import type { LinearSystem } from './linearSystem.js';
import type { MethodName, PreconditionerName, SolverSettings } from './solverOptions.js';
import { couplingOf, negativeModes } from './typicalRow.js';

export interface Strategy {
  method: MethodName;
  preconditioner: PreconditionerName;
  backend: Backend;
  /** How often ILUT's thresholds are tightened. */
  tightening?: number;
  thinning?: Thinning;
  /** Whether ILUT goes by blocks, one for each pair of nodes. */
  isBlocked?: boolean;
  /** A factorisation that takes more flops is passed over. */
  mostFlops?: number;
  /** One for each partition, if it has any. */
  backends?: Backend[];
}

/** ILU(0)'s iterations grow with the size, and from here on cost more than multigrid's setup. By dimension. */
const LEAST_ROWS_FOR_MULTIGRID = [Infinity, 60_000, 300_000];
/** About a third of a second, a second, and a few minutes. */
const [QUICK_FACTORISATION, FAIR_FACTORISATION, LONGEST_FACTORISATION] = [6e9, 2.5e10, 4e12];
/** ILU(0) does as well without a stencil's small weights. Relaxing it saves a sixth of the iterations; near 1 it is unstable. */
const FOR_STENCILS: Thinning = { leastShare: 0.25, relaxation: 0.6 };
/** Of negative eigenvalues. With many, multigrid fails. Exact factors are then fastest in the plane, but cost thrice as much on a sphere. */
const [FEW_MODES, MANY_MODES] = [2, 12];
/** In the plane, multigrid suits several fields that only their values and slopes couple. */
const [LEAST_COUPLED_ROWS, WEAK_COUPLING] = [30_000, 0.02];
const RUN_ON_DEVICE: readonly PreconditionerName[] = ['multigrid', 'schwarz', 'jacobi', 'none'];

function automatic(
  { matrix, approximation, positions, isOnSurface, fieldCount = 1 }: LinearSystem,
  first: Backend,
  cpu: Backend,
): Strategy[] {
  const onCpu = (method: MethodName, preconditioner: PreconditionerName, settings = {}): Strategy => ({
    method,
    preconditioner,
    backend: cpu,
    ...settings,
  });
  const exact = onCpu('gmres', 'direct', { mostFlops: LONGEST_FACTORISATION });
  const strong = [
    onCpu('bicgstab', 'ilut'),
    exact,
    onCpu('bicgstab', 'ilut', { tightening: 1 }),
    onCpu('gmres', 'ilut', { tightening: 2 }),
  ];
  const quick = onCpu('gmres', 'direct', { mostFlops: QUICK_FACTORISATION });
  // Three entries a row are those of a line, or of a tree, for which ILU(0) is nearly exact.
  const dimension = isOnSurface
    ? 2
    : (positions?.dimension ?? (matrix.values.length <= 3 * matrix.rows ? 1 : 3));
  if (approximation) return strong;
  // ILU(0) misses the couplings of fields, and multigrid the rotations of displacements.
  if (fieldCount > WIDEST_BLOCK || matrix.rows % fieldCount !== 0) return [quick, ...strong];
  if (fieldCount > 1)
    return [
      quick,
      ...(dimension === 2 &&
      matrix.rows >= LEAST_COUPLED_ROWS &&
      couplingOf(matrix, fieldCount) < WEAK_COUPLING
        ? [onCpu('bicgstab', 'multigrid')]
        : []),
      onCpu('bicgstab', 'ilut', { isBlocked: true }),
      // Where ILUT by blocks fails, the other seldom works, and takes longer than exact factors.
      exact,
      ...strong,
    ];
  const isLarge = matrix.rows >= LEAST_ROWS_FOR_MULTIGRID[dimension - 1];
  const modes = positions ? negativeModes(matrix, dimension) : 0;
  return [
    ...(dimension === 2 && modes > MANY_MODES && !isOnSurface ? [exact] : []),
    ...(first.name === 'webgpu'
      ? [{ method: 'gmres', preconditioner: 'multigrid', backend: first } as const]
      : []),
    ...(first.name === 'cpu' && isLarge && !(isOnSurface && modes > MANY_MODES)
      ? [onCpu('bicgstab', 'multigrid')]
      : []),
    onCpu('bicgstab', 'ilu0', positions && { thinning: FOR_STENCILS }),
    // Where ILU(0) fails, ILUT is often slow to fail too, and on waves it nearly always is.
    modes > FEW_MODES ? exact : { ...quick, mostFlops: FAIR_FACTORISATION },
    ...strong,
  ];
}

/** As far as the caller has left the choice open. `first` is the backend that suits the size of the work. */
export function strategiesFor(
  { method, preconditioner }: SolverSettings,
  system: LinearSystem,
  first: Backend,
  cpu: Backend,
): Strategy[] {
  if (preconditioner === 'auto') {
    return automatic(system, first, cpu).map((strategy) =>
      method === 'auto' ? strategy : { ...strategy, method },
    );
  }
  const methods: MethodName[] =
    method !== 'auto' ? [method] : preconditioner === 'direct' ? ['gmres'] : ['bicgstab', 'gmres'];
  const onDevice = first.name === 'webgpu' && RUN_ON_DEVICE.includes(preconditioner);
  return [
    ...(onDevice ? [{ method: methods[methods.length - 1], preconditioner, backend: first }] : []),
    ...methods.map((name) => ({ method: name, preconditioner, backend: cpu })),
  ];
}

/** What to try first, and on `backends`, when partitions are asked for. */
export function partitionedStrategy(
  { method, preconditioner }: SolverSettings,
  backends: Backend[],
): Strategy {
  if (preconditioner === 'custom') throw invalid('With partitions, preconditioner', 'a name', preconditioner);
  const usual = backends.every(({ name }) => name === 'cpu') ? 'ilu0' : 'multigrid';
  return {
    backends,
    method: method === 'auto' ? 'gmres' : method,
    preconditioner: preconditioner === 'auto' ? usual : preconditioner,
    backend: backends.reduce((coarsest, backend) =>
      backend.roundoff > coarsest.roundoff ? backend : coarsest,
    ),
  };
}
