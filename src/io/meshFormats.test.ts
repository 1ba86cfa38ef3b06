import { describe, expect, test } from 'vitest';
import { failure } from '../../test/support/refusal.ts';

import { readMesh } from './readMesh.ts';

// An L-shaped prism of volume 3. A fan from the first vertex of its ends would leave them.
const OUTLINE = [
  [2, 1],
  [1, 1],
  [1, 2],
  [0, 2],
  [0, 0],
  [1, 0],
  [2, 0],
];
const VERTICES = [0, 1].flatMap((z) => OUTLINE.map((corner) => [...corner, z]));
const FACES = [
  [0, 1, 2, 3, 4, 5, 6],
  [7, 8, 9, 10, 11, 12, 13],
  ...OUTLINE.map((_, k) => [k, (k + 1) % 7, 7 + ((k + 1) % 7), 7 + k]),
];

const bytesOf = (text) => new TextEncoder().encode(text);
const vertexLines = (before, after) =>
  VERTICES.map((vertex) => `${before}${vertex.join(' ')}${after}\n`).join('');
const countedFaces = (after) => FACES.map((face) => `${face.length} ${face.join(' ')}${after}\n`).join('');
const obj = (corner) =>
  `# a prism\nmtllib a.mtl\no é\n${vertexLines('v ', ' 0.5 0.5 0.5')}vn 0 0 1\nvt 0 0\n${FACES.map((face) => `f ${face.map(corner).join(' ')}\n`).join('')}`;
const plyHeader = (format) =>
  `ply\nformat ${format} 1.0\ncomment by hand\nelement vertex 14\nproperty float x\nproperty float y\nproperty double z\nproperty uchar red\nelement face 9\nproperty list uchar int vertex_indices\nend_header\n`;

function binaryPly(isLittleEndian) {
  const view = new DataView(new ArrayBuffer(1000));
  let at = 0;
  const put = (type, size, value) => {
    view[`set${type}`](at, value, isLittleEndian);
    at += size;
  };
  for (const [x, y, z] of VERTICES)
    for (const field of [
      ['Float32', 4, x],
      ['Float32', 4, y],
      ['Float64', 8, z],
      ['Uint8', 1, 10],
    ])
      put(...field);
  for (const face of FACES)
    for (const field of [['Uint8', 1, face.length], ...face.map((vertex) => ['Int32', 4, vertex])])
      put(...field);
  return Uint8Array.from([
    ...bytesOf(plyHeader(`binary_${isLittleEndian ? 'little' : 'big'}_endian`)),
    ...new Uint8Array(view.buffer, 0, at),
  ]);
}

const FILES = {
  OBJ: bytesOf(obj((vertex) => vertex + 1)),
  'OBJ with negative, texture and normal indices': bytesOf(obj((vertex) => `${vertex - 14}/1/1`)),
  'OBJ with a byte-order mark and DOS line ends': bytesOf(
    `\ufeff${obj((vertex) => `${vertex + 1}//1`).replaceAll('\n', '\r\n')}`,
  ),
  OFF: bytesOf(`# a prism\nOFF\n14 9 0\n${vertexLines('', '')}${countedFaces('')}`),
  'OFF with colours, and counts on its first line': bytesOf(
    `COFF14 9 21\n${vertexLines('', ' 1 1 1 1')}${countedFaces(' 255 0 0')}`,
  ),
  'text PLY': bytesOf(`${plyHeader('ascii')}${vertexLines('', ' 7')}${countedFaces('')}`),
  'little-endian PLY': binaryPly(true),
  'big-endian PLY': binaryPly(false),
};

describe('mesh files', () => {
  test.each(Object.entries(FILES))('%s', (_, bytes) => {
    const part = readMesh(bytes);
    expect(part.volume).toBeCloseTo(3, 12);
    expect(part.meshFaces.map(({ area }) => area)).toEqual(
      [3, 3, 2, 2, 1, 1, 1, 1].map((area) => expect.closeTo(area, 12)),
    );
  });

  test.each([
    ['v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n', 'invalid-file', 'not among its 3'],
    ['v 0 0 0\nv 1 zero 0\n', 'invalid-file', 'Line 2'],
    ['v 0 0 0\n', 'invalid-mesh', 'no faces'],
    ['OFF\n4 4 0\n0 0 0\n', 'truncated-file', 'a vertex should follow'],
    ['OFF\n2000000000 4 0\n', 'truncated-file', 'more than it has room for'],
    [plyHeader('binary_big_endian'), 'truncated-file', 'PLY'],
    ['x,y\n1,2\n', 'invalid-file', 'no STL, OBJ, PLY or OFF'],
  ])('%j is refused', (text, code, words) =>
    expect(() => readMesh(bytesOf(text))).toThrow(failure(code, words)),
  );
});
