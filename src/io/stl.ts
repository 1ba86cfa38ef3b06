import { MeshfreeError } from '../core/errors.js';
import { describe, formatCount } from '../core/format.js';
import { checkLimit } from '../core/limits.js';
import { NumberList } from './numberList.js';
import { Records } from './records.js';
import { startOf } from './text.js';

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
  return !Array.from(startOf(bytes, 512)).some((character) => character < '\t');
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
  const trailing = bytes.subarray(HEADER_BYTES + TRIANGLE_BYTES * count);
  if (trailing.length > HEADER_BYTES && hasBinaryLength(trailing))
    throw new MeshfreeError(
      'invalid-file',
      'The file is two binary STL files, end to end. Export the bodies as one.',
      { value: trailing.length },
    );
  // Some writers leave the count at zero.
  checkLimit('triangles', count || present, 'triangles');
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

function parseText(bytes: Uint8Array): Float64Array {
  const records = new Records(bytes, 'STL');
  const corners = new NumberList(Float64Array);
  const next = (): string | undefined => records.nextWord()?.toLowerCase();
  const fail = (expected: string, word: string | undefined): never => {
    const { line } = records;
    // The last word may have been cut.
    if (word === undefined || next() === undefined) records.truncated(expected);
    return records.fail(`has ${describe(word)} where ${expected} should be`, word, line);
  };
  const expect = (expected: string): void => {
    const word = next();
    if (word !== expected) fail(`"${expected}"`, word);
  };
  let word = next();
  if (!word?.startsWith('solid'))
    throw new MeshfreeError(
      'invalid-file',
      `The file is no STL, OBJ, PLY or OFF mesh: it is text that begins with ${describe(word ?? '')}.`,
      { value: word },
    );
  // A name runs to the end of its line, unless the whole file is one line.
  const isFacet = (first: string, second = ''): boolean => /^facet normal$/i.test(`${first} ${second}`);
  while (word?.startsWith('solid') || word === 'facet') {
    if (word !== 'facet') {
      records.skipWords(isFacet);
      word = next();
    }
    // Some writers give a solid a colour.
    if (word === 'color') {
      records.skipWords(isFacet);
      word = next();
    }
    for (; word === 'facet'; word = next()) {
      checkLimit('triangles', corners.length / 9 + 1, 'triangles');
      // The normal is not read: writers leave it out, or fill it with NaN.
      for (let skipped = 0; skipped < 5 && word !== 'outer'; skipped++) word = next();
      if (word !== 'outer') fail('"outer loop"', word);
      expect('loop');
      for (let k = 0; k < 9; k++) {
        if (k % 3 === 0) expect('vertex');
        word = records.nextWord();
        const coordinate = Records.parse(word);
        corners.push(Number.isFinite(coordinate) ? coordinate : fail('a finite number', word));
      }
      expect('endloop');
      expect('endfacet');
    }
    if (!word?.startsWith('endsolid') && !(word === 'end' && next() === 'solid'))
      fail('"facet" or "endsolid"', word);
    records.skipWords(isFacet);
    word = next();
  }
  if (word !== undefined) records.fail(`has ${describe(word)} where "solid" or the end should be`, word);
  return corners.view();
}

export function hasBinaryLength(bytes: Uint8Array): boolean {
  return (
    bytes.length >= HEADER_BYTES &&
    bytes.length === HEADER_BYTES + TRIANGLE_BYTES * viewOf(bytes).getUint32(80, true)
  );
}

export const isBinaryStl = (bytes: Uint8Array): boolean => hasBinaryLength(bytes) || !isText(bytes);

/** Nine coordinates a triangle, from a binary or text STL. */
export function parseStl(bytes: Uint8Array): Float64Array {
  return isBinaryStl(bytes) ? parseBinary(bytes) : parseText(bytes);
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
