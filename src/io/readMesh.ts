import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { checkKeys, checkPositive, invalid } from '../core/validate.js';
import { boundsOf, type Domain, diagonalOf } from '../geometry/domain.js';
import { withoutCollapsed } from '../geometry/meshTopology.js';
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
  /** What is doubtful about the file, such as coordinates that are too coarse for the part's size. */
  readonly warnings: string[];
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

/** Of the diagonal. Steps this coarse change a volume by a part in a thousand, and make flat faces rough. */
const COARSEST_STEP = 1e-4;

/** The step between f32 numbers at the part's place, if a binary file's coordinates show that they were rounded to it. */
function roundingOf(corners: Float64Array): number {
  if (!corners.every((x) => Math.fround(x) === x)) return 0;
  const step = 2 ** (Math.floor(Math.log2(largestMagnitude(corners))) - 23);
  return corners.some((x) => x % (4 * step) !== 0) ? step : 0;
}

/** The solid that a closed STL, OBJ, PLY or OFF file encloses. */
export function readMesh(bytes: Uint8Array | ArrayBuffer, options: MeshOptions = {}): Part {
  checkKeys('the options of readMesh', options, ['weldTolerance', 'featureAngle']);
  const { weldTolerance, featureAngle } = options;
  if (weldTolerance !== undefined) checkPositive('weldTolerance', weldTolerance);
  if (featureAngle !== undefined && !(checkPositive('featureAngle', featureAngle) < 90))
    throw invalid('featureAngle', 'below 90 degrees', featureAngle);
  const file = fileBytes('readMesh', bytes);
  const corners = withoutCollapsed(parseCorners(file));
  const step = isBinaryStl(file) ? roundingOf(corners) : 0;
  const isCoarse = step > 0 && step > COARSEST_STEP * diagonalOf(boundsOf(corners, 3));
  const warning = `The part lies so far from the origin that its file holds it only in steps of ${Number(step.toPrecision(2))}, which may have distorted it. Move it to the origin before exporting it, or export it as text.`;
  try {
    return Object.assign(Solid.fromCorners(corners, weldTolerance, featureAngle, step), {
      warnings: isCoarse ? [warning] : [],
    });
  } catch (error) {
    if (!(isCoarse && error instanceof MeshfreeError)) throw error;
    throw new MeshfreeError(error.code, `${warning} ${error.message}`, { value: error.value });
  }
}
