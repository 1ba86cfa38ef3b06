// A quadrature rule over a problem's boundary, with what the conditions say at each point. A fine mesh has millions.
import { settled } from '../geometry/boundaryNodes.js';
import type { Vector3 } from '../geometry/domain.js';
import { surfaceRule } from '../geometry/surfaceRule.js';
import { paddedAt } from '../geometry/vector.js';
import type { LinearTerms } from './boundary.js';
import { meanOf, type Tensor } from './conductivity.js';
import type { Model } from './model.js';
import type { NodalFields } from './nodalFields.js';

export const tensorAt = ({ linear }: Model, point: Vector3): Tensor =>
  linear?.operator.conductivity.at(point) ?? 1;

/** n·κ∇u = given + ofValue × u */
export interface Inflow {
  given: number;
  ofValue: number;
}

export class SurfaceSamples {
  /** Interleaved. */
  readonly points: Float64Array;
  readonly normals: Float64Array;
  readonly weights: Float64Array;
  readonly faces: string[] = [];
  private readonly conditions: number[] = [];

  constructor(
    private readonly model: Model,
    fields: NodalFields,
    spacings: Float64Array,
  ) {
    const { region, conditions } = model;
    const { isApproximate } = region.boundary();
    const [points, normals, weights]: number[][] = [[], [], []];
    for (const { point, weight } of surfaceRule(region, (at) => spacings[fields.nearestNode(at)])) {
      const [wall] = region.wallsAt(point).sort((a, b) => a.distance - b.distance);
      if (!wall) continue;
      const inner = isApproximate ? settled(region, point) : point;
      // A facet that ends at a curved crease reaches a little past it.
      if (isApproximate && !region.contains(...inner)) continue;
      for (let axis = 0; axis < region.dimension; axis++) {
        points.push(inner[axis]);
        normals.push(wall.normal[axis]);
      }
      weights.push(weight);
      this.faces.push(wall.face);
      this.conditions.push(conditions.findIndex(({ applies }) => applies(point, () => [wall.face])));
    }
    [this.points, this.normals, this.weights] = [points, normals, weights].map(
      (list) => new Float64Array(list),
    );
  }

  pointAt(sample: number): Vector3 {
    return paddedAt(this.points, this.model.region.dimension, sample);
  }

  normalAt(sample: number): Vector3 {
    return paddedAt(this.normals, this.model.region.dimension, sample);
  }

  private termsAt(sample: number): LinearTerms | undefined {
    return this.model.conditions[this.conditions[sample]]?.terms?.(
      this.pointAt(sample),
      this.normalAt(sample),
    );
  }

  hasValue(sample: number): boolean {
    return this.model.conditions[this.conditions[sample]]?.isValue || this.termsAt(sample)?.b === 0;
  }

  /** Undefined unless the condition alone settles it. */
  inflowAt(sample: number, field: number): Inflow | undefined {
    const condition = this.model.conditions[this.conditions[sample]];
    const terms = condition?.isValue ? undefined : this.termsAt(sample);
    if (!terms || terms.b === 0) return undefined;
    const tensor = condition.isFlux ? 1 : tensorAt(this.model, this.pointAt(sample));
    if (typeof tensor !== 'number') return undefined;
    return { given: (tensor * terms.values[field]) / terms.b, ofValue: (-tensor * terms.a) / terms.b };
  }

  /** What is prescribed through each small piece, with the node nearest to it. A normal derivative gives only its size where κ is a matrix. */
  prescribed(fields: NodalFields): { node: number; inflow: number; isExact: boolean }[] {
    return Array.from(this.weights, (weight, sample) => {
      const [known, point] = [this.inflowAt(sample, 0), this.pointAt(sample)];
      const inflow =
        known?.given ?? meanOf(tensorAt(this.model, point)) * (this.termsAt(sample)?.values[0] ?? 0);
      return { node: fields.nearestNode(point), inflow: weight * inflow, isExact: known !== undefined };
    });
  }
}
