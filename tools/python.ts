import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';

/** Debian's packages are installed for its own interpreter, which may not be first on the PATH. */
const PYTHON = process.env.PYTHON ?? (existsSync('/usr/bin/python3') ? '/usr/bin/python3' : 'python3');

/** Runs a script that prints JSON. */
export function runPython<Result>(args: string[], env: NodeJS.ProcessEnv = process.env): Result {
  return JSON.parse(
    execFileSync(PYTHON, args, {
      env,
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
      stdio: ['ignore', 'pipe', 'inherit'],
    }),
  );
}

/** Two ranks on this machine, which talk through shared memory and the loopback interface. */
export const LOCAL_LAUNCHER = [
  ...'mpiexec -n 2 --oversubscribe --mca btl self,vader --mca oob_tcp_if_include lo'.split(' '),
  ...(process.getuid?.() === 0 ? ['--allow-run-as-root'] : []),
];
