// The Stanford polygon format: text, or binary in either byte order.
import { MeshfreeError } from '../core/errors.js';
import { describe } from '../core/format.js';
import { checkLimit } from '../core/limits.js';
import { PolygonMesh } from './polygons.js';
import { Records } from './records.js';

const TYPES = [
  { names: ['char', 'int8'], bytes: 1, getter: 'getInt8' },
  { names: ['uchar', 'uint8'], bytes: 1, getter: 'getUint8' },
  { names: ['short', 'int16'], bytes: 2, getter: 'getInt16' },
  { names: ['ushort', 'uint16'], bytes: 2, getter: 'getUint16' },
  { names: ['int', 'int32'], bytes: 4, getter: 'getInt32' },
  { names: ['uint', 'uint32'], bytes: 4, getter: 'getUint32' },
  { names: ['float', 'float32'], bytes: 4, getter: 'getFloat32' },
  { names: ['double', 'float64'], bytes: 8, getter: 'getFloat64' },
] as const;

type ScalarType = (typeof TYPES)[number];

interface Element {
  name: string;
  count: number;
  /** A list has the type of its length too. */
  properties: { name: string; type: ScalarType; lengthType?: ScalarType }[];
}

/** `isUsed` says whether the number must be sound. */
type Reader = (type: ScalarType, isUsed: boolean) => number;

function readHeader(records: Records): { format: string; elements: Element[] } {
  const typeOf = (word: string): ScalarType =>
    TYPES.find(({ names }) => (names as readonly string[]).includes(word)) ??
    records.fail(`has the unknown type ${describe(word)}`, word);
  const header = { format: '', elements: [] as Element[] };
  for (;;) {
    const [keyword, ...rest] = records.require('"end_header"').map((word) => word.toLowerCase());
    if (keyword === 'end_header') break;
    if (keyword === 'format') header.format = rest[0];
    if (keyword === 'element')
      header.elements.push({
        name: rest[0],
        count: records.count(rest[1], 'a count'),
        properties: [],
      });
    if (!Number.isNaN(Records.parse(keyword)))
      records.fail('has numbers, but no "end_header" came before it');
    if (keyword !== 'property') continue;
    const { properties } = header.elements.at(-1) ?? records.fail('has a property before any element');
    properties.push(
      rest[0] === 'list'
        ? { lengthType: typeOf(rest[1]), type: typeOf(rest[2]), name: rest[3] }
        : { type: typeOf(rest[0]), name: rest[1] },
    );
  }
  if (!/^(ascii|binary_(little|big)_endian)$/.test(header.format))
    records.fail('ends a header that names no known format', header.format);
  return header;
}

function textReader(records: Records): Reader {
  return (_, isUsed) => {
    const word = records.word('more numbers');
    return isUsed ? records.number(word, 'a number') : 0;
  };
}

function binaryReader(bytes: Uint8Array, isLittleEndian: boolean): Reader {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  let at = 0;
  return ({ bytes: size, getter }, isUsed) => {
    at += size;
    if (at > bytes.length)
      throw new MeshfreeError(
        'truncated-file',
        'The PLY file is truncated: it ends before all that its header promises. Copy or export it again.',
        { value: bytes.length },
      );
    const value = view[getter](at - size, isLittleEndian);
    if (isUsed && !Number.isFinite(value))
      throw new MeshfreeError('invalid-file', `The PLY file has the coordinate ${value}.`, { value });
    return value;
  };
}

const MOST_HEADER_BYTES = 2 ** 20;

/** The header's last line ends as its first does, so a first byte of data that looks like a line end is kept. */
function binaryBody(bytes: Uint8Array): Uint8Array {
  // One character a byte, so that places in the text are places in the file.
  const start = new TextDecoder('latin1').decode(bytes.subarray(0, MOST_HEADER_BYTES));
  const lineEnd = /ply[ \t]*\r(?!\n)/i.test(start.slice(0, 16)) ? '\r' : '\r?\n';
  const end = new RegExp(`^[ \\t]*end_header[ \\t]*${lineEnd}`, 'im').exec(start);
  return bytes.subarray(end ? end.index + end[0].length : bytes.length);
}

export function parsePly(bytes: Uint8Array): PolygonMesh {
  const records = new Records(bytes, 'PLY');
  const { format, elements } = readHeader(records);
  const read =
    format === 'ascii' ? textReader(records) : binaryReader(binaryBody(bytes), format.includes('little'));
  checkLimit('triangles', elements.find(({ name }) => name === 'face')?.count ?? 0, 'triangles');
  if (elements.some(({ name }) => name === 'tristrips'))
    throw new MeshfreeError('unsupported', 'The PLY file has strips of triangles. Export it with faces.');
  const mesh = new PolygonMesh('PLY');
  for (const { name, count, properties } of elements) {
    const axes = properties.map((property) =>
      name === 'vertex' && !property.lengthType ? ['x', 'y', 'z'].indexOf(property.name) : -1,
    );
    if (name === 'vertex' && ![0, 1, 2].every((axis) => axes.includes(axis)))
      throw new MeshfreeError('invalid-file', "The PLY file's vertices lack x, y or z.");
    for (let item = 0; item < count && properties.length > 0; item++) {
      const point = [0, 0, 0];
      properties.forEach(({ name: property, type, lengthType }, k) => {
        const isFace = name === 'face' && /^vertex_ind(ex|ices)$/.test(property);
        const values: number[] = [];
        const isUsed = isFace || axes[k] >= 0;
        for (let left = lengthType ? read(lengthType, true) : 1; left > 0; left--) {
          const value = read(type, isUsed);
          if (isUsed) checkLimit('triangles', values.push(value) - 2, 'triangles');
        }
        if (isFace) mesh.addFace(values);
        if (axes[k] >= 0) point[axes[k]] = values[0];
      });
      if (name === 'vertex') for (const coordinate of point) mesh.vertices.push(coordinate);
    }
  }
  if (format === 'ascii' && !Number.isNaN(Records.parse(records.nextWord())))
    records.fail('has more numbers than the header promises');
  return mesh;
}
