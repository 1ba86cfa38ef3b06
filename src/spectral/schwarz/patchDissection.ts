// The patches' own tree is a nested dissection of their equations: only interface nodes tie two patches together.
import type { CsrMatrix } from '../../backend/krylov.js';
import type { Cell } from '../../field/tree.js';
import type { Cluster, Dissection } from '../../linalg/nestedDissection.js';
import { Graph } from '../../linalg/ordering.js';
import type { PatchSystem } from './patchSystem.js';

export function dissectByPatches(system: PatchSystem, matrix: CsrMatrix): Dissection {
  const { count, length } = system.grids[0];
  const order: number[] = [];
  const add = (patch: number, nodes: number[]): void => {
    for (const node of nodes) for (let at = node; at < length; at += count) order.push(patch * length + at);
  };
  const addCrossings = (from: number[], to: number[]): void => {
    const owners = new Set(to);
    for (const patch of from)
      for (const { owner, nodes } of system.crossings[patch]) if (owners.has(owner)) add(patch, nodes);
  };
  const visit = ({ below, above, index }: Cell): Cluster & { patches: number[] } => {
    const start = order.length;
    const children = below && above ? [visit(below), visit(above)] : [];
    const [first, second] = children.map(({ patches }) => patches);
    if (first) {
      addCrossings(first, second);
      addCrossings(second, first);
    } else {
      const { points, interface: tied } = system.grids[index];
      add(
        index,
        [...points.keys()].filter((node) => !tied.includes(node)),
      );
      addCrossings([index], [index]);
    }
    const patches = first ? [...first, ...second] : [index];
    return { start, end: order.length, children, isSeparator: false, patches };
  };
  const root = visit(system.layout.tree.root);
  return { order: Int32Array.from(order), root, graph: new Graph(matrix) };
}
