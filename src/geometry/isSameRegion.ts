import type { Region } from './domain.js';

/** Whether two regions are the same set, as far as their descriptions show. */
export function isSameRegion(a: Region, b: Region): boolean {
  const isEqual = (x: unknown, y: unknown): boolean => {
    if (typeof x !== 'object' || typeof y !== 'object' || x === null || y === null) return x === y;
    if (ArrayBuffer.isView(x))
      return (
        (x as Float64Array).length === (y as Float64Array).length &&
        (x as Float64Array).every((value, k) => value === (y as Float64Array)[k])
      );
    const [left, right] = [Object.entries(x), Object.entries(y)];
    return (
      left.length === right.length &&
      left.every(([key, value]) => isEqual(value, (y as Record<string, unknown>)[key]))
    );
  };
  return a === b || isEqual(a.record(), b.record());
}
