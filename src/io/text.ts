// Text is read and written in pieces, because a file may be longer than a string can be.
import { ranges } from '../core/arrays.js';
import { checkLimit } from '../core/limits.js';
import { invalid } from '../core/validate.js';

const PIECE_BYTES = 2 ** 20;
const LONGEST_LINE = 2 ** 26;

/** By a byte-order mark, or by the zero bytes that UTF-16 gives ASCII. */
function markedEncoding([first, second, third, fourth]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0 && third > 0 && fourth === 0))
    return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0 && third === 0 && fourth > 0))
    return 'utf-16be';
  return undefined;
}

/** A mark overrules `given`. What is not valid UTF-8 is taken as Windows-1252; only names can tell. */
export function encodingOf(bytes: Uint8Array, given?: string): string {
  let named: string | undefined;
  try {
    named = given === undefined ? given : new TextDecoder(given).encoding;
  } catch {
    throw invalid('encoding', "a name such as 'windows-1251' or 'shift_jis'", given);
  }
  const known = markedEncoding(bytes) ?? named;
  if (known) return known;
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes.subarray(0, PIECE_BYTES), { stream: true });
    return 'utf-8';
  } catch {
    return 'windows-1252';
  }
}

/** The text of the first bytes. */
export function startOf(bytes: Uint8Array, count: number): string {
  const start = bytes.subarray(0, count);
  return new TextDecoder(encodingOf(start)).decode(start, { stream: true });
}

/** Whole lines, each ending in \n whatever it ended in, with no byte-order mark. */
export function* piecesOf(bytes: Uint8Array, encoding = encodingOf(bytes)): Generator<string, undefined> {
  const decoder = new TextDecoder(encoding);
  let [open, endedInReturn] = ['', false];
  for (const range of ranges(bytes.length, PIECE_BYTES)) {
    // Only a streaming decoder of Node 20 knows the € and the dashes of Windows-1252.
    const raw = decoder.decode(bytes.subarray(...range), { stream: true });
    const text = raw.slice(Number(endedInReturn && raw[0] === '\n')).replace(/\r\n?/g, '\n');
    endedInReturn = raw.endsWith('\r');
    const end = text.lastIndexOf('\n') + 1;
    if (end > 0) yield open + text.slice(0, end);
    open = (end > 0 ? '' : open) + text.slice(end);
    checkLimit('characters in one line', open.length, LONGEST_LINE);
  }
  // DOS editors end a file with Ctrl-Z, and some writers fill its last block with zeros.
  let end = open.length;
  while (end > 0 && '\0\x1a'.includes(open[end - 1])) end--;
  if (end > 0) yield `${open.slice(0, end)}\n`;
}

/** A line for each of `count` items, encoded a few thousand at a time. */
export function encodeLines(count: number, lineAt: (index: number) => string | number): Uint8Array[] {
  return Array.from(ranges(count, 4096), ([first, last]) => {
    let text = '';
    for (let index = first; index < last; index++) text += `${lineAt(index)}\n`;
    return new TextEncoder().encode(text);
  });
}

export function encodeText(parts: readonly (string | Uint8Array)[]): Uint8Array {
  const encoded = parts.map((part) => (typeof part === 'string' ? new TextEncoder().encode(part) : part));
  const bytes = new Uint8Array(encoded.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of encoded) {
    bytes.set(part, offset);
    offset += part.length;
  }
  return bytes;
}

const NUMBER = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)([ed][+-]?\d+)?$/i;

/** NaN for anything but a decimal number. A comma is read as its point, and Fortran's D as its E. */
export function parseNumber(token: string): number {
  const value = Number(token);
  // Number also takes nothing, Infinity, and 0x, 0o or 0b with their digits.
  if (value !== 0 && Number.isFinite(value) && !(token.charCodeAt(1) > 0x39 && token[0] === '0'))
    return value;
  return NUMBER.test(token) ? Number(token.replace(',', '.').replace(/d/i, 'e')) : NaN;
}
