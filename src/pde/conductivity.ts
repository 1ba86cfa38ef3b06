// The coefficient κ of −∇·(κ∇u): a number or a symmetric matrix, constant or not.
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import {
  type Coefficient,
  checkedFunction,
  nonFiniteError,
  type PointFunction,
  withArity,
} from '../core/sample.js';
import { invalid, isArrayLike } from '../core/validate.js';
import type { Vector3 } from '../geometry/domain.js';
import type { KdTree } from '../geometry/kdTree.js';
import { DiffusionProbe, vicinityOf } from './diffusion.js';

export type Diffusion =
  Coefficient | readonly ArrayLike<Coefficient>[] | PointFunction<readonly ArrayLike<number>[]>;

/** A multiple of the identity, or a matrix by rows. */
export type Tensor = number | number[][];

export const entryOf = (tensor: Tensor, i: number, j: number): number =>
  typeof tensor === 'number' ? (i === j ? tensor : 0) : tensor[i][j];

export const meanOf = (tensor: Tensor): number =>
  typeof tensor === 'number' ? tensor : tensor.reduce((sum, row, i) => sum + row[i], 0) / tensor.length;

export function applyTensor(tensor: Tensor, vector: readonly number[], dimension: number): number[] {
  const axes = vector.slice(0, dimension);
  return axes.map((_, i) => axes.reduce((sum, part, j) => sum + entryOf(tensor, i, j) * part, 0));
}

/** By Cholesky's elimination, of at most three rows. */
function isPositive(tensor: Tensor): boolean {
  if (typeof tensor === 'number') return tensor > 0;
  const [first] = tensor;
  const reduced = (i: number, j: number): number => tensor[i][j] - (tensor[i][0] / first[0]) * first[j];
  if (!(first[0] > 0) || tensor.length === 1) return first[0] > 0;
  return (
    reduced(1, 1) > 0 &&
    (tensor.length === 2 || reduced(2, 2) > (reduced(2, 1) / reduced(1, 1)) * reduced(1, 2))
  );
}

// These run some hundred times a node, so they keep to plain loops.

function squareCopyOf(given: ArrayLike<unknown>, size: number): number[][] | undefined {
  if (given.length !== size) return undefined;
  const rows = new Array<number[]>(size);
  for (let i = 0; i < size; i++) {
    const row = given[i] as ArrayLike<number>;
    if (!isArrayLike(row) || row.length !== size) return undefined;
    rows[i] = size === 3 ? [row[0], row[1], row[2]] : size === 2 ? [row[0], row[1]] : [row[0]];
  }
  return rows;
}

function isSymmetric(rows: number[][]): boolean {
  for (let i = 1; i < rows.length; i++)
    for (let j = 0; j < i; j++)
      if (rows[i][j] !== rows[j][i] && Math.abs(rows[i][j] - rows[j][i]) > 1e-10 * Math.abs(meanOf(rows)))
        return false;
  return true;
}

export class Conductivity {
  readonly probes: DiffusionProbe[] = [];
  private readonly source: PointFunction<unknown>;
  readonly isConstant: boolean;

  constructor(
    diffusion: unknown,
    private readonly dimension: number,
    private readonly mustBePositive: boolean,
  ) {
    if (Array.isArray(diffusion) && diffusion.every(isArrayLike)) {
      const entries = diffusion.map((row, i) =>
        Array.from(row, (entry, j) => checkedFunction(`diffusion[${i}][${j}]`, entry, dimension)),
      );
      this.source = (x, y, z) => entries.map((row) => row.map((entry) => entry(x, y, z)));
      this.isConstant = diffusion.every((row) => Array.from(row).every((entry) => typeof entry === 'number'));
    } else {
      this.source =
        typeof diffusion === 'function'
          ? withArity(diffusion as PointFunction<unknown>, dimension)
          : checkedFunction('diffusion', diffusion, dimension);
      this.isConstant = typeof diffusion === 'number';
    }
    if (mustBePositive && typeof diffusion === 'number' && !(diffusion > 0))
      throw invalid('equation.diffusion', "positive (1 gives Poisson's equation)", diffusion);
  }

  private read(x: number, y: number, z: number): Tensor {
    const { dimension } = this;
    const result = this.source(x, y, z);
    if (Number.isFinite(result)) return result as number;
    const point = (): number[] => [x, y, z].slice(0, dimension);
    if (!isArrayLike(result)) throw nonFiniteError('diffusion', result, point());
    const rows = squareCopyOf(result, dimension);
    if (!rows) throw invalid('diffusion', `a number, or ${dimension} rows of ${dimension} numbers`, result);
    for (let i = 0; i < dimension; i++)
      for (let j = 0; j < dimension; j++)
        if (!Number.isFinite(rows[i][j])) throw nonFiniteError('An entry of diffusion', rows[i][j], point());
    if (isSymmetric(rows)) return rows;
    throw new MeshfreeError('invalid-argument', `diffusion is not symmetric at ${formatPoint(point())}.`, {
      value: point(),
    });
  }

  at(point: Vector3): Tensor {
    const tensor = this.read(point[0], point[1], point[2]);
    if (!this.mustBePositive || isPositive(tensor)) return tensor;
    const shown = point.slice(0, this.dimension);
    throw new MeshfreeError(
      'invalid-argument',
      `diffusion is ${JSON.stringify(tensor)} at ${formatPoint(shown)}; it must be positive${typeof tensor === 'number' ? '' : ' definite'}.`,
      { value: shown },
    );
  }

  /** ∇·κ at a point where κ is `tensor`, or undefined if κ is constant. The other arguments are those of `vicinityOf`. */
  divergence(
    tensor: Tensor,
    point: Vector3,
    tree: KdTree,
    neighbours: () => Int32Array,
    inward: Vector3 | undefined,
  ): number[] | undefined {
    if (this.isConstant) return undefined;
    const { dimension, probes } = this;
    const vicinity = vicinityOf(point, tree, neighbours(), inward);
    const slopeOf = (index: number, part: (tensor: Tensor) => number): number[] => {
      probes[index] ??= new DiffusionProbe((x, y, z) => part(this.read(x, y, z)), dimension);
      return probes[index].gradient(vicinity);
    };
    const ofMean = slopeOf(0, meanOf);
    if (typeof tensor === 'number') return ofMean;
    // An entry may pass through zero. With the mean added, its changes are judged against the size of κ.
    const divergence = ofMean.map(() => 0);
    for (let i = 0, index = 1; i < dimension; i++) {
      for (let j = i; j < dimension; j++) {
        const slope = slopeOf(index++, (at) => entryOf(at, i, j) + dimension * meanOf(at)).map(
          (part, axis) => part - dimension * ofMean[axis],
        );
        divergence[j] += slope[i];
        if (j > i) divergence[i] += slope[j];
      }
    }
    return divergence;
  }
}
