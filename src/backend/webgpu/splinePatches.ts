// What patches.ts needs for splines alone. A page that has none does not load it.
import radialSource from '../../../shaders/radial.wgsl';
import splineSource from '../../../shaders/spline.wgsl';
import source from '../../../shaders/splinePatches.wgsl';
import { type PatchBatch, RADIAL_PART, type SplinePatch } from '../backend.js';
import { monomialCount, packedExponents } from '../monomials.js';
import { LANES, type Piece, valuesOf } from './patchPieces.js';

interface SplinePlan {
  pieces: Piece[];
  sources: string[];
  constants: Record<string, number | boolean>;
  monomials: Uint32Array;
}

function splinePiece(spline: SplinePatch, patch: number): Piece {
  const { dimension, size, degree, exponent } = spline.shape;
  const terms = spline.terms ?? [];
  return {
    patch,
    plain: [terms, spline.data.subarray(0, dimension * size)],
    scaled: valuesOf(spline),
    fields: [size, monomialCount(dimension, degree), spline.terms ? 0 : exponent, terms.length, 0],
    groupWork: (16 + 10 * terms.length) * LANES * size,
  };
}

export function planSplines({ dimension, patches }: PatchBatch): SplinePlan {
  const splines = patches.filter((patch) => patch.kind === 'spline');
  const degree = splines.reduce((most, { shape }) => Math.max(most, shape.degree), 0);
  return {
    pieces: patches.flatMap((patch, p) => (patch.kind === 'spline' ? [splinePiece(patch, p)] : [])),
    sources: [source, splineSource, radialSource],
    constants: { HAS_RADIAL_TERMS: splines.some(({ terms }) => terms !== undefined), ...RADIAL_PART },
    monomials: packedExponents(dimension, degree),
  };
}
