// Text files that are lines of words: STL, OBJ, OFF, PLY and Matrix Market.
import { MeshfreeError } from '../core/errors.js';
import { describe, formatCount } from '../core/format.js';
import { parseNumber, piecesOf } from './text.js';

/** Fortran drops the letter of an exponent that has three digits. */
const BARE_EXPONENT = /^([+-]?\d*\.\d+)([+-]\d{3})$/;

/** Reads a file by lines or by words, passing over empty lines and comments. */
export class Records {
  /** The number of the line last read. */
  line = 0;
  private readonly pieces: Iterator<string, undefined>;
  private lines: string[] = [];
  private words: string[] = [];

  /** `format` names the file in messages. A comment runs from `comment` to the end of its line. */
  constructor(
    private readonly bytes: Uint8Array,
    private readonly format: string,
    private readonly comment?: string,
  ) {
    this.pieces = piecesOf(bytes);
  }

  /** The words of the next line, or undefined at the end. */
  next(): string[] | undefined {
    for (;;) {
      if (this.lines.length === 0)
        this.lines = this.pieces.next().value?.split('\n').slice(0, -1).reverse() ?? [];
      const whole = this.lines.pop();
      if (whole === undefined) return undefined;
      this.line++;
      const cut = this.comment ? whole.indexOf(this.comment) : -1;
      const content = (cut < 0 ? whole : whole.slice(0, cut)).trim();
      if (content && content !== '\x1a') return content.split(/\s+/);
    }
  }

  /** The next line, which must be there. */
  require(what: string): string[] {
    return this.next() ?? this.truncated(what);
  }

  /** The next word, on this line or a later one, or undefined at the end. */
  nextWord(): string | undefined {
    if (this.words.length === 0) this.words = this.next()?.reverse() ?? [];
    return this.words.pop();
  }

  /** The next word, which must be there. */
  word(what: string): string {
    return this.nextWord() ?? this.truncated(what);
  }

  /** On the line of the last word. */
  get wordsLeft(): number {
    return this.words.length;
  }

  /** Drops the words that are left on this line, or those before the first two for which `isKept` holds. */
  skipWords(isKept?: (word: string, following: string | undefined) => boolean): void {
    const { words } = this;
    while (words.length > 0 && !isKept?.(words[words.length - 1], words.at(-2))) words.pop();
  }

  truncated(what: string): never {
    throw new MeshfreeError(
      'truncated-file',
      `The ${this.format} file is truncated: it ends at line ${this.line}, where ${what} should follow. Copy or export it again.`,
      { value: this.line },
    );
  }

  fail(problem: string, value?: unknown, line = this.line): never {
    throw new MeshfreeError('invalid-file', `Line ${line} of the ${this.format} file ${problem}.`, { value });
  }

  /** NaN if it is none. */
  static parse(word = ''): number {
    const value = parseNumber(word);
    return Number.isNaN(value) ? parseNumber(word.replace(BARE_EXPONENT, '$1e$2')) : value;
  }

  number(word: string | undefined, what: string): number {
    const value = Records.parse(word);
    return Number.isFinite(value)
      ? value
      : this.fail(`has ${word === undefined ? 'nothing' : describe(word)} where ${what} should be`, word);
  }

  integer(word: string | undefined, what: string, least: number, most: number): number {
    const value = this.number(word, what);
    // "1,000" is not 1.
    return Number.isInteger(value) && value >= least && value <= most && !word?.includes(',')
      ? value
      : this.fail(
          `has ${describe(word)} for ${what}, which must be a whole number from ${least} to ${most}`,
          value,
        );
  }

  /** A count cannot exceed what the file has room for, so a damaged one allocates nothing. */
  count(word: string | undefined, what: string): number {
    const count = this.integer(word, what, 0, Number.MAX_SAFE_INTEGER);
    if (count <= this.bytes.length) return count;
    throw new MeshfreeError(
      'truncated-file',
      `The ${this.format} file is truncated: line ${this.line} gives ${formatCount(count)} as ${what}, more than it has room for.`,
      { value: count },
    );
  }
}
