import type { SplineShape } from '../backend/backend.js';
import { monomialCount } from '../backend/monomials.js';
import { MeshfreeError } from '../core/errors.js';
import { checkChoice, checkInteger, checkKeys, invalid } from '../core/validate.js';

export interface StencilOptions {
  /** Stencils are exact for polynomials up to this degree, from 2 to 10. The default is 4. */
  degree?: number;
  /** Nodes in a stencil, its centre included. The default is 2M + ⌊ln 2M⌋ for M monomials. */
  stencilSize?: number;
  /** r^exponent, for an odd exponent from 3 to 2·degree + 1. The default is r⁵. */
  kernel?: { type: 'polyharmonic'; exponent?: number };
  selector?: 'nearest';
}

export const STENCIL_KEYS = ['degree', 'stencilSize', 'kernel', 'selector'] as const;

const LARGEST_STENCIL = 1000;

/** The rule of Le Borne and Leinen, "Guidelines for RBF-FD discretization". */
export function defaultStencilSize(dimension: number, degree: number): number {
  const twice = 2 * monomialCount(dimension, degree);
  return twice + Math.floor(Math.log(twice));
}

export function checkStencilOptions(options: StencilOptions, dimension: number): SplineShape {
  const degree = checkInteger('degree', options.degree ?? 4, 2, 10);
  const { kernel = { type: 'polyharmonic' } } = options;
  checkKeys('kernel', kernel, ['type', 'exponent']);
  checkChoice('kernel.type', kernel.type, ['polyharmonic']);
  checkChoice('selector', options.selector ?? 'nearest', ['nearest']);
  const exponent = checkInteger('kernel.exponent', kernel.exponent ?? 5, 3, 2 * degree + 1);
  if (exponent % 2 === 0) throw invalid('kernel.exponent', 'odd', exponent);
  const size = options.stencilSize ?? defaultStencilSize(dimension, degree);
  checkInteger(`stencilSize, for degree ${degree},`, size, monomialCount(dimension, degree), LARGEST_STENCIL);
  return { dimension, degree, exponent, size };
}

export function checkNodeCount({ size, degree }: SplineShape, count: number): void {
  if (count >= size) return;
  const message = `A stencil of degree ${degree} takes ${size} nodes, but there are only ${count}. Use more nodes, or a lower degree or stencilSize.`;
  throw new MeshfreeError('invalid-argument', message, { value: count });
}

const WIDENINGS = [1, 1.5, 2.25];

/** What to try, in order, where nodes may not determine the polynomials: wider sets, then lower degrees. */
export function fallbackShapes(shape: SplineShape, nodeCount: number, lowestDegree: number): SplineShape[] {
  const shapes: SplineShape[] = [];
  for (let degree = shape.degree; degree >= lowestDegree; degree--) {
    const sizes = new Set(WIDENINGS.map((factor) => Math.min(nodeCount, Math.ceil(factor * shape.size))));
    for (const size of sizes) {
      if (size >= monomialCount(shape.dimension, degree))
        shapes.push({ ...shape, size, degree, exponent: Math.min(shape.exponent, 2 * degree + 1) });
    }
  }
  return shapes;
}
