// Solves the equations of a chain of intervals in time proportional to their number. Each interval's own unknowns
// are eliminated, then the breaks between anchors. The reflections are stable where modes grow, as elimination with
// pivots is not, and they take a surplus condition in the sense of least squares.
import { norm } from '../../core/arrays.js';
import { slabFloats } from '../../core/slab.js';
import { Elimination } from '../../linalg/dense/elimination.js';
import { equilibrateRows, type LineFactors } from './scheme.js';

interface Chain {
  count: number;
  size: number;
  stateSize: number;
  length: number;
  anchored: number[];
  shape: { orders: number[] };
  placeOf(field: number, interval: number): number;
  statePlaces: number[];
  anchorStates: { place: number; factor: number }[];
}

/** Equations in the states at two breaks, which are what an elimination left. */
interface Link {
  from: number;
  to: number;
  elimination: Elimination;
  /** The two links that it joins, or else its interval's row factors. */
  parts: [Link, Link] | undefined;
  scale: Float64Array | undefined;
  /** Of the solve under way. */
  rhs: Float64Array;
}

function place(
  matrix: Float64Array,
  rows: number,
  row: number,
  columns: [number, number],
  { elimination }: Link,
  size: number,
): void {
  for (let k = 0; k < 2 * size; k++) {
    for (let i = 0; i < size; i++)
      matrix[(columns[Number(k >= size)] + (k % size)) * rows + row + i] = elimination.left(i, k);
  }
}

export function condense(
  chain: Chain,
  blockOf: (interval: number) => Float64Array,
  ofStates: ArrayLike<number>,
): LineFactors {
  const {
    count,
    size,
    stateSize,
    anchored,
    shape: { orders },
  } = chain;
  const own = size * orders.length;
  const links: Link[] = [];
  const linkOf = (from: number, to: number): Link => {
    if (to === from + 1) {
      const matrix = blockOf(from);
      const scale = equilibrateRows(matrix, own + stateSize);
      links.push({
        from,
        to,
        parts: undefined,
        scale,
        elimination: new Elimination(matrix, own + stateSize, own),
        rhs: slabFloats(own + stateSize),
      });
    } else {
      const parts: [Link, Link] = [linkOf(from, (from + to) >> 1), linkOf((from + to) >> 1, to)];
      const matrix = slabFloats(6 * stateSize ** 2);
      place(matrix, 2 * stateSize, 0, [stateSize, 0], parts[0], stateSize);
      place(matrix, 2 * stateSize, stateSize, [0, 2 * stateSize], parts[1], stateSize);
      links.push({
        from,
        to,
        parts,
        scale: undefined,
        elimination: new Elimination(matrix, 2 * stateSize, stateSize),
        rhs: slabFloats(2 * stateSize),
      });
    }
    return links[links.length - 1];
  };
  const spans = anchored.slice(1).map((to, k) => linkOf(anchored[k], to));
  const { statePlaces, anchorStates: columns } = chain;
  const statePlace = (at: number, k: number): number => statePlaces[at * stateSize + k];
  const [conditionCount, spanRows] = [ofStates.length / columns.length, spans.length * stateSize];
  const conditions = slabFloats(ofStates.length);
  for (let k = 0; k < conditions.length; k++) {
    const column = Math.floor(k / conditionCount);
    conditions[k] = ofStates[(k % conditionCount) * columns.length + column] * columns[column].factor;
  }
  const conditionScale = equilibrateRows(conditions, conditionCount);
  const rows = spanRows + conditionCount;
  const matrix = slabFloats(rows * columns.length);
  for (const [k, span] of spans.entries())
    place(matrix, rows, k * stateSize, [k * stateSize, (k + 1) * stateSize], span, stateSize);
  for (const k of columns.keys())
    matrix.set(conditions.subarray(k * conditionCount, (k + 1) * conditionCount), k * rows + spanRows);
  const last = new Elimination(matrix, rows, columns.length);
  const lastRhs = slabFloats(rows);
  const ends = slabFloats(2 * stateSize);
  const copyLeft = ({ rhs }: Link, out: Float64Array, at: number): void => {
    for (let k = 0; k < stateSize; k++) out[at + k] = rhs[rhs.length - stateSize + k];
  };
  return {
    isSingular: last.isSingular || links.some(({ elimination }) => elimination.isSingular),
    misfit: () => norm(lastRhs.subarray(columns.length)),
    solve(given) {
      for (const { from, parts, scale, rhs, elimination } of links) {
        for (let k = 0; parts && k < 2; k++) copyLeft(parts[k], rhs, k * stateSize);
        for (let k = 0; scale && k < rhs.length; k++)
          rhs[k] = scale[k] * given[k < own ? from * own + k : count * own + from * stateSize + k - own];
        elimination.reduce(rhs);
      }
      for (let k = 0; k < spans.length; k++) copyLeft(spans[k], lastRhs, k * stateSize);
      for (let k = 0; k < conditionCount; k++)
        lastRhs[spanRows + k] = conditionScale[k] * given[count * (own + stateSize) + k];
      last.reduce(lastRhs);
      last.substitute(lastRhs);
      const u = slabFloats(chain.length);
      for (let k = 0; k < columns.length; k++) u[columns[k].place] = lastRhs[k];
      for (let index = links.length - 1; index >= 0; index--) {
        const { from, to, parts, rhs, elimination } = links[index];
        for (let k = 0; k < stateSize; k++) {
          ends[k] = u[statePlace(from, k)];
          ends[stateSize + k] = u[statePlace(to, k)];
        }
        elimination.substitute(rhs, ends);
        if (parts) for (let k = 0; k < stateSize; k++) u[statePlace(parts[0].to, k)] = rhs[k];
        else
          for (let field = 0; field < orders.length; field++) {
            const first = chain.placeOf(field, from) + orders[field];
            for (let k = 0; k < size; k++) u[first + k] = rhs[field * size + k];
          }
      }
      return u;
    },
  };
}
