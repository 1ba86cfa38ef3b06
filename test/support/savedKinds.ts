// One field of each kind, with the function that it stands for and how closely.
import {
  approximate,
  ball,
  box,
  difference,
  fromLongitudeLatitude,
  implicit,
  interpolate,
  polygon,
  readMesh,
  solve,
  sphere,
} from '../../src/index.ts';
import { encodeStl } from '../../src/io/stl.ts';
import { cube } from './gallery.ts';
import { gridPoints, linspace, randomPointsIn, sampleAt } from './measures.ts';
import { ELL } from './meshes.ts';

const plane = (x, y = 0, z = 0) => 3 + x + 2 * y - z;
const sharp = (x) => Math.atan(100 * x);
const bowl = (x, y) => 1 - x * x - y * y;
const fit = (f, dimension, points, options) =>
  interpolate({ dimension, points, values: sampleAt(f, points, dimension) }, options);
const scattered = (options) => fit(bowl, 2, randomPointsIn(cube(2), 150), { domain: cube(2), ...options });

export const KINDS = {
  chebyshev: [sharp, () => approximate(sharp, cube(1))],
  cut: [
    plane,
    () => approximate(plane, difference(polygon([0, 0, 2, 0, 0, 2]), box([0.2, 0.2], [0.5, 0.5]))),
  ],
  mesh: [plane, () => approximate(plane, readMesh(encodeStl(ELL)))],
  implicit: [
    plane,
    () =>
      approximate(
        plane,
        implicit((x) => x * x - 0.5, cube(1)),
      ),
  ],
  scattered: [bowl, () => scattered({ kernel: { type: 'multiquadric', epsilon: 5 } })],
  formula: [
    (x, y) => -2 * x * Math.exp(bowl(x, y)),
    async () => (await (await scattered()).map(Math.exp)).derivative([1, 0]),
  ],
  sphere: [
    plane,
    () =>
      fit(plane, 3, fromLongitudeLatitude(gridPoints([linspace(0, 300, 6), linspace(-60, 60, 5)])), {
        domain: sphere(),
      }),
  ],
  solution: [
    bowl,
    () =>
      solve(
        { domain: ball([0, 0], 1), equation: { diffusion: 1, source: 4 }, boundary: [{ value: 0 }] },
        { nodes: 60, degree: 2 },
      ),
  ],
};

export const probesFor = (kind, domain) =>
  kind === 'sphere' ? fromLongitudeLatitude([1, 2, 170, -80, -33, 44]) : randomPointsIn(domain, 200);
