import type { CsrMatrix } from '../backend/krylov.js';
import type { Positions } from './ordering.js';

export interface LinearSystem {
  /** Square, with sorted rows. */
  matrix: CsrMatrix;
  /** A sparser matrix of the same size, from which the preconditioner is built. */
  approximation?: CsrMatrix;
  positions?: Positions;
  /** Whether they lie on a surface, where iterations grow as in the plane. */
  isOnSurface?: boolean;
  /** Unknown i belongs to the field i mod this. */
  fieldCount?: number;
}

export function dimensionOf({ matrix, positions, isOnSurface }: LinearSystem): number {
  if (isOnSurface) return 2;
  // Three entries a row are those of a line, or of a tree, for which ILU(0) is nearly exact.
  return positions?.dimension ?? (matrix.values.length <= 3 * matrix.rows ? 1 : 3);
}
