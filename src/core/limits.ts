import { MeshfreeError } from './errors.js';
import { formatCount } from './format.js';
import { checkInteger, checkKeys } from './validate.js';

/** Sizes past which a call fails with 'limit-exceeded', before it allocates. */
export interface Limits {
  /** Of a mesh, table or matrix file. The default is 2³⁰. */
  fileBytes: number;
  /** Of a mesh file. The default is 10 million. */
  triangles: number;
  /** Rows times columns of a table. The default is 200 million. */
  tableCells: number;
  /** Rows, and also columns, of a matrix file. The default is 50 million. */
  matrixRows: number;
  /** Of a sparse matrix that is assembled. The default is 2³¹ − 1, the most that its offsets can count. */
  matrixEntries: number;
  /** Of a node set. The default is 20 million. */
  nodes: number;
  /** Of `interpolate`. The default is 20 million. */
  sites: number;
  /** Of one grid of values. The default is 2²⁸. */
  gridPoints: number;
  /** Characters of a formula. The default is 100,000. */
  formulaLength: number;
  /** Operations of a formula that wait on one another; a sum of n terms has n − 1. The default is 500. */
  formulaDepth: number;
}

export const LIMITS: Readonly<Limits> = {
  fileBytes: 2 ** 30,
  triangles: 1e7,
  tableCells: 2e8,
  matrixRows: 5e7,
  matrixEntries: 2 ** 31 - 1,
  nodes: 2e7,
  sites: 2e7,
  gridPoints: 2 ** 28,
  formulaLength: 1e5,
  formulaDepth: 500,
};

/** What 32-bit indices, the longest typed array and the call stack allow. */
const CEILINGS: Readonly<Limits> = {
  fileBytes: 4e9,
  triangles: 2e8,
  tableCells: 4e9,
  matrixRows: 2e9,
  matrixEntries: 2 ** 31 - 1,
  nodes: 5e8,
  sites: 5e8,
  gridPoints: 2e9,
  formulaLength: 1e7,
  formulaDepth: 2000,
};

/**
 * Raises or lowers limits for all later calls in this page or process, and returns a copy of all of them as they
 * were. So `setLimits({})` only reads them, and passing the result back restores them.
 */
export function setLimits(changes: Partial<Limits>): Limits {
  const before = { ...LIMITS };
  checkKeys('the limits', changes, Object.keys(LIMITS));
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  for (const [name, value] of given)
    checkInteger(`The limit ${name}`, value, 1, CEILINGS[name as keyof Limits]);
  Object.assign(LIMITS, Object.fromEntries(given));
  return before;
}

/** `limit` names one that users can raise, or is the fixed size that a method takes. */
export function checkLimit(what: string, count: number, limit: keyof Limits | number): void {
  const most = typeof limit === 'number' ? limit : LIMITS[limit];
  if (count <= most) return;
  const remedy =
    typeof limit === 'number' || !(count <= CEILINGS[limit])
      ? 'Use fewer.'
      : `Use fewer, or raise it with setLimits({ ${limit}: ${Math.ceil(count)} }).`;
  const message = `${formatCount(Math.round(count))} ${what} exceed the limit of ${formatCount(most)}. ${remedy}`;
  throw new MeshfreeError('limit-exceeded', message, { value: count });
}
