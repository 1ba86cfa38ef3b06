// Cavoretto and De Rossi, "A two-stage adaptive scheme based on RBF collocation for solving elliptic PDEs". Nodes are
// added around those that the others predict badly, and then where two solutions disagree.
import { largestMagnitude } from '../core/arrays.js';
import { checkChoice, checkPositive } from '../core/validate.js';
import { Box } from '../geometry/box.js';
import { diagonalOf, type Region, type Vector3, withCoordinate } from '../geometry/domain.js';
import { haltonPoint } from '../geometry/pointSequences.js';
import type { PointTree } from '../geometry/pointTree.js';
import { distanceBetween } from '../geometry/vector.js';
import { allowedError, type Context, type Strategy } from './context.js';
import { checkBasis, checkDegree, requireSmoothness } from './kernels.js';
import { ADAPTIVE_KEYS, type CollocationOptions } from './options.js';
import { type Attempt, outcomeOf, type Plan, type Refined, refine, worstFirst } from './refine.js';
import { gainOf, jetsOf, type Probe, sizeOf } from './residuals.js';
import {
  denseSites,
  medianGap,
  nearestGaps,
  nearestIn,
  pointTreeOf,
  pushedOut,
  SNAP,
  siteNear,
  siteOnWall,
} from './sites.js';
import { type Centre, type Expansion, type Row, TrialSpace } from './space.js';
import { type Solved, solveBordered, solveSquare } from './systems.js';
import { requireLinear, rowsOf, type Site, type Target } from './target.js';

const FIRST_NODES = [17, 225, 343];
/** ε times the diagonal of the domain. */
const SHAPE = 4 * Math.SQRT2;
/** In the second stage a node goes where the indicator is below this share of its threshold. */
const COARSENING = 1e-4;
/** Of the first spacing: how near a test point may come to a node and become one. */
const LEAST_GAP = 1 / 64;

const FINEST = 2 ** -30;

/** `width` is the spacing of the lattice that a node was born on. */
interface Nodes extends Plan {
  sites: Probe[];
  rows: Row[];
  centres: Centre[];
}

type Stage = Attempt<Nodes> & { expansion: Solved };

class TwoStage {
  private readonly region: Region;
  private testIndex = 0;

  constructor(
    private readonly target: Target,
    private readonly empty: TrialSpace,
    private readonly epsilon: number,
    private readonly spacing: number,
    private readonly context: Context,
    private readonly isSecondAlone: boolean,
  ) {
    this.region = target.region;
  }

  /** Boundary nodes have their centres outside. */
  grown({ sites, rows, centres }: Nodes, added: readonly Probe[]): Nodes {
    const { region, spacing, epsilon } = this;
    return {
      sites: [...sites, ...added],
      rows: [...rows, ...rowsOf(this.target, added)],
      centres: [
        ...centres,
        ...added.map(({ point, isBoundary }) => ({
          point: isBoundary ? pushedOut(region, point, spacing) : point,
          epsilon,
        })),
      ],
    };
  }

  private async solve({ centres, rows }: Nodes, known?: Solved): Promise<Solved> {
    const [space, { task }] = [this.empty.withCentres(centres), this.context];
    return (known && (await solveBordered(known, space, rows, task))) ?? solveSquare(space, rows, task);
  }

  /** The solution less the one whose boundary centres are on the boundary. */
  private async difference({ sites, rows, centres }: Nodes, solved: Solved): Promise<Expansion> {
    const outer = [...sites.keys()].filter((k) => sites[k].isBoundary);
    const own = sites.map(({ point }) => ({ point, epsilon: this.epsilon }));
    const space = this.empty.withCentres([...centres, ...outer.map((k) => own[k])]);
    const placed = ({ coefficients }: Solved, moved: number[]): Float64Array => {
      const all = new Float64Array(space.size);
      all.set(coefficients.subarray(0, sites.length));
      all.set(coefficients.subarray(sites.length), space.centres.length);
      for (const [j, k] of moved.entries()) [all[sites.length + j], all[k]] = [all[k], 0];
      return all;
    };
    const other =
      (await solveBordered(solved, space, [...rows, ...outer], this.context.task))?.coefficients ??
      placed(await this.solve({ sites, rows, centres: own }), outer);
    return { space, coefficients: placed(solved, []).map((part, k) => part - other[k]) };
  }

  /**
   * A node's neighbours along the axes, on the coarsest lattice that lacks them. The paper takes half the least gap of
   * all nodes, which is the same on a square; elsewhere one close pair would stall the rest.
   */
  private around({ point, isBoundary, width: born }: Probe, oldCount: number, taken: PointTree): Probe[] {
    const { region } = this;
    const cross = (offset: number): Vector3[] =>
      region.lower.flatMap((_, axis) =>
        [-offset, offset].map((step) => withCoordinate(point, axis, point[axis] + step)),
      );
    const isOld = (own: Vector3, radius: number): boolean => {
      const near: number[] = [];
      taken.find(own[0], own[1], own[2], radius, near);
      return near.some((k) => k < oldCount);
    };
    let width = born / 2;
    while (
      width > FINEST * this.spacing &&
      cross(width).every((own) => !region.contains(...own) || isOld(own, width / 2))
    )
      width /= 2;
    // A curved boundary follows the interior at half the pace. Its centres lie far out, so close nodes on it ruin the conditioning.
    const sitesAt = (own: Vector3): (Site | undefined)[] =>
      region instanceof Box
        ? [siteNear(region, own, width, taken)]
        : [
            region.isClear(...own, width)
              ? undefined
              : siteOnWall(region, own, isBoundary ? width : 2 * width, taken),
            region.isClear(...own, SNAP * width) ? siteNear(region, own, width, taken) : undefined,
          ];
    return cross(width)
      .flatMap(sitesAt)
      .flatMap((site) => (site ? [{ ...site, width }] : []));
  }

  /** Rippa's formula gives each row's residual in the solution that leaves its node out. */
  async leaveOneOut(
    nodes: Nodes,
    threshold: number | undefined,
    previous: Stage | undefined,
  ): Promise<Stage> {
    const { region, target, context } = this;
    const [{ sites }, solved] = [nodes, await this.solve(nodes, previous?.expansion)];

    const diagonal = await solved.lu.inverseDiagonal(context.task);
    // Without one of its two conditions, a problem on an interval has no solution to compare with.
    const hasEnds = region.dimension === 1 && target.order > 0;
    let errors = Float64Array.from(sites, ({ isBoundary }, k) =>
      isBoundary && hasEnds ? 0 : Math.abs(solved.coefficients[k] / diagonal[k]),
    );
    let allowed = threshold;
    if (allowed === undefined) {
      const [gaps, jets] = [nearestGaps(region, sites), await jetsOf(solved, sites, 0, context.task)];
      errors = errors.map((error, k) => error / gainOf(target.lawAt(sites[k]), jets[k], gaps[k], 1, region));
      allowed = allowedError(context, sizeOf(jets), 1e-4);
    }
    const condition = await solved.lu.condition();
    // The inverse then has no digits, so the residual between the nodes must confirm that refinement is over.
    if (condition * Number.EPSILON > 1 && largestMagnitude(errors) <= allowed)
      for (const { nearest, residual, error } of await this.misfits(
        solved,
        sites,
        this.testSites(sites.length),
      ))
        errors[nearest] = Math.max(errors[nearest], threshold === undefined ? error : residual);
    const marked = worstFirst(errors, allowed);
    const edit = (some: number[]): Nodes | undefined => {
      const taken = pointTreeOf(region, sites);
      const added = some.flatMap((k) => this.around(sites[k], sites.length, taken));
      return added.length > 0 ? this.grown(nodes, added) : undefined;
    };
    return {
      expansion: solved,
      indicator: largestMagnitude(errors),
      condition,
      isMet: marked.length === 0,
      marked,
      edit,
    };
  }

  /** At each test: the nearest node, the residual, and the error in the values that it stands for. */
  private async misfits(
    solved: Solved,
    sites: Probe[],
    tests: Probe[],
  ): Promise<{ nearest: number; residual: number; error: number }[]> {
    const { region, target, context } = this;
    const tree = pointTreeOf(region, sites);
    return (await jetsOf(solved, tests, target.order === 0 ? 0 : 2, context.task)).map((jet, k) => {
      const [law, { point }] = [target.lawAt(tests[k]), tests[k]];
      const [nearest, residual] = [nearestIn(tree, point, this.spacing), Math.abs(law(jet)[0])];
      const gap = distanceBetween(point, sites[nearest].point);
      return { nearest, residual, error: residual / gainOf(law, jet, gap, 1, region) };
    });
  }

  private testSites(count: number): Probe[] {
    const sites: Probe[] = [];
    for (let tries = 0; sites.length < count && tries < 1000 * count; tries++) {
      const point = haltonPoint(this.region, ++this.testIndex);
      if (this.region.isClear(...point, LEAST_GAP * this.spacing))
        sites.push({ point, isBoundary: false, width: this.spacing });
    }
    return sites;
  }

  /** The other solution has the boundary's centres on it. A function is compared with itself. */
  async twoSolutions(nodes: Nodes, known: Stage | undefined): Promise<Stage> {
    const { region, target, context } = this;
    const [{ sites }, { task }] = [nodes, context];
    const [solved, tests] = [known?.expansion ?? (await this.solve(nodes)), this.testSites(sites.length)];
    const [isFunction, condition] = [target.order === 0, known?.condition ?? (await solved.lu.condition())];
    const errors = new Float64Array(tests.length);
    if (!isFunction)
      errors.set(
        (await jetsOf(await this.difference(nodes, solved), tests, 0, task)).map(([part]) => Math.abs(part)),
      );
    // The two solutions share their interior nodes, and so miss an error there that no first stage has removed.
    if (isFunction || this.isSecondAlone)
      for (const [k, { error }] of (await this.misfits(solved, sites, tests)).entries())
        errors[k] = Math.max(errors[k], error);
    // Nodes crowd at a peak, so a few of them show its size.
    const allowed = allowedError(
      context,
      sizeOf(
        await jetsOf(
          solved,
          sites.filter((_, k) => k % 8 === 0),
          0,
          task,
        ),
      ),
      1e-4,
    );
    const marked = worstFirst(errors, allowed);
    const tree = pointTreeOf(region, sites);
    const spare = new Set(
      marked.length > 0
        ? tests
            .filter((_, k) => errors[k] < COARSENING * allowed)
            .map(({ point }) => nearestIn(tree, point, this.spacing))
        : [],
    );
    const isKept = (_: unknown, k: number): boolean => sites[k].isBoundary || !spare.has(k);
    const edit = (some: number[]): Nodes | undefined => {
      const added = some
        .map((k) => tests[k])
        .filter(({ point }) => tree.find(...point, LEAST_GAP * this.spacing) < 0);
      const kept = {
        sites: sites.filter(isKept),
        rows: nodes.rows.filter(isKept),
        centres: nodes.centres.filter(isKept),
      };
      return added.length > 0 ? this.grown(kept, added) : undefined;
    };
    return {
      expansion: solved,
      indicator: largestMagnitude(errors),
      condition,
      isMet: marked.length === 0,
      marked,
      edit,
    };
  }
}

async function run(
  target: Target,
  options: CollocationOptions,
  context: Context,
): ReturnType<Strategy['run']> {
  requireLinear(target, 'two-stage');
  const { region } = target;
  const stages = checkChoice('stages', options.stages ?? 'both', ['both', 'first', 'second']);
  const threshold =
    options.leaveOneOut === undefined ? undefined : checkPositive('leaveOneOut', options.leaveOneOut);
  const basis = requireSmoothness(checkBasis(options.kernel ?? { type: 'matern' }), target.order);
  const empty = new TrialSpace(region, basis, [], checkDegree(options.degree, basis));
  const sites = await denseSites(
    region,
    options.nodes ?? FIRST_NODES[region.dimension - 1],
    context.task,
    'cartesian',
  );
  target.checkSites?.(sites);
  const spacing = medianGap(region, sites);
  const method = new TwoStage(
    target,
    empty,
    basis.epsilon ?? SHAPE / diagonalOf(region),
    spacing,
    context,
    stages === 'second',
  );
  const start = method.grown(
    { sites: [], rows: [], centres: [] },
    sites.map((site) => ({ ...site, width: spacing })),
  );
  const first =
    stages === 'second'
      ? undefined
      : await refine<Nodes, Stage>(
          start,
          (nodes, previous) => method.leaveOneOut(nodes, threshold, previous),
          context,
        );
  const { attempt, stop }: Refined<Nodes, Stage> =
    first && (stages === 'first' || first.stop !== 'tolerance')
      ? first
      : await refine<Nodes, Stage>(
          first?.plan ?? start,
          (nodes, previous) => method.twoSolutions(nodes, previous ? undefined : first?.attempt),
          context,
        );
  return outcomeOf(attempt.expansion, stop);
}

export const twoStage: Strategy = {
  keys: [...ADAPTIVE_KEYS, 'nodes', 'kernel', 'degree', 'stages', 'leaveOneOut'],
  run,
};
