import { checkKeys, checkPositive, invalid } from '../core/validate.js';
import type { Domain } from '../geometry/domain.js';
import { Solid } from '../geometry/solid.js';
import { fileBytes, refuseForeign } from './fileKinds.js';
import { parseObj } from './obj.js';
import { isOff, parseOff } from './off.js';
import { parsePly } from './ply.js';

import { hasBinaryLength, isBinaryStl, parseStl } from './stl.js';
import { startOf } from './text.js';

export interface MeshOptions {
  /** Vertices closer than this are one. The default is a millionth of the bounding box's diagonal. */
  weldTolerance?: number;
  /** In degrees: an edge that is sharper parts two faces. The default is 35. */
  featureAngle?: number;
}

export interface Part extends Domain {
  /** For drawing: nine coordinates a triangle, anticlockwise from outside, and each one's index in `faces`, or −1 if it has no area. */
  triangles(): { corners: Float64Array; faceOf: Int32Array };
}

/** The format is told from the contents. */
function parseCorners(bytes: Uint8Array): Float64Array {
  // The header of a binary STL may begin with anything.
  if (hasBinaryLength(bytes)) return parseStl(bytes);
  refuseForeign(bytes);
  const start = startOf(bytes, 512);
  if (/^\s*ply\s+(format|comment|obj_info)\s/i.test(start)) return parsePly(bytes).corners();
  if (/^\s*\w*OFF\s+BINARY/.test(start)) return parseOff(bytes).corners();
  if (isBinaryStl(bytes) || /^\s*solid/i.test(start)) return parseStl(bytes);
  return (isOff(bytes) ? parseOff(bytes) : parseObj(bytes))?.corners() ?? parseStl(bytes);
}

/** The solid that a closed STL, OBJ, PLY or OFF file encloses. */
export function readMesh(bytes: Uint8Array | ArrayBuffer, options: MeshOptions = {}): Part {
  checkKeys('the options of readMesh', options, ['weldTolerance', 'featureAngle']);
  const { weldTolerance, featureAngle } = options;
  if (weldTolerance !== undefined) checkPositive('weldTolerance', weldTolerance);
  if (featureAngle !== undefined && !(checkPositive('featureAngle', featureAngle) < 90))
    throw invalid('featureAngle', 'below 90 degrees', featureAngle);
  return Solid.fromCorners(parseCorners(fileBytes('readMesh', bytes)), weldTolerance, featureAngle);
}
