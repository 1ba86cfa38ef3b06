import { outOfMemoryError } from '../backend/cpu/executor.js';
import type { Runtime } from '../backend/engine.js';
import { type CsrMatrix, type HostInverse, type Preconditioner, singleProduct } from '../backend/krylov.js';
import { indexRange } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import { invalid } from '../core/validate.js';
import { jacobiInverse, schwarzInverse } from './approximateInverse.js';
import { blockLu, WIDEST_BLOCK } from './blockLu.js';
import { coarseningFor } from './coarse/coarsening.js';
import { type CoarseLevel, coarseLevel } from './coarse/twoLevel.js';
import { DirectLu, type EliminationPlan, planElimination } from './directLu.js';
import { hierarchicalLu } from './hierarchical/hierarchicalLu.js';
import { type Factors, incompleteLu, NO_THINNING } from './incompleteLu.js';
import type { LinearSystem } from './linearSystem.js';
import { cycleOf, type Hierarchy, hierarchyOf, transposeHierarchy } from './multigrid.js';
import { type Dissection, nestedDissection } from './nestedDissection.js';
import { cellOrder, type Positions, reverseCuthillMcKee, sweepOrder } from './ordering.js';
import { checkSolverOptions, type SolverSettings } from './solverOptions.js';
import { equilibratingScale } from './sparse.js';
import type { Strategy } from './strategies.js';

/** The most unknowns in a dense leaf. */
const LEAF_SIZE = 48;

/** Builds approximate inverses of a system's row-scaled matrix. */
export class Preconditioners {
  /** The exact factors, once they have been found. */
  lu: DirectLu | undefined;
  private readonly source: CsrMatrix;
  private coarse: CoarseLevel | string | undefined;
  private plan: EliminationPlan | undefined;
  /** For the transposed system to use. */
  private latest: { key: string; kept: unknown } | undefined;

  /**
   * `ofTranspose` builds those of the transposed system, whose factors and levels serve this one too. Its own would
   * fail: relaxation and aggregation take smooth modes for nearly constant, and those of a transposed stencil matrix are not.
   */
  constructor(
    private readonly system: LinearSystem,
    private readonly settings: SolverSettings,
    private readonly runtime: Runtime,
    private readonly ofTranspose?: Preconditioners,
    readonly rowScale = equilibratingScale(system.matrix),
  ) {
    this.source = system.approximation ?? system.matrix;
    const { ordering, preconditioner } = settings;
    if (!system.positions && (ordering === 'raster' || ordering === 'morton'))
      throw invalid(
        'Without the places of the unknowns, ordering',
        "'natural', 'reverse-cuthill-mckee' or 'nested-dissection'",
        ordering,
      );
    if (!system.positions && preconditioner === 'two-level')
      throw invalid(
        'Without the places of the unknowns, preconditioner',
        "another, such as 'multigrid'",
        preconditioner,
      );
  }

  private dissect(task: Task, mostFlops?: number): Promise<Dissection> {
    return nestedDissection(this.source, this.system.positions, LEAF_SIZE, task, mostFlops);
  }

  /** ILU(0) of a high-order stencil matrix is stable only in the order of a sweep through space. */
  private async order(task: Task): Promise<Int32Array> {
    const { ordering } = this.settings;
    const { positions } = this.system;
    if (ordering === 'natural') return indexRange(this.source.rows);
    if (ordering === 'nested-dissection') return (await this.dissect(task)).order;
    if (ordering === 'reverse-cuthill-mckee' || !positions) return reverseCuthillMcKee(this.source);
    return ordering === 'auto' ? sweepOrder(positions) : cellOrder(positions, ordering);
  }

  /** The factors, or why there are none. */
  private async exactFactors(mostFlops: number, task: Task): Promise<DirectLu | string> {
    if (!this.lu) {
      if (!this.plan) {
        const dissection = await this.dissect(task, mostFlops);
        if (dissection.isTooCostly)
          return `A direct solve would take over ${mostFlops.toExponential(0)} flops.`;
        this.plan = planElimination(dissection);
      }
      const { fits, bytes, flops } = this.plan;
      if (!fits || flops > mostFlops)
        return `A direct solve would take ${(bytes / 1e9).toFixed(1)} GB and ${flops.toExponential(0)} flops.`;
      this.latest = this.coarse = undefined;
      this.lu = await DirectLu.factor(this.source, this.rowScale, this.plan, task);
    }
    return this.lu.dependentRow === undefined ? this.lu : 'The matrix is singular.';
  }

  private async keep<Kept>(key: string, make: () => Promise<Kept>): Promise<Kept> {
    if (this.latest?.key !== key) {
      this.latest = undefined;
      this.latest = { key, kept: await make() };
    }
    return this.latest.kept as Kept;
  }

  private incompleteFactors(
    { preconditioner, tightening = 0, thinning, isBlocked }: Strategy,
    task: Task,
  ): Promise<Factors> {
    // A block brings its small entries along, so fewer blocks do as well. A coarse level makes up for more.
    const { dropTolerance = isBlocked ? 2e-3 : preconditioner === 'two-level' ? 3e-3 : 1e-3, fill = 10 } =
      this.settings;
    const { source, rowScale, system } = this;
    const thresholds = { dropTolerance: dropTolerance / 10 ** tightening, fill: fill * 2 ** tightening };
    const rule = thinning ?? (preconditioner === 'ilu0' ? NO_THINNING : thresholds);
    return this.keep(JSON.stringify([rule, isBlocked === true]), async () => {
      const order = await this.order(task);
      if (isBlocked) return blockLu(source, rowScale, order, system.fieldCount as number, thresholds, task);
      return incompleteLu(source, rowScale, order, rule, task);
    });
  }

  private async twoLevels(strategy: Strategy, task: Task): Promise<Factors | string> {
    const { source: matrix, rowScale, system } = this;
    const [{ fieldCount = 1 }, positions, coarsening] = [
      system,
      system.positions as Positions,
      coarseningFor(system),
    ];
    this.coarse ??= coarsening
      ? await coarseLevel({ matrix, rowScale, positions, fieldCount }, coarsening, task)
      : 'The waves are too short for a coarse level.';
    const { coarse } = this;
    if (typeof coarse === 'string') return coarse;
    const isBlocked = fieldCount > 1 && fieldCount <= WIDEST_BLOCK;
    return coarse(await this.incompleteFactors({ ...strategy, isBlocked }, task));
  }

  private factors(strategy: Strategy, task: Task): Promise<Factors | string> {
    if (strategy.preconditioner === 'direct') return this.exactFactors(strategy.mostFlops ?? Infinity, task);
    if (strategy.preconditioner === 'two-level') return this.twoLevels(strategy, task);
    return this.incompleteFactors(strategy, task);
  }

  private async hierarchy(task: Task): Promise<Hierarchy> {
    const { source, rowScale, runtime, system, ofTranspose } = this;
    if (ofTranspose)
      return transposeHierarchy(await ofTranspose.hierarchy(task), ofTranspose.rowScale, rowScale);
    const role = { isSystem: source === system.matrix, fieldCount: system.fieldCount ?? 1 };
    return this.keep('multigrid', () => hierarchyOf(source, rowScale, role, runtime, task));
  }

  private async byFactors(strategy: Strategy, task: Task): Promise<Preconditioner | string> {
    const { ofTranspose, rowScale } = this;
    const lu = await (ofTranspose ?? this).factors(strategy, task);
    if (typeof lu === 'string') return lu;
    if (!ofTranspose) return { kind: 'host', apply: (out, input) => lu.solve(out, input, false) };
    const unscaled = new Float64Array(rowScale.length);
    return {
      kind: 'host',
      apply(out, input) {
        for (let row = 0; row < input.length; row++) unscaled[row] = input[row] / rowScale[row];
        lu.solve(out, unscaled, true);
        for (let k = 0; k < out.length; k++) out[k] *= ofTranspose.rowScale[k];
      },
    };
  }

  private async make(strategy: Strategy, task: Task): Promise<Preconditioner | string | undefined> {
    const { source, rowScale, runtime } = this;
    const { dropTolerance, custom } = this.settings;
    switch (strategy.preconditioner) {
      case 'none':
        return undefined;
      case 'custom':
        return {
          kind: 'host',
          apply: (out, input) => out.set(custom?.(input.map((value, row) => value / rowScale[row])) ?? input),
        };
      case 'jacobi':
        return singleProduct(jacobiInverse(source, rowScale));
      case 'schwarz':
        return singleProduct(await schwarzInverse(source, rowScale, runtime, task));
      case 'multigrid':
        return cycleOf(await this.hierarchy(task));
      case 'h-lu':
        return hierarchicalLu(source, rowScale, await this.dissect(task), dropTolerance ?? 0.1, task);
      default:
        return this.byFactors(strategy, task);
    }
  }

  /** A string says why it cannot be built. */
  build(strategy: Strategy, task: Task): Promise<Preconditioner | string | undefined> {
    return this.make(strategy, task).catch((error: unknown) => {
      if (error instanceof RangeError) return outOfMemoryError(error).message;
      throw error;
    });
  }
}

/** Solves by a sparse LU, with no refinement. A string says why there is none. */
export async function exactInverse(
  system: LinearSystem,
  runtime: Runtime,
  task: Task,
): Promise<((rhs: Float64Array) => Float64Array) | string> {
  const factors = new Preconditioners(system, checkSolverOptions('solver', {}, []), runtime);
  const inverse = await task.stage('factors', 'cpu', () =>
    factors.build({ method: 'gmres', preconditioner: 'direct', backend: runtime.cpuFor(0) }, task),
  );
  if (typeof inverse === 'string') return inverse;
  return (rhs) => {
    const x = new Float64Array(rhs.length);
    (inverse as HostInverse).apply(
      x,
      rhs.map((value, row) => value * factors.rowScale[row]),
    );
    return x;
  };
}
