import { access, constants, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { MeshfreeError, messageOf } from '../core/errors.js';

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  ENOSPC: 'the disk is full',
};

export function accessError(action: string, path: string, cause: unknown): MeshfreeError {
  const reason = REASONS[(cause as NodeJS.ErrnoException).code ?? ''] ?? messageOf(cause);
  return new MeshfreeError('file-access', `Cannot ${action} ${path}: ${reason}.`, { value: path, cause });
}

export function readInput(path: string): Promise<Uint8Array> {
  return readFile(path).catch((cause: unknown) => {
    throw accessError('read', path, cause);
  });
}

/** Before the work, so that no result is lost to a mistyped path. */
export async function checkOutput(path: string, input: string): Promise<void> {
  if (resolve(path) === resolve(input)) throw accessError('write', path, new Error('it is the input'));
  try {
    await access(dirname(path), constants.W_OK);
  } catch (cause) {
    throw accessError('write', path, cause);
  }
  if ((await stat(path).catch(() => undefined))?.isDirectory())
    throw accessError('write', path, { code: 'EISDIR' });
}

/** An interrupted write leaves the old file whole. */
export async function writeOutput(path: string, bytes: Uint8Array): Promise<void> {
  const temporary = `${path}.${process.pid}.part`;
  try {
    await writeFile(temporary, bytes);
    await rename(temporary, path);
  } catch (cause) {
    await rm(temporary, { force: true });
    throw accessError('write', path, cause);
  }
}
