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
