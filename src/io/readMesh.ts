import { checkKeys, checkPositive, invalid } from '../core/validate.js';
import type { Domain } from '../geometry/domain.js';
import { Solid } from '../geometry/solid.js';
import { parseStl } from './stl.js';

export interface MeshOptions {
  /** Vertices closer than this are one. The default is a millionth of the bounding box's diagonal. */
  weldTolerance?: number;
}

export function asBytes(name: string, data: unknown): Uint8Array {
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  throw invalid(name, "a file's contents as a Uint8Array or an ArrayBuffer", data);
}

/** The solid that a closed STL file, binary or text, encloses. */
export function readMesh(bytes: Uint8Array | ArrayBuffer, options: MeshOptions = {}): Domain {
  checkKeys('the options of readMesh', options, ['weldTolerance']);
  const { weldTolerance } = options;
  if (weldTolerance !== undefined) checkPositive('weldTolerance', weldTolerance);
  return Solid.fromCorners(parseStl(asBytes('The argument of readMesh', bytes)), weldTolerance);
}
