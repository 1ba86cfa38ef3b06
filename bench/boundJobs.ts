// What the error estimate of the ball job costs, beside the solve itself.
import type { Engine } from 'meshfree-gpu';
import { errorBound } from 'meshfree-gpu/analysis';
import { type BallResult, ballPoints, runBallJob } from './ballJob.js';
import type { Contest } from './measure.js';
import { scaledBall } from './scalingJobs.js';

/** Its seconds are those of the estimate alone, and its memory is that of the solve with the estimate. */
export async function runBoundJob(count: number | undefined, engine: Engine): Promise<BallResult> {
  // Its method is not public.
  const bounder = errorBound() as ReturnType<typeof errorBound> & {
    boundOf(...args: unknown[]): Promise<unknown>;
  };
  let seconds = NaN;
  const boundOf: typeof bounder.boundOf = async (...args) => {
    const start = performance.now();
    const found = await bounder.boundOf(...args);
    seconds = (performance.now() - start) / 1000;
    return found;
  };
  const result = await runBallJob(count ? scaledBall(count) : ballPoints(), engine, {
    bound: { ...bounder, boundOf } as typeof bounder,
  });
  return { ...result, seconds };
}

export const boundJobs = (argument: string, engine: Engine): Record<string, () => Promise<BallResult>> => ({
  bound: () => runBoundJob(argument ? Number(argument) : undefined, engine),
});

export const boundContests = (threads: number): Contest[] => [
  {
    id: 'bound',
    job: 'Error estimate of the ball',
    peer: 'Our solve of it',
    reach: 1 / 3,
    largestError: 4e-8,
    ours: [threads, 'bound'],
    theirs: [threads, 'ball'],
  },
];
