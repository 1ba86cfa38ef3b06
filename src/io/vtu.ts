import {
  checkInteger,
  copyFinite,
  copyNumbers,
  countPoints,
  invalid,
  isArrayLike,
} from '../core/validate.js';
import type { Nodes } from '../geometry/nodes.js';
import { encodeLines, encodeText } from './text.js';

const VTK_VERTEX = 1;

/** XML cannot hold these characters at all, even escaped. */
const cleaned = (name: string): string => name.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, ' ');
const escapeXml = (text: string): string =>
  text.replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);

/**
 * Nodes and named values as the bytes of a .vtu file for ParaView, which are the caller's: a VTK unstructured grid
 * of vertices. Each array has one value a node, written with the digits that give the same f64 again. An array
 * "boundary" marks the boundary nodes. The arguments are neither changed nor kept.
 */
export function writeVtu(
  nodes: Nodes,
  pointData: Readonly<Record<string, ArrayLike<number>>> = {},
): Uint8Array {
  if (!isArrayLike(nodes?.points))
    throw invalid('The first argument of writeVtu', "a solution's nodes", nodes);
  if (typeof pointData !== 'object' || pointData === null || isArrayLike(pointData))
    throw invalid(
      'The second argument of writeVtu',
      'an object of named arrays, such as { u: values }',
      pointData,
    );
  const dimension = checkInteger('nodes.dimension', nodes.dimension, 1, 3);
  const points = copyFinite('nodes.points', nodes.points);
  const count = countPoints('nodes.points', points, dimension);
  const dataArray = (
    type: string,
    name: string,
    rowAt: (node: number) => string | number,
    attributes = '',
  ) => [
    `<DataArray type="${type}" Name="${escapeXml(name)}"${attributes} format="ascii">\n`,
    ...encodeLines(count, rowAt),
    '</DataArray>\n',
  ];
  const names = Object.keys(pointData).map(cleaned);
  const arrays = Object.values(pointData).flatMap((given, k) => {
    if (names[k] === '' || names.indexOf(names[k]) < k)
      throw invalid("An array's name", 'distinct and not empty', names[k]);
    const values = copyNumbers(`The array ${names[k]}`, given);
    if (values.length !== count)
      throw invalid(`The array ${names[k]}`, `as long as there are nodes, ${count}`, given);
    return dataArray('Float64', names[k], (node) => values[node]);
  });
  const coordinatesOf = (node: number): string =>
    [0, 1, 2].map((axis) => (axis < dimension ? points[node * dimension + axis] : 0)).join(' ');
  return encodeText([
    '<?xml version="1.0" encoding="UTF-8"?>\n',
    '<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian">\n<UnstructuredGrid>\n',
    `<Piece NumberOfPoints="${count}" NumberOfCells="${count}">\n`,
    `<PointData Scalars="${escapeXml(names[0] ?? 'boundary')}">\n`,
    ...arrays,
    ...(names.includes('boundary')
      ? []
      : dataArray('UInt8', 'boundary', (node) => Number(node >= nodes.interiorCount))),
    '</PointData>\n<Points>\n',
    ...dataArray('Float64', 'Points', coordinatesOf, ' NumberOfComponents="3"'),
    '</Points>\n<Cells>\n',
    ...dataArray('Int32', 'connectivity', (node) => node),
    ...dataArray('Int32', 'offsets', (node) => node + 1),
    ...dataArray('UInt8', 'types', () => VTK_VERTEX),
    '</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n',
  ]);
}
