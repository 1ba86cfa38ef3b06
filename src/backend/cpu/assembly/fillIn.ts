// The bookkeeping of one row of a threshold factorisation.
import { at, integerAt, setInteger, swapIntegers } from './vector';

// The places left of the diagonal that are still to be eliminated, as a binary heap.
let pending: usize = 0;
let pendingCount = 0;

export function usePending(room: usize): void {
  pending = room;
}

export function hasPending(): bool {
  return pendingCount > 0;
}

export function push(place: i32): void {
  let child = pendingCount++;
  for (; child > 0 && integerAt(pending, (child - 1) >> 1) > place; child = (child - 1) >> 1)
    setInteger(pending, child, integerAt(pending, (child - 1) >> 1));
  setInteger(pending, child, place);
}

export function popLeast(): i32 {
  const least = integerAt(pending, 0);
  const moved = integerAt(pending, --pendingCount);
  let parent = 0;
  for (let child = 1; child < pendingCount; child = 2 * parent + 1) {
    child += i32(child + 1 < pendingCount) & i32(integerAt(pending, child + 1) < integerAt(pending, child));
    if (integerAt(pending, child) >= moved) break;
    setInteger(pending, parent, integerAt(pending, child));
    parent = child;
  }
  setInteger(pending, parent, moved);
  return least;
}

export function magnitudeOf(work: usize, ids: usize, k: i32): f64 {
  return abs(load<f64>(at(work, integerAt(ids, k))));
}

/** Moves the `most` ids with the largest values to the front, and returns how many there are. */
export function keepLargest(work: usize, ids: usize, count: i32, most: i32): i32 {
  if (count <= most) return count;
  let high = count - 1;
  for (let low = 0; low < high; ) {
    const split = magnitudeOf(work, ids, most);
    let i = low;
    let j = high;
    while (i <= j) {
      while (magnitudeOf(work, ids, i) > split) i++;
      while (magnitudeOf(work, ids, j) < split) j--;
      if (i <= j) swapIntegers(ids, i++, j--);
    }
    if (j < most) low = i;
    if (most < i) high = j;
  }
  return most;
}
