// One differentiation matrix on overlapped, mapped Chebyshev grids, after Yang and Srinivasan.
import { chebyshevPoints, differentiationMatrix, interpolationMatrix } from '../../chebyshev/basis.js';
import { countBelow } from '../../core/arrays.js';
import { checkLimit } from '../../core/limits.js';
import { findRoot } from '../../core/scalarSearch.js';
import {
  checkChoice,
  checkInteger,
  checkKeys,
  checkPositive,
  copyFinite,
  invalid,
} from '../../core/validate.js';
import { Dense } from '../../linalg/hierarchical/dense.js';
import { checkMap, type GridMap, moebius, type Stretch } from './maps.js';

const JOINTS = ['one-point', 'two-point', 'pseudo-multipoint', 'multipoint'] as const;
const MOST_NODES = 3000;

export interface GridOptions {
  /** Nodes in each piece, or in all. The default is 33. */
  size?: number | readonly number[];
  map?: GridMap | readonly GridMap[];
  /** The default is 'one-point'. 'multipoint' adds spurious eigenvalues. */
  joint?: (typeof JOINTS)[number];
  /** For 'pseudo-multipoint', the nodes by which a piece starts early (5). For 'multipoint', the length that two share. */
  overlap?: number;
  /** For 'multipoint', the terms of the Taylor series. The default is 6. */
  terms?: number;
}

export interface CompositeGrid {
  /** Ascending. */
  readonly points: Float64Array;
  /** From values at the points to a derivative there, row by row. A higher order is a power of the first. */
  matrix(order?: number): Float64Array;
}

class Piece {
  readonly points: Float64Array;
  readonly derivative: Dense;
  /** Each node's place in the whole grid. */
  places: number[] = [];

  constructor(
    readonly lower: number,
    readonly upper: number,
    size: number,
    private readonly stretch: Stretch,
  ) {
    const images = Array.from(chebyshevPoints(size), (x) => stretch((1 + x) / 2));
    this.points = Float64Array.from(images, ([share], k) =>
      k === size - 1 ? upper : lower + share * (upper - lower),
    );
    this.derivative = new Dense(size, size, differentiationMatrix(size).values).transposed();
    for (let k = 0; k < size * size; k++)
      this.derivative.values[k] *= 2 / ((upper - lower) * images[Math.floor(k / size)][1]);
  }

  /** The weights of its nodes in the value at y. */
  rowAt(y: number): Float64Array {
    const share = Math.max(0, Math.min(1, (y - this.lower) / (this.upper - this.lower)));
    const t = findRoot((own) => this.stretch(own)[0] - share, 0, 1);
    return interpolationMatrix(this.points.length, Float64Array.of(2 * t - 1)).values;
  }

  /** The derivative at y, by a Taylor series about the nearest node below it. */
  taylorRow(y: number, terms: number): Float64Array {
    const node = Math.max(0, countBelow(this.points, y, true) - 1);
    let [power, factor] = [this.derivative.slice(node, node + 1), 1];
    const row = new Float64Array(this.points.length);
    for (let k = 1; k <= terms; k++) {
      for (let j = 0; j < row.length; j++) row[j] += factor * power.values[j];
      [power, factor] = [power.times(this.derivative), (factor * (y - this.points[node])) / k];
    }
    return row;
  }
}

function eachOf<T>(name: string, given: T | readonly T[], count: number): T[] {
  if (!Array.isArray(given)) return Array(count).fill(given);
  if (given.length !== count) throw invalid(name, `one for all pieces, or a list of ${count}`, given);
  return [...given];
}

export class Grid implements CompositeGrid {
  readonly points: Float64Array;
  private readonly pieces: Piece[] = [];
  private readonly powers: Dense[];

  constructor(
    readonly breaks: number[],
    private readonly options: Required<GridOptions> & { size: number[]; map: GridMap[] },
  ) {
    const { pieces } = this;
    checkLimit(
      'nodes of a grid',
      options.size.reduce((sum, size) => sum + size),
      MOST_NODES,
    );
    for (let k = 0; k + 1 < breaks.length; k++) pieces.push(this.pieceAt(k));
    const slack = 1e-13 * (Math.abs(breaks[0]) + Math.abs(breaks[pieces.length]));
    this.points = Float64Array.from(pieces.flatMap(({ points }) => [...points]))
      .sort()
      .filter((y, k, all) => k === 0 || y - all[k - 1] > slack);
    const size = this.points.length;
    const [matrix, shares] = [new Dense(size, size), new Float64Array(size)];
    for (const piece of pieces) {
      piece.places = Array.from(piece.points, (y) => countBelow(this.points, y - slack));
      for (const [row, y] of this.points.entries()) {
        const node = piece.places.indexOf(row);
        if (node < 0 && !(options.joint === 'multipoint' && y > piece.lower && y < piece.upper)) continue;
        const entries =
          node < 0 ? piece.taylorRow(y, options.terms) : piece.derivative.slice(node, node + 1).values;
        for (const [j, column] of piece.places.entries()) matrix.values[row * size + column] += entries[j];
        shares[row]++;
      }
    }
    for (let k = 0; k < size * size; k++) matrix.values[k] /= shares[Math.floor(k / size)];
    this.powers = [Dense.identity(size), matrix];
  }

  private pieceAt(k: number): Piece {
    const {
      breaks,
      options: { joint, overlap, size, map },
    } = this;
    const [stretch, before] = [checkMap(map[k]), this.pieces[k - 1]?.points];
    if (joint === 'multipoint')
      return new Piece(
        breaks[k] - (k > 0 ? overlap / 2 : 0),
        breaks[k + 1] + (k + 2 < breaks.length ? overlap / 2 : 0),
        size[k],
        stretch,
      );
    const early = { 'one-point': 0, 'two-point': 1, 'pseudo-multipoint': overlap }[joint];
    const [lower, upper] = [before?.[before.length - 1 - early] ?? breaks[0], breaks[k + 1]];
    if (joint !== 'two-point' || !before) return new Piece(lower, upper, size[k], stretch);
    // One more map takes the second node onto the last of the piece before.
    const [[from], to] = [
      stretch((1 + chebyshevPoints(size[k])[1]) / 2),
      (breaks[k] - lower) / (upper - lower),
    ];
    const align = moebius((from * (1 - to)) / (to * (1 - from)));
    return new Piece(lower, upper, size[k], (t) => {
      const [share, slope] = stretch(t);
      const [image, outer] = align(share);
      return [image, slope * outer];
    });
  }

  power(order: number): Dense {
    this.powers[order] ??= this.power(order - 1).times(this.powers[1]);
    return this.powers[order];
  }

  matrix(order = 1): Float64Array {
    return this.power(checkInteger('order', order, 0, 16)).values.slice();
  }

  /** The weights of all nodes in the value at y. */
  rowAt(y: number): Dense {
    const { pieces, breaks } = this;
    const piece = pieces[Math.max(0, Math.min(pieces.length, countBelow(breaks, y, true)) - 1)];
    const row = new Dense(1, this.points.length);
    for (const [j, weight] of piece.rowAt(y).entries()) row.values[piece.places[j]] = weight;
    return row;
  }

  /** With the joint that has no spurious modes, which more nodes alone would keep. */
  finer(): Grid {
    return new Grid(this.breaks, {
      ...this.options,
      joint: 'one-point',
      size: this.options.size.map((size) => Math.ceil(1.25 * size)),
    });
  }
}

/** Chebyshev grids between ascending breaks, which include the two ends. */
export function compositeGrid(breaks: ArrayLike<number>, options: GridOptions = {}): CompositeGrid {
  checkKeys('the options of compositeGrid', options, ['size', 'map', 'joint', 'overlap', 'terms']);
  const ends = Array.from(copyFinite('breaks', breaks));
  const widths = ends.slice(1).map((end, k) => end - ends[k]);
  if (widths.length === 0 || widths.some((width) => width <= 0))
    throw invalid('breaks', 'two or more ascending numbers', breaks);
  const joint = checkChoice('joint', options.joint ?? 'one-point', JOINTS);
  const size = eachOf('size', options.size ?? 33, widths.length).map((own) => checkInteger('size', own, 4));
  for (const [key, isUsed] of [
    ['overlap', joint.endsWith('multipoint')],
    ['terms', joint === 'multipoint'],
  ] as const)
    if (!isUsed && options[key] !== undefined)
      throw invalid(`With the joint '${joint}', ${key}`, 'left out', options[key]);
  const narrowest = Math.min(...widths);
  const overlap =
    joint === 'multipoint'
      ? checkPositive('overlap', options.overlap ?? 0.01 * narrowest)
      : checkInteger(
          'overlap',
          options.overlap ?? Math.min(5, Math.min(...size) >> 1),
          1,
          Math.min(...size) >> 1,
        );
  if (joint === 'multipoint' && overlap >= narrowest)
    throw invalid('overlap', 'less than the narrowest piece', overlap);
  return new Grid(ends, {
    size,
    joint,
    overlap,
    map: eachOf('map', options.map ?? 'linear', widths.length),
    terms: checkInteger('terms', options.terms ?? 6, 1, 12),
  });
}
