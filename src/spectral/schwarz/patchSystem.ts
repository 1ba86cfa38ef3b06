// The equations f(u) = T·u of overlapping patches, where T gives each interface node the value of the patch whose
// zone holds it (Aiton's thesis, chapter 4). Vectors go patch by patch.
import type { PatchBatch } from '../../backend/backend.js';
import { runNow } from '../../backend/cpu/executor.js';
import { patchWork } from '../../backend/cpu/jobs.js';
import { tensorPatch } from '../../chebyshev/tensorPatch.js';
import { indexRange, largestMagnitude } from '../../core/arrays.js';
import type { PointFunction } from '../../core/sample.js';
import { blendOf, type Form } from '../../field/form.js';
import { localPoints } from '../../field/patch.js';
import { Patchwork } from '../../field/patchwork.js';
import type { Laws } from '../../pde/pointwise/laws.js';
import { scalesOf } from '../history.js';
import type { Layout } from './layout.js';
import { PatchGrid } from './patchGrid.js';

/** Interface nodes of one patch that lie in the zone of another. */
export interface Crossing {
  owner: number;
  nodes: number[];
  /** In the owner's frame. */
  local: Float64Array;
}

export class PatchSystem {
  readonly grids: PatchGrid[];
  readonly length: number;
  readonly crossings: Crossing[][];
  private readonly batches: Omit<PatchBatch, 'patches'>[];

  constructor(
    readonly laws: Laws,
    readonly layout: Layout,
  ) {
    const { tree, size } = layout;
    const { dimension } = tree;
    this.grids = tree.leaves.map(({ support }) => new PatchGrid(support, size, laws));
    this.length = this.grids.length * this.grids[0].length;
    this.crossings = this.grids.map(({ interface: nodes, points }) => {
      const owners = nodes.map((node) => tree.ownerIndex(points[node]));
      return [...new Set(owners)].map((owner) => {
        const own = nodes.filter((_, k) => owners[k] === owner);
        return {
          owner,
          nodes: own,
          local: localPoints(
            this.grids[owner].frame,
            own.flatMap((node) => points[node].slice(0, dimension)),
          ),
        };
      });
    });
    this.batches = this.crossings.map((crossings) => {
      const parts = crossings.flatMap((crossing) => Array<Crossing>(laws.fieldCount).fill(crossing));
      const patchStart = [0];
      for (const [k, { nodes }] of parts.entries()) patchStart.push(patchStart[k] + nodes.length);
      const entries = indexRange(patchStart[parts.length] + 1);
      return {
        dimension,
        patchStart: Int32Array.from(patchStart),
        local: Float64Array.from(parts.flatMap(({ local }) => [...local])),
        bumps: new Float64Array(entries.length - 1).fill(1),
        pointStart: entries,
        pointEntries: entries,
      };
    });
  }

  partOf(vector: Float64Array, patch: number): Float64Array {
    const { length } = this.grids[0];
    return vector.subarray(patch * length, (patch + 1) * length);
  }

  join(parts: Float64Array[]): Float64Array {
    const vector = new Float64Array(this.length);
    for (const [patch, part] of parts.entries()) vector.set(part, patch * part.length);
    return vector;
  }

  private tensorOf(vector: Float64Array, patch: number, field: number): ReturnType<typeof tensorPatch> {
    const { size, count, support } = this.grids[patch];
    return tensorPatch(
      support.lower.map(() => size),
      this.partOf(vector, patch).subarray(field * count, (field + 1) * count),
    );
  }

  /** A patch's part of T·vector. */
  transfer(vector: Float64Array, patch: number): Float64Array {
    const { count, length } = this.grids[patch];
    const fields = [...Array(this.laws.fieldCount).keys()];
    const patches = this.crossings[patch].flatMap(({ owner }) =>
      fields.map((field) => this.tensorOf(vector, owner, field)),
    );
    const values = runNow(patchWork({ ...this.batches[patch], patches }));
    const result = new Float64Array(length);
    let at = 0;
    for (const { nodes } of this.crossings[patch]) {
      for (const field of fields) for (const node of nodes) result[field * count + node] = values[at++];
    }
    return result;
  }

  /** f(u) − T·u */
  residual(u: Float64Array): Float64Array {
    return this.join(
      this.grids.map((grid, patch) => {
        const given = this.transfer(u, patch);
        return grid.residual(this.partOf(u, patch)).map((part, k) => part - given[k]);
      }),
    );
  }

  sample(f: PointFunction<ArrayLike<number>>): Float64Array {
    return this.join(
      this.grids.map(({ points, count, length }) => {
        const values = points.map((point) => Array.from(f(...point)));
        return new Float64Array(length).map((_, k) => values[k % count][Math.floor(k / count)]);
      }),
    );
  }

  forms(u: Float64Array): Form[] {
    const copy = u.slice();
    return Array.from({ length: this.laws.fieldCount }, (_, field) =>
      blendOf(
        Patchwork.ofTensors(
          this.layout.tree,
          this.grids.map(({ frame }, patch) => ({ data: this.tensorOf(copy, patch, field), ...frame })),
        ),
      ),
    );
  }

  /** For each patch and axis, the largest tail of a field, relative to that field. */
  tails(u: Float64Array): number[][] {
    const scales = scalesOf(
      Array.from({ length: this.laws.fieldCount }, (_, field) =>
        Math.max(...this.grids.map((_, patch) => largestMagnitude(this.tensorOf(u, patch, field).values))),
      ),
    );
    return this.grids.map((grid, patch) => {
      const tails = grid.tails(this.partOf(u, patch));
      return tails[0].map((_, axis) => Math.max(...tails.map((own, field) => own[axis] / scales[field])));
    });
  }
}
