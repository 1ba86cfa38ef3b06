// A hierarchical matrix and its truncated arithmetic, after Hackbusch, "Hierarchical Matrices: Algorithms and
// Analysis". A block is split by the children of its two clusters, or is a dense or a low-rank leaf.
import type { Cluster } from '../nestedDissection.js';
import { Dense } from './dense.js';
import { compress, type LowRank, type Term, truncatedSum } from './lowRank.js';

export const sizeOf = ({ start, end }: Cluster): number => end - start;

/** A leaf stands for itself, so that a large cluster can be split beside a small one. */
export const partsOf = (cluster: Cluster): Cluster[] =>
  cluster.children.length > 0 ? cluster.children : [cluster];

/** The rows of `matrix`, which spans `whole`, that belong to `part`. */
export function rowsOf(matrix: Dense, whole: Cluster, part: Cluster): Dense {
  return matrix.slice(part.start - whole.start, part.end - whole.start);
}

/** Updates of a low-rank leaf wait until their ranks add up to this, and are then truncated together. */
const MOST_WAITING_RANK = 24;

export class Block {
  children: Block[][] | undefined;
  dense: Dense | undefined;
  /** Of a low-rank leaf, which is their sum. */
  private terms: Term[] = [];
  private waitingRank = 0;

  constructor(
    readonly rows: Cluster,
    readonly columns: Cluster,
    private readonly tolerance: number,
  ) {}

  get isZero(): boolean {
    return !this.children && !this.dense && this.terms.length === 0;
  }

  /** Of a leaf that is neither dense nor zero. */
  get factors(): LowRank {
    if (this.waitingRank > 0) {
      this.terms = [
        {
          ...truncatedSum(this.terms, sizeOf(this.rows), sizeOf(this.columns), this.tolerance),
          row: 0,
          column: 0,
        },
      ];
      this.waitingRank = 0;
    }
    return this.terms[0];
  }

  private get isLowRank(): boolean {
    return !this.children && !this.dense;
  }

  /** out += factor · this·input, or factor · thisᵀ·input. */
  apply(out: Dense, factor: number, input: Dense, isTransposed: boolean): Dense {
    if (this.dense) return out.addProduct(factor, this.dense, input, isTransposed);
    if (this.children) {
      const [to, from] = isTransposed ? (['columns', 'rows'] as const) : (['rows', 'columns'] as const);
      for (const row of this.children) {
        for (const child of row)
          if (!child.isZero)
            child.apply(
              rowsOf(out, this[to], child[to]),
              factor,
              rowsOf(input, this[from], child[from]),
              isTransposed,
            );
      }
    } else if (!this.isZero) {
      const { u, v } = this.factors;
      const inner = new Dense(u.columns, input.columns).addProduct(1, isTransposed ? u : v, input, true);
      out.addProduct(factor, isTransposed ? v : u, inner);
    }
    return out;
  }

  /** Adds u·vᵀ on the given clusters, which are this block's own or, in a low-rank leaf, lie within them. */
  private addLowRank({ u, v }: LowRank, rows: Cluster, columns: Cluster): void {
    if (u.columns === 0) return;
    if (this.dense) {
      this.dense.addProduct(1, u, v.transposed());
    } else if (this.children) {
      for (const child of this.children.flat())
        child.addLowRank(
          { u: rowsOf(u, rows, child.rows), v: rowsOf(v, columns, child.columns) },
          child.rows,
          child.columns,
        );
    } else {
      this.terms.push({
        u,
        v,
        row: rows.start - this.rows.start,
        column: columns.start - this.columns.start,
      });
      this.waitingRank += u.columns;
      if (this.waitingRank >= MOST_WAITING_RANK) void this.factors;
    }
  }

  /** A dense leaf of two leaf clusters is its own only child. */
  private childAt(i: number, j: number): Block {
    return this.children ? this.children[i][j] : this;
  }

  /** this −= a·b */
  subtractProduct(a: Block, b: Block): void {
    if (a.isZero || b.isZero) return;
    const { rows } = a;
    const { columns } = b;
    if (a.isLowRank) {
      const { u, v } = a.factors;
      this.addLowRank({ u, v: b.apply(new Dense(sizeOf(columns), v.columns), -1, v, true) }, rows, columns);
    } else if (b.isLowRank) {
      const { u, v } = b.factors;
      this.addLowRank({ u: a.apply(new Dense(sizeOf(rows), u.columns), -1, u, false), v }, rows, columns);
    } else if (a.dense && b.dense) {
      if (this.dense) this.dense.addProduct(-1, a.dense, b.dense);
      else
        this.addLowRank(
          compress(new Dense(sizeOf(rows), sizeOf(columns)).addProduct(-1, a.dense, b.dense), this.tolerance),
          rows,
          columns,
        );
    } else {
      partsOf(rows).forEach((rowPart, i) => {
        partsOf(columns).forEach((columnPart, j) => {
          // A low-rank leaf sums each part on its own clusters first, where truncation is cheap.
          const target = this.isLowRank ? new Block(rowPart, columnPart, this.tolerance) : this.childAt(i, j);
          for (let k = 0; k < partsOf(a.columns).length; k++)
            target.subtractProduct(a.childAt(i, k), b.childAt(k, j));
          if (this.isLowRank && !target.isZero) this.addLowRank(target.factors, rowPart, columnPart);
        });
      });
    }
  }
}
