// Tables of numbers as people save them: any common delimiter, with or without a header or a title.
import Papa from 'papaparse';
import { MeshfreeError } from '../core/errors.js';
import { describe } from '../core/format.js';
import { asBytes, checkChoice, checkKeys } from '../core/validate.js';
import { decodeText, encodeText, parseNumber } from './text.js';

export interface TableOptions {
  /** Needed only where a number such as 1,234 could be read either way. */
  decimalMark?: '.' | ',';
}

export interface Table {
  /** From the header, or else '1', '2' and so on. */
  readonly names: string[];
  readonly rows: number;
  /** The names of the columns that hold numbers. */
  readonly numeric: string[];
  /** By its name, in any letter case, or by its number from 1. An empty or NA cell is NaN; other text throws. */
  column(name: string | number): Float64Array;
  nameOf(name: string | number): string;
}

interface Row {
  line: number;
  cells: string[];
}

const MISSING = /^(|na|n\/a|#n\/a|nan|null|none|-|–|\?|\.)$/i;
const DELIMITERS = ['\t', ';', ',', '|', ' '];

const isNumber = (cell: string): boolean => !Number.isNaN(parseNumber(cell));
/** Also with marks between the thousands, so that such a row is data, and is refused rather than skipped. */
const looksNumeric = (cell: string): boolean =>
  isNumber(cell) || /^[+-]?\d{1,3}([., ']\d{3})+([.,]\d+)?$/.test(cell);

function split(text: string, delimiter: string, preview = 0): Row[] {
  const source = delimiter === ' ' ? text.replace(/^[ \t]+|[ \t]+$/gm, '').replace(/[ \t]+/g, ' ') : text;
  const { data, errors } = Papa.parse<string[]>(source, { delimiter, newline: '\n', preview });
  const unclosed = preview === 0 && errors.find(({ code }) => code === 'MissingQuotes');
  if (unclosed)
    throw new MeshfreeError(
      'invalid-file',
      `A quotation mark in row ${(unclosed.row ?? 0) + 1} of the table is never closed.`,
      { value: unclosed.row },
    );
  const rows = data.map((cells, index) => ({
    line: index + 1,
    cells: cells.map((cell) =>
      cell
        .trim()
        .replace(/^"(.*)"$/s, '$1')
        .replace('−', '-'),
    ),
  }));
  return rows.filter(({ cells }) => cells.some((cell) => cell !== '') && !/^#(?!n\/a)/i.test(cells[0]));
}

/** The first that leaves numbers in two columns of most rows. Commas come late, as they may be decimal marks. */
function findDelimiter(text: string): string {
  const scores = DELIMITERS.map((delimiter) => {
    const rows = split(text, delimiter, 200).map(
      ({ cells }) =>
        cells.filter((cell) => looksNumeric(cell) || MISSING.test(cell)).length / cells.length +
        Number(cells.filter(looksNumeric).length > 1),
    );
    return rows.filter((score) => score > 1).reduce((sum, score) => sum + score, 0) / (rows.length || 1);
  });
  const best = Math.max(...scores);
  return best > 0 ? DELIMITERS[scores.findIndex((score) => score >= 0.999 * best)] : ',';
}

function checkMarks(
  rows: Row[],
  cells: string[],
  name: string,
  given: TableOptions['decimalMark'],
  delimiter: string,
): void {
  const all = (mark: string): string[] =>
    rows.flatMap((row) => row.cells.filter((cell) => cell.includes(mark) && isNumber(cell)));
  const mayGroup = (cell: string): boolean => /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/.test(cell);
  for (const [mark, other] of [
    [',', '.'],
    ['.', ','],
  ]) {
    const index = cells.findIndex((cell) => cell.includes(mark) && isNumber(cell));
    if (index < 0 || given === mark) continue;
    // A point is the usual decimal mark, and is doubted only where decimal commas are at home.
    const isDoubtful =
      given || ((mark === ',' || delimiter === ';' || all(other).length > 0) && all(mark).every(mayGroup));
    if (!isDoubtful) continue;
    const message = `Row ${rows[index].line} has ${describe(cells[index])} in the column ${describe(name)}: its "${mark}" may separate thousands. Save the table without such separators, or say that "${mark}" is the decimal mark.`;
    throw new MeshfreeError('invalid-file', message, { value: cells[index] });
  }
}

/** Some formats begin with whole numbers, one of which counts the rows, in a line unlike those that follow. */
function beginsWithCounts([{ cells }, ...rest]: Row[]): boolean {
  const isWhole = (cell: string): boolean => /^\d+$/.test(cell);
  const isUnlike = (row: Row): boolean => row.cells.length > cells.length || !row.cells.every(isWhole);
  return (
    cells.every(isWhole) &&
    cells.includes(`${rest.length}`) &&
    rest.length >= 100 &&
    rest.slice(0, 100).every(isUnlike)
  );
}

/** Reads a CSV or similar file. Lines that begin with # and lines above the header are passed over. */
export function readTable(bytes: Uint8Array | ArrayBuffer, options: TableOptions = {}): Table {
  checkKeys('the options of readTable', options, ['decimalMark']);
  const decimalMark =
    options.decimalMark === undefined
      ? undefined
      : checkChoice('decimalMark', options.decimalMark, ['.', ',']);
  const text = decodeText(asBytes('The argument of readTable', bytes))
    .replace(/\r\n?/g, '\n')
    .replace(/\n?\cZ$/, '');
  const delimiter = findDelimiter(text);
  const all = split(text, delimiter);
  const numbersIn = ({ cells }: Row): number => cells.filter(looksNumeric).length;
  const first = all.findIndex(
    (row) =>
      numbersIn(row) > 1 ||
      (numbersIn(row) === 1 &&
        row.cells.length > 1 &&
        row.cells.every((cell) => looksNumeric(cell) || MISSING.test(cell)) &&
        row.cells.filter(Boolean).length > 1),
  );
  if (first < 0)
    throw new MeshfreeError(
      'invalid-file',
      text.trim() ? 'The table has no row with two or more numbers.' : 'The file is empty.',
      { value: all.length },
    );
  const rows = all.slice(first + Number(first === 0 && beginsWithCounts(all)));
  const usedWidth = ({ cells }: Row): number =>
    cells.reduce((width, cell, index) => (cell ? index + 1 : width), 0);
  const header = all
    .slice(0, first)
    .filter((row) => usedWidth(row) >= Math.max(2, usedWidth(rows[0]) - 1))[0];
  const width = Math.max(header?.cells.length ?? 0, header ? 0 : rows[0].cells.length);
  const ragged = rows.find(
    (row) => usedWidth(row) > width || (delimiter === ' ' && row.cells.length < width),
  );
  if (ragged)
    throw new MeshfreeError(
      'invalid-file',
      `Row ${ragged.line} of the table has ${usedWidth(ragged)} cells, where ${width} are expected.`,
      { value: ragged.line },
    );
  const names = Array.from({ length: width }, (_, index) => header?.cells[index] || `${index + 1}`);

  const indexOf = (name: string | number): number => {
    const wanted = String(name).trim().normalize();
    const exact = names.flatMap((other, index) => (other.normalize() === wanted ? [index] : []));
    const matches =
      exact.length > 0
        ? exact
        : names.flatMap((other, index) =>
            other.normalize().toLowerCase() === wanted.toLowerCase() ? [index] : [],
          );
    if (typeof name !== 'number' && matches.length === 1) return matches[0];
    if (
      (typeof name === 'number' || matches.length === 0) &&
      /^\d+$/.test(wanted) &&
      names[Number(wanted) - 1]
    )
      return Number(wanted) - 1;
    const message = `The table has ${matches.length > 1 ? 'more than one' : 'no'} column ${describe(name)}. Its columns are: ${names.map(describe).join(', ')}.`;
    throw new MeshfreeError('invalid-argument', message, { value: name });
  };
  const cellsOf = (index: number): string[] => rows.map(({ cells }) => cells[index] ?? '');
  return {
    names,
    rows: rows.length,
    numeric: names.filter((_, index) => {
      const present = cellsOf(index).filter((cell) => !MISSING.test(cell));
      return 2 * present.filter(looksNumeric).length > present.length;
    }),
    nameOf: (name) => names[indexOf(name)],
    column(name) {
      const index = indexOf(name);
      const cells = cellsOf(index);
      checkMarks(rows, cells, names[index], decimalMark, delimiter);
      return Float64Array.from(cells, (cell, row) => {
        const value = parseNumber(cell);
        if (Number.isFinite(value) || MISSING.test(cell)) return value;
        throw new MeshfreeError(
          'invalid-file',
          `Row ${rows[row].line} has ${describe(cell)} in the column ${describe(names[index])}, where a plain number should be.`,
          { value: cell },
        );
      });
    },
  };
}

/** Columns of numbers as CSV. NaN is an empty cell, and a name that a spreadsheet would run stays text. */
export function writeTable(names: readonly string[], columns: readonly ArrayLike<number>[]): Uint8Array {
  const parts = [`${Papa.unparse([[...names]], { escapeFormulae: true })}\n`];
  for (let row = 0; row < columns[0].length; row++) {
    const line = `${columns.map((column) => (Number.isNaN(column[row]) ? '' : column[row])).join()}\n`;
    if (row % 4096 === 0) parts.push(line);
    else parts[parts.length - 1] += line;
  }
  return encodeText(parts);
}
