import { SLOT } from '../backend/krylov.js';
import { type KrylovMethod, RHS, SOLUTION, single } from './krylovMethod.js';

// The residual and its image are adjacent, so one projection gives both of omega's inner products.
const [RESIDUAL, RESIDUAL_IMAGE, DIRECTION, DIRECTION_IMAGE, WORK, VECTOR_COUNT] = [2, 3, 4, 5, 6, 7];
const [RHO, OTHER_RHO, ALPHA, BETA, OMEGA, PRODUCT, NEXT_PRODUCT] = [0, 1, 2, 3, 4, 5, 6].map(
  (k) => SLOT.FREE + k,
);

/** Van der Vorst's BiCGStab, with the right-hand side as its shadow residual. */
export const bicgstab: KrylovMethod = {
  vectorCount: () => VECTOR_COUNT,

  async run(space, _restart, shouldStop) {
    const { ONE, ZERO, NORM_SQUARED } = SLOT;
    let [rho, previousRho] = [RHO, OTHER_RHO];
    space.combine(RESIDUAL, ZERO, 1, single(RHS));
    do {
      space.project(single(RHS, rho), RESIDUAL);
      // Zero in the first iteration, whose divisors are zero.
      space.quotient(BETA, rho, previousRho, ALPHA, OMEGA);
      space.combine(DIRECTION, ONE, -1, single(DIRECTION_IMAGE, OMEGA));
      space.combine(DIRECTION, BETA, 1, single(RESIDUAL));

      await space.precondition(WORK, DIRECTION);
      await space.multiply(DIRECTION_IMAGE, WORK);
      space.project(single(RHS, PRODUCT), DIRECTION_IMAGE);
      space.quotient(ALPHA, rho, PRODUCT, ONE, ONE);
      space.combine(SOLUTION, ONE, 1, single(WORK, ALPHA));
      space.combine(RESIDUAL, ONE, -1, single(DIRECTION_IMAGE, ALPHA));

      await space.precondition(WORK, RESIDUAL);
      await space.multiply(RESIDUAL_IMAGE, WORK);
      space.project({ first: RESIDUAL, count: 2, slot: PRODUCT }, RESIDUAL_IMAGE);
      space.quotient(OMEGA, PRODUCT, NEXT_PRODUCT, ONE, ONE);
      space.combine(SOLUTION, ONE, 1, single(WORK, OMEGA));
      space.combine(RESIDUAL, ONE, -1, single(RESIDUAL_IMAGE, OMEGA));

      space.project(single(RESIDUAL, NORM_SQUARED), RESIDUAL);
      space.countIteration();
      [rho, previousRho] = [previousRho, rho];
    } while (!(await shouldStop()));
  },
};
