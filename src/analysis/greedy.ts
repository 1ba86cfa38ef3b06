// Few nodes out of many for one functional, after Schaback, "Greedy sparse linear approximations of functionals
// from nodal data". Each step takes the node that lowers the bound most.
import { gatherRows } from '../core/arrays.js';
import { TASK_KEYS, Task, type TaskOptions } from '../core/task.js';
import { checkInteger, checkKeys, checkPositive, invalid } from '../core/validate.js';
import type { CustomSelector } from '../rbf/stencilOptions.js';
import { atOnce, type Real, withEnoughDigits } from './arithmetic.js';
import {
  type Atom,
  type CheckedFunctional,
  checkFunctional,
  checkPointOperator,
  checkPoints,
  type Functional,
  orderOf,
  type PointOperator,
  pointFunctional,
  radiusOf,
  valuesAt,
} from './functional.js';
import { distinctNodes, NewtonBasis } from './newtonBasis.js';
import { Products } from './products.js';
import { type CheckedSpace, checkSpace, type DescribedSpace, describeSpace, type Space } from './space.js';
import { ruleErrorOf, worstError } from './worstError.js';

export interface GreedyOptions extends TaskOptions {
  space: Space;
  /** It stops at this many points, or when the bound is at most `tolerance`. One of the two is needed. */
  count?: number;
  tolerance?: number;
}

export interface GreedyStencil {
  /** Of the chosen points, as they were taken. `points` and `weights` have the same order. */
  indices: number[];
  points: Float64Array;
  weights: Float64Array;
  /** After each step, for the exact optimal weights. The integral over all space has none. */
  bounds: number[];
  /** For `weights`, as they are rounded. */
  bound: number | undefined;
  ruleError: number;
  /** False if the tolerance was not reached. */
  converged: boolean;
  space: DescribedSpace;
}

/** The integral over all space, in some dimension. It is unbounded, but has optimal weights. */
export interface WholeIntegral {
  integralOverSpace: number;
}

export interface BestPoint {
  index: number;
  point: number[];
  /** For the best weights there, which are one for each node. */
  bound: number;
  weights: Float64Array;
  /** At each candidate. */
  bounds: Float64Array;
  space: DescribedSpace;
}

function checkNormed(space: Space, dimension: number, order: number): CheckedSpace {
  const checked = checkSpace(space, dimension, order);
  if (checked.blindDegree < 0) return checked;
  throw invalid(
    'For a greedy choice, which needs a positive definite kernel, space.type',
    "another, such as 'sobolev'",
    space.type,
  );
}

async function inTask<Result>(task: Task, stage: string, steps: Generator<number, Result>): Promise<Result> {
  return task.stage(stage, 'cpu', async () => {
    for (;;) {
      const step = steps.next();
      if (step.done) return step.value;
      await task.checkpoint(step.value);
    }
  });
}

/** Whether a functional is a sum of values at some nodes, which then have no error at all. */
const isAmong = (atoms: readonly Atom[], nodes: readonly Atom[]): boolean =>
  orderOf(atoms) === 0 &&
  atoms.every(({ point }) => nodes.some((node) => node.point.every((x, axis) => x === point[axis])));

/** Without a functional, for the integral over all space. */
function choose(
  functional: CheckedFunctional | undefined,
  nodes: readonly Atom[],
  space: CheckedSpace,
  count: number,
  enough: number,
): Generator<number, Pick<GreedyStencil, 'indices' | 'weights' | 'bounds'>> {
  return withEnoughDigits(function* (A) {
    const products = new Products(A, space, functional?.centre ?? nodes[0].point, 1);
    const basis = new NewtonBasis(products, nodes);
    const placed = functional && products.place(functional.atoms);
    const total = (space.total ?? 0) * (space.described.scale ?? 1) ** space.dimension;
    // The functional's values on what the chosen nodes leave of each node's kernel.
    const left: Real[] = [];
    for (const node of basis.nodes) {
      left.push(placed ? products.between(placed, [node]) : A.of(total));
      if (left.length % 16 === 0) yield 0;
    }
    const first = placed && (yield* products.square(placed));
    const [coordinates, bounds]: [Real[], number[]] = [[], []];
    for (let square = first; basis.chosen.length < Math.min(count, nodes.length); ) {
      let [best, most] = [-1, -Infinity];
      for (const node of basis.open) {
        if (!basis.isResolved(basis.distances[node])) return undefined;
        const gain = 2 * A.log2(left[node]) - A.log2(basis.distances[node]);
        if (best < 0 || gain > most + 1e-12) [best, most] = [node, gain];
      }
      const step = basis.chosen.length;
      if (!basis.add(best)) return undefined;
      const coordinate = A.divide(left[best], basis.rows[best][step]);
      coordinates.push(coordinate);
      for (const node of basis.open)
        left[node] = A.subtract(left[node], A.multiply(coordinate, basis.rows[node][step]));
      yield step / Math.min(count, nodes.length);
      if (!functional) continue;
      square = A.subtract(square, A.multiply(coordinate, coordinate));
      const isResolved = basis.isResolved(square, first);
      if (
        !isResolved &&
        placed?.length !== 0 &&
        !isAmong(
          functional.atoms,
          basis.chosen.map((node) => nodes[node]),
        )
      )
        return undefined;
      bounds.push(isResolved ? Math.sqrt(products.factor * A.toNumber(square)) : 0);
      if (bounds[step] <= Math.max(enough, 0)) break;
    }
    return { indices: basis.chosen, weights: basis.weightsOf(coordinates), bounds };
  });
}

/** A sparse stencil or quadrature rule, from some interleaved points. */
export async function greedyStencil(
  functional: Functional | WholeIntegral,
  points: ArrayLike<number>,
  options: GreedyOptions,
): Promise<GreedyStencil> {
  checkKeys('the options of greedyStencil', options, ['space', 'count', 'tolerance', ...TASK_KEYS]);
  const task = new Task(options);
  const isWhole = (functional as WholeIntegral)?.integralOverSpace !== undefined;
  if (isWhole) checkKeys('the functional', functional, ['integralOverSpace']);
  const checked = isWhole ? undefined : checkFunctional(functional as Functional);
  const dimension =
    checked?.centre.length ??
    checkInteger('integralOverSpace', (functional as WholeIntegral).integralOverSpace, 1, 3);
  const space = checkNormed(options.space, dimension, orderOf(checked?.atoms ?? []));
  if (isWhole && space.total === undefined)
    throw invalid(
      'For the integral over all space, space.type',
      'one whose kernel has an integral',
      options.space.type,
    );
  if (isWhole && options.tolerance !== undefined)
    throw invalid(
      'For the integral over all space, which has no bound, tolerance',
      'left out',
      options.tolerance,
    );
  const tolerance =
    options.tolerance === undefined ? undefined : checkPositive('tolerance', options.tolerance);
  const offered = checkPoints('points', points, dimension);
  const nodes = distinctNodes(offered, dimension);
  const count = checkInteger('count', options.count ?? (tolerance && nodes.length), 1);

  function* steps(): Generator<number, GreedyStencil> {
    const ruleError = checked ? yield* ruleErrorOf(checked, space) : 0;
    if (tolerance !== undefined && ruleError >= tolerance)
      throw invalid(
        'tolerance',
        `above the error of the rule for the integral, ${ruleError.toPrecision(2)}, which a larger quadrature lowers`,
        tolerance,
      );
    const { indices, weights, bounds } = yield* choose(
      checked,
      nodes,
      space,
      count,
      (tolerance ?? 0) - ruleError,
    );
    const chosen = gatherRows(offered, dimension, indices);
    const bound =
      checked && (yield* worstError(checked, valuesAt(chosen, dimension, weights), space)).norm + ruleError;
    return {
      indices,
      points: chosen,
      weights,
      bounds: bounds.map((own) => own + ruleError),
      bound,
      ruleError,
      converged: tolerance === undefined || (bound as number) <= tolerance,
      space: space.described,
    };
  }
  return inTask(task, 'greedy choice', steps());
}

/** In radii of the candidates. */
const SELECTOR_SCALE = 3;

/** For the option `selector`: `count` nodes, the centre among them. The default space is Sobolev's of order 6. */
export function greedySelector(options: { count: number; space?: Space }): CustomSelector {
  checkKeys('the options of greedySelector', options, ['count', 'space']);
  const count = checkInteger('count', options.count, 2);
  const given = options.space === undefined ? undefined : describeSpace(options.space);
  return (offsets, centre, operator) => {
    const functional = pointFunctional(
      centre.map(() => 0),
      operator,
    );
    const nodes = valuesAt(offsets, centre.length);
    const usual: Space = {
      type: 'sobolev',
      order: 6,
      scale: SELECTOR_SCALE * radiusOf(functional.centre, nodes),
    };
    const space = checkNormed(given ?? usual, centre.length, orderOf(functional.atoms));
    const { indices } = atOnce(choose(functional, nodes, space, count, 0));
    return [...new Set([0, ...indices])].slice(0, count);
  };
}

/** Among some candidates, the point at which the values at the nodes give an operator best. */
export async function bestPoint(
  operator: PointOperator,
  where: { dimension: number; points: ArrayLike<number>; candidates: ArrayLike<number> },
  options: Pick<GreedyOptions, 'space' | 'signal' | 'onProgress'>,
): Promise<BestPoint> {
  checkKeys('operator', operator, ['value', 'derivatives']);
  checkKeys('the points of bestPoint', where, ['dimension', 'points', 'candidates']);
  checkKeys('the options of bestPoint', options, ['space', ...TASK_KEYS]);
  const dimension = checkInteger('dimension', where.dimension, 1, 3);
  const nodes = distinctNodes(checkPoints('points', where.points, dimension), dimension);
  const terms = checkPointOperator(operator, dimension);
  if (terms.length === 0) throw invalid('operator', 'other than zero', operator);
  const candidates = valuesAt(checkPoints('candidates', where.candidates, dimension), dimension).map(
    ({ point }) => ({ point, terms }),
  );
  const space = checkNormed(options.space, dimension, orderOf(candidates));
  const steps = withEnoughDigits<BestPoint>(function* (A) {
    const products = new Products(A, space, nodes[0].point, 1);
    const basis = new NewtonBasis(products, nodes);
    if (!(yield* basis.addAll())) return undefined;
    const bounds = new Float64Array(candidates.length);
    let index = 0;
    for (const [k, candidate] of candidates.entries()) {
      const placed = products.place([candidate]);
      const [first, coordinates] = [products.between(placed, placed), basis.coordinatesOf(placed)];
      const square = basis.less(first, coordinates, coordinates);
      if (basis.isResolved(square, first)) bounds[k] = Math.sqrt(products.factor * A.toNumber(square));
      else if (!isAmong([candidate], nodes)) return undefined;
      if (bounds[k] < bounds[index]) index = k;
      yield k / candidates.length;
    }
    const weights = basis.weightsFor([candidates[index]]);
    return {
      index,
      point: [...candidates[index].point],
      bound: bounds[index],
      weights,
      bounds,
      space: space.described,
    };
  });
  return inTask(new Task(options), 'best point', steps);
}
