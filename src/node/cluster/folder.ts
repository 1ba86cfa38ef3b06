// The files of a problem that is assembled for a cluster.
import { join } from 'node:path';
import { checkShape, damagedError, readArchive, writeArchive } from '../../core/archive.js';
import { MeshfreeError } from '../../core/errors.js';
import { checkInteger, invalid } from '../../core/validate.js';
import type { Region, RegionRecord } from '../../geometry/domain.js';

import { restoreRegion } from '../../geometry/restoreRegion.js';
import type { BlockedSystem } from '../../pde/rowBlocks.js';
import { accessError, readInput, writeOutput } from '../files.js';

/** Its own and its ghosts', with room to spare. */
const MOST_ROWS_A_NODE = 64;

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
  return writeOutput(pathsIn(folder).description, writeArchive({ kind: 'cluster', ...description }));
}

export async function readDescription(
  folder: string,
): Promise<Omit<Description, 'region'> & { region: Region }> {
  const path = pathsIn(folder).description;
  const description = readArchive(await readInput(path), 'problem') as Description & {
    kind: string;
  };
  if (description?.kind !== 'cluster')
    throw new MeshfreeError('invalid-file', `${path} does not describe an assembled problem.`, {
      value: path,
    });
  checkShape(
    description,
    { nodes: { points: 'f64', interiorCount: 'number' }, given: 'f64', warnings: ['string'] },
    'problem',
  );
  try {
    const { nodes, rows, unknownOf, given } = description;
    const count = checkInteger(
      'The count of nodes',
      nodes.points.length / checkInteger('dimension', nodes.dimension, 1, 3),
      given.length,
      given.length,
    );
    checkInteger('rows', rows, 1, MOST_ROWS_A_NODE * count);
    checkInteger('stencilSize', description.stencilSize, 1);
    checkInteger('degree', description.degree, 0, 20);
    for (let node = 0; node < count; node++) checkInteger('An unknown', unknownOf[node], -1, rows - 1);
    return { ...description, region: restoreRegion(description.region) };
  } catch (cause) {
    throw damagedError(cause, 'problem');
  }
}
