import type { Task } from '../core/task.js';

export interface Stream<Batch, Result> {
  /** Pulled lazily: a generator prepares its next batch while earlier ones are under way. */
  batches: Iterable<Batch>;
  run(batch: Batch): Promise<Result>;
  /** Called in the order of the batches, whatever order they finish in. May return the fraction done. */
  consume(result: Result, batch: Batch): number | undefined;
}

/** Keeps up to `depth` batches under way, which also bounds the memory that they hold. */
export async function stream<Batch, Result>(
  task: Task,
  depth: number,
  { batches, run, consume }: Stream<Batch, Result>,
): Promise<void> {
  const underWay: { batch: Batch; result: Promise<Result> }[] = [];
  const finishOldest = async (): Promise<void> => {
    const { batch, result } = underWay[0];
    const fraction = consume(await result, batch);
    underWay.shift();
    await task.checkpoint(fraction);
  };
  try {
    for (const batch of batches) {
      const result = run(batch);
      // A failure surfaces when its turn comes; until then it must not count as unhandled.
      result.catch(() => {});
      underWay.push({ batch, result });
      // A batch that is waiting on a settled promise gets to start before the next is prepared.
      if (underWay.length >= depth) await finishOldest();
      else await task.checkpoint();
    }
    while (underWay.length > 0) await finishOldest();
  } catch (error) {
    // The caller frees what the batches use, so none may still be running.
    await Promise.allSettled(underWay.map(({ result }) => result));
    throw error;
  }
}
