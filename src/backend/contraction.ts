import { product } from '../core/arrays.js';
import type { AxisMatrix, Contraction } from './backend.js';

/** One step of a contraction, with the tensor seen as `before` × (the contracted axis) × `after`. */
export interface StepLayout {
  matrix: AxisMatrix;
  before: number;
  after: number;
  resultLength: number;
}

export function layOutSteps({ shape, steps }: Contraction): StepLayout[] {
  const sizes = [...shape];
  return steps.map(({ axis, matrix }) => {
    sizes[axis] = matrix.outputs;
    const before = product(sizes.slice(0, axis));
    const after = product(sizes.slice(axis + 1));
    return { matrix, before, after, resultLength: before * matrix.outputs * after };
  });
}
