#!/usr/bin/env node
import { version } from '../../package.json';
import { MeshfreeError } from '../core/errors.js';
import { describe } from '../core/format.js';
import { Arguments, type Command, helpFor, UsageError } from './arguments.js';
import { assembleCommand, clusterCommand } from './clusterCommands.js';
import { infoCommand } from './infoCommand.js';
import { interpolateCommand } from './interpolateCommand.js';
import { linsolveCommand } from './linsolveCommand.js';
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

async function main(words: string[]): Promise<void> {
  const [name, ...rest] = words;
  const command = COMMANDS.get(name);
  if (name === undefined || name === 'help' || words.includes('--help') || words.includes('-h')) {
    console.log((command ? [command] : [...COMMANDS.values()]).map(helpFor).join('\n\n'));
  } else if (name === '--version') {
    console.log(version);
  } else if (command) {
    await command.run(new Arguments(rest, command.flags));
  } else {
    throw new UsageError(
      `Unknown command ${describe(name)}. The commands are: ${[...COMMANDS.keys()].join(', ')}.`,
    );
  }
}

main(process.argv.slice(2)).catch((error: unknown) => {
  if (error instanceof UsageError) console.error(`meshfree: ${error.message} See meshfree --help.`);
  else if (error instanceof MeshfreeError) console.error(`meshfree: ${error.message} [${error.code}]`);
  else throw error;
  process.exitCode = error instanceof UsageError ? 2 : 1;
});
