// Time as one more coordinate: each slab is a boundary-value problem, whose last face has the equation and no condition.
import { operatorTermCount, packedExponents } from '../../backend/monomials.js';
import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { Box } from '../../geometry/box.js';
import { diagonalOf, type Vector3, withCoordinate } from '../../geometry/domain.js';
import { haltonPoint } from '../../geometry/pointSequences.js';
import { typicalDerivatives } from '../../pde/jets.js';
import { jacobianOf, type Law, linearLaw } from '../../pde/pointwise/laws.js';
import type { Context, Outcome, TimedStrategy } from '../context.js';
import { outcomeOf } from '../refine.js';
import { equationTarget, functionTarget, type Site, type Target } from '../target.js';
import { IntervalRun } from './intervals.js';
import { SUBSAMPLING_KEYS, Subsampler } from './subsampler.js';

/** Distance is Euclidean, with the time scaled so that a slab is this share of the domain's least extent. */
const THICKNESS = 0.2;
const TOLERANCE = 1e-3;

/** The diffusion that keeps a front from oscillating, over the speed of the flow times the spacing. */
const FRONT_DIFFUSION = 0.25;
const SURVEYED_POINTS = 64;

/** Raises the diffusion along each axis in space to what the fastest flow of the guess needs. `places` are those of a jet in space. */
function smoothing(
  { region, lawAt, guess }: Target,
  places: number[],
  hasCondition: (point: Vector3) => boolean,
): Target['smoothedAt'] {
  const dimension = region.dimension - 1;
  const exponents = packedExponents(dimension, 2);
  const typical = typicalDerivatives(region.dimension, diagonalOf(region));
  const slopes = Array.from({ length: SURVEYED_POINTS }, (_, k) => {
    const point = haltonPoint(region, k + 1);
    const jet = new Float64Array(typical.length).fill(guess?.(...point) ?? 0, 0, 1);
    return jacobianOf(lawAt({ point, isBoundary: false }), jet, typical);
  });
  const axes = Array.from({ length: dimension }, (_, axis) => {
    const [first, second] = [1, 2].map((order) => places[exponents.indexOf(order << (8 * axis))]);
    const speed = largestMagnitude(slopes.map((own) => own[first]));
    return { second, speed, diffusion: Math.min(...slopes.map((own) => -own[second])) };
  }).filter(({ speed }) => speed > 0);
  if (axes.length === 0) return undefined;
  return (site, spacing) => {
    const law = lawAt(site);
    if (hasCondition(site.point)) return law;
    return (jet) => [
      axes.reduce(
        (sum, { second, speed, diffusion }) =>
          sum - Math.max(0, FRONT_DIFFUSION * speed * spacing - diffusion) * jet[second],
        law(jet)[0],
      ),
    ];
  };
}

class Slabs extends IntervalRun {
  private slab(end: number): Target {
    const { laws, time, current } = this;
    const { lower, upper, dimension } = laws.region;
    const thickness = THICKNESS * Math.min(...lower.map((low, axis) => upper[axis] - low));
    const [pace, inSpace] = [thickness / (end - time), equationTarget(laws)];
    const exponents = packedExponents(dimension + 1, 2);
    const [places, rate] = [
      Array.from(packedExponents(dimension, 2), (packed) => exponents.indexOf(packed)),
      1 + dimension,
    ];
    const isOnSide = (point: Vector3): boolean =>
      lower.some(
        (low, axis) =>
          Math.min(point[axis] - low, upper[axis] - point[axis]) <= laws.region.boundarySlack * 1e-6,
      );
    const isAtStart = (point: Vector3): boolean => point[dimension] <= 1e-12 * thickness;
    const placeOf = (point: Vector3): Site => ({
      point: withCoordinate(point, dimension, 0),
      isBoundary: isOnSide(point),
    });
    const target: Target = {
      region: new Box([...lower, 0], [...upper, thickness]),
      order: 2,
      isLinear: laws.isLinear,
      guess: (...point) => current(...placeOf(point).point),
      checkSites: (sites) => inSpace.checkSites?.(sites.map(({ point }) => placeOf(point))),
      lawAt({ point }): Law {
        const [site, now] = [placeOf(point), time + point[dimension] / pace];
        if (isAtStart(point)) return linearLaw(Float64Array.of(1), current(...site.point));
        laws.clock.time = now;
        const [law, mass] = [inSpace.lawAt(site), site.isBoundary ? 0 : pace];
        if (law.coefficients) {
          const coefficients = new Float64Array(operatorTermCount(dimension + 1));
          for (const [k, coefficient] of law.coefficients.entries()) coefficients[places[k]] = coefficient;
          return linearLaw(coefficients.fill(mass, rate, rate + 1), law.value ?? 0);
        }
        return (jet) => {
          laws.clock.time = now;
          return [mass * jet[rate] + law(Float64Array.from(places, (place) => jet[place]))[0]];
        };
      },
    };
    // A run that chooses its intervals has a better cure: a shorter one.
    return laws.isLinear || this.options.interval === undefined
      ? target
      : { ...target, smoothedAt: smoothing(target, places, (point) => isAtStart(point) || isOnSide(point)) };
  }

  protected async cross(end: number): ReturnType<IntervalRun['cross']> {
    const [target, solves] = [this.slab(end), [] as Context['history']];
    const { dimension, upper } = target.region;
    const refined = await new Subsampler(this.options, this.context, dimension, TOLERANCE).run(
      target,
      undefined,
      solves,
    );
    const accept = (): void => {
      const { space, coefficients } = refined.attempt.expansion;
      this.current = (...point) =>
        space.jet(coefficients, withCoordinate(point, dimension - 1, upper[dimension - 1]), 0)[0];
      this.steps++;
    };
    // Each slab starts from the first boxes, so its count of solves says less than its count of nodes.
    const share = refined.plan.sites.length / this.context.maxNodes;
    return { ...refined, solves: share < 0.15 ? 1 : share < 0.4 ? 3 : 5, accept };
  }

  /** The last face, fitted closely in space alone. */
  async outcome(): Promise<Outcome> {
    const { region } = this.laws;
    const context = {
      ...this.context,
      tolerance: 0.1 * (this.context.tolerance ?? TOLERANCE),
      absoluteTolerance: undefined,
      maxNodes: 4000,
      maxIterations: 30,
    };
    const { attempt, stop } = await new Subsampler({}, context, region.dimension).run(
      functionTarget(region, this.current),
      undefined,
      [],
    );
    return outcomeOf(attempt.expansion, this.stop === 'tolerance' ? stop : this.stop);
  }
}

export const slabs: TimedStrategy = {
  keys: [...SUBSAMPLING_KEYS.filter((key) => key !== 'form'), 'indicator', 'interval'],
  maxNodes: 2000,
  async start(laws, options, context) {
    const { region } = laws;
    if (!(region instanceof Box) || region.dimension > 2)
      throw new MeshfreeError(
        'unsupported',
        "The method 'slabs' is for an interval or a rectangle. Use 'subsampling'.",
        { value: region },
      );
    return new Slabs(laws, options, context, 1 / 4);
  },
};
