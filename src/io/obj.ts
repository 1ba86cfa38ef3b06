import { PolygonMesh } from './polygons.js';
import { Records } from './records.js';

/** Wavefront OBJ. Only vertices and faces are read. Undefined if the text has no vertex. */
export function parseObj(bytes: Uint8Array): PolygonMesh | undefined {
  const records = new Records(bytes, 'OBJ', '#');
  const mesh = new PolygonMesh('OBJ');
  for (let words = records.next(); words; words = records.next()) {
    const keyword = words[0].toLowerCase();
    if (keyword === 'surf') records.fail('has a free-form surface. Export it as polygons');
    if (keyword !== 'v' && keyword !== 'f') continue;
    while (words[words.length - 1].endsWith('\\')) {
      const last = (words.pop() as string).slice(0, -1);
      if (last) words.push(last);
      for (const word of records.require('the rest of the line')) words.push(word);
    }
    if (keyword === 'v') {
      // A fourth number is a weight for free-form surfaces, and later ones are colours.
      for (let k = 1; k <= 3; k++) mesh.vertices.push(records.number(words[k], 'a coordinate'));
      continue;
    }
    if (words.length < 4) records.fail('has a face with fewer than three vertices');
    mesh.addFace(
      words.slice(1).map((corner) => {
        const index = records.number(corner.split('/', 1)[0], "a vertex's number");
        if (index === 0) records.fail('uses vertex 0, but OBJ counts from 1');
        return index < 0 ? mesh.vertices.length / 3 + index : index - 1;
      }),
    );
  }
  return mesh.vertices.length > 0 ? mesh : undefined;
}
