// Where patches disagree, a second derivative of their blend is a formula in up to a dozen other blends. The kernel finds it
// in one pass, so such formulas are sought in a form and replaced.
import { blendOf, differentiate, type Form, partsOf } from './form.js';
import { Patchwork, type PointRun } from './patchwork.js';
import type { SplinePatchwork } from './splinePatchwork.js';

/** It has no patches, and can only be evaluated. */
class BlendDerivative extends Patchwork {
  constructor(
    private readonly splines: SplinePatchwork,
    private readonly axes: readonly number[],
  ) {
    // No device takes such an amplification.
    super(splines.tree, { ...splines.traits, amplification: Infinity }, []);
  }

  override suits(): boolean {
    return true;
  }

  override evaluate(points: Float64Array, run: PointRun): Promise<Float64Array> {
    return this.splines.evaluate(points, run, this.axes, true);
  }
}

/** A loaded field's operations are objects of their own. */
function areEqual(a: Form, b: Form): boolean {
  if (a === b || a.type !== 'operation' || b.type !== 'operation') return a === b;
  return a.operator === b.operator && areEqual(a.left, b.left) && areEqual(a.right, b.right);
}

export function withBlendDerivatives(form: Form, splines: SplinePatchwork): Form {
  if (form.type === 'blend' || splines.traits.overlapsAgree || !splines.suits(Infinity, [0, 0])) return form;
  const all = splines.tree.bounds.lower.map((_, axis) => axis);
  const derivatives = all
    .flatMap((first) => [[first], ...all.map((second) => [first, second])])
    .map((axes) => ({
      axes,
      formula: axes.reduce<Form>((part, axis) => differentiate(part, axis), blendOf(splines)),
    }));
  const replaced = new Map<Form, Form>();
  const of = (part: Form): Form => replaced.get(part) ?? part;
  for (const part of partsOf(form)) {
    const match = derivatives.find(({ formula }) => areEqual(formula, part));
    if (match) replaced.set(part, blendOf(new BlendDerivative(splines, match.axes)));
    else if (part.type === 'composition') replaced.set(part, { ...part, inner: of(part.inner) });
    else if (part.type === 'operation')
      replaced.set(part, { ...part, left: of(part.left), right: of(part.right) });
  }
  return of(form);
}
