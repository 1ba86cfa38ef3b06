// A typed array with a buffer of its own takes ten times as long to make as a view, which matters for small ones.

const SLAB_LENGTH = 4096;
let slab = new Float64Array(0);
let used = 0;

/** Zeros that may share a buffer with others, and keep all of it alive. Never transfer them, or hand them to a user. */
export function slabFloats(length: number): Float64Array {
  if (4 * length > SLAB_LENGTH) return new Float64Array(length);
  if (used + length > slab.length) [slab, used] = [new Float64Array(SLAB_LENGTH), 0];
  used += length;
  return slab.subarray(used - length, used);
}
