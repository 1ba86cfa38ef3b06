import { formatCount, formatPoint } from '../core/format.js';
import { cornersOf } from '../geometry/boundaryParts.js';
import { boundsOf, diagonalOf } from '../geometry/domain.js';
import { lengthOf } from '../geometry/vector.js';
import { type Command, UsageError } from './arguments.js';
import { MESH_FLAGS, readPart } from './meshFlags.js';
import { printRows, short } from './output.js';

export const infoCommand: Command = {
  usage: 'info PART [flags]',
  summary: 'Describes a closed STL, OBJ, PLY or OFF part, and lists its faces.',
  example: 'info part.stl',
  flags: { ...MESH_FLAGS, json: { help: 'print it as JSON' } },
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
    if (input.isSet('json')) return console.log(JSON.stringify(summary, null, 2));
    // Rounding in the file would otherwise show as 1e-17.
    const shown = (point: readonly number[], size = diagonalOf(part)): string =>
      formatPoint(point.map((x) => (Math.abs(x) < 1e-6 * size ? 0 : Number(x.toPrecision(5)))));
    printRows({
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
