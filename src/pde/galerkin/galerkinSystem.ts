// A linear solid in space by Galerkin's method. Stencils let force leak at re-entrant edges and cannot bend a thin wall;
// this balances every chunk exactly. The nodes set how many chunks there are, and carry the result.
import { monomialCount } from '../../backend/monomials.js';
import { largestMagnitude } from '../../core/arrays.js';
import { formatPoint } from '../../core/format.js';
import type { Task } from '../../core/task.js';
import type { Spacing } from '../../geometry/facets.js';
import { NearestValue } from '../../geometry/nearestValue.js';
import { type Shard, shardsOf } from '../../geometry/shards.js';
import type { Model } from '../model.js';
import { NOTABLE_ERROR, percentOf } from '../resolution.js';
import type { Scheme } from '../scheme.js';
import type { Outcome, Setup, SolvedSystem } from '../system.js';
import { Boxes } from './boxes.js';
import { type Chunks, chunksOf } from './chunks.js';
import { Law } from './law.js';
import { Obstacle } from './obstacle.js';
import { isRestrained } from './restraint.js';
import { type Case, Round, type SolvedCase } from './round.js';
import { sampleSupports } from './supports.js';

/** The polynomials of all chunks, for each node. A solve then takes about as long as one by stencils. */
const POLYNOMIALS_A_NODE = 0.6;
/** The entries of the chunks' own blocks keep the whole matrix within about 2 GB. */
const [LEAST_CHUNKS, MOST_ENTRIES] = [48, 5e7];
/** The first round has about this share of the chunks, and at most so many. */
const [FIRST_SHARE, MOST_FIRST] = [0.2, 100];
/** By how much a round multiplies the chunks. */
const [LEAST_GROWTH, MOST_GROWTH] = [1.3, 2.6];
/** Of the rounds that only find where the errors are. Their planes stray so many times as far. */
const SURVEY = { degree: 3, tolerance: 1e-3, roughness: 3 };
const TOLERANCE = 1e-10;
/** Of the load. Rounding leaves more only in a body some thousands of times as long as it is thick. */
const NOTABLE_RESIDUAL = 0.01;
/** Another load case gets chunks of its own if its error is more than so many times the first's, and more than this. */
const [WORSENING, SMALL_ERROR] = [2, 0.01];
/** Most equations that do not suit are found out at so few nodes, before any chunk is made. */
const FIRST_PROBES = 200;

export class GalerkinSystem implements SolvedSystem {
  readonly fieldCount = 3;
  /** The last round, the case that its chunks were refined for, and the case last solved. */
  private state: { round: Round; first: SolvedCase; last: SolvedCase } | undefined;

  private constructor(
    readonly scheme: Scheme,
    private readonly setup: Setup,
    private readonly surface: Shard[],
    private readonly spacingAt: Spacing,
  ) {}

  /** It solves the model too, since the chunks follow the solution. Throws an `Obstacle` if the method does not suit. */
  static async of(scheme: Scheme, model: Model, setup: Setup, task: Task): Promise<GalerkinSystem> {
    const [{ site }, { interiorCount, points }] = [scheme, scheme.site.nodes];
    const law = new Law(model, site.pointOf(0));
    for (let k = 0; k < FIRST_PROBES; k++)
      law.forceAt(site.pointOf(Math.floor((k * interiorCount) / FIRST_PROBES)));
    const [spacings, search] = [
      await site.spacings(task),
      new NearestValue(points, 3, new Float64Array(site.count), 1),
    ];
    const spacingAt: Spacing = (point) => spacings[search.find(point).index];
    const system = new GalerkinSystem(scheme, setup, await shardsOf(site.region, spacingAt, task), spacingAt);
    await system.adapt(law, task);
    return system;
  }

  get stencils(): SolvedSystem['stencils'] {
    const { degree, kernel } = this.setup.method;
    const none = {
      count: 0,
      size: 0,
      reselected: 0,
      widened: 0,
      lowered: 0,
      besideGaps: 0,
      onDevice: 0,
      onCpu: 0,
    };
    return { report: { degree, kernel, ...none }, backend: this.setup.runtime.cpuFor(0) };
  }

  private get solved(): NonNullable<GalerkinSystem['state']> {
    return this.state as NonNullable<GalerkinSystem['state']>;
  }

  private async caseOn(chunks: Chunks, law: Law, degree: number, task: Task): Promise<Case> {
    const { scheme, spacingAt } = this;
    const samples = await task.stage('supports', 'cpu', () =>
      sampleSupports(chunks, scheme, law, degree + 1, spacingAt, task),
    );
    if (!isRestrained(chunks, samples, scheme.site.region))
      throw new Obstacle('the conditions leave a rigid motion free');
    return { law, samples };
  }

  private async adapt(law: Law, task: Task): Promise<void> {
    this.state = undefined;
    const [{ site, reentrantEdges }, { degree }] = [this.scheme, this.setup.method];
    const size = monomialCount(3, degree);
    const budget = Math.min(
      MOST_ENTRIES / (3 * size) ** 2,
      Math.max(LEAST_CHUNKS, (POLYNOMIALS_A_NODE * site.count) / size),
    );
    // Boxes are two thirds full on average.
    const boxes = new Boxes(
      site,
      reentrantEdges,
      (1.5 * site.count) / Math.min(MOST_FIRST, FIRST_SHARE * budget),
    );
    const rough = this.surface.map((shard) => ({ ...shard, allowance: SURVEY.roughness * shard.allowance }));
    const solveOn = async (
      surface: Shard[],
      settings: { degree: number; tolerance: number },
    ): Promise<[Round, SolvedCase]> => {
      const chunks = await task.stage('chunks', 'cpu', () =>
        chunksOf(site, surface, boxes, this.spacingAt, task),
      );
      const given = await this.caseOn(chunks, law, settings.degree, task);
      const round = await Round.of(chunks, given, settings.degree, task);
      return [round, await round.solve(given, settings.tolerance, task)];
    };
    for (let left: number | undefined; left !== 0; left--) {
      const [{ chunks, form }, { x }] = await solveOn(rough, SURVEY);
      const count = chunks.sides.length;
      left ??= Math.max(1, Math.ceil(Math.log(budget / count) / Math.log(MOST_GROWTH)));
      boxes.refine(
        chunks.boxes,
        form.errorsOf(x),
        count * (Math.max(LEAST_GROWTH, (budget / count) ** (1 / left)) - 1),
      );
    }
    const [round, first] = await solveOn(this.surface, { degree, tolerance: TOLERANCE });
    this.state = { round, first, last: first };
  }

  /** Whether the matrix and its chunks serve for another case. */
  private async solveAgain(law: Law, task: Task): Promise<boolean> {
    const { round, first } = this.solved;
    const given = await this.caseOn(round.chunks, law, this.setup.method.degree, task);
    if (!round.form.suits(law, given.samples)) return false;
    this.solved.last = await round.solve(given, TOLERANCE, task);
    const error = await this.error(task);
    return error <= SMALL_ERROR || error <= WORSENING * (await round.errorOf(first, this.scheme, task));
  }

  async solve(model: Model, task: Task): Promise<Outcome> {
    const { scheme } = this;
    if (model !== this.state?.last.law.model) {
      const law = new Law(model, scheme.site.pointOf(0));
      if (!(this.state && (await this.solveAgain(law, task)))) await this.adapt(law, task);
    }
    const [{ form }, { x, report }] = [this.solved.round, this.solved.last];
    if (report.residual > NOTABLE_RESIDUAL)
      task.warnings.push(
        `Rounding leaves ${percentOf(report.residual)} of the load unbalanced, so the solution may be off by as much. The body is too slender, or too weakly held.`,
      );
    const [atNodes, values] = [form.atNodes(x, scheme.site), scheme.givenValues(model.conditions, 3)];
    for (const position of scheme.unknowns) {
      const node = scheme.cloud.nodeAt(position);
      values.set(atNodes.subarray(3 * node, 3 * node + 3), 3 * position);
    }
    const { stages, warnings, seconds } = task;
    const galerkin = { chunks: form.bases.length, unknowns: x.length };
    return {
      values,
      report: {
        ...report,
        backend: 'cpu',
        precision: 'double',
        stages,
        warnings,
        seconds,
        newton: [],
        galerkin,
      },
    };
  }

  /** Of the last solution, relative to its largest value. */
  error(task: Task): Promise<number> {
    return this.solved.round.errorOf(this.solved.last, this.scheme, task);
  }

  async warnIfUnresolved(task: Task): Promise<void> {
    const error = await this.error(task);
    if (error <= NOTABLE_ERROR) return;
    const { form } = this.solved.round;
    const errors = form
      .errorsOf(this.solved.last.x)
      .map(({ jumps, misfit }) => jumps.reduce((sum, part) => sum + part, misfit));
    const { origin } = form.bases[errors.indexOf(largestMagnitude(errors))];
    task.warnings.push(
      `The nodes do not resolve the solution: one degree less changes it by about ${percentOf(error)} of its largest value. The cause is near ${formatPoint(origin)}. Use more nodes, or give a tolerance.`,
    );
  }

  close(): void {
    this.state = undefined;
  }
}
