import { MeshfreeError } from './errors.js';
import { formatCount } from './format.js';

/** Sizes past which a call is refused before it allocates. */
export const LIMITS = {
  nodes: 20_000_000,
  gridPoints: 2 ** 28,
  /** Row offsets are 32-bit. */
  matrixEntries: 2 ** 31 - 1,
} as const;

export function checkLimit(what: string, count: number, limit: number): void {
  if (count <= limit) return;
  const message = `${formatCount(Math.round(count))} ${what} exceed the limit of ${formatCount(limit)}. Ask for fewer.`;
  throw new MeshfreeError('limit-exceeded', message, { value: count });
}
