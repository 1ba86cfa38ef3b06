import { asBytes, checkKeys, checkPositive, invalid } from '../core/validate.js';
import type { Domain } from '../geometry/domain.js';
import { Solid } from '../geometry/solid.js';
import { parseObj } from './obj.js';
import { OFF_KEYWORD, parseOff } from './off.js';
import { parsePly } from './ply.js';
import { cornersOfPolygons } from './polygons.js';
import { isBinaryStl, parseStl } from './stl.js';
import { decodeText } from './text.js';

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
  const start = decodeText(bytes.subarray(0, 512));
  if (/^\s*ply\s*[\r\n]\s*(format|comment|obj_info)\s/i.test(start))
    return cornersOfPolygons(parsePly(bytes), 'PLY');
  if (isBinaryStl(bytes) || /^\s*solid/i.test(start)) return parseStl(bytes);
  const text = decodeText(bytes);
  if (OFF_KEYWORD.test(/^[ \t]*([^#\s].*)/m.exec(text)?.[1] ?? ''))
    return cornersOfPolygons(parseOff(text), 'OFF');
  return /^[ \t]*v[ \t]/im.test(text) ? cornersOfPolygons(parseObj(text), 'OBJ') : parseStl(bytes);
}

/** The solid that a closed STL, OBJ, PLY or OFF file encloses. */
export function readMesh(bytes: Uint8Array | ArrayBuffer, options: MeshOptions = {}): Part {
  checkKeys('the options of readMesh', options, ['weldTolerance', 'featureAngle']);
  const { weldTolerance, featureAngle } = options;
  if (weldTolerance !== undefined) checkPositive('weldTolerance', weldTolerance);
  if (featureAngle !== undefined && !(checkPositive('featureAngle', featureAngle) < 90))
    throw invalid('featureAngle', 'below 90 degrees', featureAngle);
  return Solid.fromCorners(
    parseCorners(asBytes('The argument of readMesh', bytes)),
    weldTolerance,
    featureAngle,
  );
}
