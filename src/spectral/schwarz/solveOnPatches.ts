// Solves on overlapping patches, and halves those that do not resolve the solution.
import type { Runtime } from '../../backend/engine.js';
import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
import { seededRandom } from '../../core/random.js';
import type { PointFunction } from '../../core/sample.js';
import type { Task } from '../../core/task.js';
import { formAtPoints } from '../../field/evaluateNow.js';
import type { Form } from '../../field/form.js';
import { type Vector3, withCoordinate } from '../../geometry/domain.js';
import type { Condition } from '../../pde/boundary.js';
import { checkAllApply, type Laws } from '../../pde/pointwise/laws.js';
import { type History, newtonFailure } from '../history.js';
import type { SchwarzMethod } from '../options.js';
import { CoarseLevel } from './coarseLevel.js';
import { CoupledSolver } from './coupledSolver.js';
import { factorBytes, type Layout, MOST_FACTOR_BYTES, recut } from './layout.js';
import { SchwarzSolver } from './methods.js';
import type { Slopes } from './patchGrid.js';
import { PatchSystem } from './patchSystem.js';

export interface SchwarzSettings {
  method: SchwarzMethod;
  coarseSize: number | undefined;
  isAdaptive: boolean;
  tolerance: number;
  maxNodes: number;
  newton: { tolerance: number | undefined; maxSteps: number };
  initial: PointFunction<ArrayLike<number>> | undefined;
  history: History;
  task: Task;
  runtime: Runtime;
}

/** Of the solution's largest value, for an error in the equations of 1e-12 of their terms. */
const SINGULAR_RESPONSE = 1e-2;
/** Up to this the tails of the patches are about the error. Beyond, as where a level is almost free, it grows in proportion. */
const USUAL_RESPONSE = 1e3;

/** The given boundary values, weighted by the nearness of their sides. */
function spreadValues(laws: Laws): PointFunction<ArrayLike<number>> {
  const { region, fieldCount } = laws;
  const zeros = new Float64Array(6 * fieldCount);
  return (...point) => {
    const sums = Array<number>(fieldCount).fill(0);
    let total = 0;
    for (const [axis, low] of region.lower.entries()) {
      for (const level of [low, region.upper[axis]]) {
        const foot = withCoordinate<Vector3>(point, axis, level);
        const { isValue, law, wall } = laws.contactAt(foot);
        if (!isValue) continue;
        const weight = 1 / (Math.abs(point[axis] - level) + 1e-100);
        for (const [field, part] of Array.from(law(foot, wall.normal)(zeros)).entries())
          sums[field] -= weight * part;
        total += weight;
      }
    }
    return sums.map((sum) => sum / (total || 1));
  };
}

export function checkConditionsApply({ grids, laws }: PatchSystem, conditions: Condition[]): void {
  checkAllApply(
    conditions,
    laws.region,
    grids.flatMap(({ points, contacts }) => points.filter((_, node) => contacts[node])),
  );
}

export function checkFinite(system: PatchSystem, u: Float64Array): void {
  const wrong = system.residual(u).findIndex((part) => !Number.isFinite(part));
  if (wrong < 0) return;
  const { points, contacts, length, count } = system.grids[Math.floor(wrong / system.grids[0].length)];
  const node = (wrong % length) % count;
  const point = points[node].slice(0, system.laws.region.dimension);
  throw new MeshfreeError(
    'non-finite-value',
    `The ${contacts[node] ? 'boundary condition' : 'equation'} is not finite at ${formatPoint(point)} for the initial values. Give others.`,
    { value: point },
  );
}

/** A singular system has a solution for some data, which Newton's method may find. Random data show it. The result is the response to them. */
async function checkRegular(
  coupled: CoupledSolver,
  slopes: Slopes[],
  { task, history }: SchwarzSettings,
): Promise<number> {
  const random = seededRandom(1);
  const change = new Float64Array(coupled.system.length).map(() => random());
  const result = (await coupled.refresh(slopes))
    ? await coupled.solve(slopes, change, true, 1e-4, task)
    : undefined;
  const response = result?.converged ? largestMagnitude(result.x) : Infinity;
  if (1e-10 * response < SINGULAR_RESPONSE) return response;
  throw new MeshfreeError(
    'singular-system',
    'The system is singular, so its solution is arbitrary or does not exist. The conditions may leave a level free, an equation may lack its second derivatives, or the problem may be at a resonance.',
    { report: history },
  );
}

/** With the patches halved whose tails exceed a goal. Undefined if there are none, or no room for more. */
function finerLayout(
  layout: Layout,
  tails: number[][],
  nodes: number,
  goal: number,
  fieldCount: number,
  { isAdaptive, maxNodes }: SchwarzSettings,
): Layout | undefined {
  // What is far from resolved pollutes the rest, so that goes first.
  const least = Math.max(goal, 1e-13, 1e-3 * Math.max(...tails.flat()));
  const next = {
    ...layout,
    tree: recut(layout.tree, layout.overlap, ({ index }) =>
      [...tails[index].keys()].filter(
        (axis) => tails[index][axis] > Math.max(least, 0.5 * Math.max(...tails[index])),
      ),
    ),
  };
  const [before, after] = [layout, next].map(({ tree }) => tree.leaves.length);
  const fits = (after * nodes) / before <= maxNodes && factorBytes(next, fieldCount) <= MOST_FACTOR_BYTES;
  return isAdaptive && after > before && fits ? next : undefined;
}

export async function solveOnPatches(
  laws: Laws & { conditions: Condition[] },
  first: Layout,
  settings: SchwarzSettings,
): Promise<{ forms: Form[]; errorEstimate: number; patches: number; nodes: number }> {
  const { method, coarseSize, tolerance, history, task } = settings;
  const { dimension } = laws.region;
  let forms: Form[] | undefined;
  for (let [layout, amplification] = [first, 1]; ; ) {
    const system = new PatchSystem(laws, layout);
    if (!forms) checkConditionsApply(system, laws.conditions);
    for (const grid of system.grids) grid.takeLaws();
    const earlier = forms;
    const start = earlier
      ? system.join(
          system.grids.map(({ points }) =>
            Float64Array.from(
              earlier.flatMap((form) => [
                ...formAtPoints(
                  form,
                  Float64Array.from(points.flatMap((point) => point.slice(0, dimension))),
                  dimension,
                ),
              ]),
            ),
          ),
        )
      : system.sample(settings.initial ?? spreadValues(laws));
    checkFinite(system, start);
    const coupled = new CoupledSolver(system, settings.runtime);
    try {
      const coarse = coarseSize === undefined ? undefined : new CoarseLevel(system, coarseSize, task);
      const solver = new SchwarzSolver(
        coupled,
        coarse,
        {
          ...settings.newton,
          tolerance: settings.newton.tolerance ?? Math.max(1e-12, Math.min(1e-6, tolerance / 4)),
        },
        task,
      );
      const { x, converged, steps } = await solver.solve(method, start);
      const nodes = system.length / laws.fieldCount;
      const tails = system.tails(x);
      const errorEstimate = converged ? Math.max(...tails.flat()) : NaN;
      history.refinements.push({ nodes, errorEstimate, newton: steps, iterations: solver.iterations });
      if (!converged && laws.isLinear) await checkRegular(coupled, solver.slopesAt(start), settings);
      if (!converged) throw newtonFailure(history, 'Its layers may also need more patches.');
      forms = system.forms(x);
      let next = finerLayout(layout, tails, nodes, tolerance / amplification, laws.fieldCount, settings);
      if (!next) {
        amplification = Math.max(
          1,
          (await checkRegular(coupled, solver.slopesAt(x), settings)) / USUAL_RESPONSE,
        );
        next = finerLayout(layout, tails, nodes, tolerance / amplification, laws.fieldCount, settings);
      }
      if (!next)
        return {
          forms,
          errorEstimate: amplification * errorEstimate,
          patches: layout.tree.leaves.length,
          nodes,
        };
      await task.checkpoint(Math.max(0, Math.log(errorEstimate) / Math.log(tolerance)));
      layout = next;
    } finally {
      coupled.close();
    }
  }
}
