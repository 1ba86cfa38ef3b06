import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runPython } from '../tools/python.js';
import { type BallResult, ballPoints } from './ballJob.js';
import { median } from './kernelJobs.js';

export interface BallComparison {
  ours: BallResult[];
  peer: BallResult[];
  /** The peer's median time over ours. */
  speedUp: number;
  peakMegabytes: number;
}

/** A machine may pin OpenBLAS to an old, slow kernel. The peer gets the best that it can find. */
export const PEER_ENVIRONMENT = { ...process.env, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };

/** Alternating cold runs, each in a process of its own, on the same points. */
export function compareBallJob(threads: number, repeats: number): BallComparison {
  const { interior, boundary } = ballPoints();
  const folder = mkdtempSync(join(tmpdir(), 'meshfree-'));
  const file = join(folder, 'points.bin');
  const ours: BallResult[] = [];
  const peer: BallResult[] = [];
  try {
    writeFileSync(file, Float64Array.from([...interior, ...boundary]));
    for (let run = 0; run < repeats; run++) {
      ours.push(
        JSON.parse(
          execFileSync(process.execPath, ['--import', 'tsx', 'bench/ballProcess.ts', `${threads}`], {
            encoding: 'utf8',
          }),
        ),
      );
      peer.push(
        runPython(['bench/peers/ball.py', file, `${interior.length / 3}`, `${threads}`], PEER_ENVIRONMENT),
      );
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
  const wrong = [...ours, ...peer].find(({ error, residual }) => !(error < 4e-8 && residual < 2e-12));
  if (wrong) throw new Error(`A run of the ball job is wrong: ${JSON.stringify(wrong)}`);
  const [ourTime, peerTime] = [ours, peer].map((runs) => median(runs.map(({ seconds }) => seconds)));
  return {
    ours,
    peer,
    speedUp: peerTime / ourTime,
    peakMegabytes: Math.max(...ours.map((run) => run.peakMegabytes ?? NaN)),
  };
}
