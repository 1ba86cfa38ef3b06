// The order in which methods are tried: what is usually fastest, then what is ever more robust.

import type { Backend } from '../backend/backend.js';
import { invalid } from '../core/validate.js';
import { WIDEST_BLOCK } from './blockLu.js';
import { coarseningFor } from './coarse/coarsening.js';
import type { Thinning } from './incompleteLu.js';
import { dimensionOf, type LinearSystem } from './linearSystem.js';
import type { MethodName, PreconditionerName, SolverSettings } from './solverOptions.js';
import { couplingOf, heldShare, negativeModes } from './typicalRow.js';

export interface Strategy {
  method: MethodName;
  preconditioner: PreconditionerName;
  backend: Backend;
  /** How often ILUT's thresholds are tightened. */
  tightening?: number;
  /** For ILU(0). With it, two levels use that in place of ILUT. */
  thinning?: Thinning;
  /** Whether ILUT goes by blocks, one for each pair of nodes. */
  isBlocked?: boolean;
  /** A factorisation that takes more flops is passed over. */
  mostFlops?: number;
  /** Where another is waiting: the iterations that each tenfold gain may take. */
  patience?: number;
  /** Whether it is passed over where the one before broke down, and did not just run out of patience. */
  isOnlyFaster?: boolean;
  /** One for each partition, if it has any. */
  backends?: Backend[];
}

/** ILU(0)'s iterations grow with the size, and from here on cost more than the setup of coarser levels. By dimension. */
const MANY_ROWS = [Infinity, 60_000, 200_000];
/** Where few rows are held, or there are waves, one coarse level pays from here on. */
const LEAST_ROWS_FOR_TWO_LEVELS = 10_000;
/** Shares of the rows. Where most are held, as in a short time step, no error is smooth. */
const [FEW_HELD, SOME_HELD, MOST_HELD] = [0.08, 0.25, 0.7];
/** By dimension. Two levels that take more iterations for a digit are slower than what follows. */
const PATIENCE_OF_TWO_LEVELS = [0, 12, 25];
/** About a third of a second, a second, and a few minutes. */
const [QUICK_FACTORISATION, FAIR_FACTORISATION, LONGEST_FACTORISATION] = [6e9, 2.5e10, 4e12];
/** With more, even the plan of exact factors takes long. */
const MOST_QUICK_ENTRIES = 3e6;
/** ILU(0) does as well without a stencil's small weights. Relaxing it saves a sixth of the iterations; near 1 it is unstable. */
const FOR_STENCILS: Thinning = { leastShare: 0.25, relaxation: 0.6 };
/** Of negative eigenvalues. With many, multigrid fails. Exact factors are then fastest in the plane, but cost thrice as much on a sphere. */
const [FEW_MODES, MANY_MODES] = [2, 12];
/** In the plane, multigrid suits several fields that only their values and slopes couple. */
const [LEAST_COUPLED_ROWS, WEAK_COUPLING] = [30_000, 0.02];
const RUN_ON_DEVICE: readonly PreconditionerName[] = ['multigrid', 'schwarz', 'jacobi', 'none'];

/** On the CPU, unless it says otherwise. */
type Step = Omit<Strategy, 'backend'> & { backend?: Backend };

const direct = (mostFlops: number): Step => ({ method: 'gmres', preconditioner: 'direct', mostFlops });
const MULTIGRID: Step = { method: 'bicgstab', preconditioner: 'multigrid' };
const TWO_LEVELS: Step = { method: 'bicgstab', preconditioner: 'two-level' };
const ILUT: Step = { method: 'bicgstab', preconditioner: 'ilut' };
const STRONG: Step[] = [
  ILUT,
  direct(LONGEST_FACTORISATION),
  { ...ILUT, tightening: 1 },
  { ...ILUT, method: 'gmres', tightening: 2 },
];

/** ILU(0) misses the couplings of fields, and multigrid the rotations of displacements. */
function firstForCoupled(system: LinearSystem, fieldCount: number): Step[] {
  const { matrix } = system;
  if (fieldCount > WIDEST_BLOCK || matrix.rows % fieldCount !== 0) return [direct(QUICK_FACTORISATION)];
  const suitsMultigrid =
    dimensionOf(system) === 2 &&
    matrix.rows >= LEAST_COUPLED_ROWS &&
    couplingOf(matrix, fieldCount) < WEAK_COUPLING;
  const mayBeQuick = dimensionOf(system) === 1 || matrix.values.length < MOST_QUICK_ENTRIES;
  return [
    ...(mayBeQuick ? [direct(QUICK_FACTORISATION)] : []),
    ...(suitsMultigrid ? [MULTIGRID] : []),
    system.positions && heldShare(matrix) < SOME_HELD ? TWO_LEVELS : { ...ILUT, isBlocked: true },
    // Where ILUT by blocks fails, the other seldom works, and takes longer than exact factors.
    direct(LONGEST_FACTORISATION),
  ];
}

/** Uneven nodes need ILUT for a fine level. Where ILU(0) breaks down, or on waves in the plane, that seldom helps. */
function twoLevelsForScalar(dimension: number, hasPlaneWaves: boolean): Step[] {
  const patience = PATIENCE_OF_TWO_LEVELS[dimension - 1];
  const light = { ...TWO_LEVELS, thinning: FOR_STENCILS, patience };
  return hasPlaneWaves ? [light] : [light, { ...TWO_LEVELS, patience: 2 * patience, isOnlyFaster: true }];
}

function firstForScalar(system: LinearSystem, first: Backend): Step[] {
  const [{ matrix, positions, isOnSurface }, dimension] = [system, dimensionOf(system)];
  const [modes, held] = [positions ? negativeModes(matrix, dimension) : 0, heldShare(matrix)];
  const isLarge = matrix.rows >= MANY_ROWS[dimension - 1] && held < MOST_HELD;
  const hasPlaneWaves = dimension === 2 && modes > MANY_MODES && !isOnSurface;
  const suitsTwoLevels =
    positions &&
    dimension > 1 &&
    matrix.rows >= LEAST_ROWS_FOR_TWO_LEVELS &&
    (isLarge || held < FEW_HELD || modes > FEW_MODES) &&
    coarseningFor(system);
  const steps: Step[] = [];
  if (first.name === 'webgpu' && !hasPlaneWaves)
    steps.push({ ...MULTIGRID, method: 'gmres', backend: first });
  if (suitsTwoLevels) steps.push(...twoLevelsForScalar(dimension, hasPlaneWaves));
  if (hasPlaneWaves) steps.push(direct(LONGEST_FACTORISATION));
  if (first.name === 'cpu' && isLarge && modes <= MANY_MODES) steps.push(MULTIGRID);
  if (isLarge || !suitsTwoLevels)
    steps.push({ method: 'bicgstab', preconditioner: 'ilu0', thinning: positions && FOR_STENCILS });
  return [
    ...steps,
    // Where ILU(0) fails, ILUT is often slow to fail too, and on waves it nearly always is.
    direct(modes > FEW_MODES ? LONGEST_FACTORISATION : FAIR_FACTORISATION),
  ];
}

function automatic(system: LinearSystem, first: Backend, cpu: Backend): Strategy[] {
  const { approximation, fieldCount = 1 } = system;
  const fast = approximation
    ? []
    : fieldCount > 1
      ? firstForCoupled(system, fieldCount)
      : firstForScalar(system, first);
  return [...fast, ...STRONG].map((step) => ({ backend: cpu, ...step }));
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

export const isExact = ({ preconditioner }: Pick<Strategy, 'preconditioner'>): boolean =>
  preconditioner === 'direct';

/** After a failure, or −1 if nothing is left. ILUT with more fill only nears the exact factors. */
export function nextRung(
  strategies: readonly Strategy[],
  rung: number,
  { hasBrokenDown, hasTriedExact }: { hasBrokenDown: boolean; hasTriedExact: boolean },
): number {
  return strategies.findIndex(
    (next, place) =>
      place > rung &&
      !(hasBrokenDown && next.isOnlyFaster) &&
      !(hasTriedExact && (isExact(next) || next.tightening)),
  );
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
