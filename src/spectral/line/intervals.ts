// Gauss collocation on intervals that share their ends.
import { chebyshevPoints, interpolated, mappedPoint } from '../../chebyshev/basis.js';
import { countBelow } from '../../core/arrays.js';
import { slabFloats } from '../../core/slab.js';
import { condense } from './condense.js';
import { type Curves, type LineShape, sumOf } from './problem.js';
import type { LineFactors, LineScheme } from './scheme.js';
import { applyMatrix, gaussPoints, type Tables, tablesFor } from './tables.js';

/** The same points of each interval. */
function pointsBetween(breaks: readonly number[], reference: Float64Array): Float64Array {
  const points = slabFloats((breaks.length - 1) * reference.length);
  for (let i = 1, at = 0; i < breaks.length; i++)
    for (let k = 0; k < reference.length; k++)
      points[at++] = mappedPoint(reference[k], breaks[i - 1], breaks[i]);
  return points;
}

function rowTimes(matrix: Float64Array, row: number, vector: Float64Array, width: number): number {
  let sum = 0;
  for (let k = 0, at = row * width; k < width; k++) sum += matrix[at++] * vector[k];
  return sum;
}

/** For each field: interval by interval what `Tables` holds, and then its derivatives at the upper end. */
export class Intervals implements LineScheme {
  readonly count: number;
  readonly sites: Float64Array;
  readonly length: number;
  readonly gapCount: number;
  readonly stateSize: number;
  /** The break that each anchor is at. */
  readonly anchored: number[];
  /** Break by break, the places of its state among the unknowns. */
  readonly statePlaces: number[] = [];
  /** Those of the anchors, with the factors that make them derivatives. */
  readonly anchorStates: { place: number; factor: number }[] = [];
  private readonly part: Float64Array;
  private readonly tables: Tables[];
  private readonly offsets = [0];

  /** The breaks ascend, and include the anchors. `size` is the number of sites in each interval. */
  constructor(
    readonly shape: LineShape,
    readonly breaks: readonly number[],
    readonly size: number,
  ) {
    this.count = breaks.length - 1;
    this.sites = pointsBetween(breaks, gaussPoints(size));
    for (const [field, order] of shape.orders.entries())
      this.offsets.push(this.offsets[field] + this.count * (order + size) + order);
    this.length = this.offsets[shape.orders.length];
    this.stateSize = sumOf(shape.orders);
    this.gapCount = this.count * this.stateSize;
    this.tables = shape.orders.map((order) => tablesFor(size, order));
    this.anchored = shape.anchors.map((x) => breaks.indexOf(x));
    this.part = slabFloats(size + Math.max(...shape.orders));
    for (let at = 0; at <= this.count; at++) {
      const isAnchor = this.anchored.includes(at);
      for (let field = 0; field < shape.orders.length; field++) {
        for (let j = 0; j < shape.orders[field]; j++) {
          const place = this.placeOf(field, at) + j;
          this.statePlaces.push(place);
          if (isAnchor) this.anchorStates.push({ place, factor: this.unit(at) ** -j });
        }
      }
    }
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

  /** Valid until the next call. */
  private local(u: Float64Array, field: number, interval: number): Float64Array {
    const { part, size } = this;
    const order = this.shape.orders[field];
    const first = this.placeOf(field, interval);
    const stretch = this.radius(interval) / this.unit(interval);
    for (let l = 0, scale = 1; l < order; l++, scale *= stretch) part[l] = scale * u[first + l];
    for (let k = order; k < order + size; k++) part[k] = u[first + k];
    return part;
  }

  jets(u: Float64Array): Float64Array {
    const { size, count } = this;
    const { orders } = this.shape;
    const width = this.stateSize + orders.length;
    const jets = slabFloats(this.sites.length * width);
    for (let field = 0, at = 0; field < orders.length; at += orders[field++] + 1) {
      const order = orders[field];
      const { derivatives } = this.tables[field];
      for (let i = 0; i < count; i++) {
        const part = this.local(u, field, i);
        const first = i * size * width + at;
        let factor = 1;
        for (let j = 0; j < order; j++, factor /= this.radius(i)) {
          // Two points at once, whose sums do not wait for each other.
          for (let point = 0; point < size; point += 2) {
            const from = (point * order + j) * (order + size);
            const next = from + order * (order + size);
            let sum = 0;
            let nextSum = 0;
            for (let k = 0; k < order + size; k++) {
              sum += derivatives[from + k] * part[k];
              nextSum += derivatives[next + k] * part[k];
            }
            jets[first + point * width + j] = factor * sum;
            if (point + 1 < size) jets[first + (point + 1) * width + j] = factor * nextSum;
          }
        }
        for (let point = 0; point < size; point++)
          jets[first + point * width + order] = factor * part[order + point];
      }
    }
    return jets;
  }

  gaps(u: Float64Array): Float64Array {
    const { size } = this;
    const { orders } = this.shape;
    const gaps = slabFloats(this.gapCount);
    for (let i = 0, at = 0; i < this.count; i++) {
      const ratio = this.unit(i + 1) / this.radius(i);
      for (let field = 0; field < orders.length; field++) {
        const order = orders[field];
        const part = this.local(u, field, i);
        for (let j = 0, factor = 1; j < order; j++, factor *= ratio)
          gaps[at++] =
            factor * rowTimes(this.tables[field].derivatives, size * order + j, part, order + size) -
            u[this.placeOf(field, i + 1) + j];
      }
    }
    return gaps;
  }

  states(u: Float64Array): Float64Array {
    const { anchorStates } = this;
    const states = slabFloats(anchorStates.length);
    for (let k = 0; k < states.length; k++) states[k] = anchorStates[k].factor * u[anchorStates[k].place];
    return states;
  }

  /** An interval's equations and gaps, column by column: its own unknowns, the state at its start, and that at its end. */
  block(interval: number, ofJets: ArrayLike<number>[]): Float64Array {
    const {
      size,
      stateSize,
      shape: { orders },
    } = this;
    const own = size * orders.length;
    const rows = own + stateSize;
    const width = stateSize + orders.length;
    const matrix = slabFloats(rows * (own + 2 * stateSize));
    const radius = this.radius(interval);
    for (let field = 0, state = 0; field < orders.length; state += orders[field++]) {
      const order = orders[field];
      for (let point = 0; point < size; point++) {
        const slopes = ofJets[interval * size + point];
        for (let equation = 0; equation < orders.length; equation++) {
          const row = point * orders.length + equation;
          const first = equation * width + state + field;
          let scale = 1;
          for (let j = 0; j < order; j++, scale /= radius)
            if (slopes[first + j] !== 0)
              this.addRow(matrix, row, field, state, point * order + j, slopes[first + j] * scale);
          matrix[(field * size + point) * rows + row] += slopes[first + order] * scale;
        }
      }
      for (let j = 0, scale = 1; j < order; j++, scale *= this.unit(interval + 1) / radius) {
        this.addRow(matrix, own + state + j, field, state, size * order + j, scale);
        matrix[(own + stateSize + state + j) * rows + own + state + j] = -1;
      }
      const stretch = radius / this.unit(interval);
      for (let l = 1, scale = stretch; l < order; l++, scale *= stretch)
        for (let row = 0; row < rows; row++) matrix[(own + state + l) * rows + row] *= scale;
    }
    return matrix;
  }

  /** Adds a multiple of a row of a field's table to a row of a block. The field's state starts at `state`. */
  private addRow(
    matrix: Float64Array,
    row: number,
    field: number,
    state: number,
    source: number,
    factor: number,
  ): void {
    const { size } = this;
    const { derivatives } = this.tables[field];
    const order = this.shape.orders[field];
    const own = size * this.tables.length;
    const rows = own + this.stateSize;
    let from = source * (order + size);
    for (let l = 0; l < order; l++) matrix[(own + state + l) * rows + row] += factor * derivatives[from++];
    for (let k = 0, to = field * size * rows + row; k < size; k++, to += rows)
      matrix[to] += factor * derivatives[from++];
  }

  factor(ofJets: ArrayLike<number>[], ofStates: ArrayLike<number>): LineFactors {
    return condense(this, (interval) => this.block(interval, ofJets), ofStates);
  }

  /** At an interval's Chebyshev points. */
  values(u: Float64Array, field: number, interval: number): Float64Array {
    return applyMatrix(this.tables[field].toValues, this.local(u, field, interval));
  }

  sample(curves: Curves): Float64Array {
    const { size, count, breaks } = this;
    const { orders } = this.shape;
    const u = slabFloats(this.length);
    for (const order of new Set(orders)) {
      const width = order + size;
      const all = curves(pointsBetween(breaks, chebyshevPoints(width)));
      for (let field = orders.indexOf(order); field >= 0; field = orders.indexOf(order, field + 1)) {
        for (let i = 0; i < count; i++) {
          const part = applyMatrix(this.tables[field].fromValues, all[field].subarray(i * width));
          for (let l = 1; l < order; l++) part[l] *= (this.unit(i) / this.radius(i)) ** l;
          u.set(part, this.placeOf(field, i));
        }
      }
    }
    const last = this.gaps(u).subarray(-this.stateSize);
    for (let k = 0; k < last.length; k++) u[this.statePlaces[this.gapCount + k]] = last[k];
    return u;
  }

  curves(u: Float64Array): Curves {
    const { breaks, count } = this;
    const known = this.shape.orders.map((_, field) =>
      breaks.slice(1).map((_, i) => this.values(u, field, i)),
    );
    return (places) =>
      known.map((pieces) => {
        const result = slabFloats(places.length);
        const points = chebyshevPoints(pieces[0].length);
        for (let start = 0, end = 0; start < places.length; start = end) {
          const i = Math.max(0, Math.min(count, countBelow(breaks, places[start], true)) - 1);
          end = i === count - 1 ? places.length : countBelow(places, breaks[i + 1], true);
          for (let k = start; k < end; k++)
            result[k] = interpolated(points, pieces[i], (places[k] - breaks[i]) / this.radius(i) - 1);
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
