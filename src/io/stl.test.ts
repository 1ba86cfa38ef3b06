import { expect, test } from 'vitest';
import { CUBE, ELL, textStl } from '../../test/support/meshes.ts';
import { readMesh } from '../index.ts';
import { encodeStl, parseStl } from './stl.ts';

const corners = ELL.map((x) => x * 1.5 - 0.25);
const text = textStl(corners);
const binary = encodeStl(corners);
const withHeader = (header) => Buffer.concat([Buffer.from(header.padEnd(80)), binary.slice(80)]);

test.each([
  ['binary', binary],
  ['binary that begins with "solid"', withHeader('solid part')],
  ['the same with bytes after its end', Buffer.concat([withHeader('solid part'), Buffer.from('\n')])],
  ['binary in the middle of a larger buffer', Uint8Array.from([1, 2, 3, ...binary]).subarray(3)],
  ['text', Buffer.from(text)],
  ['upper case with Windows line ends', Buffer.from(text.toUpperCase().replaceAll('\n', '\r\n'))],
  ['old Mac line ends', Buffer.from(text.replaceAll('\n', '\r'))],
  ['one line', Buffer.from(text.replaceAll('\n', ' '))],
  ['a byte-order mark', Buffer.from(`\ufeff${text}`)],
  ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(text, 'utf16le').swap16()],
  ['a name in Latin-1 that holds keywords', Buffer.from(textStl(corners, 'Träger vertex 1 2 3'), 'latin1')],
  ['decimal commas', Buffer.from(text.replaceAll('.', ','))],
  [
    'normals that are not numbers',
    Buffer.from(text.replaceAll('normal 0 0 0', 'normal -nan(ind) nan 1.#QNAN')),
  ],
  ['two solids', Buffer.from(textStl(corners.slice(0, 90)) + textStl(corners.slice(90), ''))],
])('reads %s', (_, bytes) => {
  expect([...parseStl(bytes)]).toEqual(corners);
});

test('every cut of a file is refused as truncated', () => {
  const cuts = [
    ...[binary, withHeader('solid part')].flatMap((bytes) =>
      [0, 83, 84, 100, bytes.length - 50, bytes.length - 1].map((length) => bytes.slice(0, length)),
    ),
    ...Array.from({ length: 300 }, (_, k) => Buffer.from(text.slice(0, text.indexOf('endsolid') - k))),
  ];
  for (const bytes of cuts)
    expect(() => readMesh(bytes)).toThrow(expect.objectContaining({ code: 'truncated-file' }));
});

test('a header that claims four billion triangles is refused before any allocation', () => {
  expect(() => readMesh(Uint8Array.from(binary).fill(255, 80, 84))).toThrow(
    'promises 4,294,967,295 triangles',
  );
});

test('a fault in a text file is given with its line', () => {
  expect(() => readMesh(Buffer.from(textStl(CUBE).replace('vertex 0 0 1', 'vertex 0 O 1')))).toThrow(
    'Line 4 of the STL file has "O"',
  );
  expect(() => readMesh(Buffer.from('x,y,z\n'))).toThrow('no STL');
  expect(() => readMesh('part.stl')).toThrow("a file's contents");
});
