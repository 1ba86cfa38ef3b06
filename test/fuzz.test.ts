// Whatever a parser is given, it returns or throws a MeshfreeError. FUZZ_SCALE multiplies the counts of inputs.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readArchive, writeArchive } from '../src/core/archive.ts';
import { box, evolve, loadField, MeshfreeError, readMesh } from '../src/index.ts';
import { readFormula, readMatrixMarket, readTable } from '../src/io/index.ts';
import { encodeStl } from '../src/io/stl.ts';
import { vectorBytes } from '../src/node/cluster/petscFiles.ts';
import { assembleForCluster, readClusterSolution } from '../src/node/index.ts';
import { scratchFolder } from './support/command.ts';
import { CUBE, textStl } from './support/meshes.ts';
import { MOTIONS } from './support/motions.ts';
import { KINDS } from './support/savedKinds.ts';

const SCALE = Number(process.env.FUZZ_SCALE ?? 1);

/** Both outcomes must occur, or the inputs miss the parser. */
async function fuzz(inputs, count, parse) {
  const outcomes = new Set();
  const attempt = async (input) => {
    try {
      await parse(input);
      outcomes.add('read');
    } catch (error) {
      if (!(error instanceof MeshfreeError)) throw error;
      outcomes.add('refused');
    }
  };
  await fc.assert(fc.asyncProperty(inputs, attempt), {
    seed: 11,
    numRuns: count * SCALE,
    endOnFailure: true,
  });
  expect([...outcomes].sort()).toEqual(['read', 'refused']);
}

// biome-ignore format: a list
const WORDS = [
  '', '0', '1', '-1', '2', '0.5', '1,5', '1e308', '1e-320', '4294967296', '99999', 'nan', 'NA', '"', '\\', '#', '%', '/',
  '\n', '\r', '\0', ' ', '\t', ',', ';', '(', ')', '^', '\ufeff', 'é', '__proto__', 'list', 'f', 'v', 'end_header',
].map((word) => Buffer.from(word).toString('latin1'));

/** Edits of a text with one character a byte. */
const EDITS = [
  (text, at, other) => text.slice(0, at) + String.fromCharCode(other % 256) + text.slice(at + 1),
  (text, at, other) => text.slice(0, at) + WORDS[other % WORDS.length] + text.slice(at),
  (text, at, other) => text.slice(0, at) + text.slice(at).replace(/[\w.-]+/, WORDS[other % WORDS.length]),
  (text, at, other) => text.slice(0, at) + text.slice(at).replace(/\d+/, `${other % 9}`),
  (text, at, other) => text.slice(0, at) + text.slice(at + (other % 20)),
  (text, at, other) => text.slice(0, at) + text.slice(at).replace(/\n.*/, (line) => line.repeat(other % 3)),
  (text, at) => text.slice(0, at),
];
const anyPlace = fc.noBias(fc.nat());

const damaged = (...files) =>
  fc
    .tuple(
      fc.constantFrom(...files),
      fc.array(fc.tuple(fc.constantFrom(...EDITS), anyPlace, anyPlace), { maxLength: 4 }),
    )
    .map(([file, edits]) =>
      edits.reduce(
        (text, [edit, at, other]) => edit(text, at % (text.length + 1), other),
        Buffer.from(file).toString('latin1'),
      ),
    )
    .map((text) => Buffer.from(text, 'latin1'));

const POINTS = '0 0 0\n1 0 0\n1 1 0\n0 1 0\n0 0 1\n';
const FACES = '4 0 1 2 3\n3 0 1 4\n3 1 2 4\n3 2 3 4\n3 3 0 4\n';
const ply = (format) =>
  `ply\nformat ${format} 1.0\nelement vertex 5\nproperty char x\nproperty char y\nproperty char z\nelement face 5\nproperty list char char vertex_indices\nend_header\n`;

test('meshes', () =>
  fuzz(
    damaged(
      encodeStl(CUBE),
      textStl(CUBE),
      `OFF\n5 5 0\n${POINTS}${FACES}`,
      `${POINTS.replace(/^\d/gm, 'v $&')}f 1/1 2/1 3/1 4/1\nf 1 2 -1\nf 2 3 5\nf 3 4 5\nf 4 1 5\n`,
      ply('ascii') + POINTS + FACES,
      ply('binary_big_endian') + String.fromCharCode(...(POINTS + FACES).trim().split(/\s/).map(Number)),
    ),
    1000,
    (bytes) => {
      const part = readMesh(bytes);
      expect(part.volume > 0 && part.triangles().corners.every(Number.isFinite)).toBe(true);
    },
  ));

test('tables', () =>
  fuzz(
    damaged(
      'Survey\nx,y,"a, b"\nm,m,kg\n1.5,2,3\n4,NA,"6,000.5"\n',
      'sep=;\r\nid;x;y\r\n#1;1,5;2.000\r\n#2;3;4\r\n',
      '# x y\n1 2\n3 4\n',
      Buffer.from('\ufeffx\ty\n1\t2\n3\t\n', 'utf16le'),
    ),
    2500,
    (bytes) => {
      const table = readTable(bytes);
      for (const number of table.likelyOrder) expect(table.column(number).length).toBe(table.rows);
      expect(table.samples([1], [2]).data.points.every(Number.isFinite)).toBe(true);
    },
  ));

test('matrices', () =>
  fuzz(
    damaged(
      '%%MatrixMarket matrix coordinate real symmetric\n% a\n3 3 3\n1 1 1.5D0\n2 1 2\n2 1 3\n',
      '%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 3\n2 1\n',
      '%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n2\n3\n',
      '%%MatrixMarket vector coordinate real general\n3 1\n2 5\n',
      '2 2 1\n1 1 1\n',
    ),
    2500,
    (bytes) => {
      const { rows, columns, rowStart, columnIndex, values } = readMatrixMarket(bytes);
      expect(rowStart[rows]).toBe(values.length);
      expect(
        values.every(Number.isFinite) && columnIndex.every((column) => column >= 0 && column < columns),
      ).toBe(true);
    },
  ));

test('formulas', () =>
  fuzz(damaged('f(x, y) = -2x^2 + SIN(πy)/atan2(x, 1e-3)', '√(x² + y³)**-.5 × max(e, xy)'), 2500, (bytes) =>
    expect(readFormula(bytes.toString())(1, 2, 3)).toBeTypeOf('number'),
  ));

const VALUES = [
  undefined,
  null,
  0,
  -1,
  0.5,
  3,
  1e9,
  NaN,
  Infinity,
  'box',
  [],
  {},
  [1],
  Float64Array.of(1),
  true,
];

function placesIn(value) {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return [];
  return Object.keys(value).flatMap((key) => [[value, key], ...placesIn(value[key])]);
}

/** With a right checksum, as a faulty writer would leave it: one value is another, or an array is changed. */
const miswritten = (...files) =>
  fc
    .tuple(fc.constantFrom(...files), anyPlace, anyPlace, fc.constantFrom(...VALUES))
    .map(([bytes, place, at, value]) => {
      const contents = readArchive(bytes);
      const places = placesIn(contents);
      const [owner, key] = places[place % places.length];
      if (ArrayBuffer.isView(owner[key]) && typeof value === 'number')
        owner[key][at % owner[key].length] = value;
      else owner[key] = value;
      return writeArchive(contents);
    });

const fixture = (name) => readFileSync(`test/fixtures/version1/${name}`);

test('saved fields', () => {
  const files = Object.keys(KINDS).map((kind) => fixture(`${kind}.field`));
  files.push(readFileSync('test/fixtures/version2/formula.field'));
  return fuzz(fc.oneof(miswritten(...files), damaged(files[0])), 500, (bytes) => {
    const field = loadField(bytes);
    const { lower, upper } = field.domain;
    expect(field.at(...lower.map((x, axis) => 0.7 * x + 0.3 * upper[axis]))).toBeTypeOf('number');
  });
});

test('saved runs', () =>
  fuzz(miswritten(fixture('rk4.run'), fixture('bdf.run')), 100, async (resume) => {
    const run = await evolve(MOTIONS.front.problem, { resume });
    await run.advanceTo(0.11).finally(() => run.dispose());
  }));

const scratch = scratchFolder();

test("a cluster's folder", async () => {
  const problem = { domain: box([0], [1]), equation: { diffusion: 1 }, boundary: [{ value: 0 }] };
  const { rows } = await assembleForCluster(problem, scratch, { nodes: 12, degree: 2 });
  writeFileSync(join(scratch, 'solution.petsc'), vectorBytes(new Float64Array(rows)));
  const contentsOf = (name) => readFileSync(join(scratch, name));
  const inputs = [
    ...['matrix.petsc', 'rhs.petsc', 'solution.petsc'].map((name) =>
      fc.tuple(fc.constant(name), damaged(contentsOf(name))),
    ),
    fc.tuple(fc.constant('problem.meshfree'), miswritten(contentsOf('problem.meshfree'))),
  ];
  await fuzz(fc.oneof(...inputs), 200, async ([name, bytes]) => {
    const whole = contentsOf(name);
    writeFileSync(join(scratch, name), bytes);
    await readClusterSolution(scratch).finally(() => writeFileSync(join(scratch, name), whole));
  });
});
