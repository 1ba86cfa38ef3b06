import type { Runtime } from '../backend/engine.js';
import type { Task } from '../core/task.js';
import type { FieldReport } from '../field/field.js';
import { blendOf, type Form } from '../field/form.js';
import { integrate } from '../field/integrate.js';
import { NodalCover } from '../field/nodalCover.js';
import { NodalPatchwork } from '../field/nodalPatchwork.js';
import { PatchField } from '../field/patchField.js';
import type { Cloud } from '../geometry/cloud.js';
import type { Region, Vector3 } from '../geometry/domain.js';
import { NearestValue } from '../geometry/nearestValue.js';
import type { StencilMethod } from '../rbf/stencilOptions.js';
import type { Site } from './site.js';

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
    { region, cloud }: Site,
    private readonly degree: number,
    private readonly runtime: Runtime,
  ) {
    this.region = region;
    this.cloud = cloud;
  }

  private formOf(values: Float64Array): Form {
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

  async integral(values: Float64Array, task: Task): Promise<number> {
    if (values.every((value) => value === values[0])) return values[0] * this.region.volume;
    return task.stage('integral', 'cpu', () =>
      integrate({ region: this.region, form: this.formOf(values), runtime: this.runtime, task }),
    );
  }

  nearestNode(point: Vector3): number {
    const { tree } = this.cloud;
    this.search ??= new NearestValue(tree.points, tree.dimension, new Float64Array(tree.count), 1);
    return tree.order[this.search.find(point).index];
  }
}
