// One stepping space made of several. While the halos travel, each works on the rows that need none.
import { HaloBoard } from '../backend/cpu/haloBoard.js';
import {
  LOG_SLOTS,
  type Product,
  type RowSet,
  type Stage,
  type SteppingSpace,
  type SteppingSystem,
} from '../backend/stepping.js';
import { gatherRows, indexRange } from '../core/arrays.js';
import { Distribution } from '../linalg/halo.js';
import { oneEntryARow, selectRows } from '../linalg/sparseAlgebra.js';

export interface Division {
  distribution: Distribution;
  /** Matrix k of the whole is 2k there, in the rows that need no halo, and 2k + 1. The last gathers the exports. */
  systems: SteppingSystem[];
}

/** Every block's entry at a node has the same owner. Rows keep the order of their entries, and so their rounding. */
export function divide(system: SteppingSystem, owners: Int32Array, count: number): Division {
  const distribution = new Distribution(owners, count, system.matrices);
  const systems = distribution.shares.map(({ owned, halo, exported }, part): SteppingSystem => {
    const places = distribution.localPlaces(part);
    const length = owned.length + halo.length;
    const halves = ({ rows, matrix }: RowSet): RowSet[] => {
      const own = indexRange(rows.length).filter((k) => owners[rows[k]] === part);
      const readsHalo = own.map((k) =>
        Number(
          matrix.columnIndex
            .subarray(matrix.rowStart[k], matrix.rowStart[k + 1])
            .some((column) => owners[column] !== part),
        ),
      );
      return [0, 1].map((half) => {
        const chosen = own.filter((_, k) => readsHalo[k] === half);
        return {
          rows: chosen.map((k) => places[rows[k]]),
          matrix: selectRows(matrix, chosen, places, length),
        };
      });
    };
    const gathering = {
      rows: indexRange(exported.length),
      matrix: oneEntryARow(
        exported.map((entry) => places[entry]),
        length,
      ),
    };
    return {
      ...system,
      length,
      nodeCount: owned.filter((entry) => entry < system.nodeCount).length,
      vectorCount: system.vectorCount + 1,
      matrices: [...system.matrices.flatMap(halves), gathering],
    };
  });
  return { distribution, systems };
}

/** The same, for workers that exchange their halos among themselves, and so need no matrix or vector for their exports. */
export function seated({ distribution, systems }: Division): Division {
  const { shares, owners } = distribution;
  const slots = new Int32Array(owners.length);
  let count = 0;
  for (const { exported } of shares) for (const entry of exported) slots[entry] = count++;
  const board = new HaloBoard(count);
  return {
    distribution,
    systems: systems.map((system, part) => ({
      ...system,
      vectorCount: system.vectorCount - 1,
      matrices: system.matrices.slice(0, -1),
      seat: {
        board,
        exported: system.matrices[system.matrices.length - 1].matrix.columnIndex,
        firstSlot: slots[shares[part].exported[0]] ?? 0,
        haloSlots: shares[part].halo.map((entry) => slots[entry]),
      },
    })),
  };
}

export class PartitionedSpace implements SteppingSpace {
  readonly logSlots = LOG_SLOTS;
  readonly mostSteps = 256;
  readonly react: SteppingSpace['react'];

  constructor(
    private readonly division: Division,
    private readonly parts: SteppingSpace[],
  ) {
    if (parts.every(({ react }) => react))
      this.react = (reaction) => void parts.map((part) => part.react?.(reaction));
  }

  private async overlap(
    matrix: number,
    input: number,
    work: (part: SteppingSpace, matrix: number) => unknown,
  ): Promise<void> {
    const { distribution, systems } = this.division;
    if (systems[0].seat) {
      for (const part of this.parts) {
        part.exchange?.(input, () => work(part, 2 * matrix));
        work(part, 2 * matrix + 1);
      }
      return;
    }
    const exports = this.parts.map((part, k) => {
      const out = systems[k].vectorCount - 1;
      const { length } = distribution.shares[k].exported;
      part.multiply(systems[k].matrices.length - 1, { out, input });
      const reading = length > 0 ? part.read(out, length) : new Float64Array();
      work(part, 2 * matrix);
      part.submit();
      return reading;
    });
    distribution.route(await Promise.all(exports)).forEach((halo, k) => {
      if (halo.length > 0) this.parts[k].write(input, halo, distribution.shares[k].owned.length);
      work(this.parts[k], 2 * matrix + 1);
    });
  }

  write(vector: number, values: Float64Array): void {
    for (const [k, { owned }] of this.division.distribution.shares.entries())
      this.parts[k].write(vector, gatherRows(values, 1, owned));
  }

  async read(vector: number, count: number): Promise<Float64Array> {
    const { distribution } = this.division;
    return distribution
      .join(
        await Promise.all(
          this.parts.map((part, k) => part.read(vector, distribution.shares[k].owned.length)),
        ),
      )
      .subarray(0, count);
  }

  copy(out: number, input: number): void {
    for (const part of this.parts) part.copy(out, input);
  }

  multiply(matrix: number, product: Product): Promise<void> {
    return this.overlap(matrix, product.input, (part, half) => part.multiply(half, product));
  }

  stage(matrix: number, stage: Stage): Promise<void> {
    return this.overlap(matrix, stage.input, (part, half) => part.stage(half, stage));
  }

  async readLog(): Promise<Float64Array> {
    const logs = await Promise.all(this.parts.map((part) => part.readLog()));
    return logs.reduce((all, log) => all.map((value, k) => Math.max(value, log[k])));
  }

  submit(): void {
    for (const part of this.parts) part.submit();
  }

  async pace(): Promise<void> {
    await Promise.all(this.parts.map((part) => part.pace()));
  }

  close(): void {
    for (const part of this.parts) part.close();
  }
}
