import type { Runtime } from '../backend/engine.js';
import type { Task } from '../core/task.js';
import type { Cell, PatchTree } from './tree.js';

/** A tree whose leaves get their patches no later than they are needed. */
export interface Patchwork {
  readonly tree: PatchTree;
  /** About how many flops the value at one point takes. */
  readonly flopsAPoint: number;
  /** Gives each of the leaves a patch, if it has none: at once on this thread, or on the engine. */
  prepareNow(leaves: readonly Cell[]): void;
  prepare(leaves: readonly Cell[], runtime: Runtime, task: Task): Promise<void>;
}

/** For a tree whose leaves all have tensor patches. */
export function finishedPatchwork(tree: PatchTree): Patchwork {
  const values = tree.leaves.reduce(
    (sum, { patch }) => sum + (patch?.data.kind === 'tensor' ? patch.data.values.length : 0),
    0,
  );
  return { tree, flopsAPoint: 3 * (values / tree.leaves.length) + 200, prepareNow() {}, async prepare() {} };
}
