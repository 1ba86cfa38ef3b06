/** The encoding of a text file: by its byte-order mark, or by the zero bytes that UTF-16 gives ASCII. */
function encodingOf([first, second, third, fourth]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0 && third > 0 && fourth === 0))
    return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0 && third === 0 && fourth > 0))
    return 'utf-16be';
  return 'utf-8';
}

/** Drops a byte-order mark. What is not valid UTF-8 is taken as Windows-1252; only names can tell. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: encoding === 'utf-8' }).decode(bytes);
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}

/** In parts, because the whole may be longer than a string can be. */
export function encodeText(parts: readonly string[]): Uint8Array {
  const encoded = parts.map((part) => new TextEncoder().encode(part));
  const bytes = new Uint8Array(encoded.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of encoded) {
    bytes.set(part, offset);
    offset += part.length;
  }
  return bytes;
}

export function lineAt(text: string, index: number): number {
  return text.slice(0, index).split(/\r\n?|\n/).length;
}

const NUMBER = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)([ed][+-]?\d+)?$/i;

/**
 * NaN for anything but a decimal number. A comma is read as its point, and Fortran's D as its E.
 */
export function parseNumber(token: string): number {
  return NUMBER.test(token) ? Number(token.replace(',', '.').replace(/d/i, 'e')) : NaN;
}
