// The points of one patch, as they are sorted among its halves.
import { at } from './vector';

/** The numbers for a point: three coordinates in [−1, 1], and the index of its result. */
export const RECORD = 4;

/** Copies a value to where a record's result belongs. */
export function storeResult(results: usize, record: usize, value: usize): void {
  store<i64>(at(results, load<i32>(record, 24)), load<i64>(value));
}
