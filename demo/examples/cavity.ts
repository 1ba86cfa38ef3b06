// Flow in a square under a moving lid, whose speed fades smoothly down the walls: the cavity of Aiton's thesis,
// in the velocities u and v and the vorticity ω.
import { box, type CoupledProblem } from 'meshfree-gpu';

export function wallSpeed(y: number): number {
  const s = (y - 1) / 0.1;
  return s > -1 ? Math.exp((-s * s) / (1 - s * s)) : 0;
}

export const cavity = (reynolds: number): CoupledProblem => ({
  domain: box([0, 0], [1, 1]),
  equation: {
    unknowns: 3,
    residual: ([u, v, w]) => [
      u.xx + u.yy + w.y,
      v.xx + v.yy - w.x,
      -(w.xx + w.yy) / reynolds + u.value * w.x + v.value * w.y,
    ],
  },
  boundary: [
    { residual: ([u, v, w], _normal, _x, y) => [u.value - wallSpeed(y), v.value, w.value - v.x + u.y] },
  ],
});

export const cavityGuess = (_x: number, y: number): number[] => [wallSpeed(y), 0, 0];
