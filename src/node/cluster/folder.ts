// The files of a problem that is assembled for a cluster.
import { join } from 'node:path';
import { readArchive, writeArchive } from '../../core/archive.js';
import { MeshfreeError } from '../../core/errors.js';
import { invalid } from '../../core/validate.js';
import type { RegionRecord } from '../../geometry/domain.js';
import type { BlockedSystem } from '../../pde/rowBlocks.js';
import { accessError, readInput, writeOutput } from '../files.js';

const VERSION = 1;

export const FILES = {
  description: 'problem.meshfree',
  matrix: 'matrix.petsc',
  rhs: 'rhs.petsc',
  script: 'solve.py',
  solution: 'solution.petsc',
  outcome: 'solution.json',
  log: 'solve.log',
};

/** What turns a solution back into a field. It is written last, so a folder that has it is complete. */
export interface Description
  extends Pick<BlockedSystem, 'nodes' | 'rows' | 'unknownOf' | 'given' | 'warnings'> {
  region: RegionRecord;
  stencilSize: number;
  /** Of the field's patches. */
  degree: number;
}

export function pathsIn(folder: string): typeof FILES {
  if (typeof folder !== 'string' || folder === '') throw invalid('folder', 'the path of a folder', folder);
  return Object.fromEntries(
    Object.entries(FILES).map(([key, name]) => [key, join(folder, name)]),
  ) as typeof FILES;
}

/** Turns a failure of the file system into our own error. */
export function withFiles<T>(action: string, path: string, work: Promise<T>): Promise<T> {
  return work.catch((cause: NodeJS.ErrnoException) => {
    throw cause?.syscall ? accessError(action, cause.path ?? path, cause) : cause;
  });
}

export function writeDescription(folder: string, description: Description): Promise<void> {
  return writeOutput(pathsIn(folder).description, writeArchive(VERSION, { kind: 'cluster', ...description }));
}

export async function readDescription(folder: string): Promise<Description> {
  const path = pathsIn(folder).description;
  const description = readArchive(await readInput(path), VERSION, 'problem') as Description & {
    kind: string;
  };
  if (description?.kind === 'cluster') return description;
  throw new MeshfreeError('invalid-file', `${path} does not describe an assembled problem.`, { value: path });
}
