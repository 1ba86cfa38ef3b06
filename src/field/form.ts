// What a field computes: the blend of a tree's patches, or a formula in such blends. Formulas carry what no
// single tree can hold exactly: sums of derivatives, the derivative of a blend whose patches differ, and
// arithmetic on splines, which are not smooth enough to be resampled.
import { withCoordinate } from '../geometry/domain.js';
import type { Patchwork } from './patchwork.js';

export type Operator = '+' | '-' | '*' | '/';

/** Σ ∂^bumpOrders bump × patch / Σ bump */
export interface Blend {
  type: 'blend';
  patchwork: Patchwork;
  bumpOrders: readonly number[];
}

export type Form =
  | Blend
  | { type: 'constant'; value: number }
  | { type: 'coordinate'; axis: number }
  | { type: 'operation'; operator: Operator; left: Form; right: Form }
  /** `outer` is a blend on an interval, into which `inner` is clamped. */
  | { type: 'composition'; outer: Blend; inner: Form };

export const constant = (value: number): Form => ({ type: 'constant', value });

const isConstant = (form: Form, value: number): boolean => form.type === 'constant' && form.value === value;

export function operation(left: Form, operator: Operator, right: Form): Form {
  const neutral = operator === '+' || operator === '-' ? 0 : 1;
  if (isConstant(right, neutral)) return left;
  if (isConstant(left, neutral) && (operator === '+' || operator === '*')) return right;
  if (operator === '*' && (isConstant(left, 0) || isConstant(right, 0))) return constant(0);
  return { type: 'operation', operator, left, right };
}

export const sumOf = (forms: Form[]): Form =>
  forms.reduce((sum, form) => operation(sum, '+', form), constant(0));

// Equal forms are one object, so that a formula evaluates each of them once.
const blends = new WeakMap<Patchwork, Map<string, Blend>>();
const derivatives = new WeakMap<Form, Form[]>();

export function blendOf(patchwork: Patchwork, bumpOrders: readonly number[] = [0, 0, 0]): Blend {
  const known = blends.get(patchwork) ?? new Map<string, Blend>();
  const blend = known.get(bumpOrders.join()) ?? { type: 'blend', patchwork, bumpOrders };
  blends.set(patchwork, known.set(bumpOrders.join(), blend));
  return blend;
}

function differentiateBlend(blend: Blend, axis: number): Form {
  const { patchwork, bumpOrders } = blend;
  if (patchwork.traits.overlapsAgree) return blendOf(patchwork.derivative(axis));
  const ofPatches =
    patchwork === patchwork.one ? constant(0) : blendOf(patchwork.derivative(axis), bumpOrders);
  const ofBumps = blendOf(patchwork, withCoordinate(bumpOrders, axis, bumpOrders[axis] + 1));
  const ofTotal = operation(blend, '*', blendOf(patchwork.one, withCoordinate([0, 0, 0], axis, 1)));
  return operation(ofPatches, '+', operation(ofBumps, '-', ofTotal));
}

function differentiateOnce(form: Form, axis: number): Form {
  switch (form.type) {
    case 'blend':
      return differentiateBlend(form, axis);
    case 'constant':
      return constant(0);
    case 'coordinate':
      return constant(Number(form.axis === axis));
    case 'composition':
      return operation(
        { ...form, outer: blendOf(form.outer.patchwork.derivative(0)) },
        '*',
        differentiate(form.inner, axis),
      );
    default: {
      const { left, operator, right } = form;
      const [ofLeft, ofRight] = [differentiate(left, axis), differentiate(right, axis)];
      if (operator === '*')
        return operation(operation(ofLeft, '*', right), '+', operation(left, '*', ofRight));
      if (operator === '/')
        return operation(operation(ofLeft, '-', operation(form, '*', ofRight)), '/', right);
      return operation(ofLeft, operator, ofRight);
    }
  }
}

export function differentiate(form: Form, axis: number): Form {
  const known = derivatives.get(form) ?? [];
  known[axis] ??= differentiateOnce(form, axis);
  derivatives.set(form, known);
  return known[axis];
}

/** The forms that make up some forms, each once and after its operands. The outer blend of a composition is not one. */
export function partsOf(...forms: Form[]): Form[] {
  const parts = new Set<Form>();
  const visit = (form: Form): void => {
    if (parts.has(form)) return;
    if (form.type === 'operation') [form.left, form.right].forEach(visit);
    if (form.type === 'composition') visit(form.inner);
    parts.add(form);
  };
  forms.forEach(visit);
  return [...parts];
}

export const blendsOf = (form: Form): Blend[] => partsOf(form).filter((part) => part.type === 'blend');

/** An equal form, after each blend that `isWanted` has had its patchwork shorten it. */
export const shortened = (form: Form, isWanted: (blend: Blend) => boolean): Form =>
  blendsOf(form).reduce(
    (shorter, blend) =>
      blend.patchwork.shorten && isWanted(blend) ? blend.patchwork.shorten(shorter) : shorter,
    form,
  );

/** Whether every patch in it is a polynomial, so that it can be resampled to full accuracy. */
export const isPolynomial = (form: Form): boolean =>
  blendsOf(form).every(({ patchwork }) => patchwork.traits.kind === 'tensor');
