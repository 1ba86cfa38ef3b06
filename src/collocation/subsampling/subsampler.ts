// Residual subsampling: a check point with a large residual becomes a centre, and a centre among quiet ones goes.
import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { checkChoice, checkInteger, invalid } from '../../core/validate.js';
import { Box } from '../../geometry/box.js';
import { diagonalOf } from '../../geometry/domain.js';
import type { Law } from '../../pde/pointwise/laws.js';
import { allowedError, type Context, checkDenseSize, type Strategy } from '../context.js';
import { type Basis, basisOrSpline, requireSmoothness } from '../kernels.js';
import { ADAPTIVE_KEYS, type SubsamplingOptions } from '../options.js';
import { type Attempt, outcomeOf, type Refined, refine, worstFirst } from '../refine.js';
import { gainOf, jetsOf, sizeOf } from '../residuals.js';
import { meanSpacing, pushedOut } from '../sites.js';
import { type Expansion, TrialSpace } from '../space.js';
import { type Solved, solveSquare, solveTarget, withMoments } from '../systems.js';
import { functionTarget, rowsOf, type Site, type Target } from '../target.js';
import { boxes, type Layout, midpoints } from './layouts.js';

export const SUBSAMPLING_KEYS = [...ADAPTIVE_KEYS, 'nodes', 'kernel', 'degree', 'form', 'coarsening'];

/** By dimension: the first boxes, and ε times their width. */
const [FIRST_BOXES, BOX_SHAPE] = [
  [17, 64, 125],
  [0.3, 0.4, 0.3],
];
const TOLERANCE = [1e-5, 1e-4, 1e-3];

const MIDPOINT_SHAPE = 0.25;
/** A smooth error is spread over all probes, so the threshold falls by at most this at a time. */
const MOST_TIGHTENING = 0.15;
const MOST_NEWTON_FAILURES = 3;

const isNewtonFailure = (error: unknown): error is MeshfreeError =>
  error instanceof MeshfreeError && error.code === 'not-converged';

export interface Judged extends Attempt<Layout> {
  /** With no node added, and the spare ones dropped. */
  thinned(): Layout | undefined;
}

export interface Findings {
  expansion: Expansion;
  condition: number;
  /** At each probe. */
  errors: Float64Array;
  /** The error that the residuals add up to, if they share a sign. */
  smoothError: number;
  size: number;
}

/** At each node, the mean of the residuals around it. */
export function meanResiduals(
  { sites, probes }: Layout,
  residuals: Float64Array,
  dimension: number,
): Float64Array {
  const [sums, volumes] = [new Float64Array(sites.length), new Float64Array(sites.length)];
  for (const [k, { owners, width, isBoundary }] of probes.entries()) {
    const volume = width ** (dimension - Number(isBoundary));
    for (const node of owners) {
      sums[node] += volume * residuals[k];
      volumes[node] += volume;
    }
  }
  return sums.map((sum, node) => sum / (volumes[node] || 1));
}

export class Subsampler {
  readonly basis: Basis;
  private readonly degree: number;
  private readonly coarsening: number;
  private readonly indicator: SubsamplingOptions['indicator'];

  constructor(
    private readonly options: SubsamplingOptions,
    private readonly context: Context,
    private readonly dimension: number,
    private readonly usualTolerance = TOLERANCE[dimension - 1],
  ) {
    const { coarsening = 1e-3, indicator = 'error' } = options;
    // Beyond 1D, multiquadrics of varying shape take about twice the nodes that a spline does, and often stall.
    [this.basis, this.degree] = basisOrSpline(
      dimension > 1 ? options : { ...options, kernel: options.kernel ?? { type: 'multiquadric' } },
    );
    if (typeof coarsening !== 'number' || !(coarsening >= 0 && coarsening < 1))
      throw invalid('coarsening', 'a number from 0 up to 1', coarsening);
    this.coarsening = coarsening;
    this.indicator = checkChoice('indicator', indicator, ['error', 'residual', 'area'] as const);
  }

  async firstLayout({ region, order }: Target): Promise<Layout> {
    const { dimension } = region;
    const { form = 'boxes', nodes = FIRST_BOXES[dimension - 1] } = this.options;
    const [count, { epsilon }] = [checkInteger('For subsampling, nodes', nodes, 3), this.basis];
    checkDenseSize(count, count);
    if (checkChoice('form', form, ['boxes', 'midpoints']) === 'boxes')
      return boxes(
        region,
        meanSpacing(region, count),
        (width) => epsilon ?? BOX_SHAPE[dimension - 1] / width,
        order > 0 && this.indicator === 'error',
        this.context.task,
      );
    if (dimension > 1 || !(region instanceof Box))
      throw invalid('Unless the domain is a box in 1D, form', "'boxes'", form);
    return midpoints(
      region,
      count - 1,
      epsilon === undefined ? MIDPOINT_SHAPE : (epsilon * region.volume) / (count - 1),
    );
  }

  /**
   * On an interval, the multiquadrics at the ends supply the straight lines, and each has a kink where no equation
   * holds. For an equation they go far outside.
   */
  spaceOn({ region, order }: Target, { sites }: Layout): TrialSpace {
    const { type, exponent } = this.basis;
    const isMoved =
      order > 0 && region.dimension === 1 && type === 'multiquadric' && exponent === 1 && this.degree < 0;
    const centres = sites.map((site) =>
      isMoved && site.isBoundary
        ? { ...site, point: pushedOut(region, site.point, diagonalOf(region)) }
        : site,
    );
    return new TrialSpace(region, this.basis, centres, this.degree);
  }

  judge(layout: Layout, { expansion, condition, errors, smoothError, size }: Findings): Judged {
    const [allowed, largest] = [
      allowedError(this.context, size, this.usualTolerance),
      largestMagnitude(errors),
    ];
    const threshold =
      smoothError > allowed
        ? Math.min(allowed, largest * Math.max(MOST_TIGHTENING, (0.5 * allowed) / smoothError))
        : allowed;
    const marked = worstFirst(errors, threshold);
    const edit = (some: number[]): Layout | undefined =>
      layout.edit(some, (probe) => errors[probe] < this.coarsening * threshold);
    return {
      expansion,
      condition,
      indicator: Math.max(largest, smoothError),
      isMet: marked.length === 0,
      marked,
      edit,
      thinned: () => edit([]),
    };
  }

  private async examine(
    target: Target,
    layout: Layout,
    solved: Solved,
    isSolution: boolean,
  ): Promise<Judged> {
    const { region, order } = target;
    const [{ probes, sites }, { task }, { space, lu }] = [layout, this.context, solved];
    const [laws, jets] = [probes.map(target.lawAt), await jetsOf(solved, probes, order, task)];
    const [residuals, size] = [Float64Array.from(laws, (law, k) => law(jets[k])[0]), sizeOf(jets)];
    const errors = residuals.map((residual, k) => {
      const { width, isBoundary } = probes[k];
      const weight =
        isBoundary || this.indicator === 'error'
          ? 1 / gainOf(laws[k], jets[k], width, size, region)
          : this.indicator === 'area'
            ? width ** region.dimension
            : 1;
      return Number.isNaN(residual) ? Infinity : Math.abs(residual) * weight;
    });
    let smoothError = 0;
    if (order > 0 && this.indicator === 'error' && isSolution) {
      const coefficients = lu.solve(withMoments(space, meanResiduals(layout, residuals, region.dimension)));
      smoothError = sizeOf(await jetsOf({ space, coefficients }, sites, 0, task));
    }
    const judged = this.judge(layout, {
      expansion: solved,
      condition: await lu.condition(),
      errors,
      smoothError,
      size,
    });
    if (isSolution) return judged;
    // The guess misses everywhere, and most where nodes are lacking.
    return { ...judged, isMet: false, marked: worstFirst(errors, 0.01 * largestMagnitude(errors)) };
  }

  async run(
    target: Target,
    given?: Layout,
    history = this.context.history,
  ): Promise<Refined<Layout, Judged>> {
    const [{ region, guess, isLinear }, { task }] = [target, this.context];
    requireSmoothness(this.basis, target.order);
    let first = given ?? (await this.firstLayout(target));
    target.checkSites?.(first.sites);
    if (guess && !isLinear) {
      // Newton's method needs nodes that can show its guess.
      const rough = new Subsampler(
        this.options,
        {
          ...this.context,
          tolerance: 1e-3,
          absoluteTolerance: undefined,
          maxIterations: 10,
          maxNodes: Math.max(first.sites.length, this.context.maxNodes >> 2),
        },
        this.dimension,
      );
      first = (await rough.run(functionTarget(region, guess), first, [])).plan;
    }
    let start = guess ?? (() => 0);
    const failures: MeshfreeError[] = [];
    const smoothed = new Set<Layout>();
    const refined = await refine<Layout, Judged>(
      first,
      async (layout) => {
        const [space, { sites }] = [this.spaceOn(target, layout), layout];
        try {
          const solved = await solveTarget(target, space, sites, start, task).catch((error: unknown) => {
            const { smoothedAt } = target;
            if (!smoothedAt || !isNewtonFailure(error)) throw error;
            smoothed.add(layout);
            const lawAt = (site: Site): Law => smoothedAt(site, (site as Layout['sites'][number]).spacing);
            return solveTarget({ ...target, lawAt }, space, sites, start, task);
          });
          [start, failures.length] = [(...point) => space.jet(solved.coefficients, point, 0)[0], 0];
          return await this.examine(target, layout, solved, true);
        } catch (error) {
          // On too few nodes, a nonlinear problem may have no solution.
          if (!isNewtonFailure(error) || failures.push(error) > MOST_NEWTON_FAILURES) throw error;
          return this.examine(
            target,
            layout,
            await solveSquare(space, rowsOf(functionTarget(region, start), sites), task),
            false,
          );
        }
      },
      this.context,
      history,
    );
    if (failures.length > 0) throw failures[0];
    if (smoothed.has(refined.plan))
      task.warnings.push(
        'A front was too thin for the nodes, so diffusion was added, which widens it to their spacing. The residuals are those of the equation as given.',
      );
    return refined;
  }
}

export const subsampling: Strategy = {
  keys: [...SUBSAMPLING_KEYS, 'indicator'],
  async run(target, options, context) {
    const { attempt, stop } = await new Subsampler(options, context, target.region.dimension).run(target);
    return outcomeOf(attempt.expansion, stop);
  },
};
