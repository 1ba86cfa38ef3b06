// A worker's side of haloBoard.ts: two calls that a job may make as if they were kernels.
import { gatherRows } from '../../core/arrays.js';
import type { Kernels } from './kernels.js';

export type BoardCallName = 'postToBoard' | 'readBoard';
export type BoardCalls = Record<BoardCallName, (...args: number[]) => void>;

/** The places of the two integers that open a board: how many posts it has had, and whether a part has failed. */
const POSTS = 0;
export const BROKEN = 1;
/** The numbers before the first value, which give those integers a cache line to themselves. */
export const BOARD_HEADER = 8;
/** Some tens of microseconds, about what it costs to sleep and be woken. */
const SPINS = 5000;

/** Counts may wrap around. */
function awaitPosts(flags: Int32Array, posts: number): void {
  for (let spins = 0; ; spins++) {
    const seen = Atomics.load(flags, POSTS);
    if (((seen - posts) | 0) >= 0 || Atomics.load(flags, BROKEN)) return;
    if (spins > SPINS) Atomics.wait(flags, POSTS, seen);
  }
}

export function countPost(flags: Int32Array): void {
  Atomics.add(flags, POSTS, 1);
  Atomics.notify(flags, POSTS);
}

/** `start` is a place on the board, and `places` the address of `count` integers. */
export function boardCalls(board: SharedArrayBuffer, kernels: Kernels): BoardCalls {
  const flags = new Int32Array(board);
  return {
    postToBoard(start, vector, places, count) {
      gatherRows(
        kernels.doubles(vector),
        1,
        kernels.integers(places, count),
        new Float64Array(board, 8 * start),
      );
      countPost(flags);
    },
    readBoard(start, halo, places, count, posts) {
      awaitPosts(flags, posts);
      gatherRows(
        new Float64Array(board, 8 * start),
        1,
        kernels.integers(places, count),
        kernels.doubles(halo),
      );
    },
  };
}
