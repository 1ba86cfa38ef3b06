import { MeshfreeError } from '../core/errors.js';
import { Session } from '../core/session.js';
import { snapshotOf } from '../core/snapshot.js';
import { Task, type TaskOptions } from '../core/task.js';
import { checkChoice, checkPositive, invalid } from '../core/validate.js';
import { Sphere } from '../geometry/sphere.js';
import { advanceRun } from '../pde/evolution/advanceRun.js';
import { checkTime } from '../pde/evolution/options.js';
import type { EvolutionProblem } from '../pde/evolution/problem.js';
import { checkSmoothDiffusion } from '../pde/pointwise/smoothDiffusion.js';
import { type RateProblem, timedLawsOf } from '../pde/pointwise/timedLaws.js';
import type { TimedStrategy } from './context.js';
import { GREEDY_TIMED_STRATEGIES } from './greedy/strategies.js';
import { type CollocationRunOptions, contextOf } from './options.js';
import { type CollocationField, fieldOf } from './result.js';
import { rings } from './rings/rings.js';
import { lines } from './subsampling/lines.js';
import { slabs } from './subsampling/slabs.js';
import { requireOneUnknown } from './target.js';

/** Its calls take effect one after another. */
export interface CollocationRun {
  readonly time: number;
  readonly steps: number;
  /** If it is cancelled or fails, the run is whole at `time`. */
  advanceTo(time: number, options?: TaskOptions): Promise<void>;
  /** Its report is that of the run so far. */
  field(): Promise<CollocationField>;
  dispose(): void;
}

const STRATEGIES: Record<string, TimedStrategy> = {
  subsampling: lines,
  slabs,
  rings,
  ...GREEDY_TIMED_STRATEGIES,
};

/** Steps a problem as `evolve` takes it, on centres that follow the solution. */
export async function evolveCollocated(
  problem: EvolutionProblem | RateProblem,
  given: CollocationRunOptions = {},
): Promise<CollocationRun> {
  const options = snapshotOf(given);
  if (typeof options !== 'object' || options === null)
    throw invalid('the options of evolveCollocated', 'an object', options);
  const laws = timedLawsOf(snapshotOf(problem), checkTime('startTime', options.startTime ?? 0));
  const { region, wave } = laws;
  if (region instanceof Sphere)
    throw new MeshfreeError('unsupported', 'On a sphere, use evolve.', { value: region });
  requireOneUnknown(laws);
  const method = checkChoice(
    'method',
    options.method ?? (wave ? 'rings' : 'subsampling'),
    Object.keys(STRATEGIES),
  );
  if (wave && method !== 'rings') throw invalid('For a wave, method', "'rings'", method);
  const context = await contextOf(
    `the options of evolveCollocated with the method '${method}'`,
    options,
    STRATEGIES[method],
    ['startTime'],
  );
  for (const key of ['step', 'interval', 'ringWidth'] as const)
    if (options[key] !== undefined) checkPositive(key, options[key]);
  await checkSmoothDiffusion(laws.conductivities, region, context.runtime);
  const marcher = await context.task.stage('set-up', 'cpu', () =>
    STRATEGIES[method].start(laws, options, context),
  );
  const [session, spent, warnings] = [
    new Session(() => {}, 'run'),
    { seconds: context.task.seconds },
    context.task.warnings,
  ];
  const idle = (): void => {
    warnings.push(...context.task.warnings.filter((warning) => !warnings.includes(warning)));
    // A signal belongs to one call, and must not cancel the next.
    context.task = new Task();
    context.task.warnings.push(...warnings);
  };
  idle();
  return {
    get time() {
      return marcher.time;
    },
    get steps() {
      return marcher.steps;
    },
    advanceTo: (time, later) =>
      advanceRun(
        session,
        spent,
        () => marcher.time,
        time,
        later,
        (checkpoint, task) => {
          context.runtime.throwIfDisposed();
          context.task = task;
          return marcher.advanceTo(time, checkpoint).finally(idle);
        },
      ),
    field: () =>
      session.run(async () => {
        const field = fieldOf(region, method, await marcher.outcome(), context);
        field.report.seconds = spent.seconds;
        return field;
      }),
    dispose: () => session.dispose(),
  };
}
