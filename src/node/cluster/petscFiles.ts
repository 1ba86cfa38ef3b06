// PETSc's binary files, which are big-endian. A matrix is its class, rows, columns and count of entries, then each
// row's length, all columns and all values. A vector is its class, its length and its values.
import { createReadStream } from 'node:fs';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { endianness } from 'node:os';
import type { CsrMatrix } from '../../backend/krylov.js';
import { ranges } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { checkLimit } from '../../core/limits.js';

const [MATRIX_CLASS, VECTOR_CLASS] = [1211216, 1211214];
const ROWS_A_READ = 2 ** 14;

/** In place. */
function swapped(array: Int32Array | Float64Array): Buffer {
  const bytes = Buffer.from(array.buffer, array.byteOffset, array.byteLength);
  return endianness() === 'BE' ? bytes : array instanceof Int32Array ? bytes.swap32() : bytes.swap64();
}

async function writeAt(file: FileHandle, bytes: Uint8Array, position: number): Promise<void> {
  for (let done = 0; done < bytes.length; )
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
}

async function readAt<T extends Int32Array | Float64Array>(
  file: FileHandle,
  path: string,
  array: T,
  position: number,
): Promise<T> {
  const bytes = new Uint8Array(array.buffer);
  for (let done = 0; done < bytes.length; ) {
    const { bytesRead } = await file.read(bytes, done, bytes.length - done, position + done);
    if (bytesRead === 0) throw new MeshfreeError('truncated-file', `${path} is truncated.`, { value: path });
    done += bytesRead;
  }
  swapped(array);
  return array;
}

function checkHeader(path: string, header: Int32Array, expected: number[]): void {
  if (expected.every((value, k) => header[k] === value)) return;
  throw new MeshfreeError(
    'invalid-file',
    `${path} is not a PETSc file for the ${expected[1]} unknowns of this problem.`,
    { value: path },
  );
}

async function using<T>(path: string, flags: string, work: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path, flags);
  return work(file).finally(() => file.close());
}

/** The values wait in a second file until the columns are complete. The blocks' arrays are spoilt. Returns the count of entries. */
export function writeMatrix(path: string, rows: number, blocks: AsyncIterable<CsrMatrix>): Promise<number> {
  const spill = `${path}.values`;
  return using(path, 'w', async (file) => {
    let [row, entries] = [0, 0];
    await using(spill, 'w', async (waiting) => {
      for await (const { rowStart, columnIndex, values } of blocks) {
        checkLimit('matrix entries', entries + values.length, 'matrixEntries');
        await writeAt(file, swapped(rowStart.slice(1).map((end, k) => end - rowStart[k])), 16 + 4 * row);
        await writeAt(file, swapped(columnIndex), 16 + 4 * (rows + entries));
        await writeAt(waiting, swapped(values), 8 * entries);
        row += rowStart.length - 1;
        entries += values.length;
      }
    });
    let position = 16 + 4 * (rows + entries);
    for await (const chunk of createReadStream(spill, { highWaterMark: 2 ** 22 })) {
      await writeAt(file, chunk, position);
      position += chunk.length;
    }
    await writeAt(file, swapped(Int32Array.of(MATRIX_CLASS, rows, rows, entries)), 0);
    return entries;
  }).finally(() => rm(spill, { force: true }));
}

/** Calls `visit` with each block of rows, and the first of them. */
export function readMatrix(
  path: string,
  rows: number,
  visit: (block: CsrMatrix, first: number) => void,
): Promise<void> {
  return using(path, 'r', async (file) => {
    const header = await readAt(file, path, new Int32Array(4), 0);
    checkHeader(path, header, [MATRIX_CLASS, rows, rows]);
    if ((await file.stat()).size < 16 + 4 * rows + 12 * header[3])
      throw new MeshfreeError('truncated-file', `${path} is truncated.`, { value: path });
    let entries = 0;
    for (const [first, last] of ranges(rows, ROWS_A_READ)) {
      const rowStart = new Int32Array(last - first + 1);
      for (const [k, length] of (
        await readAt(file, path, new Int32Array(last - first), 16 + 4 * first)
      ).entries())
        rowStart[k + 1] = rowStart[k] + length;
      const count = rowStart[last - first];
      if (entries + count > header[3] || rowStart.some((start, k) => start < rowStart[k - 1]))
        throw new MeshfreeError('invalid-file', `${path} is damaged.`, { value: path });
      const columnIndex = await readAt(file, path, new Int32Array(count), 16 + 4 * (rows + entries));
      const values = await readAt(
        file,
        path,
        new Float64Array(count),
        16 + 4 * (rows + header[3]) + 8 * entries,
      );
      visit({ rows: last - first, columns: rows, rowStart, columnIndex, values }, first);
      entries += count;
    }
  });
}

export function vectorBytes(values: Float64Array): Uint8Array {
  return Buffer.concat([swapped(Int32Array.of(VECTOR_CLASS, values.length)), swapped(values.slice())]);
}

export function readVector(path: string, length: number): Promise<Float64Array> {
  return using(path, 'r', async (file) => {
    checkHeader(path, await readAt(file, path, new Int32Array(2), 0), [VECTOR_CLASS, length]);
    return readAt(file, path, new Float64Array(length), 8);
  });
}
