import { formatCount, formatPoint } from '../core/format.js';
import { cornersOf } from '../geometry/boundaryParts.js';
import { boundsOf, diagonalOf } from '../geometry/domain.js';
import { lengthOf } from '../geometry/vector.js';
import { type Command, UsageError } from './arguments.js';
import { MESH_FLAGS, readPart } from './meshFlags.js';
import { printReport, short } from './output.js';

/** Far from the origin, the first digits are all the same. */
const extraDigits = (x: number, size: number): number =>
  Math.max(0, Math.ceil(Math.log10(Math.abs(x) / size)));

export const infoCommand: Command = {
  usage: 'info PART [flags]',
  summary: 'Describes a closed STL, OBJ, PLY or OFF part, and lists its faces.',
  example: 'info part.stl',
  flags: MESH_FLAGS,
  async run(input) {
    if (input.positionals.length !== 1) throw new UsageError('info takes one mesh file.');
    const [path] = input.positionals;
    const part = await readPart(path, input);
    const { lower, upper, volume } = part;
    const faces = part.meshFaces.map(({ triangles, area, centre, meanNormal }, index) => ({
      name: part.faces[index],
      area,
      triangles: triangles.length,
      centre,
      normal: lengthOf(meanNormal) > 1 - 1e-6 ? meanNormal : null,
      ...boundsOf(
        triangles.flatMap((triangle) => cornersOf(part.mesh, triangle).flat()),
        3,
      ),
    }));
    const summary = {
      part: path,
      triangles: part.facing.length,
      volume,
      area: faces.reduce((sum, { area }) => sum + area, 0),
      lower,
      upper,
      faces,
    };

    // Rounding in the file would otherwise show as 1e-17.
    const shown = (point: readonly number[], size = diagonalOf(part)): string =>
      formatPoint(
        point.map((x) => (Math.abs(x) < 1e-6 * size ? 0 : Number(x.toPrecision(5 + extraDigits(x, size))))),
      );
    printReport(input, summary, {
      Part: `${path}, ${formatCount(summary.triangles)} triangles, ${formatCount(faces.length)} faces`,
      Size: `from ${shown(lower)} to ${shown(upper)}; volume ${short(volume)}, area ${short(summary.area)}`,
      ...Object.fromEntries(
        faces.map((face) => [
          face.name,
          `area ${short(face.area)}, ${face.normal ? `flat, facing ${shown(face.normal, 1)}` : 'curved'}, from ${shown(face.lower)} to ${shown(face.upper)}`,
        ]),
      ),
    });
  },
};
