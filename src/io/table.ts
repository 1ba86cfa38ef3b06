// Tables of numbers as people save them: any common delimiter, with or without a header or a title.
import { indexRange } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { describe } from '../core/format.js';
import { checkLimit } from '../core/limits.js';
import { checkChoice, checkInteger, checkKeys, invalid } from '../core/validate.js';
import { fileBytes, refuseForeign } from './fileKinds.js';
import { Column, isNumber, isText, type Mark, otherMark, type Place } from './tableCells.js';
import { findLayout, isComment, type Layout, type Row, rowsOf, usedWidth } from './tableLayout.js';
import { encodingOf, piecesOf } from './text.js';

/** For what a file leaves in doubt. */
export interface TableOptions {
  /** Needed only where a number such as 1,234 could be read either way. */
  decimalMark?: '.' | ',';
  /** Such as 'windows-1251' or 'shift_jis', for a file with no byte-order mark. The default is UTF-8, or else Windows-1252. */
  encoding?: string;
  /** The row of the names, counted from 1, or 0 if there is none. Needed where the names are numbers. */
  headerLine?: number;
}

/** A table that has been read. It keeps nothing of the file's bytes, and needs no freeing. A column is chosen by its name, in any letter case, or by its number from 1. */
export interface Table {
  /** From the header, or else '1', '2' and so on. */
  readonly names: string[];
  /** Of data, with those that lack numbers, but with no title, header, comment or empty row. */
  readonly rows: number;
  /** The names of the columns that hold numbers. */
  readonly numeric: string[];
  /**
   * The numbers of those columns, in the order in which they are likely to be coordinates and then values: x, y and z,
   * or longitude and latitude, come first, and a column that only counts the rows is left out.
   */
  readonly likelyOrder: number[];
  /** A new array of `rows` values, which is the caller's. An empty or NA cell is NaN; other text throws. */
  column(name: string | number): Float64Array;
  /** The name as the header spells it. */
  nameOf(name: string | number): string;
  /**
   * The rows that have a number in each of these columns, as `interpolate` takes them: interleaved `points`, and one
   * array of `values` a column. The arrays are new. `leftOut` counts the other rows.
   */
  samples(
    coordinates: readonly (string | number)[],
    values: readonly (string | number)[],
  ): { data: { dimension: number; points: Float64Array; values: Float64Array[] }; leftOut: number };
}

const AXIS_NAMES = [/^(x|lon|lng|long|longitude|east|easting)$/, /^(y|lat|latitude|north|northing)$/, /^z$/];
const COUNTER_NAME = /^(|#|id|no\.?|nr\.?|index|row|fid|objectid|unnamed: 0)$/i;
const ROWS_AFTER_COUNTS = 100;

const folded = (name: string): string => name.normalize().toLowerCase().replace(/\s+/g, ' ');

/** Some formats begin with whole numbers, one of which counts the rows, in a line unlike those that follow. */
function beginsWithCounts([{ cells }, ...rest]: Row[], rows: number): boolean {
  const isWhole = (cell: string): boolean => /^\d+$/.test(cell);
  return (
    cells.every((cell) => cell === '' || isWhole(cell)) &&
    cells.includes(`${rows - 1}`) &&
    rest.length === ROWS_AFTER_COUNTS &&
    rest.every((row) => row.cells.length > cells.length || !row.cells.every(isWhole))
  );
}

/** `first` is 1 if the first row turns out to be no data. */
function readBody(all: Iterable<Row>, layout: Layout): { columns: Column[]; rows: number; first: number } {
  const { delimiter, header, width, firstLine, hasHashLabels } = layout;
  const columns = Array.from({ length: width }, () => new Column());
  const early: Row[] = [];
  let rows = 0;
  for (const row of all) {
    const { line, cells } = row;
    if (line < firstLine) continue;
    if (
      isComment(row) &&
      !(hasHashLabels && cells.length === width && /^.\S/.test(cells[0]) && cells.some(isNumber))
    )
      continue;
    // Files that were joined repeat their header.
    if (cells[0] === header[0] && isText(cells[1] ?? '') && cells.join() === header.join()) continue;
    const used = usedWidth(row);
    const isNote =
      used === 1 ? isText(cells[0]) : delimiter === ' ' && used !== width && !cells.some(isNumber);
    if (!isNote && (used > width || (delimiter === ' ' && cells.length < width))) {
      const hint =
        delimiter === ',' && used > width
          ? ' Numbers and names with commas in them need quotation marks.'
          : '';
      const message = `Row ${line} of the table has ${used} cells, where ${width} are expected.${hint} If the header was mistaken, give headerLine.`;
      throw new MeshfreeError('invalid-file', message, { value: line });
    }
    checkLimit('cells of a table', ++rows * width, 'tableCells');
    if (rows <= ROWS_AFTER_COUNTS + 1) early.push(row);
    for (let index = 0; index < width; index++) columns[index].add(isNote ? '' : (cells[index] ?? ''), line);
  }
  const first = Number(rows > 0 && header.length === 0 && beginsWithCounts(early, rows));
  return { columns, rows: rows - first, first };
}

/** Whether a mark as in 1,234 separates thousands, by the column's other numbers or else the table's. Undefined if they do not tell. */
function separatesThousands(
  mark: Mark,
  own: Column,
  columns: Column[],
  delimiter: string,
): boolean | undefined {
  const other = otherMark(mark);
  if (own.sure[mark]) return own.separators.has(mark) ? undefined : false;
  const isDecimal = columns.some(({ sure }) => sure[mark]);
  if (own.separators.has(mark)) return true;
  if (columns.some(({ separators }) => separators.has(mark))) return isDecimal ? undefined : true;
  if (isDecimal) return own.sure[other] ? undefined : false;
  // A point is the usual decimal mark, and is doubted only where decimal commas are at home.
  const isUsual =
    mark === '.' &&
    delimiter !== ';' &&
    !columns.some(({ sure, doubtful }) => sure[other] ?? doubtful[other]);
  return isUsual ? false : undefined;
}

function indexIn(names: string[], name: string | number, encoding: string | undefined): number {
  const wanted = String(name).trim();
  const where = (key: (name: string) => string): number[] =>
    typeof name === 'number' ? [] : [...names.keys()].filter((index) => key(names[index]) === key(wanted));
  const exact = where((text) => text.normalize());
  const matches = exact.length > 0 ? exact : where(folded);
  if (matches.length === 1) return matches[0];
  if (matches.length === 0 && /^\d+$/.test(wanted) && names[Number(wanted) - 1]) return Number(wanted) - 1;
  const hint =
    encoding && /[^ -~]/.test(names.join(''))
      ? ` The file was read as ${encoding}; if they look wrong, give its encoding.`
      : '';
  const message = `The table has ${matches.length > 1 ? 'more than one' : 'no'} column ${describe(name)}. Its columns are: ${names.slice(0, 100).map(describe).join(', ')}.${hint}`;
  throw new MeshfreeError('invalid-argument', message, { value: name });
}

function likelyOrderOf(header: string[], columns: Column[], numeric: number[]): number[] {
  const stemOf = (index: number): string => folded(header[index] ?? '').replace(/ ?[([].*/, '');
  const [x, y, z] = AXIS_NAMES.map((pattern) =>
    numeric.filter((index) => pattern.test(stemOf(index))).slice(0, 1),
  );
  const axes = x.length > 0 && y.length > 0 ? [...x, ...y, ...z] : [];
  const isCounter = (index: number): boolean =>
    index < header.length &&
    COUNTER_NAME.test(header[index]) &&
    (/^id$/i.test(header[index]) || columns[index].isCounter());
  return [...axes, ...numeric.filter((index) => !axes.includes(index) && !isCounter(index))].map(
    (index) => index + 1,
  );
}

function samplesOf(coordinates: Float64Array[], values: Float64Array[]): ReturnType<Table['samples']> {
  const [all, dimension] = [[...coordinates, ...values], coordinates.length];
  const kept = indexRange(all[0].length).filter((row) => all.every((column) => !Number.isNaN(column[row])));
  if (kept.length === 0)
    throw new MeshfreeError('invalid-file', 'No row of the table has numbers in all the chosen columns.', {
      value: 0,
    });
  const points = new Float64Array(dimension * kept.length).map(
    (_, k) => coordinates[k % dimension][kept[Math.floor(k / dimension)]],
  );
  return {
    data: {
      dimension,
      points,
      values: values.map((column) => new Float64Array(kept).map((row) => column[row])),
    },
    leftOut: all[0].length - kept.length,
  };
}

/** Reads a CSV or similar file, whose delimiter, header and decimal mark it finds. Numbers become f64. */
export function readTable(file: Uint8Array | ArrayBuffer, options: TableOptions = {}): Table {
  checkKeys('the options of readTable', options, ['decimalMark', 'encoding', 'headerLine']);
  const { decimalMark, headerLine } = options;
  if (decimalMark !== undefined) checkChoice('decimalMark', decimalMark, ['.', ',']);
  if (headerLine !== undefined) checkInteger('headerLine', headerLine, 0);
  const bytes = fileBytes('readTable', file);
  refuseForeign(bytes);
  const encoding = encodingOf(bytes, options.encoding);
  const layout = findLayout(piecesOf(bytes, encoding).next().value ?? '', headerLine);
  const { header, delimiter } = layout;
  const { columns, rows, first } = readBody(rowsOf(piecesOf(bytes, encoding), delimiter), layout);
  const names = columns.map((_, index) => header[index] || `${index + 1}`);
  const numeric = [...columns.keys()].filter((index) => columns[index].numbers > columns[index].texts);
  const numericColumns = numeric.map((index) => columns[index]);
  const indexOf = (name: string | number): number =>
    indexIn(names, name, encoding.startsWith('utf') ? undefined : encoding);

  function column(name: string | number): Float64Array {
    const index = indexOf(name);
    const own = columns[index];
    const refusal = ({ line, cell }: Place, problem: string): MeshfreeError =>
      new MeshfreeError(
        'invalid-file',
        `Row ${line} has ${describe(cell)} in the column ${describe(names[index])}${problem}.`,
        { value: cell },
      );
    if (own.firstText) throw refusal(own.firstText, ', where a plain number should be');
    const contrary = decimalMark && own.sure[otherMark(decimalMark)];
    if (contrary) throw refusal(contrary, `, but decimalMark is "${decimalMark}"`);
    const separators = (['.', ','] as const).filter((mark) => {
      const place = own.doubtful[mark];
      if (!place) return false;
      const separates = decimalMark
        ? decimalMark !== mark
        : separatesThousands(mark, own, numericColumns, delimiter);
      if (separates !== undefined) return separates;
      throw refusal(place, `: its "${mark}" may be the decimal mark or separate thousands. Give decimalMark`);
    });
    return own.read(first, separators);
  }

  return {
    names: [...names],
    rows,
    numeric: numeric.map((index) => names[index]),
    likelyOrder: likelyOrderOf(header, columns, numeric),
    nameOf: (name) => names[indexOf(name)],
    column,
    samples(coordinates, values) {
      for (const [name, list] of Object.entries({ coordinates, values }))
        if (!Array.isArray(list) || list.length === 0) throw invalid(name, 'a list of columns', list);
      return samplesOf(coordinates.map(column), values.map(column));
    },
  };
}
