/** Deeper than any problem or set of options, and an end for one that refers to itself. */
const DEEPEST = 6;

/**
 * For an argument that is read again after the call has returned to its caller, who may change it by then. Arrays and plain
 * objects are copied; functions, domains, fields and engines are not.
 */
export function snapshotOf<T>(value: T, depth = 0): T {
  if (typeof value !== 'object' || value === null || depth > DEEPEST) return value;
  if (Array.isArray(value)) return value.map((entry) => snapshotOf(entry, depth + 1)) as T;
  if (ArrayBuffer.isView(value) && 'length' in value) return Uint8Array.prototype.slice.call(value) as T;
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, entry]) => [key, snapshotOf(entry, depth + 1)]),
  ) as T;
}
