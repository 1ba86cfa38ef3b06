import { asBytes, checkKeys, checkPositive } from '../core/validate.js';
import type { Domain } from '../geometry/domain.js';
import { Solid } from '../geometry/solid.js';
import { parseStl } from './stl.js';

export interface MeshOptions {
  /** Vertices closer than this are one. The default is a millionth of the bounding box's diagonal. */
  weldTolerance?: number;
}

/** The solid that a closed STL file, binary or text, encloses. */
export function readMesh(bytes: Uint8Array | ArrayBuffer, options: MeshOptions = {}): Domain {
  checkKeys('the options of readMesh', options, ['weldTolerance']);
  const { weldTolerance } = options;
  if (weldTolerance !== undefined) checkPositive('weldTolerance', weldTolerance);
  return Solid.fromCorners(parseStl(asBytes('The argument of readMesh', bytes)), weldTolerance);
}
