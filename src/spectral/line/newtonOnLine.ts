// One discrete problem on an interval.
import { isAllFinite, largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { seededRandom } from '../../core/random.js';
import { slabFloats } from '../../core/slab.js';
import type { Task } from '../../core/task.js';
import { type NewtonStep, newton } from '../../linalg/newton.js';
import { differentiateExpression, type Expression } from '../../pde/jets.js';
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
  const [fieldCount, stateSize] = [orders.length, sumOf(orders)];
  const width = stateSize + fieldCount;
  const equations: Expression[] = [];
  for (const x of sites) equations.push(model.equationAt(x));
  const derivatives = new Float64Array(width);
  const jetsAt = (jets: Float64Array, site: number): Float64Array => {
    for (let k = 0; k < width; k++) derivatives[k] = jets[site * width + k];
    return derivatives;
  };
  const latest = {} as { factors: LineFactors; jets: Float64Array; ofJets: number[][] };
  let known: { u: Float64Array; jets: Float64Array } | undefined;

  /** Newton's method linearises where it took the last residual. */
  function jetsOf(u: Float64Array): Float64Array {
    if (known?.u !== u) known = { u, jets: scheme.jets(u) };
    return known.jets;
  }

  async function residual(u: Float64Array): Promise<Float64Array> {
    await task.checkpoint();
    const [jets, conditions] = [jetsOf(u), model.conditions(scheme.states(u))];
    const result = slabFloats(sites.length * fieldCount + gapCount + conditions.length);
    for (let site = 0; site < sites.length; site++) {
      const parts = equations[site](jetsAt(jets, site));
      for (let k = 0; k < fieldCount; k++) result[site * fieldCount + k] = parts[k];
    }
    result.set(scheme.gaps(u), sites.length * fieldCount);
    result.set(conditions, result.length - conditions.length);
    if (u !== start || isAllFinite(result)) return result;
    const wrong = result.findIndex((part) => !Number.isFinite(part));
    const x = sites[Math.floor(wrong / fieldCount)];
    throw new MeshfreeError(
      'non-finite-value',
      `${x === undefined ? 'A boundary condition' : `At x = ${x}, the equation`} is ${result[wrong]} for the first guess. Give another as initial.`,
      { value: x },
    );
  }

  async function linearise(u: Float64Array): Promise<(rhs: Float64Array) => Promise<Float64Array>> {
    const jets = jetsOf(u);
    const typical = slabFloats(width);
    const typicalStates = slabFloats(anchors.length * stateSize);
    for (let field = 0, state = 0; field < fieldCount; state += orders[field++]) {
      let size = 0;
      for (let at = state + field; at < jets.length; at += width) size = Math.max(size, Math.abs(jets[at]));
      size ||= 1;
      for (let j = 0; j <= orders[field]; j++, size /= region.upper[0] - region.lower[0]) {
        typical[state + field + j] = size;
        for (let at = state + j; j < orders[field] && at < typicalStates.length; at += stateSize)
          typicalStates[at] = size;
      }
    }
    const ofJets = equations.map((equation, site) =>
      differentiateExpression(equation, jetsAt(jets, site), typical),
    );
    const ofStates = differentiateExpression(model.conditions, scheme.states(u), typicalStates);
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
    converged: converged && isAllFinite(u),
    isSingular: factors.isSingular,
    misfit: factors.misfit() / size,
    sensitivity() {
      const random = seededRandom(1);
      const rounding = slabFloats(sites.length * fieldCount + gapCount + stateSize + Number(model.hasPhase));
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
