// Gauss collocation on intervals that share their ends.
import { chebyshevPoints, interpolationMatrix, mappedPoints } from '../../chebyshev/basis.js';
import { countBelow } from '../../core/arrays.js';
import { condense } from './condense.js';
import { type Curves, type LineShape, sumOf } from './problem.js';
import type { LineFactors, LineScheme } from './scheme.js';
import { applyMatrix, gaussPoints, type Tables, tablesFor } from './tables.js';

/** For each field: interval by interval what `Tables` holds, and then its derivatives at the upper end. */
export class Intervals implements LineScheme {
  readonly count: number;
  readonly sites: Float64Array;
  readonly length: number;
  readonly gapCount: number;
  readonly stateSize: number;
  /** The break that each anchor is at. */
  readonly anchored: number[];
  private readonly tables: Tables[];
  private readonly offsets = [0];

  /** The breaks ascend, and include the anchors. `size` is the number of sites in each interval. */
  constructor(
    readonly shape: LineShape,
    readonly breaks: readonly number[],
    readonly size: number,
  ) {
    this.count = breaks.length - 1;
    this.sites = new Float64Array(this.count * size);
    const nodes = gaussPoints(size);
    for (let i = 0; i < this.count; i++)
      this.sites.set(mappedPoints(nodes, breaks[i], breaks[i + 1]), i * size);
    for (const [field, order] of shape.orders.entries())
      this.offsets.push(this.offsets[field] + this.count * (order + size) + order);
    this.length = this.offsets[shape.orders.length];
    this.stateSize = sumOf(shape.orders);
    this.gapCount = this.count * this.stateSize;
    this.tables = shape.orders.map((order) => tablesFor(size, order));
    this.anchored = shape.anchors.map((x) => breaks.indexOf(x));
  }

  radius(interval: number): number {
    return (this.breaks[interval + 1] - this.breaks[interval]) / 2;
  }

  /** Derivatives at a break are held in this unit of length, which makes all unknowns about as large as u. */
  unit(at: number): number {
    return Math.min(this.radius(Math.max(0, at - 1)), this.radius(Math.min(this.count - 1, at)));
  }

  placeOf(field: number, interval: number): number {
    return this.offsets[field] + interval * (this.shape.orders[field] + this.size);
  }

  private local(u: Float64Array, field: number, interval: number): Float64Array {
    const part = u.slice(this.placeOf(field, interval), this.placeOf(field, interval + 1));
    for (let l = 1; l < this.shape.orders[field]; l++)
      part[l] *= (this.radius(interval) / this.unit(interval)) ** l;
    return part;
  }

  /** Writes the derivatives at some of the tables' points, in a unit of length. */
  private derive(
    out: Float64Array,
    at: number,
    stride: number,
    u: Float64Array,
    field: number,
    interval: number,
    isEnd: boolean,
  ): void {
    const [order, { derivatives }, part] = [
      this.shape.orders[field],
      this.tables[field],
      this.local(u, field, interval),
    ];
    const ratio = (isEnd ? this.unit(interval + 1) : 1) / this.radius(interval);
    const first = isEnd ? this.size : 0;
    for (let point = first; point < this.size + Number(isEnd); point++) {
      for (let j = 0, factor = 1; j <= order - Number(isEnd); j++, factor *= ratio) {
        const row = (point * (order + 1) + j) * part.length;
        let sum = 0;
        for (let k = 0; k < part.length; k++) sum += derivatives[row + k] * part[k];
        out[at + (point - first) * stride + j] = factor * sum;
      }
    }
  }

  jets(u: Float64Array): Float64Array {
    const { orders } = this.shape;
    const width = this.stateSize + orders.length;
    const jets = new Float64Array(this.sites.length * width);
    for (let field = 0, at = 0; field < orders.length; at += orders[field++] + 1) {
      for (let i = 0; i < this.count; i++)
        this.derive(jets, i * this.size * width + at, width, u, field, i, false);
    }
    return jets;
  }

  gaps(u: Float64Array): Float64Array {
    const { orders } = this.shape;
    const gaps = new Float64Array(this.gapCount);
    for (let i = 0, at = 0; i < this.count; i++) {
      for (let field = 0; field < orders.length; field++) {
        this.derive(gaps, at, 0, u, field, i, true);
        for (let j = 0; j < orders[field]; j++) gaps[at++] -= u[this.placeOf(field, i + 1) + j];
      }
    }
    return gaps;
  }

  /** For each entry of a break's state: its place among the unknowns, and the factor that makes it a derivative. */
  stateAt(at: number): { place: number; factor: number }[] {
    return this.shape.orders.flatMap((order, field) =>
      Array.from({ length: order }, (_, j) => ({
        place: this.placeOf(field, at) + j,
        factor: this.unit(at) ** -j,
      })),
    );
  }

  states(u: Float64Array): Float64Array {
    return Float64Array.from(
      this.anchored.flatMap((at) => this.stateAt(at)),
      ({ place, factor }) => factor * u[place],
    );
  }

  /** An interval's equations and gaps, column by column: its own unknowns, the state at its start, and that at its end. */
  block(interval: number, ofJets: ArrayLike<number>[]): Float64Array {
    const {
      size,
      stateSize,
      shape: { orders },
    } = this;
    const [own, radius] = [size * orders.length, this.radius(interval)];
    const [rows, width] = [own + stateSize, stateSize + orders.length];
    const matrix = new Float64Array(rows * (own + 2 * stateSize));
    const stretch = radius / this.unit(interval);
    for (let field = 0, state = 0; field < orders.length; state += orders[field++]) {
      const [order, { derivatives }] = [orders[field], this.tables[field]];
      const addRow = (row: number, point: number, j: number, factor: number): void => {
        const at = (point * (order + 1) + j) * (order + size);
        for (let l = 0, scale = factor; l < order; l++, scale *= stretch)
          matrix[(own + state + l) * rows + row] += scale * derivatives[at + l];
        for (let k = 0; k < size; k++)
          matrix[(field * size + k) * rows + row] += factor * derivatives[at + order + k];
      };
      for (let point = 0; point < size; point++) {
        for (let equation = 0; equation < orders.length; equation++) {
          for (let j = 0, scale = 1; j <= order; j++, scale /= radius) {
            const slope = ofJets[interval * size + point][equation * width + state + field + j];
            if (slope !== 0) addRow(point * orders.length + equation, point, j, slope * scale);
          }
        }
      }
      for (let j = 0; j < order; j++) {
        addRow(own + state + j, size, j, (this.unit(interval + 1) / radius) ** j);
        matrix[(own + stateSize + state + j) * rows + own + state + j] = -1;
      }
    }
    return matrix;
  }

  factor(ofJets: ArrayLike<number>[], ofStates: ArrayLike<number>): LineFactors {
    return condense(this, (interval) => this.block(interval, ofJets), ofStates);
  }

  /** At an interval's Chebyshev points. */
  values(u: Float64Array, field: number, interval: number): Float64Array {
    return applyMatrix(this.tables[field].toValues, this.local(u, field, interval));
  }

  sample(curves: Curves): Float64Array {
    const { orders } = this.shape;
    const u = new Float64Array(this.length);
    for (const order of new Set(orders)) {
      for (let i = 0; i < this.count; i++) {
        const all = curves(
          mappedPoints(chebyshevPoints(order + this.size), this.breaks[i], this.breaks[i + 1]),
        );
        for (let field = orders.indexOf(order); field >= 0; field = orders.indexOf(order, field + 1)) {
          const part = applyMatrix(this.tables[field].fromValues, all[field]);
          for (let l = 1; l < order; l++) part[l] *= (this.unit(i) / this.radius(i)) ** l;
          u.set(part, this.placeOf(field, i));
        }
      }
    }
    const last = this.gaps(u).subarray(-this.stateSize);
    for (const [k, { place }] of this.stateAt(this.count).entries()) u[place] = last[k];
    return u;
  }

  curves(u: Float64Array): Curves {
    const { breaks, count } = this;
    const known = this.shape.orders.map((_, field) =>
      breaks.slice(1).map((_, i) => this.values(u, field, i)),
    );
    return (places) =>
      known.map((pieces) => {
        const result = new Float64Array(places.length);
        for (let start = 0, end = 0; start < places.length; start = end) {
          const i = Math.max(0, Math.min(count, countBelow(breaks, places[start], true)) - 1);
          end = i === count - 1 ? places.length : countBelow(places, breaks[i + 1], true);
          const local = places.slice(start, end).map((x) => (x - breaks[i]) / this.radius(i) - 1);
          result.set(applyMatrix(interpolationMatrix(pieces[i].length, local), pieces[i]), start);
        }
        return result;
      });
  }

  finer(): Intervals {
    return new Intervals(this.shape, this.breaks, this.size + 4);
  }

  withShape(shape: LineShape): Intervals {
    return new Intervals(shape, this.breaks, this.size);
  }

  /** Halves those for which `isChosen` holds. */
  split(isChosen: (interval: number) => boolean): Intervals {
    const breaks = this.breaks.flatMap((x, i) =>
      i < this.count && isChosen(i) ? [x, x + this.radius(i)] : [x],
    );
    return new Intervals(this.shape, breaks, this.size);
  }
}
