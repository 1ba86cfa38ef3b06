import { parseArgs } from 'node:util';
import { MeshfreeError, messageOf } from '../core/errors.js';
import { describe } from '../core/format.js';
import type { Coefficient } from '../core/sample.js';
import { readFormula } from '../io/readFormula.js';

/** A mistake in the command line itself, which exits with 2. */
export class UsageError extends Error {}

export interface Flag {
  /** What the flag's value is called in the help. A flag without one is a switch. */
  value?: string;
  help: string;
  /** Whether it may be given several times. */
  isRepeatable?: boolean;
}

export interface Command {
  usage: string;
  summary: string;
  example: string;
  flags: Readonly<Record<string, Flag>>;
  run(input: Arguments): Promise<void>;
}

export class Arguments {
  readonly positionals: string[];
  private readonly values: Record<string, unknown>;

  constructor(words: string[], flags: Command['flags']) {
    // parseArgs takes the -5 of "--value -5", and the -x of "--source -x", for flags.
    const args: string[] = [];
    for (const word of words) {
      const isValue = /^-[^-]/.test(word) && flags[args.at(-1)?.slice(2) ?? '']?.value !== undefined;
      args.push(isValue ? `${args.pop()}=${word}` : word);
    }
    const options = Object.fromEntries(
      Object.entries(flags).map(([name, { value, isRepeatable = false }]) => [
        name,
        { type: value ? 'string' : 'boolean', multiple: isRepeatable } as const,
      ]),
    );
    try {
      ({ values: this.values, positionals: this.positionals } = parseArgs({
        args,
        options,
        allowPositionals: true,
      }));
    } catch (error) {
      throw new UsageError(`${messageOf(error).split(/\.(\s|$)/)[0]}.`);
    }
  }

  isSet(name: string): boolean {
    return this.values[name] !== undefined;
  }

  text(name: string): string | undefined {
    return this.values[name] as string | undefined;
  }

  list(name: string): string[] {
    return (this.values[name] as string[] | undefined) ?? [];
  }

  number(name: string): number | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : numberFor(name, text);
  }
}

export function numberFor(flag: string, text: string): number {
  if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text);
  throw new UsageError(`--${flag} takes a number such as 20000 or 0.5, not ${describe(text)}.`);
}

/** A number, or a formula in x, y and z. */
export function coefficientFor(flag: string, text: string): Coefficient {
  try {
    const f = readFormula(text);
    return f.uses.length > 0 ? f : numberFor(flag, `${f()}`);
  } catch (error) {
    if (!(error instanceof MeshfreeError)) throw error;
    throw new UsageError(`--${flag} takes a number or a formula in x, y and z. ${error.message}`);
  }
}

export function flagRows(flags: Command['flags']): string[] {
  return Object.entries(flags).map(
    ([name, { value, help }]) => `  ${`--${name} ${value ?? ''}`.padEnd(28)}${help}`,
  );
}

export function helpFor({ usage, summary, example, flags }: Command): string {
  return [
    `Usage: meshfree ${usage}`,
    '',
    summary,
    '',
    ...flagRows(flags),
    '',
    `Example: meshfree ${example}`,
  ].join('\n');
}
