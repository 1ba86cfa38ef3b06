import { type Region, type Vector3, withCoordinate } from './domain.js';

/** A stretch of a line that lies in a region, with the pieces of the boundary that end it, or −1. */
export interface Chord {
  from: number;
  to: number;
  fromPiece: number;
  toPiece: number;
}

/** The chords of the line through `point` along `axis`, between `from` and `to`, ascending. */
export function chordsOf(region: Region, point: Vector3, axis: number, from: number, to: number): Chord[] {
  const crossings = region.crossings(point, axis, from, to).filter(({ at }) => at > from && at < to);
  crossings.sort((a, b) => a.at - b.at || a.piece - b.piece).push({ at: to, piece: -1 });
  const chords: Chord[] = [];
  let start = { at: from, piece: -1 };
  for (const end of crossings) {
    // Where two surfaces coincide, rounding leaves a sliver between them that says nothing.
    if (end.at - start.at <= 1e-14 * (to - from)) continue;
    if (region.isDeepInside(...withCoordinate(point, axis, (start.at + end.at) / 2), 0)) {
      const last = chords.at(-1);
      if (last?.to === start.at) [last.to, last.toPiece] = [end.at, end.piece];
      else chords.push({ from: start.at, to: end.at, fromPiece: start.piece, toPiece: end.piece });
    }
    start = end;
  }
  return chords;
}
