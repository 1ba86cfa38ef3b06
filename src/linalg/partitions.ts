// Which of several devices or workers owns each node.
import { asRuntime, type Engine, type Runtime } from '../backend/engine.js';
import { gatherRows, indexRange } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { checkChoice, checkInteger, checkKeys, invalid } from '../core/validate.js';
import { boundsOf } from '../geometry/domain.js';
import { type Positions, sweepOrder } from './ordering.js';

/** A count, which shares the call's own engine, or more. */
export type PartitionOptions =
  | number
  | {
      /** The default is one for each engine. */
      count?: number;
      /** They take the partitions in turn. */
      engines?: readonly Engine[];
      /** 'balanced', the default, gives equal counts and short borders. 'slabs' are equally wide along x. */
      split?: 'balanced' | 'slabs';
    };

export interface Partitions {
  count: number;
  engines: readonly Engine[];
  split: 'balanced' | 'slabs';
}

export interface PartitionReport {
  /** How many unknowns it owns, and how many more it reads from others. */
  owned: number;
  halo: number;
  backend: string;
}

const MOST_PARTITIONS = 256;

export function checkPartitions(options: PartitionOptions | undefined): Partitions | undefined {
  if (options === undefined) return undefined;
  const given = typeof options === 'number' ? { count: options } : options;
  checkKeys('partitions', given, ['count', 'engines', 'split']);
  const { engines = [], count = engines?.length, split = 'balanced' } = given;
  if (!Array.isArray(engines)) throw invalid('partitions.engines', 'an array of engines', engines);
  return {
    count: checkInteger('The count of partitions', count, Math.max(1, engines.length), MOST_PARTITIONS),
    engines: engines.map(asRuntime),
    split: checkChoice('partitions.split', split, ['balanced', 'slabs']),
  };
}

export function runtimesOf({ count, engines }: Partitions, own: Runtime): Runtime[] {
  return Array.from({ length: count }, (_, part) => asRuntime(engines[part % engines.length] ?? own));
}

/** The owner of each point. */
export function splitPoints(
  { dimension, points }: Positions,
  { count, split }: Pick<Partitions, 'count' | 'split'>,
): Int32Array {
  const owners = new Int32Array(points.length / dimension);
  const bisect = (members: Int32Array, first: number, parts: number): void => {
    if (parts === 1 || members.length === 0) {
      for (const member of members) owners[member] = first;
      return;
    }
    const sorted = sweepOrder({ dimension, points: gatherRows(points, dimension, members) }).map(
      (place) => members[place],
    );
    const lower = parts >> 1;
    const cut = Math.round((members.length * lower) / parts);
    bisect(sorted.subarray(0, cut), first, lower);
    bisect(sorted.subarray(cut), first + lower, parts - lower);
  };
  if (split === 'balanced') bisect(indexRange(owners.length), 0, count);
  else {
    const { lower, upper } = boundsOf(points, dimension);
    for (let k = 0; k < owners.length; k++)
      owners[k] = Math.min(count - 1, (count * (points[k * dimension] - lower[0])) / (upper[0] - lower[0]));
  }
  return checkNoneEmpty(owners, count);
}

function checkNoneEmpty(owners: Int32Array, count: number): Int32Array {
  const used = new Set(owners).size;
  if (used === count) return owners;
  throw new MeshfreeError(
    'invalid-argument',
    `${count - used} of ${count} partitions would be empty. Ask for fewer, or for split: 'balanced'.`,
    { value: count },
  );
}
