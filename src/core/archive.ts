// A container for JSON with typed arrays, exact to the bit. docs/saving.md gives the layout.
import { roundUp } from './arrays.js';
import { MeshfreeError } from './errors.js';
import { formatCount } from './format.js';
import { checkInteger } from './validate.js';

const MAGIC = 'MESHFREE';
/** One for all kinds of contents, so that a file of the wrong kind is not taken for a newer one. */
const VERSION = 2;
const HEADER_BYTES = 32;
const ARRAY_TYPES = { f64: Float64Array, i32: Int32Array };

const CRC_TABLE = /* @__PURE__ */ Int32Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? 0xedb88320 : 0);
  return remainder;
});

function crc32(bytes: Uint8Array): number {
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) crc = CRC_TABLE[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

export function writeArchive(contents: unknown): Uint8Array {
  const arrays: { array: ArrayBufferView; offset: number }[] = [];
  let arrayBytes = 0;
  const text = JSON.stringify(contents, (_key, value) => {
    if (typeof value === 'number' && (!Number.isFinite(value) || Object.is(value, -0)))
      return { $number: value === 0 ? '-0' : String(value) };
    if (!(value instanceof Float64Array || value instanceof Int32Array)) return value;
    const offset = arrayBytes;
    arrays.push({ array: value, offset });
    arrayBytes += roundUp(value.byteLength, 8);
    return { $array: value instanceof Float64Array ? 'f64' : 'i32', offset, length: value.length };
  });
  const json = new TextEncoder().encode(text);
  const start = HEADER_BYTES + roundUp(json.length, 8);
  const bytes = new Uint8Array(start + arrayBytes);
  const view = new DataView(bytes.buffer);
  bytes.set(new TextEncoder().encode(MAGIC));
  bytes.set(json, HEADER_BYTES);
  for (const { array, offset } of arrays)
    bytes.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength), start + offset);
  view.setUint32(12, VERSION, true);
  view.setBigUint64(16, BigInt(bytes.length), true);
  view.setBigUint64(24, BigInt(json.length), true);
  view.setUint32(8, crc32(bytes.subarray(12)), true);
  return bytes;
}

export function damagedError(cause?: unknown, noun = 'field'): MeshfreeError {
  return new MeshfreeError(
    'invalid-file',
    `The saved ${noun} is damaged: its contents do not match their checksum or their layout. Copy or save it again.`,
    { cause },
  );
}

export function readArchive(bytes: Uint8Array, noun = 'field'): unknown {
  const magic = new TextDecoder().decode(bytes.subarray(0, MAGIC.length));
  if (!MAGIC.startsWith(magic))
    throw new MeshfreeError(
      'invalid-file',
      `These bytes are no saved ${noun}: they do not begin as the result of save() does.`,
      { value: magic },
    );
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const length = bytes.length < HEADER_BYTES ? HEADER_BYTES : Number(view.getBigUint64(16, true));
  const version = bytes.length < HEADER_BYTES ? 0 : view.getUint32(12, true);
  if (version > VERSION) {
    const message = `The saved ${noun} has format version ${version}, and this release reads up to ${VERSION}. Upgrade meshfree-gpu, unless the file is damaged.`;
    throw new MeshfreeError('unsupported', message, { value: version });
  }
  if (bytes.length < length) {
    throw new MeshfreeError(
      'truncated-file',
      `The saved ${noun} is truncated: it has ${formatCount(bytes.length)} of ${formatCount(length)} bytes.`,
      { value: bytes.length },
    );
  }
  if (crc32(bytes.subarray(12)) !== view.getUint32(8, true)) throw damagedError(undefined, noun);
  const jsonLength = Number(view.getBigUint64(24, true));
  const start = HEADER_BYTES + roundUp(jsonLength, 8);
  // Arrays do not overlap, so together they are no larger than the file.
  let room = bytes.length - start;
  try {
    return JSON.parse(
      new TextDecoder().decode(bytes.subarray(HEADER_BYTES, HEADER_BYTES + jsonLength)),
      (_key, value) => {
        if (value?.$number !== undefined) return Number(value.$number);
        if (value?.$array === undefined) return value;
        const Type = ARRAY_TYPES[value.$array as keyof typeof ARRAY_TYPES];
        const first = start + value.offset;
        room -=
          Type.BYTES_PER_ELEMENT * checkInteger('A length', value.length, 0, room / Type.BYTES_PER_ELEMENT);
        checkInteger('An offset', first, start);
        // A copy, which is aligned wherever the caller's bytes lie.
        return new Type(
          new Uint8Array(bytes.subarray(first, first + value.length * Type.BYTES_PER_ELEMENT)).buffer,
          0,
          value.length,
        );
      },
    );
  } catch (cause) {
    throw damagedError(cause, noun);
  }
}

/** What a file must hold: any number, text or array of doubles, what passes a test, a list of one shape, or some keys. */
export type Shape =
  | 'number'
  | 'string'
  | 'f64'
  | ((value: unknown) => boolean)
  | readonly [Shape]
  | { readonly [key: string]: Shape };

function hasShape(value: unknown, shape: Shape): boolean {
  if (typeof shape === 'string')
    return shape === 'f64' ? value instanceof Float64Array : typeof value === shape;
  if (typeof shape === 'function') return shape(value);
  if (Array.isArray(shape)) return Array.isArray(value) && value.every((item) => hasShape(item, shape[0]));
  return (
    typeof value === 'object' &&
    value !== null &&
    Object.entries(shape).every(([key, part]) => hasShape((value as Record<string, unknown>)[key], part))
  );
}

/** The checksum catches accidents, but not a file that another program wrote wrongly. */
export function checkShape(value: unknown, shape: Shape, noun = 'field'): void {
  if (!hasShape(value, shape)) throw damagedError(undefined, noun);
}
