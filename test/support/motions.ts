// Problems in time with exact solutions.
import { ball, box, sphere } from '../../src/index.ts';
import { largestDifference, sampleAt } from './measures.ts';

const { PI, sin, cos, exp } = Math;
export const SQUARE = box([0, 0], [1, 1]);

export function besselJ0(x) {
  let [sum, term] = [0, 1];
  for (let k = 1; k < 40; k++) [sum, term] = [sum + term, (-term * x * x) / (4 * k * k)];
  return sum;
}

export const DRUM_FREQUENCY = 2.404825557695773;

const withExact = (exact, problem) => ({ exact, problem: { initial: exact, ...problem } });
const carried = (x, y, t) => sin(3 * (x - t) + 2 * (y - t / 2));
// Ablowitz and Zeppetella's front of Fisher's equation.
const front = (x, _y, t) => (1 + exp(x - 5 * t)) ** -2;

export const MOTIONS = {
  insulated: withExact((x, _y, t) => exp(-PI * PI * t) * cos(PI * x), {
    domain: SQUARE,
    equation: { diffusion: 1 },
    boundary: [{ normalDerivative: 0 }],
  }),
  carried: withExact(carried, {
    domain: SQUARE,
    equation: { velocity: [1, 0.5] },
    boundary: [{ value: carried }],
  }),
  drum: withExact((x, y, t) => besselJ0(DRUM_FREQUENCY * Math.hypot(x, y)) * cos(DRUM_FREQUENCY * t), {
    domain: ball([0, 0], 1),
    equation: { waveSpeed: 1 },
    boundary: [{ value: 0 }],
  }),
  front: withExact(front, {
    domain: box([-4, 0], [4, 4]),
    equation: { diffusion: 1, kinetics: '6*u*(1 - u)' },
    boundary: [{ where: ['xmin', 'xmax'], value: front }, { flux: 0 }],
  }),
  turning: withExact((x, y, z, t) => exp(x * cos(t) + y * sin(t)) * z, {
    domain: sphere(),
    equation: { velocity: (x, y) => [-y, x, 0] },
  }),
};

/** The largest, at the nodes. */
export async function errorAfter(run, time, exact, species = 0) {
  await run.advanceTo(time);
  return largestDifference(
    await run.values(species),
    sampleAt((...point) => exact(...point, time), run.nodes.points, run.nodes.dimension),
  );
}
