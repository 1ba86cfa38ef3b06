// Integrals of a solution, and of its flux, over parts of the boundary.
import { compensatedSum } from '../core/arrays.js';
import type { EvaluateOptions, Field } from '../field/field.js';
import { settled } from '../geometry/boundaryNodes.js';
import type { Vector3, Wall } from '../geometry/domain.js';
import { surfaceRule } from '../geometry/surfaceRule.js';
import type { Condition } from './boundary.js';
import { applyTensor, meanOf, type Tensor } from './conductivity.js';
import type { Model } from './model.js';
import type { NodalFields } from './nodalFields.js';
import { checkWhere } from './where.js';

interface SurfacePoint {
  point: Vector3;
  weight: number;
  wall: Wall;
  condition: Condition | undefined;
}

function boundaryPoints(
  { region, conditions }: Model,
  fields: NodalFields,
  spacings: Float64Array,
): SurfacePoint[] {
  const isApproximate = region.boundary().isApproximate;
  return surfaceRule(region, (point) => spacings[fields.nearestNode(point)]).flatMap(({ point, weight }) => {
    const [wall] = region.wallsAt(point).sort((a, b) => a.distance - b.distance);
    if (!wall) return [];
    const inner = isApproximate ? settled(region, point) : point;
    // A facet that ends at a curved crease reaches a little past it.
    if (isApproximate && !region.contains(...inner)) return [];
    return {
      point: inner,
      weight,
      wall,
      condition: conditions.find(({ applies }) => applies(point, () => [wall.face])),
    };
  });
}

const tensorAt = ({ linear }: Model, point: Vector3): Tensor => linear?.operator.conductivity.at(point) ?? 1;

/** n·κ∇u as `given + ofValue × u`, where the condition alone settles it. */
function givenInflow(
  model: Model,
  { point, wall, condition }: SurfacePoint,
  field: number,
): { given: number; ofValue: number } | undefined {
  const terms = condition?.terms?.(point, wall.normal);
  const tensor = condition?.isFlux ? 1 : tensorAt(model, point);
  if (!terms || terms.b === 0 || typeof tensor !== 'number') return undefined;
  return { given: (tensor * terms.values[field]) / terms.b, ofValue: (-tensor * terms.a) / terms.b };
}

/**
 * The inflow that the conditions prescribe through each small piece of the boundary, with the node nearest to
 * it. A normal derivative gives only its size where κ is a matrix.
 */
export function inflowRule(
  model: Model,
  fields: NodalFields,
  spacings: Float64Array,
): { node: number; inflow: number; isExact: boolean }[] {
  return boundaryPoints(model, fields, spacings).map((at) => {
    const known = givenInflow(model, at, 0);
    const inflow =
      known?.given ??
      meanOf(tensorAt(model, at.point)) * (at.condition?.terms?.(at.point, at.wall.normal).values[0] ?? 0);
    return { node: fields.nearestNode(at.point), inflow: at.weight * inflow, isExact: known !== undefined };
  });
}

export class SurfaceIntegrals {
  private rule: SurfacePoint[] | undefined;

  constructor(
    private readonly model: Model,
    private readonly fields: NodalFields,
    private readonly spacings: (options?: EvaluateOptions) => Promise<Float64Array>,
  ) {}

  private async pointsOn(where: unknown, options?: EvaluateOptions): Promise<SurfacePoint[]> {
    const applies = checkWhere('where', where, this.model.region);
    this.rule ??= boundaryPoints(this.model, this.fields, await this.spacings(options));
    return this.rule.filter(({ point, wall }) => applies(point, () => [wall.face]));
  }

  private valuesOf(
    field: Field,
    points: SurfacePoint[],
    options: EvaluateOptions | undefined,
  ): Promise<Float64Array> {
    return field.evaluate(
      points.flatMap(({ point }) => point.slice(0, field.dimension)),
      options,
    );
  }

  async integral(field: Field, where: unknown, options?: EvaluateOptions): Promise<number> {
    const points = await this.pointsOn(where, options);
    return compensatedSum(
      (await this.valuesOf(field, points, options)).map((value, k) => value * points[k].weight),
    );
  }

  /** Where a condition prescribes it, that is used, so an insulated face gives exactly zero. */
  async flux(field: Field, index: number, where: unknown, options?: EvaluateOptions): Promise<number> {
    const { model } = this;
    const all = (await this.pointsOn(where, options)).map((at) => ({
      ...at,
      known: givenInflow(model, at, index),
    }));
    const parts = all.map(({ weight, known }) => weight * (known?.given ?? 0));
    const [robin, open] = [all.filter(({ known }) => known?.ofValue), all.filter(({ known }) => !known)];
    for (const [k, value] of (await this.valuesOf(field, robin, options)).entries())
      parts.push(robin[k].weight * (robin[k].known?.ofValue ?? 0) * value);
    const directions = open.map(({ point, wall }) =>
      applyTensor(tensorAt(model, point), wall.normal, field.dimension),
    );
    for (const [axis, derivative] of field.gradient().entries()) {
      for (const [k, slope] of (await this.valuesOf(derivative, open, options)).entries())
        parts.push(open[k].weight * directions[k][axis] * slope);
    }
    return compensatedSum(parts);
  }
}
