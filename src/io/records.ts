// Text files that are lines of words: OBJ, OFF, PLY and Matrix Market.
import { MeshfreeError } from '../core/errors.js';
import { describe } from '../core/format.js';
import { parseNumber } from './text.js';

/** Reads a text line by line, passing over empty lines and comments. */
export class Records {
  /** The number of the line last read. */
  line = 0;
  private readonly lines = /[^\r\n]*(?:\r\n?|\n|$)/y;

  /** `format` names the file in messages. A comment runs from `comment` to the end of its line. */
  constructor(
    private readonly text: string,
    private readonly format: string,
    private readonly comment: string,
  ) {}

  /** The words of the next line, or undefined at the end. */
  next(): string[] | undefined {
    while (this.lines.lastIndex < this.text.length) {
      const [whole] = this.lines.exec(this.text) as RegExpExecArray;
      this.line++;
      const cut = whole.indexOf(this.comment);
      // DOS editors end a file with Ctrl-Z.
      const content = (cut < 0 ? whole : whole.slice(0, cut)).replace('\x1a', '').trim();
      if (content) return content.split(/\s+/);
    }
    return undefined;
  }

  /** The next line, which must be there. */
  require(what: string): string[] {
    const words = this.next();
    if (words) return words;
    throw new MeshfreeError(
      'truncated-file',
      `The ${this.format} file is truncated: it ends at line ${this.line}, where ${what} should follow. Copy or export it again.`,
      { value: this.line },
    );
  }

  fail(problem: string, value?: unknown): never {
    throw new MeshfreeError('invalid-file', `Line ${this.line} of the ${this.format} file ${problem}.`, {
      value,
    });
  }

  number(word: string | undefined, what: string): number {
    const value = parseNumber(word ?? '');
    return Number.isFinite(value)
      ? value
      : this.fail(`has ${word === undefined ? 'nothing' : describe(word)} where ${what} should be`, word);
  }

  integer(word: string | undefined, what: string, least: number, most: number): number {
    const value = this.number(word, what);
    return Number.isInteger(value) && value >= least && value <= most
      ? value
      : this.fail(`has ${word} for ${what}, which must be a whole number from ${least} to ${most}`, value);
  }

  /** A count cannot exceed what the file has room for, so a damaged one allocates nothing. */
  count(word: string | undefined, what: string): number {
    const count = this.integer(word, what, 0, 2 ** 31 - 1);
    if (count <= this.text.length) return count;
    throw new MeshfreeError(
      'truncated-file',
      `The ${this.format} file is truncated: line ${this.line} gives ${count} as ${what}, more than it has room for.`,
      { value: count },
    );
  }
}
