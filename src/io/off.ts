import { PolygonMesh } from './polygons.js';
import { Records } from './records.js';

/** Its letters announce texture coordinates, colours and normals, and then other dimensions than three. */
const KEYWORD = /^((?:ST)?C?N?)(4?n?)OFF/i;

/** The keyword is optional, and then the three counts come first. */
export function isOff(bytes: Uint8Array): boolean {
  const words = new Records(bytes, 'OFF', '#').next() ?? [''];
  return KEYWORD.test(words[0]) || (words.length === 3 && words.every((word) => /^\d+$/.test(word)));
}

/** Geomview's Object File Format, as text. */
export function parseOff(bytes: Uint8Array): PolygonMesh {
  const records = new Records(bytes, 'OFF', '#');
  const first = records.word('the header');
  const [keyword = '', extras, dimensions] = KEYWORD.exec(first) ?? [];
  if (dimensions || keyword.includes('nOFF'))
    records.fail('gives its vertices a dimension of their own. Export it as plain OFF');
  // Some writers run the counts on from the keyword, even with no space.
  const second = first.slice(keyword.length) || records.word('the counts');
  if (/^binary/i.test(second)) records.fail('says that it is binary. Export it as text');
  const vertexCount = records.count(second, 'the count of vertices');
  const faceCount = records.count(records.word('the counts'), 'the count of faces');
  // The count of edges is not used, and some leave it out. A file that is one line has no such freedom.
  const rest = records.wordsLeft;
  if (rest > 0) records.word('the counts');
  const isByLines = rest <= 1;
  const mesh = new PolygonMesh('OFF');
  for (let vertex = 0; vertex < vertexCount; vertex++) {
    for (let axis = 0; axis < 3; axis++)
      mesh.vertices.push(records.number(records.word('a vertex'), 'a coordinate'));
    if (isByLines || extras) records.skipWords();
  }
  for (let face = 0; face < faceCount; face++) {
    const corners: number[] = [];
    for (let left = records.count(records.word('a face'), "a face's count of vertices"); left > 0; left--)
      corners.push(records.number(records.word('a face'), "a vertex's number"));
    mesh.addFace(corners);
    // Its colour.
    if (isByLines) records.skipWords();
  }
  if (Records.parse(records.nextWord()) >= 0) records.fail('has more than the header promises');
  return mesh;
}
