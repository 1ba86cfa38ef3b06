// A linear system in blocks of rows, each with a preconditioner for its diagonal block.
import type { Backend } from '../backend/backend.js';
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix, KrylovSpace, KrylovSystem, Preconditioner } from '../backend/krylov.js';
import { gatherRows, indexRange } from '../core/arrays.js';
import { openAll } from '../core/session.js';
import type { Task } from '../core/task.js';
import { invalid } from '../core/validate.js';
import { Distribution } from './halo.js';
import type { LinearSystem } from './linearSystem.js';
import { reverseCuthillMcKee } from './ordering.js';
import { PartitionedKrylovSpace } from './partitionedKrylov.js';
import { type PartitionReport, type Partitions, runtimesOf, splitPoints } from './partitions.js';
import { Preconditioners } from './preconditioners.js';
import type { SolverSettings } from './solverOptions.js';
import { oneEntryARow, placesOf, selectRows } from './sparseAlgebra.js';
import type { Strategy } from './strategies.js';

/** Without places, the unknowns are laid along a line that keeps neighbours near. A node's unknowns stay together. */
function ownersOf({ matrix, positions, fieldCount = 1 }: LinearSystem, partitions: Partitions): Int32Array {
  if (!positions && partitions.split === 'slabs')
    throw invalid('Without the places of the unknowns, partitions.split', "'balanced'", partitions.split);
  const owners = splitPoints(
    positions ?? {
      dimension: 1,
      points: Float64Array.from(placesOf(reverseCuthillMcKee(matrix), matrix.rows)),
    },
    partitions,
  );
  return owners.map((_, row) => owners[row - (row % fieldCount)]);
}

export class PartitionedSystem {
  private constructor(
    private readonly distribution: Distribution,
    private readonly parts: {
      backend: Backend;
      rowScale: Float64Array;
      preconditioner: Preconditioner | undefined;
    }[],
  ) {}

  /** A string says why it cannot be built. `backends` has one for each partition. */
  static async build(
    system: LinearSystem,
    rowScale: Float64Array,
    strategy: Strategy & { backends: Backend[] },
    settings: SolverSettings,
    runtime: Runtime,
    task: Task,
  ): Promise<PartitionedSystem | string> {
    const { matrix, approximation, positions, fieldCount } = system;
    const partitions = settings.partitions as Partitions;
    const distribution = new Distribution(ownersOf(system, partitions), partitions.count, [
      { rows: indexRange(matrix.rows), matrix },
    ]);
    const parts: PartitionedSystem['parts'] = [];
    for (const [part, own] of runtimesOf(partitions, runtime).entries()) {
      const { owned } = distribution.shares[part];
      const blockOf = (whole: CsrMatrix): CsrMatrix =>
        selectRows(whole, owned, placesOf(owned, whole.rows), owned.length);
      const block = {
        fieldCount,
        matrix: blockOf(matrix),
        approximation: approximation && blockOf(approximation),
        positions: positions && {
          ...positions,
          points: gatherRows(positions.points, positions.dimension, owned),
        },
      };
      const scale = gatherRows(rowScale, 1, owned);
      const preconditioner = await new Preconditioners(block, settings, own, undefined, scale).build(
        strategy,
        task,
      );
      if (typeof preconditioner === 'string') return preconditioner;
      parts.push({ backend: strategy.backends[part], rowScale: scale, preconditioner });
    }
    return new PartitionedSystem(distribution, parts);
  }

  get report(): PartitionReport[] {
    return this.distribution.shares.map(({ owned, halo }, part) => ({
      owned: owned.length,
      halo: halo.length,
      backend: this.parts[part].backend.name,
    }));
  }

  /** For a matrix with the pattern of the one that it was built for. A string says what a device cannot hold. */
  async open({ matrix, vectorCount, restart }: KrylovSystem): Promise<KrylovSpace | string> {
    const { distribution, parts } = this;
    const systems = distribution.shares.map(({ owned, halo, exported }, part): KrylovSystem => {
      const places = placesOf(owned, matrix.rows);
      const coupling = {
        part,
        exports: oneEntryARow(
          exported.map((entry) => places[entry]),
          owned.length,
        ),
        halo: selectRows(matrix, owned, placesOf(halo, matrix.rows), halo.length),
      };
      return {
        ...parts[part],
        matrix: selectRows(matrix, owned, places, owned.length),
        vectorCount,
        restart,
        coupling,
      };
    });
    const obstacle = systems.map((system, part) => parts[part].backend.krylovObstacle(system)).find(Boolean);
    return (
      obstacle ??
      new PartitionedKrylovSpace(
        distribution,
        await openAll(systems.map((system, part) => parts[part].backend.openKrylovSpace(system))),
      )
    );
  }
}
