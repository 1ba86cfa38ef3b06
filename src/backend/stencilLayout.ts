// What both backends make of a batch of stencils before their kernels read it.
import type { StencilBatch } from './backend.js';
import { monomialCount, monomialDegrees, monomialFactorials } from './monomials.js';

export interface StencilLayout {
  operatorCount: number;
  order: number;
  /** Derivatives in an operator. */
  terms: number;
  sizes: Int32Array;
  /** For each derivative: its order, its factorial, and where its radial terms start here and how many they are. Those follow. */
  table: Float64Array;
}

export function layOutStencils({
  shape,
  count,
  sizes,
  operatorCount = 1,
  order = 2,
  kernel,
}: Omit<StencilBatch, 'offsets'>): StencilLayout {
  const extra = kernel?.extra ? [kernel.extra] : [];
  const terms = monomialCount(shape.dimension, order) + extra.length;
  const factorials = [...monomialFactorials(shape.dimension, order), 0];
  const derivatives = [...(kernel?.derivatives.slice(0, terms - extra.length) ?? []), ...extra];
  const table = new Float64Array(derivatives.reduce((sum, { length }) => sum + length, 4 * terms));
  let at = 4 * terms;
  [...monomialDegrees(shape.dimension, order), ...extra.map(() => 0)].forEach((degree, k) => {
    const radial = derivatives[k] ?? [];
    table.set([degree, factorials[k], at, Math.max(0, radial.length - 2) / 4], 4 * k);
    table.set(radial, at);
    at += radial.length;
  });
  return { operatorCount, order, terms, sizes: sizes ?? new Int32Array(count).fill(shape.size), table };
}
