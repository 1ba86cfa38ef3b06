// Our jobs beside their peers: alternating cold runs, each in a process of its own, on the same points.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runPython } from '../tools/python.js';
import { type BallResult, ballPoints } from './ballJob.js';
import { median } from './kernelJobs.js';
import { frankeAt, randomPoints, type ScatteredResult } from './scatteredJob.js';
import { STEP, STEP_COUNT, type SteppingResult, steppingData } from './steppingJob.js';

export interface Comparison<Result> {
  ours: Result[];
  peer: Result[];
  /** The peer's median time over ours. */
  speedUp: number;
  peakMegabytes: number;
}

/** A machine may pin OpenBLAS to an old, slow kernel. The peer gets the best that it can find. */
const PEER_ENVIRONMENT = { ...process.env, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };

export function coldRun<Result>(...args: (string | number)[]): Result {
  return JSON.parse(
    execFileSync(process.execPath, ['--import', 'tsx', 'bench/coldRun.ts', ...args.map(String)], {
      encoding: 'utf8',
    }),
  );
}

function compare<Result extends { seconds: number; peakMegabytes?: number }>(
  repeats: number,
  runOurs: () => Result,
  script: string,
  data: Float64Array[],
  ...args: number[]
): Comparison<Result> {
  const folder = mkdtempSync(join(tmpdir(), 'meshfree-'));
  const file = join(folder, 'data.bin');
  const ours: Result[] = [];
  const peer: Result[] = [];
  try {
    writeFileSync(file, Buffer.concat(data.map(({ buffer }) => Buffer.from(buffer))));
    for (let run = 0; run < repeats; run++) {
      ours.push(runOurs());
      peer.push(runPython([script, file, ...args.map(String)], PEER_ENVIRONMENT));
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
  const [ourTime, peerTime] = [ours, peer].map((runs) => median(runs.map(({ seconds }) => seconds)));
  return {
    ours,
    peer,
    speedUp: peerTime / ourTime,
    peakMegabytes: Math.max(...ours.map((run) => run.peakMegabytes ?? NaN)),
  };
}

export function compareBallJob(threads: number, repeats: number): Comparison<BallResult> {
  const { interior, boundary } = ballPoints();
  const comparison = compare(
    repeats,
    () => coldRun<BallResult>(threads, 'ball'),
    'bench/peers/ball.py',
    [interior, boundary],
    interior.length / 3,
    threads,
  );
  const wrong = [...comparison.ours, ...comparison.peer].find(
    ({ error, residual }) => !(error < 4e-8 && residual < 2e-12),
  );
  if (wrong) throw new Error(`A run of the ball job is wrong: ${JSON.stringify(wrong)}`);
  return comparison;
}

export function compareScatteredJob(
  threads: number,
  repeats: number,
  count: number,
): Comparison<ScatteredResult> {
  const points = [randomPoints(count, 1), randomPoints(count, 2)];
  const comparison = compare(
    repeats,
    () => coldRun<ScatteredResult>(threads, 'scattered', count),
    'bench/peers/scattered.py',
    [...points, ...points.map(frankeAt)],
  );
  const [[ours], [peer]] = [comparison.ours, comparison.peer];
  if (!(ours.largestError <= peer.largestError && ours.rmsError <= peer.rmsError)) {
    throw new Error(`The scattered fit is less accurate than its peer: ${JSON.stringify({ ours, peer })}`);
  }
  return comparison;
}

export async function compareSteppingJob(
  threads: number,
  repeats: number,
): Promise<Comparison<SteppingResult>> {
  const comparison = compare(
    repeats,
    () => coldRun<SteppingResult>(threads, 'stepping'),
    'bench/peers/stepping.py',
    await steppingData(),
    STEP,
    STEP_COUNT,
  );
  const [[ours], [peer]] = [comparison.ours, comparison.peer];
  if (!(ours.error < 1e-6 && Math.abs(ours.error - peer.error) < 1e-12))
    throw new Error(`The steps differ from the peer's: ${JSON.stringify({ ours, peer })}`);
  return comparison;
}
