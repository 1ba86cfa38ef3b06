/** A short rendering of any value, for messages. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === 'function') return 'a function';
  if (value instanceof Promise) return 'a promise';
  if (Array.isArray(value) || ArrayBuffer.isView(value)) {
    const { length } = value as ArrayLike<unknown>;
    const isShort =
      length <= 4 && Array.from(value as ArrayLike<unknown>).every((x) => typeof x !== 'object');
    return isShort
      ? `[${Array.from(value as ArrayLike<unknown>, describe).join(', ')}]`
      : `an array of length ${length}`;
  }
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function formatPoint(point: ArrayLike<number>): string {
  return `(${Array.from(point, (x) => Number(x.toPrecision(9))).join(', ')})`;
}

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}
