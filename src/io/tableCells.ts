// What a cell of a table holds, and a column of them.
import { NumberList } from './numberList.js';
import { parseNumber } from './text.js';

export type Mark = '.' | ',';

/** Also the errors of spreadsheets, such as #DIV/0! and #N/A, in any language. */
const MISSING =
  /^(|n\.?\/?a\.?|<na>|[+-]?nan|null|none|missing|-{1,3}|–|—|\?|\.|#(n\/[ad]|nv|\p{L}[\p{L}/0]*[!?]))$/iu;
const GROUPED = /^([+-]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?$/;
const DOUBTFUL = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

export const isMissing = (cell: string): boolean => MISSING.test(cell);
export const isNumber = (cell: string): boolean => !Number.isNaN(parseNumber(cell)) || GROUPED.test(cell);
export const isText = (cell: string): boolean => !isNumber(cell) && !isMissing(cell);
export const otherMark = (mark: Mark): Mark => (mark === '.' ? ',' : '.');

export interface Place {
  line: number;
  cell: string;
}

/** The numbers of a column, and the first cell of each kind that bears on how they are read. */
export class Column {
  numbers = 0;
  texts = 0;
  firstText: Place | undefined;
  /** By its decimal mark, a number that leaves no doubt of it, such as 1,5 or 1.234.567. */
  readonly sure: Partial<Record<Mark, Place>> = {};
  /** By its mark, one such as 1,234. */
  readonly doubtful: Partial<Record<Mark, Place>> = {};
  /** The marks that are seen to separate thousands. */
  readonly separators = new Set<string>();
  private readonly values = new NumberList(Float64Array);
  /** For each row, the character code of a doubtful mark. It was read as the decimal one. */
  private readonly doubts = new NumberList(Uint8Array);

  add(cell: string, line: number): void {
    let value = parseNumber(cell);
    let doubt = 0;
    if (Number.isNaN(value)) {
      value = this.readGrouped(cell, line);
    } else {
      const mark = cell.includes('.') ? '.' : cell.includes(',') ? ',' : undefined;
      if (mark && cell[cell.length - 4] === mark && DOUBTFUL.test(cell)) doubt = mark.charCodeAt(0);
      if (mark) (doubt ? this.doubtful : this.sure)[mark] ??= { line, cell };
    }
    if (Number.isFinite(value)) this.numbers++;
    else if (!isMissing(cell)) {
      this.texts++;
      this.firstText ??= { line, cell };
    }
    this.values.push(value);
    this.doubts.push(doubt);
  }

  private readGrouped(cell: string, line: number): number {
    const [, whole, separator, point, fraction = ''] = GROUPED.exec(cell) ?? [];
    if (!whole) return NaN;
    this.separators.add(separator);
    const mark =
      (point as Mark) ?? (separator === '.' || separator === ',' ? otherMark(separator) : undefined);
    if (mark) this.sure[mark] ??= { line, cell };
    return Number(`${whole.replaceAll(separator, '')}.${fraction}`);
  }

  /** A copy from the row `first` on, in which the doubtful ones of `separators` separate thousands. */
  read(first: number, separators: readonly Mark[]): Float64Array {
    const [values, doubts] = [this.values.view().slice(first), this.doubts.view().subarray(first)];
    for (const mark of separators)
      for (let row = 0; row < values.length; row++)
        if (doubts[row] === mark.charCodeAt(0)) values[row] = Math.round(1000 * values[row]);
    return values;
  }

  /** Whether it only numbers the rows, from 0 or 1. */
  isCounter(): boolean {
    const values = this.values.view();
    return (
      values.length > 1 &&
      (values[0] === 0 || values[0] === 1) &&
      values.every((value, row) => value === values[0] + row)
    );
  }
}
