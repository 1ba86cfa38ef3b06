import type { Session } from '../../core/session.js';
import { TASK_KEYS, Task, type TaskOptions } from '../../core/task.js';
import { checkKeys, invalid } from '../../core/validate.js';
import { checkTime } from './options.js';

/** What every run's `advanceTo` does around its steps: the checks, the queue, progress, and the count of seconds. */
export async function advanceRun(
  session: Session,
  spent: { seconds: number },
  now: () => number,
  time: number,
  options: TaskOptions | undefined,
  takeSteps: (checkpoint: (reached: number) => Promise<void>, task: Task) => Promise<void>,
): Promise<void> {
  checkKeys('the options of advanceTo', options === undefined ? {} : options, TASK_KEYS);
  checkTime('The time', time);
  return session.run(async () => {
    const from = now();
    if (time < from - 1e-12 * Math.abs(from))
      throw invalid('The time', `at least that of the run, ${from}`, time);
    if (time <= from) return;
    const task = new Task(options);
    try {
      await task.stage('steps', 'cpu', () =>
        takeSteps((reached) => task.checkpoint((reached - from) / (time - from)), task),
      );
    } finally {
      spent.seconds += task.seconds;
    }
  });
}
