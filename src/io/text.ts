/** The encoding of a text file: by its byte-order mark, or by the zero bytes that UTF-16 gives ASCII. */
function encodingOf([first, second, third, fourth]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0 && third > 0 && fourth === 0))
    return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0 && third === 0 && fourth > 0))
    return 'utf-16be';
  return 'utf-8';
}

/** Drops a byte-order mark. Bytes of a legacy code page become U+FFFD, which only names can hold. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

export function lineAt(text: string, index: number): number {
  return text.slice(0, index).split(/\r\n?|\n/).length;
}

const NUMBER = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)([ed][+-]?\d+)?$/i;

/**
 * NaN for anything but a decimal number. For a token that spaces delimit, in a format with no thousands
 * separators, a comma can only be the decimal point. Fortran writes exponents with D.
 */
export function parseNumber(token: string): number {
  return NUMBER.test(token) ? Number(token.replace(',', '.').replace(/d/i, 'e')) : NaN;
}
