// Parts of a boundary, chosen by name or by a test of the coordinates.
import { MeshfreeError } from '../core/errors.js';
import { describe } from '../core/format.js';
import { type PointFunction, withArity } from '../core/sample.js';
import { invalid } from '../core/validate.js';
import type { Region, Vector3 } from '../geometry/domain.js';

/** A name also stands for all that begin with it and a dot, and 'holes' for every hole. */
export type Where = PointFunction<boolean> | string | readonly string[];

/** `faces` is called only if names are asked for. */
export type Selection = (point: Vector3, faces: () => readonly string[]) => boolean;

const MOST_NAMES_SHOWN = 12;

function facesNamed(label: string, name: unknown, { faces }: Region): string[] {
  if (typeof name !== 'string')
    throw invalid(label, "a function of the coordinates, a face's name or a list of names", name);
  const found = faces.filter(
    (face) => face === name || face.startsWith(`${name}.`) || (name === 'holes' && /^hole\d/.test(face)),
  );
  if (found.length > 0) return found;
  const names =
    faces.length > MOST_NAMES_SHOWN
      ? [...faces.slice(0, MOST_NAMES_SHOWN - 2), '…', faces[faces.length - 1]]
      : faces;
  throw new MeshfreeError(
    'invalid-argument',
    `${label} names the face ${describe(name)}, but the domain's faces are: ${names.join(', ')}.`,
    { value: name },
  );
}

export function checkWhere(label: string, where: unknown, region: Region): Selection {
  if (where === undefined) return () => true;
  if (typeof where === 'function') {
    const test = withArity(where as PointFunction<boolean>, region.dimension);
    return ([x, y, z]) => Boolean(test(x, y, z));
  }
  const chosen = new Set(
    (Array.isArray(where) ? where : [where]).flatMap((name) => facesNamed(label, name, region)),
  );
  return (_, faces) => faces().some((face) => chosen.has(face));
}
