import type { Runtime } from '../backend/engine.js';
import type { Task } from '../core/task.js';
import type { Subject } from '../field/cells.js';
import { PointSet } from '../field/evaluatePoints.js';
import type { FieldReport } from '../field/field.js';
import { blendOf, type Form } from '../field/form.js';
import { integrate } from '../field/integrate.js';
import { NodalCover } from '../field/nodalCover.js';
import { NodalPatchwork } from '../field/nodalPatchwork.js';
import { PatchField } from '../field/patchField.js';
import { Box } from '../geometry/box.js';
import type { Cloud } from '../geometry/cloud.js';
import type { Region, Vector3 } from '../geometry/domain.js';
import { NearestValue } from '../geometry/nearestValue.js';
import type { StencilMethod } from '../rbf/stencilOptions.js';

/** A smooth kernel is accurate without polynomials, which the patches' splines are not. */
export const patchDegree = ({ degree, kernel }: StencilMethod): number =>
  kernel.type === 'polyharmonic' ? degree : Math.max(degree, 4);

/** Makes fields from values at a site's nodes. It holds none of the solver's large arrays. */
export class NodalFields {
  readonly region: Region;
  private readonly cloud: Cloud;

  private cover: NodalCover | undefined;
  private search: NearestValue | undefined;

  constructor(
    { region, cloud }: { region: Region; cloud: Cloud },
    private readonly degree: number,
    private readonly runtime: Runtime,
  ) {
    this.region = region;
    this.cloud = cloud;
  }

  /** The next lower, if that still has second derivatives. */
  ofOtherDegree(): NodalFields {
    const { region, cloud, degree, runtime } = this;
    return new NodalFields({ region, cloud }, degree > 2 ? degree - 1 : degree + 1, runtime);
  }

  /** At points that are known to lie in the domain, or as near to it as a node may. */
  async evaluate(
    forms: Form[],
    points: Float64Array,
    { runtime, task }: Pick<Subject, 'runtime' | 'task'>,
  ): Promise<Float64Array[]> {
    const { lower, upper, dimension, ends } = this.region;
    const within = points.map((x, k) =>
      Math.max(ends[2 * (k % dimension)], Math.min(ends[2 * (k % dimension) + 1], x)),
    );
    const results: Float64Array[] = [];
    for (const form of forms) {
      const set = await PointSet.of(new Box([...lower], [...upper]), within.slice(), false, task);
      results.push(await set.evaluate(form, runtime, task));
    }
    return results;
  }

  formOf(values: Float64Array): Form {
    this.cover ??= new NodalCover(this.region, this.cloud, this.degree);
    return blendOf(new NodalPatchwork(this.cover, values));
  }

  /** Its patches are fitted on first use. */
  field<Report extends FieldReport>(values: Float64Array, report: Report): PatchField<Report> {
    const kept = values.slice();
    return new PatchField(
      { region: this.region, form: () => this.formOf(kept), engine: this.runtime },
      report,
    );
  }

  async integral(values: Float64Array, task: Task, runtime = this.runtime): Promise<number> {
    if (values.every((value) => value === values[0])) return values[0] * this.region.volume;
    return task.stage('integral', 'cpu', () =>
      integrate({ region: this.region, form: this.formOf(values), runtime, task }),
    );
  }

  nearestNode(point: Vector3): number {
    const { tree } = this.cloud;
    this.search ??= new NearestValue(tree.points, tree.dimension, new Float64Array(tree.count), 1);
    return tree.order[this.search.find(point).index];
  }
}
