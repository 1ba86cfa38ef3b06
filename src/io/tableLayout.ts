// From the text of a table to rows of cells: its delimiter, its header, and where its data begin.
import Papa from 'papaparse';
import { MeshfreeError } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import { isMissing, isNumber, isText } from './tableCells.js';

export interface Row {
  /** As a spreadsheet numbers it. */
  line: number;
  cells: string[];
}

export interface Layout {
  delimiter: string;
  /** Empty where there is none. */
  header: string[];
  width: number;
  firstLine: number;
  /** Whether a row of data may begin with #, as "#12" does in a column of labels. */
  hasHashLabels: boolean;
}

const SAMPLE_ROWS = 1000;
const LONGEST_CELL = 2 ** 22;
const MOST_COLUMNS = 2 ** 16;
const UNIT = /^([([].*[)\]]|[-=_ ]+|[kcmµμn]?[mgsl]|ft|in|°.?|deg\w*|%|pp[mb]|k|[kmh]?pa|[^\s/]+\/\S+)$/i;

const countOf = (cells: string[], test: (cell: string) => boolean): number => cells.filter(test).length;
const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1];

export const isComment = ({ cells: [first] }: Row): boolean =>
  (first[0] === '#' || first[0] === '%') && !isMissing(first);

export function usedWidth({ cells }: Row): number {
  let width = cells.length;
  while (width > 0 && cells[width - 1] === '') width--;
  return width;
}

function tidy(cell: string): string {
  const trimmed = cell.trim();
  const isQuoted = trimmed[0] === '"' && trimmed.length > 1 && trimmed.endsWith('"');
  const bare = isQuoted ? trimmed.slice(1, -1).trim() : trimmed;
  return bare[0] === '−' ? `-${bare.slice(1)}` : bare;
}

function quoteError(line: number): MeshfreeError {
  const message = `A quotation mark in row ${line} of the table is never closed, or has text after it.`;
  return new MeshfreeError('invalid-file', message, { value: line });
}

/** The rows that are not empty. For a sample, mistakes in quoting are passed over. */
export function* rowsOf(pieces: Iterable<string>, delimiter: string, isSample = false): Generator<Row> {
  let [open, line] = ['', 0];
  for (const piece of pieces) {
    const text = open + (delimiter === ' ' ? piece.replace(/[ \t]+/g, ' ').replace(/^ | $/gm, '') : piece);
    const parser = new Papa.Parser({ delimiter, newline: '\n', preview: isSample ? 2 * SAMPLE_ROWS : 0 });
    const { data, errors, meta }: Papa.ParseResult<string[]> = parser.parse(text, 0, true);
    // It would join this row to the next ones.
    if (errors.length > 0 && !isSample) throw quoteError(line + (errors[0].row ?? 0) + 1);
    for (const cells of data) {
      const row = { line: ++line, cells: cells.map(tidy) };
      if (usedWidth(row) > 0) yield row;
    }
    open = text.slice(meta.cursor);
    if (open.length > LONGEST_CELL) break;
  }
  if (open && !isSample) throw quoteError(line + 1);
}

const hasNumbers = ({ cells }: Row): boolean => countOf(cells, isNumber) > 1;

/** Tabs that only align the columns leave every row with all its cells, but in different places. */
function isAligned(rows: Row[]): boolean {
  const data = rows.filter(hasNumbers);
  const joinsNumbers = (cell: string): boolean => !isNumber(cell) && cell.split(/ +/).every(isNumber);
  if (2 * data.filter(({ cells }) => cells.some(joinsNumbers)).length > data.length) return true;
  const wide = rows.filter(({ cells }) => countOf(cells, Boolean) > 1);
  return (
    new Set(wide.map(({ cells }) => countOf(cells, Boolean))).size === 1 &&
    new Set(wide.map(usedWidth)).size > 1 &&
    wide.every(({ cells }) => !cells.join().includes(' '))
  );
}

/** Commas and spaces come last, as they may stand inside numbers and names. */
function findDelimiter(text: string, sample: (delimiter: string) => Row[]): string {
  const declared = /^"?sep=(.)"?\n/i.exec(text)?.[1];
  if (declared && declared !== '"') return declared;
  const trials = ['\t', ';', '|', ',', ' '].map((delimiter) => {
    const all = sample(delimiter);
    const rows = all.filter((row) => !isComment(row));
    const data = (rows.some(hasNumbers) ? rows : all).filter(hasNumbers);
    // Between commas, the "5 200" of "1,5 200,5" is no number.
    const isOdd = (cell: string): boolean => isText(cell) || (delimiter === ',' && cell.includes(' '));
    const score = data.reduce((sum, { cells }) => sum + 2 - countOf(cells, isOdd) / cells.length, 0);
    // Numbers that stand only in comments decide only if there are no others.
    return { delimiter, rows, score: rows.some(hasNumbers) ? score : score / 1e6 };
  });
  const best = Math.max(...trials.map(({ score }) => score));
  const { delimiter, rows } =
    trials.find(({ score }, k) => score >= (k < 3 ? 0.5 : 0.999) * best) ?? trials[3];
  return delimiter === '\t' && isAligned(rows) ? ' ' : delimiter;
}

/** A header may be written as a comment, as NumPy does. */
function uncommented(row: Row, delimiter: string, width: number): Row {
  if (!isComment(row)) return row;
  const first = row.cells[0].replace(/^[#%]+\s*/, '');
  if (first) return { ...row, cells: [first, ...row.cells.slice(1)] };
  return delimiter === ' ' || row.cells.length > width ? { ...row, cells: row.cells.slice(1) } : row;
}

function isUnits({ cells }: Row): boolean {
  const present = cells.filter((cell) => !isMissing(cell));
  return (
    new Set(present).size < present.length || 2 * countOf(present, (cell) => UNIT.test(cell)) > present.length
  );
}

/** `text` is the first piece of the file. `headerLine` is the caller's, with 0 for none. */
export function findLayout(text: string, headerLine: number | undefined): Layout {
  const sample = (delimiter: string): Row[] =>
    Array.from(rowsOf([text], delimiter, true)).filter(({ line }) => line >= (headerLine ?? 0));
  const delimiter = findDelimiter(text, sample);
  const rows = sample(delimiter);
  const plain = rows.filter((row) => hasNumbers(row) && !isComment(row));
  const data = plain.length > 0 ? plain : rows.filter(hasNumbers);
  if (data.length === 0)
    throw new MeshfreeError('invalid-file', 'The table has no row with two or more numbers.', {
      value: rows.length,
    });
  // Titles may have numbers too, but they come first.
  const typical = data.slice(data.length >> 1);
  const width = median(typical.map(({ cells }) => cells.length));
  checkLimit('columns', Math.max(...rows.map(({ cells }) => cells.length)), MOST_COLUMNS);
  const columnsWhere = (test: (cells: string[]) => boolean): Set<number> =>
    new Set([...Array(width).keys()].filter((index) => test(typical.map(({ cells }) => cells[index] ?? ''))));
  const numeric = columnsWhere((cells) => countOf(cells, isNumber) > countOf(cells, isText));
  const filled = columnsWhere((cells) => countOf(cells, isNumber) > 0.5 * cells.length);
  const among = ({ cells }: Row, test: (cell: string) => boolean, columns = numeric): number =>
    cells.filter((cell, index) => columns.has(index) && test(cell)).length;
  const hasHashLabels =
    plain.length === 0 ? data.every(({ cells }) => /^#\w/.test(cells[0])) : !numeric.has(0);
  if (plain.length === 0 && !hasHashLabels)
    throw new MeshfreeError('invalid-file', 'The table has numbers only in comments.', {
      value: rows.length,
    });

  const surest =
    data.find((row) => among(row, isNumber, filled) === filled.size && among(row, isText) === 0) ?? data[0];
  const above = rows.filter(({ line }) => line < surest.line);
  const span = ([...numeric].at(-1) ?? 0) + 1;
  // R leaves the column of row names out of a header that it quotes.
  const lacksFirst = ({ cells }: Row): boolean =>
    cells.length === width - 1 && text.includes(`"${cells[0]}"`) && text.includes(`\n"${surest.cells[0]}"`);
  const headings = above.flatMap((given) => {
    const row = uncommented(given, delimiter, width);
    if (lacksFirst(row)) return [{ ...row, cells: ['', ...row.cells] }];
    if (isComment(given) || delimiter === ' ' ? row.cells.length !== width : usedWidth(row) < 2) return [];
    const texts = among(row, isText);
    return texts > 1 || (texts === 1 && among(row, isNumber) === 0 && usedWidth(row) >= span) ? [row] : [];
  });
  const spanning = headings.filter((row) => usedWidth(row) >= span);
  const fewest = Math.min(...spanning.map((row) => among(row, isNumber)));
  const wide = spanning.filter((row) => among(row, isNumber) === fewest);
  const header =
    headerLine === undefined
      ? (wide.filter((row) => !isUnits(row)).at(-1) ?? wide[0] ?? headings.at(-1))
      : rows.filter(({ line }) => line === headerLine).map((row) => uncommented(row, delimiter, width))[0];
  if (headerLine && !header)
    throw new MeshfreeError(
      'invalid-argument',
      `Row ${headerLine} of the table is empty, so it cannot be headerLine.`,
      { value: headerLine },
    );

  // A row with a gap or a slip is still data, and must be counted or refused.
  const isData = (row: Row): boolean => {
    const [numbers, texts] = [among(row, isNumber), among(row, isText)];
    if ((isComment(row) && !hasHashLabels) || /^-{6,}$/.test(row.cells.join(''))) return false;
    if (header) return numbers > 0 || (texts === 0 && row.cells.length > 1);
    return (
      numbers > 0 && numbers >= texts && (delimiter === ' ' ? row.cells.length === width : usedWidth(row) > 1)
    );
  };
  const first = above.find((row) => row.line > (header?.line ?? 0) && isData(row)) ?? surest;
  return {
    delimiter,
    header: header?.cells ?? [],
    width: header?.cells.length ?? width,
    firstLine: Math.max(first.line, (header?.line ?? 0) + 1),
    hasHashLabels,
  };
}
