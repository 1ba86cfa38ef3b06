// Heryudono and Raessi, "Adaptive partition of unity interpolation method with moving patches".
import {
  approximate,
  box,
  type Field,
  materialInterface,
  type PointFunction,
  type TransportOptions,
  transport,
} from 'meshfree-gpu';
import { atMost, type Experiment, type Finding, within } from './finding.js';
import { evenly, gridError, TIGHTEST } from './measures.js';

const { cos, sin, exp, PI } = Math;
const blob = (steepness: number, level: number): number => (1 + Math.tanh(steepness * level)) / 2;
const slab = (x: number): number => blob(100, 1 - x * x);
const coordinates = 'polar';
const largestGap = (values: Float64Array, from: number): number =>
  Math.max(...values.map((value) => Math.abs(value - from)));

/** Transports step by step. Volume is kept by construction, so the values are compared too. */
async function carry(
  start: Field,
  flow: TransportOptions,
  steps: number,
  exact: PointFunction,
): Promise<Finding[]> {
  const volume = await start.integral();
  const times = evenly(0, flow.to, steps + 1);
  let [field, drift] = [start, 0];
  for (let step = 0; step < steps; step++) {
    field = transport(field, { ...flow, from: times[step], to: times[step + 1] });
    drift = Math.max(drift, Math.abs((await field.integral()) / volume - 1));
  }
  return [
    atMost('largest relative drift of the volume', 3e-15, drift, 3e-14),
    atMost(
      'relative error against the exact transport (our check)',
      0,
      await gridError(field, exact, start.dimension === 1 ? 4001 : 200),
      1e-11,
    ),
  ];
}

/** A body whose level function is given about its centre, at radius 2 and some angle. */
function polarBody(level: (x: number, y: number) => number, angle: number): PointFunction {
  return (r, turn) => blob(100, level(r * cos(turn) - 2 * cos(angle), r * sin(turn) - 2 * sin(angle)));
}
const circle = (x: number, y: number): number => 1 - x * x - y * y;
const around = (angle: number) => box([0, angle - PI], [4, angle + PI]);

export const MOVING_EXPERIMENTS: Experiment[] = [
  {
    id: 'U19',
    async run() {
      const findings = [];
      for (const k of [5, 50, 100]) {
        const f = await approximate((x, y) => blob(k, circle(x, y)), box([-4, -4], [4, 4]), TIGHTEST);
        findings.push(
          within(
            `area of the disk, k = ${k}`,
            PI + (PI * Math.log1p(exp(-2 * k))) / (2 * k),
            await f.integral(),
            5e-14,
          ),
        );
      }
      return findings;
    },
  },
  {
    id: 'U20',
    async run() {
      const f = await approximate(slab, box([-4], [4]), { ...TIGHTEST, merge: false });
      const stretch = exp(0.016);
      return [
        atMost('patches', 22, f.report.patches, 1.2 * 22),
        within('volume (recomputed)', 1.999979436103646, await f.integral(), 1e-14),
        ...(await carry(
          f,
          { velocity: (x) => [0.01 * x], to: 1.6, walls: 'pinned' },
          160,
          (x) => slab(x / stretch) / stretch,
        )),
      ];
    },
  },
  {
    id: 'U21',
    async run() {
      const rate = (2 * PI) / 1.6;
      const velocity = (x: number, t: number): number[] => [0.01 * rate * x * cos(rate * t)];
      return carry(
        await approximate(slab, box([-4], [4]), TIGHTEST),
        { velocity, to: 1.6, walls: 'pinned' },
        160,
        slab,
      );
    },
  },
  {
    id: 'U22',
    async run() {
      const pear = (x: number, y: number): number => blob(100, (1 + (y - 1) ** 3) * (2 - y) - 4 * x * x);
      const f = await approximate(pear, box([-4, -0.5], [4, 2.5]), TIGHTEST);
      return [
        within('volume (recomputed)', 1.71794217377853, await f.integral(), 5e-14),
        ...(await carry(f, { velocity: (x, y) => [x, -y], to: 1.6 }, 8, (x, y) =>
          pear(x / exp(1.6), y * exp(1.6)),
        )),
      ];
    },
  },
  {
    id: 'U23',
    async run() {
      // The paper does not give its box. In this one, only empty patches touch the walls.
      const f = await approximate((x, y) => blob(50, circle(x, y - 2)), box([-16, -14], [16, 18]), TIGHTEST);
      const moved = transport(f, {
        velocity: (_x, _y, t) => [-2 * cos(t), -2 * sin(t)],
        to: 2,
        walls: 'pinned',
      });
      const { volume, centre, curvatures } = await materialInterface(moved, { level: 0.5 });
      return [
        within('area', PI, volume, 1e-13),
        atMost(
          'error of the centre',
          1e-14,
          Math.hypot(centre[0] + 2 * sin(2), centre[1] - 2 * cos(2)),
          1e-13,
        ),
        atMost('largest error of the curvature', 1e-8, largestGap(curvatures, 1)),
      ];
    },
  },
  {
    id: 'U24',
    async run() {
      const bodies = {
        disk: [circle, PI / 4],
        squircle: [(x: number, y: number) => 1 - x ** 4 - y ** 4, (3 * PI) / 4],
      } as const;
      const findings = [];
      for (const [name, [level, angle]] of Object.entries(bodies)) {
        const body = polarBody(level, angle);
        const f = await approximate(body, around(angle));
        const moved = transport(f, { velocity: () => [0, 1], to: 2, coordinates });
        const [before, after] = await Promise.all(
          [f, moved].map((field) => materialInterface(field, { coordinates, level: 0.5 })),
        );
        findings.push(
          atMost(
            `${name}: relative change of volume (plot)`,
            0,
            Math.abs(after.volume / before.volume - 1),
            3e-14,
          ),
          atMost(
            `${name}: change of shape (plot)`,
            0,
            await gridError(moved, (r, turn) => body(r, turn - 2, 0), 200),
            1e-11,
          ),
        );
      }
      return findings;
    },
  },
  {
    id: 'U25',
    async run() {
      // The paper does not give its velocity. This one stretches the angle, and has undone that at t = 2.
      const body = polarBody(circle, PI / 4);
      const velocity = (_r: number, turn: number, t: number): number[] => [0, 0.5 * turn * cos((PI * t) / 2)];
      const f = await approximate(body, around(PI / 4));
      const midway = transport(f, { velocity, to: 1.25, coordinates });
      const stretch = exp(sin(0.625 * PI) / PI);
      const { points, volume } = await materialInterface(midway, {
        coordinates,
        fractions: [0.075, 0.95],
        level: 0.5 / stretch,
      });
      const levels = new Float64Array(points.length / 2).map((_, k) =>
        body(
          Math.hypot(points[2 * k], points[2 * k + 1]),
          Math.atan2(points[2 * k + 1], points[2 * k]) / stretch,
          0,
        ),
      );
      return [
        within('volume at t = 1.25 (plot)', PI, volume, 1e-11),
        atMost(
          'error of the level at the interface points (plot)',
          0,
          levels.length > 0 ? largestGap(levels, 0.5) : NaN,
          1e-10,
        ),
        atMost(
          'change of shape at t = 2 (plot)',
          0,
          await gridError(transport(midway, { velocity, from: 1.25, to: 2, coordinates }), body, 200),
          1e-11,
        ),
      ];
    },
  },
];
