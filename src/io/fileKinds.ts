// What every reader checks first: the size of a file, and that it is not of a kind that people mistake for ours.
import { MeshfreeError } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import { asBytes } from '../core/validate.js';

/** How each begins, one character a byte. */
const FOREIGN_KINDS: [start: string, description: string][] = [
  ['\x1f\x8b\x08', 'compressed with gzip. Unpack it first'],
  ['PK\x03\x04', 'a zip archive, as .xlsx, .ods and .3mf files are. Unpack it, or export it as CSV or STL'],
  ['\xd0\xcf\x11\xe0', 'an .xls workbook or a CAD document. Export it as CSV or STL'],
  ['ISO-10303-21', 'a STEP model. Export it as STL'],
  ['glTF', 'a glTF scene. Export it as STL'],
  ['MATLAB ', 'a MAT-file. Export it as CSV or Matrix Market'],
  ['MESHFREE', 'a saved field or run, which loadField or evolve opens'],
  ['%PDF-', 'a PDF document'],
  ['\xff\xfe\0\0', 'in UTF-32. Save it as UTF-8'],
  ['\0\0\xfe\xff', 'in UTF-32. Save it as UTF-8'],
  ['version https://git-lfs', 'only a Git LFS pointer. Fetch the file itself with git lfs pull'],
  ['<!DOCTYPE html', 'a web page. Download the file itself'],
  ['<!doctype html', 'a web page. Download the file itself'],
  ['<?xml', 'XML, which is not read'],
];

/** `reader` names the call in messages. */
export function fileBytes(reader: string, file: unknown): Uint8Array {
  const bytes = asBytes(`The argument of ${reader}`, file);
  checkLimit('bytes of a file', bytes.length, 'fileBytes');
  if (bytes.length === 0) throw new MeshfreeError('truncated-file', 'The file is empty.', { value: 0 });
  return bytes;
}

export function refuseForeign(bytes: Uint8Array): void {
  const start = String.fromCharCode(...bytes.subarray(0, 32));
  const kind = FOREIGN_KINDS.find(([mark]) => start.startsWith(mark));
  if (kind) throw new MeshfreeError('invalid-file', `The file is ${kind[1]}.`, { value: kind[0] });
}
