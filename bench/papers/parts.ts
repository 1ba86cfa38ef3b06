// Parts for the experiments, as surfaces that both the library and the finite-element peer can read.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { type Domain, type Nodes, nodesFrom, readMesh } from 'meshfree-gpu';

type Point = number[];

export function partFrom(faces: Point[][]): Domain {
  const lines = faces.flatMap((face) => [
    ...face.map((point) => `v ${point.join(' ')}`),
    `f ${face.map((_, k) => k - face.length).join(' ')}`,
  ]);
  return readMesh(new TextEncoder().encode(lines.join('\n')));
}

/** An 80 × 50 × 50 angle, 10 thick, with two holes of radius 10 in its foot. */
export function bracket(): Domain {
  const [faces, steps]: [Point[][], number] = [[], 6];
  const strip = (at: (k: number) => Point[], count: number): void => {
    for (let k = 0; k < count; k++) faces.push([...at(k), ...at(k + 1).reverse()]);
  };
  for (const centre of [20, 60]) {
    const onSquare = (k: number): Point => {
      const along = (40 * (k % steps)) / steps - 20;
      return [
        [along, -20],
        [20, along],
        [-along, 20],
        [-20, -along],
      ][Math.floor(k / steps) % 4];
    };
    const rim = (k: number, z: number): Point => [centre + onSquare(k)[0], 20 + onSquare(k)[1], z];
    const hole = (k: number, z: number): Point => {
      const angle = (2 * Math.PI * k) / (4 * steps) - 0.75 * Math.PI;
      return [centre + 10 * Math.cos(angle), 20 + 10 * Math.sin(angle), z];
    };
    for (const z of [0, 10]) strip((k) => [rim(k, z), hole(k, z)], 4 * steps);
    strip((k) => [hole(k, 0), hole(k, 10)], 4 * steps);
  }
  const upright = [
    [40, 0],
    [50, 0],
    [50, 50],
    [40, 50],
    [40, 10],
  ];
  const sections = [
    [
      [0, 0],
      [0, 10],
    ],
    ...upright.slice(1).map((corner, k) => [upright[k], corner]),
  ];
  for (const section of sections)
    strip((k) => section.map((corner) => [(40 * k) / steps, ...corner]), 2 * steps);
  for (const x of [0, 80]) {
    strip((k) => [0, 10].map((z) => [x, (40 * k) / steps, z]), steps);
    faces.push(upright.map((corner) => [x, ...corner]));
  }
  return partFrom(faces);
}

/** A cube's faces, each in side² squares, blown up to the unit sphere. */
export function facetedBall(side: number): Domain {
  const at = (face: number, i: number, j: number): Point => {
    const onCube = [face & 1 ? 1 : -1, ...[i, j].map((k) => Math.tan((Math.PI / 2) * (k / side - 0.5)))];
    return onCube.map((_, axis) => onCube[(axis + (face >> 1)) % 3] / Math.hypot(...onCube));
  };
  return partFrom(
    Array.from({ length: 6 * side * side }, (_, k) => {
      const [face, i, j] = [k % 6, Math.floor(k / 6) % side, Math.floor(k / 6 / side)];
      return [at(face, i, j), at(face, i + 1, j), at(face, i + 1, j + 1), at(face, i, j + 1)];
    }),
  );
}

/** The Stanford bunny, scaled into the unit cube. */
export function bunny(): Domain {
  const { positions, cells } = createRequire(import.meta.url)('bunny') as {
    positions: Point[];
    cells: number[][];
  };
  const lower = [0, 1, 2].map((axis) => Math.min(...positions.map((point) => point[axis])));
  const size = Math.max(...positions.flatMap((point) => point.map((x, axis) => x - lower[axis])));
  return partFrom(
    cells.map((cell) => cell.map((vertex) => positions[vertex].map((x, axis) => (x - lower[axis]) / size))),
  );
}

function publicFile(...path: string[]): Buffer {
  if (!process.env.MESHFREE_DATA)
    throw new Error('Set MESHFREE_DATA to the folder of public files; docs/development.md lists them.');
  return readFileSync(join(process.env.MESHFREE_DATA, ...path));
}

export function publicPart(name: string): Domain {
  return readMesh(publicFile('meshes', name));
}

/** Womersley and Sloan's sets. */
export function maximalDeterminant(count: number): Nodes {
  const [, ...lines] = publicFile('sphere', `md${String(count).padStart(5, '0')}.csv`)
    .toString()
    .trim()
    .split('\n');
  return nodesFrom({ dimension: 3, interior: lines.flatMap((line) => line.split(',', 3).map(Number)) });
}
