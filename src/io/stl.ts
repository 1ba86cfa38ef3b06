import { MeshfreeError } from '../core/errors.js';
import { describe, formatCount } from '../core/format.js';
import { decodeText, lineAt, parseNumber } from './text.js';

const HEADER_BYTES = 84;
const TRIANGLE_BYTES = 50;

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/**
 * Many binary files begin with "solid" too, so the word decides nothing. The top byte of a binary file's
 * triangle count is zero below 16 million, and its numbers soon give other bytes that text never has.
 */
function isText(bytes: Uint8Array): boolean {
  return !Array.from(decodeText(bytes.subarray(0, 512))).some((character) => character < '\t');
}

function parseBinary(bytes: Uint8Array): Float64Array {
  if (bytes.length < HEADER_BYTES) {
    const message = `The file is truncated: it has ${bytes.length} bytes, and the header of a binary STL takes ${HEADER_BYTES}.`;
    throw new MeshfreeError('truncated-file', message, { value: bytes.length });
  }
  const view = viewOf(bytes);
  const count = view.getUint32(80, true);
  const present = Math.floor((bytes.length - HEADER_BYTES) / TRIANGLE_BYTES);
  if (present < count) {
    const message = `The file is truncated, or is no STL: its header promises ${formatCount(count)} triangles, and it has room for ${formatCount(present)}. Copy or export it again.`;
    throw new MeshfreeError('truncated-file', message, { value: present });
  }
  // Some writers leave the count at zero.
  const corners = new Float64Array(9 * (count || present));
  for (let k = 0; k < corners.length; k++) {
    const triangle = Math.floor(k / 9);
    corners[k] = view.getFloat32(HEADER_BYTES + TRIANGLE_BYTES * triangle + 12 + 4 * (k % 9), true);
    if (!Number.isFinite(corners[k]))
      throw new MeshfreeError(
        'invalid-file',
        `Triangle ${triangle + 1} of the STL has the coordinate ${corners[k]}.`,
        { value: corners[k] },
      );
  }
  return corners;
}

function parseText(text: string): Float64Array {
  const tokens = /\S+/g;
  const corners: number[] = [];
  let index = 0;
  const next = (): string | undefined => {
    const match = tokens.exec(text);
    index = match?.index ?? text.length;
    // A failed search would start again from the top.
    if (!match) tokens.lastIndex = text.length;
    return match?.[0].toLowerCase();
  };
  const fail = (expected: string, token: string | undefined): never => {
    const line = lineAt(text, index);
    if (token === undefined || tokens.lastIndex === text.length) {
      throw new MeshfreeError(
        'truncated-file',
        `The STL is truncated: it ends at line ${line}, where ${expected} should follow. Copy or export it again.`,
        { value: line },
      );
    }
    throw new MeshfreeError(
      'invalid-file',
      `Line ${line} of the STL has ${describe(token)} where ${expected} should be.`,
      { value: token },
    );
  };
  const expect = (word: string): void => {
    const token = next();
    if (token !== word) fail(`"${word}"`, token);
  };
  // A name runs to the end of its line, unless the whole file is one line.
  const nameEnd = /[\r\n]|\sfacet\s+normal\s|$/gi;
  const skipName = (): void => {
    nameEnd.lastIndex = tokens.lastIndex;
    tokens.lastIndex = (nameEnd.exec(text) as RegExpExecArray).index;
  };

  let token = next();
  if (!token?.startsWith('solid')) {
    throw new MeshfreeError(
      'invalid-file',
      `The file is no STL, OBJ, PLY or OFF mesh: it is text that begins with ${describe(token ?? '')}.`,
      { value: token },
    );
  }
  while (token?.startsWith('solid')) {
    skipName();
    for (token = next(); token === 'facet'; token = next()) {
      // The normal is not read: writers leave it out, or fill it with NaN.
      for (let skipped = 0; skipped < 5 && token !== 'outer'; skipped++) token = next();
      if (token !== 'outer') fail('"outer loop"', token);
      expect('loop');
      for (let k = 0; k < 9; k++) {
        if (k % 3 === 0) expect('vertex');
        token = next();
        const coordinate = parseNumber(token ?? '');
        corners.push(Number.isFinite(coordinate) ? coordinate : fail('a finite number', token));
      }
      expect('endloop');
      expect('endfacet');
    }
    if (!token?.startsWith('endsolid')) fail('"facet" or "endsolid"', token);
    skipName();
    token = next();
  }
  // DOS editors end a file with Ctrl-Z.
  if (token !== undefined && token !== '\x1a') fail('"solid" or the end', token);
  return Float64Array.from(corners);
}

export function isBinaryStl(bytes: Uint8Array): boolean {
  const hasBinaryLength =
    bytes.length >= HEADER_BYTES &&
    bytes.length === HEADER_BYTES + TRIANGLE_BYTES * viewOf(bytes).getUint32(80, true);
  return hasBinaryLength || !isText(bytes);
}

/** Nine coordinates a triangle, from a binary or text STL. */
export function parseStl(bytes: Uint8Array): Float64Array {
  if (bytes.length === 0) throw new MeshfreeError('truncated-file', 'The file is empty.', { value: 0 });
  return isBinaryStl(bytes) ? parseBinary(bytes) : parseText(decodeText(bytes));
}

/** A binary STL of triangles given by nine coordinates each. Normals are left zero, as the format allows. */
export function encodeStl(corners: ArrayLike<number>): Uint8Array {
  const count = corners.length / 9;
  const bytes = new Uint8Array(HEADER_BYTES + TRIANGLE_BYTES * count);
  const view = viewOf(bytes);
  view.setUint32(80, count, true);
  for (let k = 0; k < corners.length; k++)
    view.setFloat32(HEADER_BYTES + TRIANGLE_BYTES * Math.floor(k / 9) + 12 + 4 * (k % 9), corners[k], true);
  return bytes;
}
