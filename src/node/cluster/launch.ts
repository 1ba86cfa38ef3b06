// Runs PETSc under the user's MPI launcher. No shell is involved.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { open, readFile, stat } from 'node:fs/promises';
import { constants } from 'node:os';
import { resolve } from 'node:path';
import { MeshfreeError, messageOf } from '../../core/errors.js';
import { Task } from '../../core/task.js';
import { checkKeys, checkTolerance, invalid } from '../../core/validate.js';
import { pathsIn, readDescription, withFiles } from './folder.js';
import { type ClusterReadOptions, type ClusterSolution, READ_KEYS, readClusterSolution } from './solution.js';

/** How PETSc is started. No shell sees these words. */
export interface ClusterOptions extends ClusterReadOptions {
  /** The words before the interpreter, such as ['mpiexec', '-n', '64']. The default is none, for one rank. */
  launcher?: readonly string[];
  /** An interpreter that has petsc4py. The default is the variable PYTHON, or python3. */
  python?: string;
  /** Such as ['-ksp_rtol', '1e-10', '-pc_type', 'gamg']. */
  petscOptions?: readonly string[];
  /** Stops the launcher. */
  signal?: AbortSignal;
}

const LINES_SHOWN = 12;

/** Debian's petsc4py is for its own interpreter, which may not be first on the PATH. */
const usualPython = (): string =>
  process.env.PYTHON ?? (existsSync('/usr/lib/petscdir') ? '/usr/bin/python3' : 'python3');

function checkWords(name: string, words: unknown): string[] {
  if (
    Array.isArray(words) &&
    words.every((word) => typeof word === 'string' && word !== '' && !word.includes('\0'))
  )
    return words;
  throw invalid(name, 'an array of words', words);
}

/** A launcher passes on a rank's signal as 128 more than its number. Its log does not always say so. */
function describeStatus(status: number | null): string {
  const killer = Object.entries(constants.signals).find(([, number]) => number + 128 === status)?.[0];
  const hint = killer === 'SIGKILL' ? ', as when memory runs out' : '';
  return `exited with ${status}${killer ? `, so a rank was killed by ${killer}${hint}` : ''}`;
}

/** Why it failed, if it did. */
async function run(
  [command, ...args]: string[],
  logPath: string,
  signal: AbortSignal | undefined,
): Promise<string | undefined> {
  const log = await withFiles('write', logPath, open(logPath, 'w'));
  return new Promise<string | undefined>((settle) => {
    const child = spawn(command, args, { stdio: ['ignore', log.fd, log.fd], signal });
    child.on('error', (error: NodeJS.ErrnoException) => {
      // A launcher that was told to stop is waited for.
      if (!signal?.aborted || child.pid === undefined)
        settle(
          error.code === 'ENOENT'
            ? `${command} was not found`
            : `${command} did not start (${messageOf(error)})`,
        );
    });
    child.on('exit', (status, killer) =>
      settle(
        status === 0
          ? undefined
          : `${command} ${killer ? `was killed by ${killer}` : describeStatus(status)}`,
      ),
    );
  }).finally(() => log.close());
}

function failure(cause: string, output: string, folder: string): MeshfreeError {
  const kept = `The assembled files are kept in ${folder}, so it can be solved again without assembling.`;
  const missing = /meshfree: petsc4py is missing: (.*)/.exec(output);
  if (missing)
    return new MeshfreeError(
      'cluster-failed',
      `PETSc was not found (${missing[1]}). Install petsc4py, such as Debian's python3-petsc4py, or name an interpreter that has it. ${kept}`,
      { value: folder },
    );
  const stalled = /meshfree: not converged: (.*)/.exec(output);
  if (stalled)
    return new MeshfreeError(
      'not-converged',
      `PETSc did not converge: ${stalled[1]}. Try other PETSc options. ${kept}`,
      { value: folder },
    );
  const lines = output
    .split('\n')
    .filter((line) => /\w/.test(line))
    .slice(-LINES_SHOWN);
  return new MeshfreeError(
    'cluster-failed',
    `The solve failed: ${cause}. ${kept}${lines.length > 0 ? ` Its log ends:\n${lines.join('\n')}` : ''}`,
    { value: folder },
  );
}

/** Solves what `assembleForCluster` wrote, and reads the result as `readClusterSolution` does. Every rank must see the folder, which is kept. */
export async function solveOnCluster(folder: string, options: ClusterOptions = {}): Promise<ClusterSolution> {
  checkKeys('the options of solveOnCluster', options, [
    ...READ_KEYS,
    'launcher',
    'python',
    'petscOptions',
    'signal',
  ]);
  const { launcher = [], python = usualPython(), petscOptions = [], signal, ...reading } = options;
  const [paths, task] = [pathsIn(folder), new Task({ signal })];
  if (reading.tolerance !== undefined) checkTolerance(reading.tolerance);
  const words = [
    ...checkWords('launcher', launcher),
    ...checkWords('python', [python]),
    resolve(paths.script),
    ...checkWords('petscOptions', petscOptions),
  ];
  await readDescription(folder);
  // An earlier solution stays until a new one replaces it, and must not pass for that.
  const stamp = (): Promise<string> =>
    stat(paths.solution).then(
      ({ ino, mtimeMs }) => `${ino} ${mtimeMs}`,
      () => '',
    );
  const before = await stamp();
  const cause =
    (await run(words, paths.log, signal)) ??
    ((await stamp()) === before ? 'it ended without writing a solution' : undefined);
  await task.checkpoint();
  if (cause) throw failure(cause, await readFile(paths.log, 'utf8'), folder);
  return readClusterSolution(folder, reading);
}
