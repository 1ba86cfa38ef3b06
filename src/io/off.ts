import type { PolygonMesh } from './polygons.js';
import { Records } from './records.js';

/** Its letters announce texture coordinates, colours and normals, which follow a vertex's coordinates. */
export const OFF_KEYWORD = /^(?:ST)?C?N?OFF/i;

/** Geomview's Object File Format, as text. */
export function parseOff(text: string): PolygonMesh {
  const records = new Records(text, 'OFF', '#');
  // Some writers run the counts on from the keyword, even with no space.
  const header = records.require('the header').join(' ').replace(OFF_KEYWORD, '').trim();
  if (/^binary/i.test(header)) records.fail('says that it is binary. Export it as text');
  const counts = header ? header.split(' ') : records.require('the counts');
  const [vertexCount, faceCount] = ['vertices', 'faces'].map((what, k) =>
    records.count(counts[k], `the count of ${what}`),
  );
  const mesh: PolygonMesh = { vertices: [], faces: [] };
  for (let vertex = 0; vertex < vertexCount; vertex++) {
    const words = records.require('a vertex');
    mesh.vertices.push(...[0, 1, 2].map((axis) => records.number(words[axis], 'a coordinate')));
  }
  for (let face = 0; face < faceCount; face++) {
    const [size, ...rest] = records.require('a face');
    mesh.faces.push(
      Array.from({ length: records.count(size, "a face's count of vertices") }, (_, k) =>
        records.number(rest[k], "a vertex's number"),
      ),
    );
  }
  return mesh;
}
