import { invalid, isArrayLike } from '../core/validate.js';
import type { Nodes } from '../geometry/nodes.js';

import { encodeText } from './text.js';

const VTK_VERTEX = 1;

/** XML cannot hold control characters at all, even escaped. */
function escapeXml(text: string): string {
  return text
    .replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/\p{Cc}|\p{Cs}/gu, ' ');
}

function dataArray(
  type: string,
  name: string,
  rows: number,
  rowAt: (row: number) => string | number,
  components = 1,
): string {
  const lines = Array.from({ length: rows }, (_, row) => rowAt(row)).join('\n');
  const width = components > 1 ? ` NumberOfComponents="${components}"` : '';
  return `<DataArray type="${type}" Name="${escapeXml(name)}"${width} format="ascii">\n${lines}\n</DataArray>`;
}

/**
 * Nodes with named values, as a VTK unstructured grid of vertices for ParaView. Numbers are written in full,
 * and an array "boundary" marks the boundary nodes.
 */
export function writeVtu(nodes: Nodes, pointData: Readonly<Record<string, ArrayLike<number>>>): Uint8Array {
  if (!isArrayLike(nodes?.points))
    throw invalid('The first argument of writeVtu', "a solution's nodes", nodes);
  const { dimension, points, interiorCount } = nodes;
  const count = points.length / dimension;
  const arrays = Object.entries(pointData ?? {}).map(([name, values]) => {
    if (!isArrayLike(values) || values.length !== count)
      throw invalid(`The array ${name}`, `as long as there are nodes, ${count}`, values);
    return dataArray('Float64', name, count, (node) => Number(values[node]));
  });
  const [firstName = 'boundary'] = Object.keys(pointData ?? {});
  if (!Object.hasOwn(pointData ?? {}, 'boundary'))
    arrays.push(dataArray('UInt8', 'boundary', count, (node) => Number(node >= interiorCount)));
  const coordinatesOf = (node: number): string =>
    [0, 1, 2].map((axis) => (axis < dimension ? points[node * dimension + axis] : 0)).join(' ');
  const lines = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian">',
    '<UnstructuredGrid>',
    `<Piece NumberOfPoints="${count}" NumberOfCells="${count}">`,
    `<PointData Scalars="${escapeXml(firstName)}">`,
    ...arrays,
    '</PointData>',
    '<Points>',
    dataArray('Float64', 'Points', count, coordinatesOf, 3),
    '</Points>',
    '<Cells>',
    dataArray('Int32', 'connectivity', count, (node) => node),
    dataArray('Int32', 'offsets', count, (node) => node + 1),
    dataArray('UInt8', 'types', count, () => VTK_VERTEX),
    '</Cells>',
    '</Piece>',
    '</UnstructuredGrid>',
    '</VTKFile>',
  ];
  return encodeText(lines.map((line) => `${line}\n`));
}
