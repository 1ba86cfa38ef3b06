import { type KrylovSpace, SLOT, type VectorRange } from '../backend/krylov.js';

/** The vectors that every method has in the same place. */
export const RHS = 0;
export const SOLUTION = 1;

/** Solves from a zero first guess, with the preconditioner on the right, so its residual is the true one. */
export interface KrylovMethod {
  vectorCount(restart: number): number;
  /** Asks `shouldStop` after each iteration. */
  run(space: KrylovSpace, restart: number, shouldStop: () => Promise<boolean>): Promise<void>;
}

/** One vector with one scalar. */
export function single(vector: number, slot: number = SLOT.ONE): VectorRange {
  return { first: vector, count: 1, slot };
}
