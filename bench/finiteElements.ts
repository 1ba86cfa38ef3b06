// The finite-element peer, for −Δu = source in a part.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Domain } from 'meshfree-gpu';
import { runPython } from '../tools/python.js';

export interface ElementJob {
  source?: number;
  /** In place of a source. Values are then displacements, interleaved, and the rest of the boundary is free. */
  solid?: { young: number; poisson: number; force: number[] };
  order: 1 | 2;
  /** About how many tetrahedra there are at least. */
  cells: number;
  /** u is zero on this face and the rest is insulated. The default is zero on all. */
  face?: string;
  optimise?: boolean;
  points?: ArrayLike<number>;
  wantsMesh?: boolean;
}

export interface ElementResult {
  unknowns: number;
  /** At the job's points. */
  values: number[];
  mesh: { vertices: number[]; cells: number[]; values: number[] };
}

/** The peer is given the same welded triangles as the library holds, which are no part of its public face. */
interface Welded extends Domain {
  mesh: { vertices: Float64Array; triangles: Int32Array };
  meshFaces: { triangles: number[] }[];
}

export function finiteElements(
  part: Domain,
  { cells, face, points = [], ...job }: ElementJob,
): ElementResult {
  const { mesh, meshFaces, faces, volume } = part as Welded;
  const marks = new Array<number>(mesh.triangles.length / 3).fill(Number(face !== undefined));
  for (const triangle of face === undefined ? [] : meshFaces[faces.indexOf(face)].triangles)
    marks[triangle] = 0;
  const folder = mkdtempSync(join(tmpdir(), 'meshfree-'));
  try {
    const file = join(folder, 'job.json');
    writeFileSync(
      file,
      JSON.stringify({
        ...job,
        vertices: [...mesh.vertices],
        triangles: [...mesh.triangles],
        marks,
        values: [0, null],
        volume: volume / cells,
        points: Array.from(points),
      }),
    );
    return runPython(['bench/peers/fem.py', file]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
