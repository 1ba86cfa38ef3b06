// Ling's hybrid: a few global kernels take the smooth part, and compactly supported ones what they leave.

import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { checkInteger, checkPositive, invalid } from '../../core/validate.js';
import { type Form, sumOf } from '../../field/form.js';
import type { Region, Vector3 } from '../../geometry/domain.js';

import { RowWriter, transpose } from '../../linalg/sparse.js';
import { sparseLeastSquares } from '../../linalg/sparseLeastSquares.js';
import {
  allowedError,
  type CollocationStep,
  type Context,
  type Outcome,
  type StopReason,
} from '../context.js';
import { compactFormOf, flattened, formOf, withDetail } from '../expansionField.js';
import { type Basis, checkBasis } from '../kernels.js';
import type { CollocationOptions, CollocationRunOptions } from '../options.js';
import { pointTreeOf } from '../sites.js';
import { type Centre, type Expansion, type Row, TrialSpace, VALUE } from '../space.js';
import { leastSquares } from '../systems.js';
import type { Site, Target } from '../target.js';
import { checkTrialKernel, halfWidth, misfitsOf, Pool, weightOf } from './pool.js';
import { type Guide, type Layout, Quadtree, type SizedSite } from './quadtree.js';
import { checkPoolSize, checkSelection, type SelectionSettings, select } from './selection.js';

/** Of a compact kernel, in sides of its cell. */
const RADIUS = 5;
/** Of the largest value: a smaller residual needs no compact kernel, unless the tolerance is tighter. */
const LOCAL_THRESHOLD = 1e-5;
/** Kernels of different radii can be nearly dependent. */
const DAMPING = 1e-6;
/** In a run, whose narrow kernels would take nearly every site, and for a function. */
const [MOST_GLOBAL_IN_RUN, MOST_GLOBAL] = [300, 600];
const SMALLEST_AREA = 1e-13;
const USUAL_TOLERANCE = 1e-3;

interface Sum {
  smooth: Expansion;
  /** The compact kernels, by their epsilon. */
  local: Map<number, { centre: Centre; coefficient: number }[]>;
  form: Form;
  condition: number;
  size: number;
  /** The largest residual of the smooth part on its sites. */
  left: number;
}

const centresOf = ({ smooth, local }: Sum): Vector3[] =>
  [...smooth.space.centres, ...[...local.values()].flat().map(({ centre }) => centre)].map(
    ({ point }) => point,
  );

export interface Approximation {
  outcome: Outcome;
  form: Form;
  step: CollocationStep;
  /** The largest right-hand side. */
  size: number;
}

export type RowsAt = (sites: readonly Site[]) => Promise<Row[]>;

export class Hybrid {
  private readonly basis: Basis;
  /** A run tries the paper's wide kernel as well as its narrow one, until the narrow one first does better. */
  private epsilons: number[];
  private readonly selection: SelectionSettings;
  private readonly curvatureWeight: number;
  private readonly cellArea: number | undefined;
  private readonly valueScale: number | undefined;
  private readonly nodes: number;
  private readonly mostGlobal: number;

  /** The paper has two settings. The rough one is for runs in time. */
  constructor(
    private readonly region: Region,
    private readonly order: number,
    options: CollocationOptions | CollocationRunOptions,
    private readonly context: Context,
    isRough: boolean,
  ) {
    if (region.dimension !== 2)
      throw new MeshfreeError(
        'unsupported',
        "The method 'hybrid' is for two dimensions. Use 'greedy' or 'subsampling'.",
        { value: region.dimension },
      );
    const { cellArea, valueScale, nodes, curvatureWeight = isRough ? 0.5 : 0 } = options;
    this.basis = checkTrialKernel(options.kernel, order);
    const shapes = (isRough ? [1, 10] : [1]).map((factor) => factor / halfWidth(region));
    this.epsilons = this.basis.epsilon === undefined ? shapes : [this.basis.epsilon];
    this.selection = checkSelection(options, 'dual-residual', 1e15);
    this.curvatureWeight = curvatureWeight === 0 ? 0 : checkPositive('curvatureWeight', curvatureWeight);
    this.cellArea = cellArea === undefined ? undefined : checkPositive('cellArea', cellArea);
    this.valueScale = valueScale === undefined ? undefined : checkPositive('valueScale', valueScale);
    if (cellArea !== undefined && nodes !== undefined)
      throw invalid('With cellArea, nodes', 'left out', nodes);
    this.nodes = checkInteger('nodes', nodes ?? 1000, 3);
    this.mostGlobal = Math.min(
      isRough ? MOST_GLOBAL_IN_RUN : MOST_GLOBAL,
      Math.floor(checkInteger('maxNodes', context.maxNodes, 50) / 4),
    );
    checkPoolSize(context.maxNodes, context.maxNodes, this.mostGlobal);
  }

  /** Wendland's functions at some of the sites, fitted to a residual at all of them. */
  private async correction(
    sites: SizedSite[],
    rows: Row[],
    residual: Float64Array,
    marked: SizedSite[],
  ): Promise<Expansion> {
    const {
      region,
      context: { task },
    } = this;
    const space = new TrialSpace(
      region,
      checkBasis({ type: 'wendland' }),
      marked.map(({ point, side }) => ({ point, epsilon: 1 / (RADIUS * side) })),
    );
    const tree = pointTreeOf(region, sites);
    const [functionals, weights] = [
      rows.map((row) => space.functional(row)),
      rows.map((row, k) => weightOf(row, sites[k].side)),
    ];
    const writer = new RowWriter(marked.length, 80 * marked.length);
    for (const [column, { point, side }] of marked.entries()) {
      const near: number[] = [];
      tree.find(...point, RADIUS * side * (1 - 1e-9), near);
      for (const row of near) writer.push(row, weights[row] * functionals[row](column));
      writer.endRow();
      await task.checkpoint();
    }
    const positions = {
      dimension: 2,
      points: flattened(
        [...sites, ...marked].map(({ point }) => point),
        2,
      ),
    };
    const rhs = residual.map((part, k) => part * weights[k]);
    return {
      space,
      coefficients: await sparseLeastSquares(
        transpose(writer.finish(sites.length)),
        rhs,
        DAMPING,
        positions,
        task,
      ),
    };
  }

  private async smoothPart(
    { sites, middles }: Layout,
    rows: Row[],
    rowsAt: RowsAt,
    epsilon: number,
  ): Promise<Sum> {
    const { region, context } = this;
    const poolOn = (own: Row[]): Pool =>
      new Pool(
        region,
        this.basis,
        epsilon,
        sites.map(({ point }) => point),
        own,
      );
    const pool = poolOn(rows);
    const goal = { residual: this.thresholdFor(pool.size) / 2, most: this.mostGlobal };
    const {
      lu: { columns, condition },
      stop,
    } = await select(pool, pool.rhs, this.selection, goal, context);
    // A selection that was cut off leaves the fit free to swing between coarse sites, so the cells' middles hold it down.
    const [tested, tests] =
      stop === 'maxNodes'
        ? [[...sites, ...middles], poolOn([...rows, ...(await rowsAt(middles))])]
        : [sites, pool];
    // Each site weighs as much as its cell, so that the fine ones do not rule the smooth part.
    const areas = tested.map(({ side }) => (side / halfWidth(region)) ** 2);
    const byArea = (vector: Float64Array): Float64Array => vector.map((part, k) => part * areas[k]);
    const choice = {
      columns,
      coefficients: leastSquares(
        columns.map((index) => byArea(tests.column(index))),
        byArea(tests.rhs),
      ),
    };
    const [smooth, left] = [pool.expansion(choice), largestMagnitude(pool.residual(choice))];
    return { smooth, local: new Map(), form: formOf([smooth]), condition, size: pool.size, left };
  }

  private async bestSmoothPart(layout: Layout, rows: Row[], rowsAt: RowsAt): Promise<Sum> {
    const [usual, narrow] = this.epsilons;
    const sum = await this.smoothPart(layout, rows, rowsAt, usual);
    if (narrow === undefined || sum.left <= allowedError(this.context, sum.size, USUAL_TOLERANCE)) return sum;
    const other = await this.smoothPart(layout, rows, rowsAt, narrow);
    if (sum.left <= other.left) return sum;
    this.epsilons = [narrow];
    return other;
  }

  private thresholdFor(size: number): number {
    return Math.min(LOCAL_THRESHOLD * size, allowedError(this.context, size, USUAL_TOLERANCE) / 10);
  }

  /** With compact kernels added where the residual passes a threshold. Undefined if the budget has no room for them. */
  private async corrected(
    sum: Sum,
    sites: SizedSite[],
    rows: Row[],
    threshold: number,
  ): Promise<Sum | undefined> {
    const { region, context } = this;
    const [residual, length] = [await misfitsOf(sum.form, region, rows, context), halfWidth(region)];
    const marked = sites.filter((_, k) => Math.abs(residual[k]) * weightOf(rows[k], length) > threshold);
    if (marked.length === 0) return sum;
    if (centresOf(sum).length + marked.length > context.maxNodes) return undefined;
    const { space, coefficients } = await this.correction(sites, rows, residual, marked);
    const local = new Map(Array.from(sum.local, ([epsilon, terms]) => [epsilon, [...terms]]));
    for (const [k, centre] of space.centres.entries()) {
      if (!local.has(centre.epsilon)) local.set(centre.epsilon, []);
      local.get(centre.epsilon)?.push({ centre, coefficient: coefficients[k] });
    }
    const levels = Array.from(local.values(), (terms) =>
      compactFormOf({
        space: space.withCentres(terms.map(({ centre }) => centre)),
        coefficients: Float64Array.from(terms, ({ coefficient }) => coefficient),
      }),
    );
    return { ...sum, local, form: sumOf([formOf([sum.smooth]), ...levels]) };
  }

  /** For the largest area that is a power of a half and gives enough sites, unless the area is given. */
  private async firstLayout(guide: Guide): Promise<{ layout: Layout; cellArea: number }> {
    const tree = new Quadtree(this.region, guide, this.curvatureWeight);
    const scale = this.valueScale ?? ((await tree.range()) || 1);
    for (let cellArea = this.cellArea ?? 1 / 4; ; cellArea /= 2) {
      // The boundary adds sites of its own.
      const layout = await tree.layOut(cellArea, scale, 0.8 * (this.context.maxNodes - this.mostGlobal));
      const isEnough = layout.sites.length >= (this.cellArea === undefined ? this.nodes : 3);
      if (isEnough || layout.isCutShort || cellArea < SMALLEST_AREA) return { layout, cellArea };
    }
  }

  /**
   * The paper's two stages, which are all if `isFixed`. Compact kernels whose radius follows the spacing always leave
   * the same share of what they are given, so a tolerance is approached by more corrections, each on cells that were
   * split where the last fell short.
   */
  async approximate(
    rowsAt: RowsAt,
    guide: Guide,
    isFixed: boolean,
    record?: (step: CollocationStep) => void,
  ): Promise<Approximation> {
    const [{ region, context }, length] = [this, halfWidth(this.region)];
    let { layout, cellArea } = await this.firstLayout(guide);
    const rows = await rowsAt(layout.sites);
    const first = await this.bestSmoothPart(layout, rows, rowsAt);
    const { smooth, size, condition } = first;
    const allowed = allowedError(context, size, USUAL_TOLERANCE);
    // Between the sites the derivatives of compact kernels are rough, so an equation goes without them if it can.
    const canDoWithout = this.order > 0 && first.left <= allowed;
    let sum = canDoWithout ? first : await this.corrected(first, layout.sites, rows, this.thresholdFor(size));
    for (let iteration = 1; ; iteration++) {
      const [{ form }, centres, sites] = [sum ?? first, centresOf(sum ?? first), layout.sites.length];
      const probes = isFixed ? layout.middles : layout.finerSites();
      const tests = await rowsAt(probes);
      const misfits = (await misfitsOf(form, region, tests, context)).map(
        (part, k) => Math.abs(part) * weightOf(tests[k], length),
      );
      const step = {
        centres: flattened(centres, 2),
        indicator: misfits.reduce((most, part) => Math.max(most, part), 0),
        condition,
      };
      record?.(step);
      const finish = (stop: StopReason): Approximation => {
        const details = {
          globalCentres: smooth.coefficients.length,
          localCentres: centres.length - smooth.coefficients.length,
          cellArea,
        };
        return {
          form,
          size,
          step,
          outcome: {
            expansions: [smooth],
            form: withDetail(form, region, centres),
            centres,
            sites,
            stop,
            details,
          },
        };
      };
      if (!isFixed && step.indicator <= allowed) return finish('tolerance');
      if (layout.isCutShort || !sum) return finish('maxNodes');
      if (isFixed) return finish('fixed');
      if (iteration >= context.maxIterations) return finish('maxIterations');
      await context.task.checkpoint(record && iteration / (iteration + 1));
      const finer = layout.splitNear(probes.filter((_, k) => misfits[k] > allowed));
      if (!finer) return finish('stalled');
      layout = finer;
      sum =
        layout.sites.length > context.maxNodes
          ? undefined
          : await this.corrected(sum, layout.sites, await rowsAt(layout.sites), allowed / 10);
      if (!sum) return finish('maxNodes');
    }
  }
}

export const hasTolerance = ({ tolerance, absoluteTolerance }: Context): boolean =>
  (tolerance ?? absoluteTolerance) !== undefined;

/** What `approximate` needs to know of a function. */
export function sourcesOf(target: Target): [RowsAt, Guide] {
  const valueAt = (point: Vector3): number => target.lawAt({ point, isBoundary: false }).value as number;
  return [
    async (sites) => sites.map(({ point }) => ({ point, derivatives: VALUE, value: valueAt(point) })),
    async (points) => Float64Array.from(points, valueAt),
  ];
}

export async function hybrid(
  target: Target,
  options: CollocationOptions,
  context: Context,
): Promise<Outcome> {
  if (target.order > 0)
    throw new MeshfreeError(
      'unsupported',
      "The method 'hybrid' is for functions and for runs in time. Use 'greedy' or 'subsampling'.",
      { value: 'hybrid' },
    );
  const method = new Hybrid(target.region, 0, options, context, false);
  const isFixed = options.cellArea !== undefined && !hasTolerance(context);
  return (await method.approximate(...sourcesOf(target), isFixed, (step) => context.history.push(step)))
    .outcome;
}
