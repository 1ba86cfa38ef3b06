import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Task } from '../core/task.ts';
import { stream } from './scheduler.ts';

test('later batches are prepared while earlier ones run, up to the depth, and results keep their order', async () => {
  const events = [];
  function* batches() {
    for (let batch = 0; batch < 4; batch++) {
      events.push(`prepare ${batch}`);
      yield batch;
    }
  }
  await stream(new Task(), 2, {
    batches: batches(),
    run: (batch) => delay(batch % 2 ? 0 : 10, batch),
    consume: (result) => void events.push(`consume ${result}`),
  });
  expect(events.join(', ')).toBe(
    'prepare 0, prepare 1, consume 0, prepare 2, consume 1, prepare 3, consume 2, consume 3',
  );
});

test('a failure is thrown only once no batch is running', async () => {
  const finished = [];
  const run = async (batch) => {
    if (batch === 0) throw new Error('first');
    finished.push(await delay(10, batch));
  };
  await expect(
    stream(new Task(), 3, { batches: [0, 1, 2, 3], run, consume: () => undefined }),
  ).rejects.toThrow('first');
  expect(finished).toEqual([1, 2]);
});
