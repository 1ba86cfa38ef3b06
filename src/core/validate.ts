import { MeshfreeError } from './errors.js';
import { describe } from './format.js';

export function invalid(name: string, expected: string, value: unknown): MeshfreeError {
  return new MeshfreeError('invalid-argument', `${name} must be ${expected}, but is ${describe(value)}.`, {
    value,
  });
}

export function checkInteger(name: string, value: unknown, least: number, most = Infinity): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw invalid(name, `an integer ${range}`, value);
}

export function checkPositive(name: string, value: unknown): number {
  if (typeof value === 'number' && value > 0 && value < Infinity) return value;
  throw invalid(name, 'a positive number', value);
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw invalid(name, 'true or false', value);
}

export function checkTolerance(value: unknown): number {
  if (typeof value === 'number' && value > 0 && value < 1) return value;
  throw invalid('tolerance', 'a number between 0 and 1', value);
}

export function checkChoice<T extends string>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw invalid(name, choices.map((choice) => `'${choice}'`).join(' or '), value);
}

/** Refuses unknown keys: a misspelt option that is ignored would change the answer silently. */
export function checkKeys(name: string, value: unknown, known: readonly string[]): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value) || ArrayBuffer.isView(value)) {
    throw invalid(name, `an object with keys among ${known.join(', ')}`, value);
  }
  for (const [key, entry] of Object.entries(value)) {
    if (entry === undefined || known.includes(key)) continue;
    const message = `Unknown key ${describe(key)} in ${name}. The keys are: ${known.join(', ')}.`;
    throw new MeshfreeError('invalid-argument', message, { value: key });
  }
}

export function isArrayLike(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

/** A private copy, so that a caller who changes the array during a call changes nothing. */
export function copyNumbers(name: string, values: unknown): Float64Array {
  if (!isArrayLike(values) || (!Array.isArray(values) && typeof values[0] === 'bigint')) {
    throw invalid(name, 'an array of numbers', values);
  }
  if (Array.isArray(values)) {
    const index = values.findIndex((value) => typeof value !== 'number');
    if (index >= 0) throw invalid(`${name}[${index}]`, 'a number (the array is flat)', values[index]);
  }
  return new Float64Array(values as ArrayLike<number>);
}

export function copyFinite(name: string, values: unknown): Float64Array {
  const copy = copyNumbers(name, values);
  // Three searches by the runtime take less time than one loop takes to be compiled.
  if (![NaN, Infinity, -Infinity].some((value) => copy.includes(value))) return copy;
  const index = copy.findIndex((value) => !Number.isFinite(value));
  throw new MeshfreeError('non-finite-value', `${name}[${index}] is ${copy[index]}; it must be finite.`, {
    value: copy[index],
  });
}

export function countPoints(name: string, points: Float64Array, dimension: number): number {
  if (points.length % dimension === 0) return points.length / dimension;
  throw invalid(`The length of ${name}`, `a multiple of the dimension, ${dimension}`, points.length);
}

export function asBytes(name: string, data: unknown): Uint8Array {
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  throw invalid(name, "a file's contents as a Uint8Array or an ArrayBuffer", data);
}
