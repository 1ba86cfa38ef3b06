// One discrete problem on an interval.
import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { seededRandom } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import { type NewtonStep, newton } from '../../linalg/newton.js';
import { differentiateExpression } from '../../pde/jets.js';
import { type LineModel, sumOf } from './problem.js';
import type { LineFactors, LineScheme } from './scheme.js';

export interface LineOutcome {
  u: Float64Array;
  converged: boolean;
  steps: NewtonStep[];
  isSingular: boolean;
  /** Both over the largest unknown: how far rounding moves the solution, and how far it misses a surplus condition. */
  sensitivity(): number;
  misfit: number;
}

export async function newtonOnLine(
  model: LineModel,
  scheme: LineScheme,
  start: Float64Array,
  { tolerance, maxSteps }: { tolerance: number; maxSteps: number },
  task: Task,
): Promise<LineOutcome> {
  const { orders, anchors, region } = model;
  const { sites, gapCount } = scheme;
  const [fieldCount, width] = [orders.length, sumOf(orders) + orders.length];
  const equations = Array.from(sites, model.equationAt);
  const derivatives = new Float64Array(width);
  const jetsAt = (jets: Float64Array, site: number): Float64Array => {
    for (let k = 0; k < width; k++) derivatives[k] = jets[site * width + k];
    return derivatives;
  };
  const latest = {} as { factors: LineFactors; jets: Float64Array; ofJets: number[][] };

  async function residual(u: Float64Array): Promise<Float64Array> {
    await task.checkpoint();
    const [jets, conditions] = [scheme.jets(u), model.conditions(scheme.states(u))];
    const result = new Float64Array(sites.length * fieldCount + gapCount + conditions.length);
    for (let site = 0; site < sites.length; site++) {
      const parts = equations[site](jetsAt(jets, site));
      for (let k = 0; k < fieldCount; k++) result[site * fieldCount + k] = parts[k];
    }
    result.set(scheme.gaps(u), sites.length * fieldCount);
    result.set(conditions, result.length - conditions.length);
    const wrong = u === start ? result.findIndex((part) => !Number.isFinite(part)) : -1;
    if (wrong < 0) return result;
    const x = sites[Math.floor(wrong / fieldCount)];
    throw new MeshfreeError(
      'non-finite-value',
      `${x === undefined ? 'A boundary condition' : `At x = ${x}, the equation`} is ${result[wrong]} for the first guess. Give another as initial.`,
      { value: x },
    );
  }

  async function linearise(u: Float64Array): Promise<(rhs: Float64Array) => Promise<Float64Array>> {
    const jets = scheme.jets(u);
    const sizes = new Float64Array(width);
    for (let k = 0; k < jets.length; k++) sizes[k % width] = Math.max(sizes[k % width], Math.abs(jets[k]));
    const typicalUpTo = (extra: number): number[] =>
      orders.flatMap((order, field) => {
        const size = sizes[sumOf(orders.slice(0, field)) + field] || 1;
        return Array.from(
          { length: order + extra },
          (_, j) => size / (region.upper[0] - region.lower[0]) ** j,
        );
      });
    const typical = Float64Array.from(typicalUpTo(1));
    const ofJets = equations.map((equation, site) =>
      differentiateExpression(equation, jetsAt(jets, site), typical),
    );
    const ofStates = differentiateExpression(
      model.conditions,
      scheme.states(u),
      Float64Array.from(anchors.flatMap(() => typicalUpTo(0))),
    );
    const factors = scheme.factor(ofJets, ofStates);
    Object.assign(latest, { factors, jets, ofJets });
    return async (rhs) => factors.solve(rhs);
  }

  const { x: u, converged, steps } = await newton({ residual, linearise }, start, tolerance, maxSteps);
  const { factors, jets, ofJets } = latest;
  const size = largestMagnitude(u) || 1;
  return {
    u,
    steps,
    converged: converged && u.every(Number.isFinite),
    isSingular: factors.isSingular,
    misfit: factors.misfit() / size,
    sensitivity() {
      const random = seededRandom(1);
      const rounding = new Float64Array(
        sites.length * fieldCount + gapCount + width - fieldCount + Number(model.hasPhase),
      );
      for (let row = 0; row < sites.length * fieldCount; row++) {
        const site = Math.floor(row / fieldCount);
        for (let k = 0; k < width; k++)
          rounding[row] +=
            ofJets[site][(row % fieldCount) * width + k] *
            jets[site * width + k] *
            (random() - 0.5) *
            Number.EPSILON;
      }
      const moved = scheme.curves(factors.solve(rounding))(sites);
      return Math.max(...moved.map((values) => largestMagnitude(values))) / size;
    },
  };
}
