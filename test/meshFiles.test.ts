// Careless meshes give the part that a clean one gives.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readMesh, solve } from '../src/index.ts';
import { encodeStl } from '../src/io/stl.ts';
import { CUBE, ELL, textStl } from './support/meshes.ts';
import { failure } from './support/refusal.ts';

const trianglesOf = (corners) =>
  Array.from({ length: corners.length / 9 }, (_, k) => corners.slice(9 * k, 9 * k + 9));
const flipped = (triangle) => [6, 3, 0].flatMap((k) => triangle.slice(k, k + 3));
const read = (text) => readMesh(Buffer.from(text));
const summaryOf = ({ volume, lower, upper, meshFaces }) => [
  volume,
  ...lower,
  ...upper,
  ...meshFaces.flatMap(({ area, centre, meanNormal }) => [area, ...centre, ...meanNormal]),
];
const closeTo = (values) => values.map((value) => expect.closeTo(value, 9));
const CLEAN = closeTo(summaryOf(readMesh(encodeStl(ELL))));
const TRIANGLES = trianglesOf(ELL);

test.each([
  ['inward orientation', TRIANGLES.flatMap(flipped)],
  ['a repeated triangle', [...ELL, ...TRIANGLES[3]]],
  ['a repeated triangle that faces the other way', [...ELL, ...flipped(TRIANGLES[3])]],
  ['both sides of every triangle', [...ELL, ...TRIANGLES.flatMap(flipped)]],
  ['a collapsed triangle far away', [...ELL, ...Array(9).fill(1e7)]],
  ['a triangle without area along an edge', [...ELL, 0, 0, 0, 0.5, 0, 0, 1, 0, 0]],
  ['one that sticks out', [...ELL, 0, 0, 0, -1, 0, 0, -3, 0, 0]],
])('%s', (_, corners) => {
  expect(CLEAN[0]).toEqual(3);
  expect(summaryOf(readMesh(encodeStl(corners)))).toEqual(CLEAN);
});

/** With vertices on one of its sides, and triangles without area that close the surface again. */
function withSlivers(triangle, fractions) {
  const [a, b, c] = [0, 3, 6].map((k) => triangle.slice(k, k + 3));
  const points = [0, ...fractions, 1].map((t) => a.map((x, axis) => x + t * (b[axis] - x)));
  return points
    .slice(1)
    .flatMap((point, k) => [...points[k], ...point, ...c, ...(k > 0 ? [...a, ...points[k], ...point] : [])]);
}

test('triangles without area neither cut a face nor hide an edge', () => {
  const lengthOfEdges = (part) => part.boundary().curves.reduce((sum, { length }) => sum + length, 0);
  for (const fractions of [[0.5], [0.25, 0.5, 0.75]]) {
    for (const turn of [0, 3, 6]) {
      const corners = TRIANGLES.flatMap((triangle) =>
        withSlivers(
          [...triangle.slice(turn), ...triangle.slice(0, turn)],
          fractions.map((t) => t + 1 / 16),
        ),
      );
      const part = readMesh(encodeStl(corners));
      expect([...summaryOf(part), lengthOfEdges(part)]).toEqual([...CLEAN, expect.closeTo(22, 9)]);
    }
  }
});

test('a binary STL that is too far from the origin for its digits says so', () => {
  const warningsAt = (offset, size) => readMesh(encodeStl(ELL.map((x) => offset + size * x))).warnings;
  expect([warningsAt(100, 1.3), warningsAt(1e6, 1)]).toEqual([[], []]);
  expect(warningsAt(1e6, 1.3)).toEqual([expect.stringContaining('in steps of 0.063')]);
});

test('any order, orientation and repeats give the same faces', () =>
  fc.assert(
    fc.property(
      fc.shuffledSubarray(TRIANGLES, { minLength: TRIANGLES.length }),
      fc.subarray(TRIANGLES),
      fc.infiniteStream(fc.boolean()),
      (all, repeats, flips) => {
        const corners = [...all, ...repeats].flatMap((triangle) =>
          flips.next().value ? flipped(triangle) : triangle,
        );
        expect(summaryOf(readMesh(encodeStl(corners)))).toEqual(CLEAN);
      },
    ),
    { seed: 4, numRuns: 40 },
  ));

test('two solids that touch are one, whichever way the second faces', () => {
  const second = trianglesOf(CUBE.map((x, k) => x + Number(k % 3 === 0)));
  for (const corners of [second.flat(), second.flatMap(flipped)])
    expect(read(textStl(CUBE) + textStl(corners)).volume).toBeCloseTo(2, 12);
});

describe('the units and the place of a part do not matter', () => {
  test.each([
    [1e-6, 0],
    [1e6, 0],
    [1e-9, 1e-3],
    [1, 5e6],
  ])('size %d at %d', async (size, offset) => {
    const domain = read(textStl(ELL.map((x) => offset + size * x)));
    expect([domain.volume / size ** 3, domain.faces.length]).toEqual([expect.closeTo(3, 7), 8]);
    const local = (x) => (x - offset) / size;
    const exact = (x, y, z) => local(x) ** 2 + local(y) * local(z);
    const u = await solve(
      {
        domain,
        equation: { diffusion: 1, source: -2 / size ** 2 },
        boundary: [{ where: (x) => local(x) < 1e-6, normalDerivative: 0 }, { value: exact }],
      },
      { nodes: 700, degree: 2 },
    );
    const point = [0.4, 1.3, 0.6].map((x) => offset + size * x);
    expect(u.at(...point)).toBeCloseTo(0.94, 6);
  });
});

const prism = (outline, ends) => {
  const { length } = outline;
  const vertices = [0, 1].flatMap((z) => outline.map(([x, y]) => `v ${x} ${y} ${z}\n`));
  const loop = ends ?? outline.map((_, k) => k);
  const edges = loop.map((k, at) => [k, loop[(at + 1) % loop.length]]);
  const sides = edges
    .filter(([a, b]) => !edges.some(([c, d]) => a === d && b === c))
    .map(([a, b]) => [a, b, length + b, length + a]);
  const faces = [loop, loop.map((k) => k + length), ...sides];
  return vertices.join('') + faces.map((face) => `f ${face.map((k) => k + 1).join(' ')}\n`).join('');
};

test('a face may go round a hole', () => {
  const corners = [
    [0, 0],
    [3, 0],
    [3, 3],
    [0, 3],
    [1, 1],
    [1, 2],
    [2, 2],
    [2, 1],
  ];
  const frame = read(prism(corners, [0, 1, 2, 3, 0, 4, 5, 6, 7, 4]));
  expect([frame.volume, frame.meshFaces[0].area, frame.contains(1.5, 1.5, 0.5)]).toEqual([
    ...closeTo([8, 8]),
    false,
  ]);
});

test('a star of any shape has its area', () =>
  fc.assert(
    fc.property(
      fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 5, maxLength: 40, size: 'max' }),
      (radii) => {
        const step = (2 * Math.PI) / radii.length;
        const area = radii.reduce((sum, r, k) => sum + (r * radii.at(k - 1) * Math.sin(step)) / 2, 0);
        const part = read(prism(radii.map((r, k) => [r * Math.cos(k * step), r * Math.sin(k * step)])));
        const top = part.meshFaces.filter(({ meanNormal }) => meanNormal[2] > 0.99);
        expect([part.volume, top.reduce((sum, face) => sum + face.area, 0)]).toEqual(closeTo([area, area]));
      },
    ),
    { seed: 5, numRuns: 30 },
  ));

const POINTS = '0 0 0\n1 0 0\n0 2 0\n0 0 3\n';
const FACES = '3 0 2 1\n3 0 1 3\n3 1 2 3\n3 0 3 2\n';
const plyHeader = (format, type) =>
  `ply\nformat ${format} 1.0\nelement vertex 4\n${[...'xyz'].map((name) => `property ${type} ${name}\n`).join('')}element face 4\nproperty list uchar uchar vertex_index\nend_header\n`;

test.each([
  ['OFF with no keyword', `4 4 6\n${POINTS}${FACES}`],
  ['OFF on one line', `OFF 4 4 6\n${POINTS}${FACES}`.replaceAll('\n', ' ')],
  ['OFF with no count of edges', `OFF\n4 4\n${POINTS}${FACES}`],
  [
    'OBJ with continued lines and faces first',
    `f 1 3\\\n 2\nf 1 2 \\\n4\nf 2 3 4\nf 1 4 3\n${POINTS.replace(/^\d/gm, 'v $&')}`,
  ],
  ['PLY in upper case', `${plyHeader('ascii', 'float')}${POINTS}${FACES}`.toUpperCase()],
  ...['\r', '\r\n', '\n'].map((end) => [
    `binary PLY whose data begin with the byte 10, after ${JSON.stringify(end)}`,
    Buffer.concat([
      Buffer.from(plyHeader('binary_little_endian', 'uchar').replaceAll('\n', end)),
      Buffer.from(
        POINTS.trim()
          .split(/\s/)
          .map((x) => 10 + Number(x)),
      ),
      Buffer.from(FACES.trim().split(/\s/).map(Number)),
    ]),
  ]),
  ['text STL with zeros after its end', textStl(CUBE) + '\0'.repeat(100)],
  ['binary STL whose header begins like another file', Buffer.from(encodeStl(CUBE)).fill('<?xml ', 0, 80)],
])('%s', (_, text) => expect(read(text).volume).toBeCloseTo(1, 12));

test.each([
  [Buffer.concat([encodeStl(CUBE), encodeStl(CUBE.map((x) => x + 2))]), 'invalid-file', 'end to end'],
  ['ISO-10303-21;\nHEADER;', 'invalid-file', 'STEP'],
  ['PK\x03\x04\0\0', 'invalid-file', '.3mf'],
  ['v 0 0 0\nv 1 0 0\nv 0 1 0\nf 0 1 2', 'invalid-file', 'counts from 1'],
  ['v 0 0 0\nsurf 0 1 0 1 1', 'invalid-file', 'free-form'],
  [`4OFF\n4 4 6\n${POINTS}${FACES}`, 'invalid-file', 'dimension'],
  [`OFF\n4 3 6\n${POINTS}${FACES}`, 'invalid-file', 'more than the header'],
  [`${plyHeader('ascii', 'float')}${POINTS}${FACES}3 0 1 2`, 'invalid-file', 'more numbers'],
  [textStl(CUBE.map((x) => 1e200 * x)), 'invalid-mesh', 'other units'],
  [textStl([0, 0, 0, 1, 0, 0, 2, 0, 0]), 'invalid-mesh', 'encloses nothing'],
])('a file is refused: %#', (text, code, words) => expect(() => read(text)).toThrow(failure(code, words)));
