// Saad's threshold factorisation with column pivoting, ILUTP, into the storage of ilu.ts. Columns keep their
// ids while it runs; `places` says where each stands now, and `idsAt` is its inverse.
import { hasPending, keepLargest, magnitudeOf, popLeast, push, usePending } from './fillIn';
import { invertedPivot, singleAt } from './ilu';
import { at, integerAt, setInteger, swapIntegers } from './vector';

/**
 * As `factorIncompleteLu`. An entry below `dropTolerance` times its row's norm is dropped, and a row of L or U
 * keeps at most `mostEntries`. `lists` is scratch of four integers a row, zero at first.
 */
export function factorThresholdLu(
  starts: usize,
  factorColumns: usize,
  factors: usize,
  inverseDiagonal: usize,
  work: usize,
  first: i32,
  last: i32,
  rowStart: usize,
  columnIndex: usize,
  values: usize,
  rows: i32,
  places: usize,
  idsAt: usize,
  lists: usize,
  dropTolerance: f64,
  mostEntries: i32,
  pivotThreshold: f64,
): void {
  const stamps = lists;
  const lower = singleAt(lists, rows);
  const upper = singleAt(lower, rows);
  usePending(singleAt(upper, rows));
  for (let row = first; row < last; row++) {
    const stamp = row + 1;
    const diagonal = integerAt(idsAt, row);
    let lowerCount = 0;
    let upperCount = 0;
    let squares: f64 = 0;
    setInteger(stamps, diagonal, stamp);
    store<f64>(at(work, diagonal), 0);
    for (let k = integerAt(rowStart, row - first); k < integerAt(rowStart, row - first + 1); k++) {
      const id = integerAt(columnIndex, k);
      const value = load<f64>(at(values, k));
      squares += value * value;
      store<f64>(at(work, id), value);
      setInteger(stamps, id, stamp);
      if (integerAt(places, id) < row) push(integerAt(places, id));
      else if (id !== diagonal) setInteger(upper, upperCount++, id);
    }
    const negligible = dropTolerance * sqrt(squares);

    while (hasPending()) {
      const place = popLeast();
      const entry = load<f64>(at(work, integerAt(idsAt, place)));
      if (!(abs(entry) > negligible)) continue;
      setInteger(lower, lowerCount++, integerAt(idsAt, place));
      const multiplier = entry * load<f64>(at(inverseDiagonal, place));
      const stop = integerAt(starts, 2 * place + 3);
      for (let q = integerAt(starts, 2 * place + 1); q < stop; q++) {
        const id = integerAt(factorColumns, q);
        const change = multiplier * f64(load<f32>(singleAt(factors, q)));
        if (integerAt(stamps, id) === stamp) {
          store<f64>(at(work, id), load<f64>(at(work, id)) - change);
          continue;
        }
        setInteger(stamps, id, stamp);
        store<f64>(at(work, id), -change);
        if (integerAt(places, id) < row) push(integerAt(places, id));
        else setInteger(upper, upperCount++, id);
      }
    }

    let best = 0;
    for (let k = 1; k < upperCount; k++)
      if (magnitudeOf(work, upper, k) > magnitudeOf(work, upper, best)) best = k;
    if (
      upperCount > 0 &&
      abs(load<f64>(at(work, diagonal))) < pivotThreshold * magnitudeOf(work, upper, best)
    ) {
      const chosen = integerAt(upper, best);
      setInteger(upper, best, diagonal);
      swapIntegers(idsAt, row, integerAt(places, chosen));
      swapIntegers(places, diagonal, chosen);
    }
    store<f64>(at(inverseDiagonal, row), invertedPivot(load<f64>(at(work, integerAt(idsAt, row)))));

    let kept = 0;
    for (let k = 0; k < upperCount; k++)
      if (magnitudeOf(work, upper, k) > negligible) setInteger(upper, kept++, integerAt(upper, k));
    upperCount = keepLargest(work, upper, kept, mostEntries);
    lowerCount = keepLargest(work, lower, lowerCount, mostEntries);
    const lowerStart = integerAt(starts, 2 * row);
    const upperStart = integerAt(starts, 2 * row + 1);
    for (let k = 0; k < lowerCount; k++) {
      const id = integerAt(lower, k);
      const place = integerAt(places, id);
      setInteger(factorColumns, lowerStart + k, place);
      store<f32>(
        singleAt(factors, lowerStart + k),
        f32(load<f64>(at(work, id)) * load<f64>(at(inverseDiagonal, place))),
      );
    }
    for (let k = 0; k < upperCount; k++) {
      setInteger(factorColumns, upperStart + k, integerAt(upper, k));
      store<f32>(singleAt(factors, upperStart + k), f32(load<f64>(at(work, integerAt(upper, k)))));
    }
    setInteger(starts, 2 * row + 2, lowerStart + lowerCount);
    setInteger(starts, 2 * row + 3, upperStart + upperCount);
  }
  if (last < rows) return;
  for (let q = integerAt(starts, 1); q < integerAt(starts, 2 * rows + 1); q++)
    setInteger(factorColumns, q, integerAt(places, integerAt(factorColumns, q)));
}
