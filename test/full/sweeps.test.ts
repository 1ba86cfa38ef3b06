import { expect, test } from 'vitest';
import { ballPoints, runBallJob } from '../../bench/ballJob.ts';

test('ILU(0) is stable on the ball job whichever axis it sweeps along', async () => {
  const { interior, boundary } = ballPoints();
  for (const turns of [0, 1, 2]) {
    const turn = (points) =>
      points.map((_, k) => points[k - (k % 3) + ((k + turns) % 3)] * (k % 3 === 0 ? 1 : 0.999));
    const { iterations, error } = await runBallJob(
      { interior: turn(interior), boundary: turn(boundary) },
      undefined,
    );
    // PETSc's ILU(0) takes 33 iterations in its best order.
    expect(iterations).toBeLessThan(33);
    expect(error).toBeLessThan(4e-8);
  }
});
