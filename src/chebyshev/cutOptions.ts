// How patches that a boundary cuts are sampled and fitted.
import { checkChoice, checkInteger, checkKeys } from '../core/validate.js';
import type { PartSampling } from '../geometry/samplePart.js';

/**
 * Which of the many polynomials that fit is taken: the one that pivoting gives, or the one whose
 * coefficients, gradient or Laplacian are smallest on the whole box.
 */
export const REGULARISERS = ['basic', 'norm', 'gradient', 'laplacian'] as const;

export type Regulariser = (typeof REGULARISERS)[number];

export interface CutOptions {
  /** The highest total degree of a cut patch. The default is 24 in 2D and 14 in 3D. */
  degree?: number;
  /** Among fits that are equally good: the one that pivoting gives, or the smallest in some sense. */
  regulariser?: Regulariser;
  samples?: 'chebyshev' | 'equispaced';
  /** Whether samples are also taken on the boundary. The default is true. */
  boundaryPoints?: boolean;
}

export interface CutSettings extends PartSampling {
  degree: number;
  regulariser: Regulariser;
}

export function checkCutOptions(options: CutOptions, dimension: number): CutSettings {
  checkKeys('cut', options, ['degree', 'regulariser', 'samples', 'boundaryPoints']);
  return {
    degree: checkInteger(
      'cut.degree',
      options.degree ?? [32, 24, 14][dimension - 1],
      2,
      dimension === 3 ? 20 : 48,
    ),
    regulariser: checkChoice('cut.regulariser', options.regulariser ?? 'basic', REGULARISERS),
    isClustered:
      checkChoice('cut.samples', options.samples ?? 'chebyshev', ['chebyshev', 'equispaced']) === 'chebyshev',
    hasBoundaryPoints: options.boundaryPoints ?? true,
  };
}
