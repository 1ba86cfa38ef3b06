// The symbols of a formula as people type it: in any letter case, with π, ² and ×, and with products left unwritten.
import { MeshfreeError } from './errors.js';
import { describe } from './format.js';
import { type Formula, OPERATIONS, type Operation } from './formula.js';
import { checkLimit } from './limits.js';

export interface Token {
  /** As it was typed, and where. */
  text: string;
  position: number;
  /** An operator, a parenthesis or a comma; or 'value' or 'call'. */
  kind: string;
  value?: Formula;
  call?: Operation;
  isUnwritten?: boolean;
}

export type Complaint = (problem: string, position: number) => MeshfreeError;

const FUNCTIONS = Object.keys(OPERATIONS).filter((name) => /\w/.test(name) && name !== 'negate');
const CONSTANTS = new Map([
  ['pi', Math.PI],
  ['π', Math.PI],
  ['e', Math.E],
]);
// biome-ignore format: a table
const SPELLINGS = new Map([
  ['ln', 'log'], ['arcsin', 'asin'], ['arccos', 'acos'], ['arctan', 'atan'], ['√', 'sqrt'],
  ['**', '^'], ['−', '-'], ['–', '-'], ['×', '*'], ['·', '*'], ['⋅', '*'], ['÷', '/'],
]);
const SYMBOL = /(?:\d+\.?\d*|\.\d+)(?:e[+−-]?\d+)?|[\p{L}_][\p{L}\d_]*|\*\*|\S/giu;
const HEADING = /^\s*f\s*(\([a-z,\s]*\)\s*)?=/i;

/** `name` is the formula's own. */
export function complaintAbout(name: string, text: string): Complaint {
  return (problem, position) =>
    new MeshfreeError('invalid-argument', `${name}, ${describe(text)}, ${problem}.`, {
      value: text,
      position,
    });
}

export const placeOf = ({ text, position }: Pick<Token, 'text' | 'position'>): string =>
  `${describe(text)} at character ${position + 1}`;

function meaningOf(
  word: string,
  variables: ReadonlyMap<string, number>,
): Pick<Token, 'kind' | 'value' | 'call'> | undefined {
  const lower = word.toLowerCase();
  const [variable, name] = [variables.get(word) ?? variables.get(lower), SPELLINGS.get(lower) ?? lower];
  if (variable !== undefined) return { kind: 'value', value: { variable } };
  if (/^\.?\d/.test(name)) return { kind: 'value', value: Number(name.replace('−', '-')) };
  if (CONSTANTS.has(name)) return { kind: 'value', value: CONSTANTS.get(name) };
  if (FUNCTIONS.includes(name)) return { kind: 'call', call: name as Operation };
  return /^[-+*/^(),]$/.test(name) ? { kind: name } : undefined;
}

/** One name, or several that run together, as in xy or πx. The longest comes first. */
function split(word: string, position: number, variables: ReadonlyMap<string, number>): Token[] | undefined {
  if (/^[²³]$/.test(word))
    return [
      { text: word, position, kind: '^' },
      { text: word, position, kind: 'value', value: word === '²' ? 2 : 3 },
    ];
  const whole = meaningOf(word, variables);
  if (whole) return [{ text: word, position, ...whole }];
  const tokens: Token[] = [];
  for (let start = 0, end = Math.min(word.length, 32); start < word.length; end--) {
    if (end === start) return undefined;
    const text = word.slice(start, end);
    // With e and digits, too many misspellings would pass for products.
    const meaning = /^(e$|\d)/i.test(text) ? undefined : meaningOf(text, variables);
    if (!meaning) continue;
    tokens.push({ text, position: position + start, ...meaning });
    [start, end] = [end, Math.min(word.length, end + 32) + 1];
  }
  return tokens;
}

export function tokensOf(text: string, variables: ReadonlyMap<string, number>, complain: Complaint): Token[] {
  checkLimit('characters of a formula', text.length, 'formulaLength');
  const tokens: Token[] = [];
  const body = text.replace(HEADING, (heading) => ' '.repeat(heading.length));
  for (const { 0: word, index: position } of body.matchAll(SYMBOL)) {
    const parts = split(word, position, variables);
    if (!parts) {
      const names = [...variables.keys(), 'pi', 'e', ...FUNCTIONS].join(', ');
      const place = placeOf({ text: word, position });
      throw complain(
        /^[\p{L}_]/u.test(word)
          ? `has the unknown name ${place}. The names are: ${names}`
          : `has ${place}, which is no part of a formula`,
        position,
      );
    }
    for (const token of parts) {
      const follows = ['value', ')'].includes(tokens.at(-1)?.kind ?? '');
      // A number after a value, as in "x 2" or "1.2.3", is more likely a slip than a product.
      if (follows && ['value', 'call', '('].includes(token.kind) && !/^[\d.]/.test(token.text))
        tokens.push({ text: token.text, position: token.position, kind: '*', isUnwritten: true });
      tokens.push(token);
    }
  }
  return tokens;
}
