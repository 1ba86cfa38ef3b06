// What a problem in time needs of its nodes, in a volume or on a sphere. Arrays go by position in the tree.

import type { CsrMatrix } from '../../backend/krylov.js';
import type { Task } from '../../core/task.js';
import type { Field, FieldReport } from '../../field/field.js';
import type { Vector3 } from '../../geometry/domain.js';
import type { KdTree } from '../../geometry/kdTree.js';
import type { Nodes } from '../../geometry/nodes.js';
import { multiply, sumOfMatrices } from '../../linalg/sparseAlgebra.js';
import type { GaussianStencils } from '../../rbf/gaussianSphere.js';
import type { FilterKind } from '../../time/stabilise.js';
import type { Remainder } from '../../time/system.js';
import type { Condition } from '../boundary.js';
import type { Species } from './problem.js';

/** −∇·(κ∇u) with its conditions, over the nodes and then its own ghosts. */
export interface Diffusion {
  matrix: CsrMatrix;
  /** κ at each node. */
  sizes: Float64Array;
  ghostNodes: Int32Array;
  fixed: Int32Array;
  /** At the clock's time: the conditions' share of each row's right-hand side, and the value of a fixed node. */
  load(): Float64Array;
  /** Whether a condition may feed growth. */
  amplifies: boolean;
  /** What the matrix lacks of the rates. */
  remainders: Remainder[];
}

/** A boundary node's share of one face. */
export interface Opening {
  position: number;
  normal: Vector3;
  condition: Condition | undefined;
}

export interface Space {
  readonly nodes: Nodes;
  readonly tree: KdTree;
  readonly spacings: Float64Array;
  gradient(task: Task): Promise<CsrMatrix[]>;
  /** See `Probe` in time/stabilise.ts. */
  filter(kind: FilterKind, task: Task): Promise<CsrMatrix>;
  /** The filter's first strength, over speed / spacing. */
  readonly usualFiltering: number;
  readonly gaussian?: Pick<GaussianStencils, 'power' | 'unitStrengths'>;
  diffusion(species: Species, task: Task): Promise<Diffusion>;
  openings(species: Species): Opening[];
  /** From values in the nodes' order. */
  field(values: Float64Array, report: FieldReport): Promise<Field & { nodes: Nodes; values: Float64Array }>;
}

/** What a matrix that is built afresh for each time adds to the rates, beside the one at the start. */
export function changingMatrix(first: CsrMatrix, matrixAt: (time: number) => Promise<CsrMatrix>): Remainder {
  let latest: { time: number; change: CsrMatrix } | undefined;
  const jacobian = async (time: number): Promise<CsrMatrix> => {
    if (latest?.time !== time)
      latest = {
        time,
        change: sumOfMatrices(first.rows, first.columns, [
          { matrix: first },
          { matrix: await matrixAt(time), factors: -1 },
        ]),
      };
    return latest.change;
  };
  return {
    jacobian,
    async addTo(rates, time, x) {
      for (const [row, rate] of multiply(await jacobian(time), x).entries()) rates[row] += rate;
    },
  };
}
