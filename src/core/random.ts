/** Uniform on [0, 1). */
export type Random = () => number;

/** A Weyl sequence through an integer hash: the same numbers on every platform. */
export function seededRandom(seed: number): Random {
  let state = Math.imul(seed ^ Math.floor(seed / 2 ** 32), 0x2c1b3c6d);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  };
}
