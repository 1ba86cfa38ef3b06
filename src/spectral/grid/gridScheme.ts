// Square collocation on a composite grid: the conditions take the place of some equations at the ends.
import { norm } from '../../core/arrays.js';
import { checkLimit } from '../../core/limits.js';
import { invalid } from '../../core/validate.js';
import { Elimination } from '../../linalg/dense/elimination.js';
import { Dense } from '../../linalg/hierarchical/dense.js';
import { type Curves, type LineShape, sumOf } from '../line/problem.js';
import { equilibrateRows, type LineFactors, type LineScheme } from '../line/scheme.js';
import { Grid } from './compositeGrid.js';

const MOST_UNKNOWNS = 4000;

export class GridScheme implements LineScheme {
  readonly sites: Float64Array;
  readonly length: number;
  readonly gapCount = 0;
  /** For each entry of the states, its field and the weights of that field's values. */
  private readonly stateRows: { field: number; row: Dense }[];

  constructor(
    readonly shape: LineShape,
    private readonly grid: Grid,
  ) {
    this.sites = grid.points;
    this.length = this.sites.length * shape.orders.length;
    checkLimit('unknowns on a composite grid', this.length, MOST_UNKNOWNS);
    this.stateRows = shape.anchors.flatMap((x) =>
      shape.orders.flatMap((order, field) =>
        Array.from({ length: order }, (_, j) => ({ field, row: grid.rowAt(x).times(grid.power(j)) })),
      ),
    );
  }

  static of(shape: LineShape, grid: unknown): GridScheme {
    if (
      grid instanceof Grid &&
      grid.breaks[0] === shape.anchors[0] &&
      grid.breaks.at(-1) === shape.anchors.at(-1)
    )
      return new GridScheme(shape, grid);
    throw invalid('grid', 'a compositeGrid with the ends of the domain', grid);
  }

  private column(u: Float64Array, field: number): Dense {
    const { length } = this.sites;
    return new Dense(length, 1, u.subarray(field * length, (field + 1) * length));
  }

  jets(u: Float64Array): Float64Array {
    const columns = this.shape.orders.flatMap((order, field) => {
      const all = [this.column(u, field)];
      while (all.length <= order) all.push(this.grid.power(1).times(all[all.length - 1]));
      return all;
    });
    return new Float64Array(this.sites.length * columns.length).map(
      (_, k) => columns[k % columns.length].values[Math.floor(k / columns.length)],
    );
  }

  states(u: Float64Array): Float64Array {
    return Float64Array.from(this.stateRows, ({ field, row }) => row.times(this.column(u, field)).values[0]);
  }

  gaps(): Float64Array {
    return new Float64Array();
  }

  /** The equations that stay. A field gives up as many as its order, an odd one at the end that has conditions to spare. */
  private keptRows(ofStates: number[][]): number[] {
    const { orders } = this.shape;
    const count = this.sites.length;
    let spare =
      ofStates.filter((row) => row.findIndex(Boolean) < sumOf(orders)).length -
      sumOf(orders.map((order) => order >> 1));
    const below = orders.map((order) => (order >> 1) + Number(order % 2 === 1 && spare-- > 0));
    return [...Array(this.length).keys()].filter((row) => {
      const [site, field] = [Math.floor(row / orders.length), row % orders.length];
      return site >= below[field] && site < count - orders[field] + below[field];
    });
  }

  factor(ofJets: ArrayLike<number>[], ofStates: ArrayLike<number>): LineFactors {
    const {
      length,
      stateRows,
      shape: { orders },
    } = this;
    const [count, width] = [this.sites.length, sumOf(orders) + orders.length];
    const conditions = Array.from({ length: ofStates.length / stateRows.length }, (_, k) =>
      stateRows.map((_, j) => ofStates[k * stateRows.length + j]),
    );
    const sources = [...this.keptRows(conditions), ...conditions.map((_, k) => length + k)];
    const rows = sources.length;
    const matrix = new Float64Array(rows * length);
    for (const [row, source] of sources.entries()) {
      const add = (field: number, slope: number, { values }: Dense): void => {
        for (let k = 0; slope !== 0 && k < count; k++)
          matrix[(field * count + k) * rows + row] += slope * values[k];
      };
      for (const [j, slope] of conditions[source - length]?.entries() ?? [])
        add(stateRows[j].field, slope, stateRows[j].row);
      const site = Math.floor(source / orders.length);
      for (
        let field = 0, at = (source % orders.length) * width;
        source < length && field < orders.length;
        field++
      ) {
        for (let j = 0; j <= orders[field]; j++)
          add(field, ofJets[site][at++], this.grid.power(j).slice(site, site + 1));
      }
    }
    const scale = equilibrateRows(matrix, rows);
    const elimination = new Elimination(matrix, rows, length);
    let left: Float64Array = new Float64Array();
    return {
      isSingular: elimination.isSingular,
      misfit: () => norm(left),
      solve(given) {
        const rhs = scale.map((factor, row) => factor * given[sources[row]]);
        elimination.reduce(rhs);
        elimination.substitute(rhs);
        left = rhs.subarray(length);
        return rhs.slice(0, length);
      },
    };
  }

  sample(curves: Curves): Float64Array {
    return Float64Array.from(curves(this.sites).flatMap((values) => [...values]));
  }

  curves(u: Float64Array): Curves {
    return (places) => {
      const rows = Array.from(places, (x) => this.grid.rowAt(x));
      return this.shape.orders.map((_, field) =>
        Float64Array.from(rows, (row) => row.times(this.column(u, field)).values[0]),
      );
    };
  }

  finer(): GridScheme {
    return new GridScheme(this.shape, this.grid.finer());
  }

  withShape(shape: LineShape): GridScheme {
    return new GridScheme(shape, this.grid);
  }
}
