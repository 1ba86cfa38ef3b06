// A Dirichlet problem for Poisson's equation, stage by stage, so that nothing but the named method is at work.
import {
  type DiscretizeOptions,
  discretize,
  MeshfreeError,
  type Nodes,
  type PointFunction,
  type SolverOptions,
  solveLinear,
} from 'meshfree-gpu';

export const atNodes = ({ points }: Nodes, f: PointFunction): Float64Array =>
  new Float64Array(points.length / 3).map((_, k) => f(points[3 * k], points[3 * k + 1], points[3 * k + 2]));

/** ‖computed − exact‖₂ / ‖exact‖₂ over the first `count`. */
export function relativeError(
  computed: ArrayLike<number>,
  exact: ArrayLike<number>,
  count = exact.length,
): number {
  let [error, size] = [0, 0];
  for (let k = 0; k < count; k++)
    [error, size] = [error + (computed[k] - exact[k]) ** 2, size + exact[k] ** 2];
  return Math.sqrt(error / size);
}

async function poissonSystem(
  nodes: Nodes,
  source: PointFunction,
  boundary: PointFunction,
  options: DiscretizeOptions,
) {
  const matrix = await discretize({ diffusion: 1 }, nodes, { ...options, boundaryRows: 'identity' });
  const rhs = atNodes(nodes, source);
  rhs.set(atNodes(nodes, boundary).subarray(nodes.interiorCount), nodes.interiorCount);
  return { matrix, rhs };
}

/** Infinite where the method breaks down. */
export async function poissonError(
  nodes: Nodes,
  source: PointFunction,
  boundary: PointFunction,
  exact: ArrayLike<number>,
  options: DiscretizeOptions,
  solver: SolverOptions = { tolerance: 1e-10 },
): Promise<number> {
  try {
    const { matrix, rhs } = await poissonSystem(nodes, source, boundary, options);
    return relativeError((await solveLinear(matrix, rhs, solver)).x, exact, nodes.interiorCount);
  } catch (error) {
    if (error instanceof MeshfreeError && ['degenerate-nodes', 'not-converged'].includes(error.code))
      return Infinity;
    throw error;
  }
}

export async function inTurn<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const item of items) results.push(await work(item));
  return results;
}
