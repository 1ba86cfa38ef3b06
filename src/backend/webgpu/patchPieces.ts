// What both kinds of patch share on their way to shaders/patches.wgsl.
import type { PatchData } from '../backend.js';

export const LANES = 64;

/** A patch, or a slab of one, as the shader reads it. */
export interface Piece {
  patch: number;
  /** End to end in `patch_data`. Only `scaled` is multiplied by the batch's factor. */
  plain: ArrayLike<number>[];
  scaled: Float64Array;
  /** The last five fields of the shader's `Group`. */
  fields: number[];
  groupWork: number;
}

export function valuesOf(patch: PatchData): Float64Array {
  return patch.kind === 'tensor'
    ? patch.values
    : patch.data.subarray(patch.shape.dimension * patch.shape.size);
}
