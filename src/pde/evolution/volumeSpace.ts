// A volume's nodes, with the scheme of `solve` for diffusion and its conditions.

import type { Runtime } from '../../backend/engine.js';
import type { CsrMatrix } from '../../backend/krylov.js';
import { operatorTermCount } from '../../backend/monomials.js';
import { gatherRows, indexRange } from '../../core/arrays.js';
import { Task } from '../../core/task.js';
import type { FieldReport } from '../../field/field.js';
import type { KdTree } from '../../geometry/kdTree.js';
import type { Nodes } from '../../geometry/nodes.js';
import { sumOfMatrices } from '../../linalg/sparseAlgebra.js';
import { filterMatrix, filterRule } from '../../rbf/filter.js';
import { localProjection } from '../../rbf/localProjection.js';
import type { StencilMethod } from '../../rbf/stencilOptions.js';
import { stencilRows } from '../../rbf/stencils.js';
import type { FilterKind } from '../../time/stabilise.js';
import type { Condition } from '../boundary.js';
import { warnOfClumps } from '../clumps.js';
import { meanOf } from '../conductivity.js';
import { NodalFields, patchDegree } from '../nodalFields.js';
import { OperatorSampler } from '../operator.js';
import { assemble, boundaryTerms, type LinearModel } from '../scalarRows.js';
import { Scheme } from '../scheme.js';
import type { Site } from '../site.js';
import { boundaryLoad, dataOf } from './boundaryLoad.js';
import { type Clock, dependsOnTime } from './clock.js';
import { nonlinearConditions } from './nonlinearConditions.js';
import type { Species } from './problem.js';
import { changingMatrix, type Diffusion, type Opening, type Space } from './space.js';

/** It stands in the matrix for a condition that is given as a residual. */
const insulated: NonNullable<Condition['terms']> = () => ({ a: 0, b: 1, values: [0] });

export class VolumeSpace implements Space {
  readonly usualFiltering: number;
  readonly nodes: Nodes;
  readonly tree: KdTree;
  private readonly fields: NodalFields;
  private gradients: Promise<CsrMatrix[]> | undefined;
  private filtering: Promise<CsrMatrix> | undefined;

  private constructor(
    private readonly site: Site,
    readonly spacings: Float64Array,
    private readonly method: StencilMethod,
    private readonly clock: Clock,
    private readonly runtime: Runtime,
  ) {
    [this.nodes, this.tree] = [site.nodes, site.cloud.tree];
    this.usualFiltering = filterRule(method).strength;
    this.fields = new NodalFields(site, patchDegree(method), runtime);
  }

  static async of(
    site: Site,
    method: StencilMethod,
    clock: Clock,
    runtime: Runtime,
    task: Task,
  ): Promise<VolumeSpace> {
    return new VolumeSpace(
      site,
      gatherRows(await site.spacings(task), 1, site.cloud.tree.order),
      method,
      clock,
      runtime,
    );
  }

  gradient(task: Task): Promise<CsrMatrix[]> {
    const { site, method, runtime } = this;
    const { dimension } = method;
    const terms = operatorTermCount(dimension);
    const operatorsAt = ({ length }: Int32Array): Float64Array =>
      new Float64Array(length * dimension * terms).map((_, k) =>
        Number(k % terms === 1 + (Math.floor(k / terms) % dimension)),
      );
    this.gradients ??= stencilRows(
      { cloud: site.cloud, centres: indexRange(site.count), method, operatorCount: dimension, operatorsAt },
      runtime,
      task,
    ).then(({ matrices }) => matrices);
    return this.gradients;
  }

  filter(kind: FilterKind, task: Task): Promise<CsrMatrix> {
    if (kind === 'viscosity')
      return localProjection(this.site.cloud, this.spacings, this.method.dimension, this.runtime);
    this.filtering ??= filterMatrix(this.site.cloud, this.method, this.runtime, task);
    return this.filtering;
  }

  openings({ conditions }: Species): Opening[] {
    const { site } = this;
    return Array.from(indexRange(site.count).subarray(site.nodes.interiorCount)).flatMap((node) =>
      site.wallsOf(node).map(({ normal, face }) => ({
        position: site.cloud.positions[node],
        normal,
        condition: conditions.find(({ applies }) => applies(site.pointOf(node), () => [face])),
      })),
    );
  }

  /** Beside given values, stencils of the usual size have complex eigenvalues. Heat forgives that, but a wave would grow. */
  private async rowsOf(
    scheme: Scheme,
    model: LinearModel,
    isWave: boolean,
    task: Task,
  ): Promise<{ matrix: CsrMatrix; unknowns: Int32Array }[]> {
    const { method, runtime } = this;
    const [matrix] = (await assemble(scheme, model, method, runtime, task)).matrices;
    const all = indexRange(matrix.rows);
    const isLopsided = (row: number): boolean =>
      matrix.columnIndex
        .subarray(matrix.rowStart[row], matrix.rowStart[row + 1])
        .some((position) => scheme.unknownOf[position] < 0);
    const lopsided =
      isWave && method.hasDefaultSize && method.selector.type === 'nearest'
        ? all.filter(isLopsided)
        : new Int32Array();
    if (lopsided.length === 0) return [{ matrix, unknowns: all }];
    const wider = { ...method, size: Math.min(this.tree.count, 2 * method.size) };
    const [widened] = (await assemble(scheme, model, wider, runtime, task, 'wider stencils', lopsided))
      .matrices;
    for (const row of lopsided) all[row] = -1;
    return [
      { matrix, unknowns: all },
      { matrix: widened, unknowns: lopsided },
    ];
  }

  async diffusion(species: Species, task: Task): Promise<Diffusion> {
    const { site, method, clock, runtime } = this;
    const { count, region } = site;
    const { diffusion, conditions, given } = species;
    const operator = new OperatorSampler({ diffusion: diffusion as number }, region.dimension, true);
    const linearised = conditions.map((condition) => ({ ...condition, terms: condition.terms ?? insulated }));
    const model: LinearModel = {
      region,
      unknowns: undefined,
      linear: { operator, source: () => 0, varying: {} },
      conditions: linearised,
    };
    const scheme = await Scheme.of(site, conditions, task);
    const { positions } = site.cloud;
    const entryAt = scheme.cloud.tree.order.map((index) => (index < count ? positions[index] : index));
    const rowAt = scheme.unknowns.map((position) => entryAt[position]);
    const build = async (during: Task): Promise<CsrMatrix> =>
      sumOfMatrices(
        entryAt.length,
        entryAt.length,
        (await this.rowsOf(scheme, model, species.isWave, during)).map(({ matrix, unknowns }) => ({
          matrix,
          columnAt: entryAt,
          rowAt: unknowns.map((unknown) => rowAt[unknown] ?? -1),
        })),
      );
    const matrix = await build(task);
    operator.warn(task);
    warnOfClumps(matrix, entryAt, scheme, task);
    if (species.isWave && method.degree % 2 === 1)
      task.warnings.push(
        'At an odd degree, the errors of waves may grow exponentially over many periods. Use an even one.',
      );
    const boundaryRows = indexRange(rowAt.length).filter((row) => scheme.contactsOf(row).length > 0);
    const fixedNodes = scheme.boundary.filter(({ fixedBy }) => fixedBy >= 0);
    const remainders = conditions.some(({ residual }) => residual)
      ? [await nonlinearConditions({ scheme, model, conditions, entryAt, clock, method, runtime }, task)]
      : [];
    const isTimed = (data: unknown): boolean => dependsOnTime(data, site.nodes, clock.time);
    const matrixVaries = isTimed([
      given.diffusion,
      given.waveSpeed,
      given.boundary?.map(({ robin }) => [robin?.a, robin?.b]),
    ]);
    const varies = conditions.map((_, k) => matrixVaries || isTimed(dataOf(given.boundary?.[k] ?? {})));
    if (matrixVaries)
      remainders.push(
        changingMatrix(matrix, (time) => {
          clock.time = time;
          return build(new Task());
        }),
      );
    return {
      matrix,
      remainders,
      sizes: new Float64Array(count).map((_, position) =>
        meanOf(operator.conductivity.at(site.cloud.pointAt(position))),
      ),
      ghostNodes: indexRange(entryAt.length)
        .subarray(count)
        .map((index) => positions[scheme.cloud.nodeAt(scheme.cloud.positions[index])]),
      fixed: Int32Array.from(fixedNodes, ({ node }) => positions[node]),
      amplifies:
        remainders.length > 0 ||
        boundaryRows.some((row) => boundaryTerms(scheme, model, row).some(({ ofValue }) => ofValue < 0)),
      load: boundaryLoad(scheme, model, rowAt, varies),
    };
  }

  async field(values: Float64Array, report: FieldReport): ReturnType<Space['field']> {
    return Object.assign(this.fields.field(values, report), {
      nodes: { ...this.nodes, points: this.nodes.points.slice() },
      values,
    });
  }
}
