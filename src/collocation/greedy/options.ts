export interface GreedyOptions {
  /** The trial centres on offer, interleaved, inside the domain or not. */
  centres?: ArrayLike<number>;
  /** How the coefficients are found once the centres are chosen. The default is 'least-squares'. */
  refit?: 'least-squares' | 'minimax' | 'square';
  /** How often the selection runs, each time on what the last fit left. The default is 2. */
  passes?: number;
  /** The rule for the next centre. The default is 'determinant', and for 'hybrid' 'dual-residual'. */
  selection?: 'determinant' | 'dual-residual' | 'effective-condition';
  /** A selection ends before its square system's condition number passes this. The default is 1e14, and for 'hybrid' 1e15. */
  maxCondition?: number;
  /** For 'hybrid': a cell is split while the graph over it has a larger area, with the domain scaled into [−1, 1]². */
  cellArea?: number;
  /** For 'hybrid': how much the Laplacian adds to that area. The default is 0, and in a run 0.5. */
  curvatureWeight?: number;
  /** For 'hybrid': the change of value that has height 1 in that graph. The default is the range of the values. */
  valueScale?: number;
}
