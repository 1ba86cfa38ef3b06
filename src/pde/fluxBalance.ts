// What slopes miss of the flux through faces with given values. Beside a re-entrant edge, or where such a face ends, the slope
// is infinite, and that of a field falls short by tens of percent. The equation knows better: for any weight w,
// ∮ w n·κ∇u = ∫ κ∇u·∇w + w ∇·(κ∇u), and a w that is level at those faces needs no slope there.
import { monomialTable, secondDerivativeTerm } from '../backend/monomials.js';
import { isAllFinite } from '../core/arrays.js';
import type { Subject } from '../field/cells.js';
import { differentiate, type Form } from '../field/form.js';
import type { Vector3 } from '../geometry/domain.js';
import { dot, padded } from '../geometry/vector.js';
import { applyTensor } from './conductivity.js';
import { differentiateExpression, userExpression } from './jets.js';
import type { Model } from './model.js';
import type { NodalFields } from './nodalFields.js';
import type { Site } from './site.js';
import { tensorAt } from './surfaceSamples.js';

/** From an influence to a weight, which is level at 0 and at 1, and its slope. */
export function levelled(influence: number): [weight: number, slope: number] {
  const w = Math.max(0, Math.min(1, influence));
  return [w * w * (3 - 2 * w), 6 * w * (1 - w)];
}

export interface Solved {
  model: Model;
  site: Site;
  fields: NodalFields;
  /** The values at the nodes, for each unknown. */
  columns: Float64Array[];
}

type Run = Pick<Subject, 'runtime' | 'task'>;

/** At the nodes, in monomial order. */
async function derivativesOf(
  values: Float64Array,
  order: number,
  { site, fields }: Solved,
  run: Run,
): Promise<Float64Array[]> {
  const { dimension, points } = site.nodes;
  const [table, forms] = [monomialTable(dimension, order), [fields.formOf(values)] as Form[]];
  for (let k = 2; k < table.length; k += 2) forms.push(differentiate(forms[table[k]], table[k + 1]));
  return [values, ...(await fields.evaluate(forms.slice(1), points, run))];
}

/** The Laplacian that a residual asks for, by one step of Newton's method from the field's own. */
function laplacianBy(
  { residual, unknowns, region }: Model,
  point: Vector3,
  jets: Float64Array,
  field: number,
): number {
  const { dimension } = region;
  const expression = userExpression(
    'equation.residual',
    residual as () => unknown,
    dimension,
    unknowns,
    point,
  );
  const first = (field * jets.length) / (unknowns ?? 1);
  const places = region.lower.map((_, axis) => first + secondDerivativeTerm(dimension, axis, axis));
  const [laplacian, before] = [places.reduce((sum, k) => sum + jets[k], 0), expression(jets)[field]];
  const slopes = differentiateExpression(
    expression,
    jets,
    jets.map((part) => Math.abs(part) || 1),
  );
  return (
    laplacian - (dimension * before) / places.reduce((sum, k) => sum + slopes[field * jets.length + k], 0)
  );
}

/** The volume's side of the identity. Without an `influence`, w is 1. Undefined if the data are not finite on the boundary. */
export async function inflowByVolume(
  solved: Solved,
  field: number,
  influence: Float64Array | undefined,
  rough: NodalFields,
  run: Run,
): Promise<{ inflow: number; doubt: number } | undefined> {
  const { model, site, columns } = solved;
  const { linear, region } = model;
  const order = linear ? Number(influence !== undefined || linear.operator.hasVelocity) : 2;
  const all: Float64Array[][] = [];
  for (const values of columns) all.push(await derivativesOf(values, order, solved, run));
  const ofAllFields = all.flat();
  const ofWeight = influence && (await derivativesOf(influence, 1, solved, run));
  const gradientOf = (derivatives: Float64Array[], node: number): Vector3 =>
    padded(region.lower.map((_, axis) => derivatives[1 + axis]?.[node] || 0));
  const integrandAt = (value: number, node: number): number => {
    const [point, gradient] = [site.pointOf(node), gradientOf(all[field], node)];
    const divergence = linear
      ? dot(padded(Array.from(linear.operator.velocity?.(...point) ?? [0])), gradient) +
        linear.operator.reaction(...point) * value -
        linear.source(...point)
      : laplacianBy(
          model,
          point,
          Float64Array.from(ofAllFields, (values) => values[node] || 0),
          field,
        );
    if (!ofWeight) return divergence;
    const [weight, slope] = levelled(ofWeight[0][node]);
    return (
      weight * divergence +
      slope *
        dot(
          padded(applyTensor(tensorAt(model, point), gradient, region.dimension)),
          gradientOf(ofWeight, node),
        )
    );
  };
  // The solve has never asked for the data at nodes with given values.
  const integrand = columns[field].map((value, node) => {
    try {
      return integrandAt(value, node);
    } catch {
      return NaN;
    }
  });
  if (!isAllFinite(integrand)) return undefined;
  const inflow = await solved.fields.integral(integrand, run.task, run.runtime);
  return { inflow, doubt: Math.abs(inflow - (await rough.integral(integrand, run.task, run.runtime))) };
}
