import type { PolygonMesh } from './polygons.js';
import { Records } from './records.js';

/** Wavefront OBJ. Only vertices and faces are read. */
export function parseObj(text: string): PolygonMesh {
  const records = new Records(text, 'OBJ', '#');
  const mesh: PolygonMesh = { vertices: [], faces: [] };
  for (let words = records.next(); words; words = records.next()) {
    while (words[words.length - 1] === '\\')
      words = [...words.slice(0, -1), ...records.require('the rest of the line')];
    const [keyword, ...rest] = words;
    if (/^v$/i.test(keyword))
      mesh.vertices.push(...[0, 1, 2].map((axis) => records.number(rest[axis], 'a coordinate')));
    if (!/^f$/i.test(keyword)) continue;
    if (rest.length < 3) records.fail('has a face with fewer than three vertices');
    mesh.faces.push(
      rest.map((corner) => {
        const index = records.number(corner.split('/')[0], "a vertex's number");
        return index < 0 ? mesh.vertices.length / 3 + index : index - 1;
      }),
    );
  }
  return mesh;
}
