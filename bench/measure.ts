// Alternating runs of a job and its peer, each in a process of its own.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runPython } from '../tools/python.js';
import { median } from './kernelJobs.js';

export interface Timed {
  seconds: number;
  /** Against an exact or an independent result. */
  error: number;
  rmsError?: number;
  residual?: number;
  evaluations?: number;
  peakMegabytes?: number;
}

export interface Contest {
  id: string;
  job: string;
  peer: string;
  /** The peer's time over ours that we aim for. */
  reach: number;
  largestError: number;
  /** The arguments of coldRun.ts, after the rounds. */
  ours: (string | number)[];
  /** A script in peers/ with its arguments after the data's path, or another job of coldRun.ts. */
  theirs: (string | number)[];
  data?(): Float64Array[] | Promise<Float64Array[]>;
  /** What a pair of runs must also satisfy to be the same work. */
  isFair?(ours: Timed, theirs: Timed): boolean;
}

export interface Outcome extends Pick<Contest, 'id' | 'job' | 'peer' | 'reach'> {
  ours: Timed[];
  theirs: Timed[];
  ratio: number;
}

/** A machine may pin OpenBLAS to an old, slow kernel. The peer gets the best that it can find. */
const PEER_ENVIRONMENT = { ...process.env, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };

function runInNewProcess<Result = Timed>(rounds: number, args: (string | number)[]): Result {
  return JSON.parse(
    execFileSync(process.execPath, ['bench/results/build/coldRun.js', ...[rounds, ...args].map(String)], {
      encoding: 'utf8',
    }),
  );
}

export function coldRun<Result = Timed>(...args: (string | number)[]): Result {
  return runInNewProcess(1, args);
}

/** Each process does its job `rounds` times, and the last is timed. */
export async function hold(contest: Contest, repeats: number, rounds: number): Promise<Outcome> {
  const { id, job, peer, reach, largestError } = contest;
  const folder = mkdtempSync(join(tmpdir(), 'meshfree-'));
  const [file, [script, ...args]] = [join(folder, 'data.bin'), contest.theirs.map(String)];
  const [ours, theirs]: Timed[][] = [[], []];
  try {
    const data = (await contest.data?.()) ?? [];
    writeFileSync(
      file,
      Buffer.concat(
        data.map(({ buffer, byteOffset, byteLength }) => Buffer.from(buffer, byteOffset, byteLength)),
      ),
    );
    for (let run = 0; run < repeats; run++) {
      ours.push(runInNewProcess(rounds, contest.ours));
      theirs.push(
        script.endsWith('.py')
          ? runPython(
              ['bench/peers/rounds.py', `${rounds}`, `bench/peers/${script}`, file, ...args],
              PEER_ENVIRONMENT,
            )
          : runInNewProcess(rounds, [script, ...args]),
      );
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
  const isWrong =
    [...ours, ...theirs].some(({ error }) => !(error <= largestError)) ||
    ours.some((own, run) => contest.isFair?.(own, theirs[run]) === false);
  if (isWrong) throw new Error(`A run of "${job}" is wrong: ${JSON.stringify({ ours, theirs })}`);
  const [ourTime, theirTime] = [ours, theirs].map((runs) => median(runs.map(({ seconds }) => seconds)));
  return { id, job, peer, reach, ours, theirs, ratio: theirTime / ourTime };
}

/** The median, and the least and the most. */
export function spreadOf(runs: Pick<Timed, 'seconds'>[]): string {
  const times = runs.map(({ seconds }) => seconds);
  const [factor, unit] = median(times) < 0.1 ? [1000, 'ms'] : [1, 's'];
  const [middle, least, most] = [median(times), Math.min(...times), Math.max(...times)].map((time) =>
    (factor * time).toPrecision(median(times) * factor < 10 ? 2 : 3),
  );
  return `${middle} ${unit} (${least}–${most})`;
}
