import { randomUUID } from 'node:crypto';
import { access, constants, open, readlink, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { MeshfreeError, messageOf } from '../core/errors.js';
import { checkLimit, LIMITS } from '../core/limits.js';

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'a part of its path is not a folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  ENOSPC: 'the disk is full',
  EFBIG: 'it would be larger than the system allows',
};
const BYTES_A_READ = 2 ** 24;

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? '';

export function accessError(action: string, path: string, cause: unknown): MeshfreeError {
  const reason = REASONS[codeOf(cause)] ?? messageOf(cause);
  return new MeshfreeError('file-access', `Cannot ${action} ${path}: ${reason}.`, { value: path, cause });
}

const checkSize = (path: string, size: number): void => checkLimit(`bytes of ${path}`, size, 'fileBytes');

/** A pipe does not know its size, so that is checked as it is read too. */
async function readWithinLimit(path: string): Promise<Buffer> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    checkSize(path, size);
    let bytes = Buffer.allocUnsafe(size + 2 ** 16);
    for (let length = 0; ; ) {
      if (length === bytes.length) bytes = Buffer.concat([bytes], Math.min(2 * length, LIMITS.fileBytes + 1));
      const { bytesRead } = await file.read(bytes, length, Math.min(BYTES_A_READ, bytes.length - length));
      if (bytesRead === 0) return bytes.subarray(0, length);
      length += bytesRead;
      checkSize(path, length);
    }
  } finally {
    await file.close();
  }
}

function unpack(path: string, bytes: Buffer): Uint8Array {
  try {
    return gunzipSync(bytes, { maxOutputLength: LIMITS.fileBytes });
  } catch (cause) {
    if (codeOf(cause) === 'ERR_BUFFER_TOO_LARGE')
      checkLimit(`or more bytes in ${path}`, LIMITS.fileBytes + 1, 'fileBytes');
    const code = codeOf(cause) === 'Z_BUF_ERROR' ? 'truncated-file' : 'invalid-file';
    throw new MeshfreeError(code, `Cannot unpack ${path}: ${messageOf(cause)}.`, { value: path, cause });
  }
}

/** A file that is compressed with gzip, as Matrix Market's own are, is unpacked. */
export async function readInput(path: string): Promise<Uint8Array> {
  const bytes = await readWithinLimit(path).catch((cause: unknown) => {
    throw cause instanceof MeshfreeError ? cause : accessError('read', path, cause);
  });
  return bytes[0] === 0x1f && bytes[1] === 0x8b && bytes[2] === 8 ? unpack(path, bytes) : bytes;
}

const statOf = (path: string) => stat(path, { bigint: true }).catch(() => undefined);

/** Where a link leads, even if nothing is there yet. */
const targetOf = (path: string): Promise<string> =>
  realpath(path).catch(async () => resolve(dirname(path), await readlink(path).catch(() => resolve(path))));

/** Before the work, so that no result is lost to a mistyped path. */
export async function checkOutput(path: string, input: string): Promise<void> {
  const [own, other] = [await statOf(path), await statOf(input)];
  if (own?.isFile() && own.dev === other?.dev && own.ino === other.ino)
    throw accessError('write', path, new Error('it is the input'));
  if (own?.isDirectory() || /(^|[\\/])$/.test(path)) throw accessError('write', path, { code: 'EISDIR' });
  try {
    if (own) await access(path, constants.W_OK);
    if (!own || own.isFile()) await access(`${dirname(await targetOf(path))}/`, constants.W_OK);
  } catch (cause) {
    throw accessError('write', path, cause);
  }
}

async function replace(target: string, bytes: Uint8Array, mode: number | undefined): Promise<void> {
  const temporary = join(dirname(target), `.meshfree-${randomUUID()}.part`);
  const file = await open(temporary, 'wx', mode);
  try {
    try {
      await file.writeFile(bytes);
      // Some file systems have no permissions.
      if (mode !== undefined) await file.chmod(mode).catch(() => {});
      // Otherwise a power cut may leave the new name on an empty file.
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, target);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

/** An interrupted write leaves the old file whole. A link stays a link, and a pipe or a device is only written to. */
export async function writeOutput(path: string, bytes: Uint8Array): Promise<void> {
  try {
    const old = await statOf(path);
    if (old && !old.isFile()) await writeFile(path, bytes);
    else await replace(await targetOf(path), bytes, old && Number(old.mode) & 0o777);
  } catch (cause) {
    throw accessError('write', path, cause);
  }
}
