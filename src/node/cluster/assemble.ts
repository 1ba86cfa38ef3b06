import { mkdir, readdir, rm } from 'node:fs/promises';
import type { CsrMatrix } from '../../backend/krylov.js';
import { MeshfreeError } from '../../core/errors.js';
import type { Problem } from '../../pde/model.js';
import { patchDegree } from '../../pde/nodalFields.js';
import { inRowBlocks, type RowBlockOptions } from '../../pde/rowBlocks.js';
import { writeOutput } from '../files.js';
import { FILES, pathsIn, withFiles, writeDescription } from './folder.js';
import { vectorBytes, writeMatrix } from './petscFiles.js';
import script from './solve.py?raw';

/** What `assembleForCluster` wrote. */
export interface AssemblyReport {
  nodes: number;
  /** Of the square matrix: one for each unknown, with the ghosts and without the nodes whose value is given. */
  rows: number;
  entries: number;
  warnings: string[];
  seconds: number;
}

/**
 * Writes the linear system of `solve` into a folder, in f64 and PETSc's binary format, without ever holding all of it.
 * It overwrites nothing, and removes its files if it fails or is cancelled. Otherwise they are the caller's to delete.
 */
export async function assembleForCluster(
  problem: Problem,
  folder: string,
  options: RowBlockOptions = {},
): Promise<AssemblyReport> {
  const [paths, start] = [pathsIn(folder), performance.now()];
  await withFiles('write', folder, mkdir(folder, { recursive: true }));
  const taken = (await withFiles('read', folder, readdir(folder))).find((name) =>
    Object.values(FILES).includes(name),
  );
  if (taken)
    throw new MeshfreeError(
      'file-access',
      `${folder} already holds ${taken}, which would be lost. Choose another folder, or empty this one.`,
      { value: folder },
    );
  const { region, nodes, method, rows, unknownOf, given, blocks, warnings } = await inRowBlocks(
    problem,
    options,
  );
  const rhs = new Float64Array(rows);
  async function* matrices(): AsyncGenerator<CsrMatrix> {
    let row = 0;
    for await (const block of blocks) {
      rhs.set(block.rhs, row);
      row += block.rhs.length;
      yield block.matrix;
    }
  }
  try {
    const entries = await withFiles('write', paths.matrix, writeMatrix(paths.matrix, rows, matrices()));
    const distinct = [...new Set(warnings)];
    await writeOutput(paths.rhs, vectorBytes(rhs));
    await writeOutput(paths.script, new TextEncoder().encode(script));
    await writeDescription(folder, {
      region: region.record(),
      nodes,
      rows,
      unknownOf,
      given,
      warnings: distinct,
      stencilSize: method.size,
      degree: patchDegree(method),
    });
    return {
      nodes: given.length,
      rows,
      entries,
      warnings: distinct,
      seconds: (performance.now() - start) / 1000,
    };
  } catch (error) {
    await Promise.allSettled(
      [paths.matrix, paths.rhs, paths.script].map((path) => rm(path, { force: true })),
    );
    throw error;
  }
}
