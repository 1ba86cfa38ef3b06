import { cycleLayout, type KrylovSpace, SLOT } from '../backend/krylov.js';
import { type KrylovMethod, RHS, SOLUTION, single } from './krylovMethod.js';

const WORK = 2;
const BASIS = 3;

function measure(space: KrylovSpace, vector: number): void {
  space.project(single(vector, SLOT.NORM_SQUARED), vector);
}

function normalise(space: KrylovSpace, vector: number): void {
  space.combine(vector, SLOT.INVERSE_NORM, 1, { first: 0, count: 0, slot: 0 });
}

/**
 * Restarted GMRES. Classical Gram–Schmidt, done twice, is as stable as the modified form and takes all of
 * a column's inner products in one pass, which a GPU needs.
 */
export const gmres: KrylovMethod = {
  vectorCount: (restart) => BASIS + restart + 1,

  async run(space, restart, shouldStop) {
    const layout = cycleLayout(restart);
    for (let isDone = false; !isDone; ) {
      await space.multiply(WORK, SOLUTION);
      space.combine(BASIS, SLOT.ZERO, 1, single(RHS));
      space.combine(BASIS, SLOT.ONE, -1, single(WORK));
      measure(space, BASIS);
      space.beginCycle();
      normalise(space, BASIS);
      let count = 0;
      while (count < restart && !isDone) {
        const next = BASIS + ++count;
        await space.precondition(WORK, next - 1);
        await space.multiply(next, WORK);
        for (const slot of [layout.projection, layout.reprojection]) {
          space.project({ first: BASIS, count, slot }, next);
          space.combine(next, SLOT.ONE, -1, { first: BASIS, count, slot });
        }
        measure(space, next);
        space.rotateColumn();
        normalise(space, next);
        isDone = await shouldStop();
      }
      space.backSubstitute();
      space.combine(WORK, SLOT.ZERO, 1, { first: BASIS, count, slot: layout.solution });
      await space.precondition(BASIS, WORK);
      space.combine(SOLUTION, SLOT.ONE, 1, single(BASIS));
    }
  },
};
