#!/usr/bin/env node
import { version } from '../../package.json';
import { MeshfreeError } from '../core/errors.js';
import { describe } from '../core/format.js';
import { setLimits } from '../core/limits.js';
import { Arguments, type Command, flagRows, helpFor, numberFor, UsageError } from './arguments.js';
import { assembleCommand, clusterCommand } from './clusterCommands.js';
import { infoCommand } from './infoCommand.js';
import { interpolateCommand } from './interpolateCommand.js';
import { linsolveCommand } from './linsolveCommand.js';
import { printable, printJson } from './output.js';
import { exampleCommand, solveCommand } from './solveCommand.js';

const COMMANDS = new Map<string, Command>([
  ['solve', solveCommand],
  ['info', infoCommand],
  ['interpolate', interpolateCommand],
  ['linsolve', linsolveCommand],
  ['assemble', assembleCommand],
  ['cluster', clusterCommand],
  ['example', exampleCommand],
]);

const COMMON_FLAGS: Command['flags'] = {
  json: { help: 'print the report, or the error, as JSON; no progress' },
  limit: { value: 'NAME=COUNT', help: 'raise or lower a limit, as in nodes=5e7', isRepeatable: true },
};
const EXIT_CODES = 'Exit codes: 0 for success, 1 for a failure, 2 for a mistake in the command line.';

function overview(): string {
  return [
    'Usage: meshfree COMMAND [flags]',
    '',
    ...Array.from(
      COMMANDS,
      ([name, { summary, example }]) =>
        `  ${name.padEnd(13)}${summary}\n${' '.repeat(15)}Example: meshfree ${example}`,
    ),
    '',
    ...flagRows({
      ...COMMON_FLAGS,
      help: { help: "this text, or after a command, that command's flags" },
      version: { help: 'the version' },
    }),
    '',
    EXIT_CODES,
  ].join('\n');
}

function commandNamed(name: string): Command {
  const command = COMMANDS.get(name);
  if (command) return { ...command, flags: { ...command.flags, ...COMMON_FLAGS } };
  const problem = name.startsWith('-')
    ? `A command must come before ${describe(name)}`
    : `Unknown command ${describe(name)}`;
  throw new UsageError(`${problem}. The commands are: ${[...COMMANDS.keys()].join(', ')}.`);
}

function applyLimits(input: Arguments): void {
  for (const text of input.list('limit')) {
    const [, name, count] = /^(\w+)=(.*)$/.exec(text) ?? [];
    if (!name)
      throw new UsageError(`--limit takes a name and a count, such as nodes=5e7, not ${describe(text)}.`);
    setLimits({ [name]: numberFor('limit', count) });
  }
}

/** The library's messages name its options, which are flags here. */
function withFlagNames(message: string): string {
  return message
    .replace(/setLimits\(\{ (\w+): (\d+) \}\)/, '--limit $1=$2')
    .replace('give its encoding', 'give --encoding')
    .replace(
      /(?<!["\w])(weldTolerance|featureAngle|decimalMark|headerLine|blockRows)\b/g,
      (option) => `--${option.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)}`,
    );
}

const words = process.argv.slice(2);
const isGiven = (flag: string): boolean =>
  words.slice(0, words.includes('--') ? words.indexOf('--') : undefined).includes(flag);

async function main([name, ...rest]: string[]): Promise<void> {
  if (name === undefined) {
    console.error(overview());
    process.exitCode = 2;
  } else if (name === 'help' || isGiven('--help') || isGiven('-h')) {
    const topic = [name, ...rest].find((word) => word !== 'help' && !word.startsWith('-'));
    console.log(topic === undefined ? overview() : `${helpFor(commandNamed(topic))}\n\n${EXIT_CODES}`);
  } else if (isGiven('--version')) {
    console.log(version);
  } else {
    const command = commandNamed(name);
    const input = new Arguments(rest, command.flags);
    applyLimits(input);
    await command.run(input);
  }
}

main(words).catch((error: unknown) => {
  if (!(error instanceof UsageError || error instanceof MeshfreeError)) throw error;
  const [code, message] = [error instanceof UsageError ? 'usage' : error.code, withFlagNames(error.message)];
  const advice =
    code === 'usage' ? `See meshfree ${COMMANDS.has(words[0]) ? `${words[0]} ` : ''}--help.` : `[${code}]`;
  console.error(`meshfree: ${message.split('\n').map(printable).join('\n')} ${advice}`);
  if (isGiven('--json')) printJson({ error: { code, message } });
  process.exitCode = code === 'usage' || code === 'invalid-argument' ? 2 : 1;
});
