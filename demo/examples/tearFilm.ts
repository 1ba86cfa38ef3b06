// The tear film of a blinking eye, after chapter 5 of Aiton's thesis: a thickness h and a pressure p with
// ∂h/∂t = ∇·(h³/3 ∇p) and p = −S·Δh − A/h³. docs/spectral.md lists what is our choice.
import { approximate, box, type Jet } from 'meshfree-gpu';
import { type SpectralEvolution, solveSpectral } from 'meshfree-gpu/spectral';

export interface Blink {
  /** The share of its height by which the eye closes. */
  closure: number;
  /** The volume that the gland supplies in a cycle, and that the duct drains. */
  exchange: number;
}

export const PERIOD = 5.28;
export const VOLUME = 24;
const [A, S, UNDER_LID, AT_EDGE, ALPHA, GAMMA] = [6.11e-6, 3.09e-6, 2, 25, 1.4, 7];
const LID_TIME = 0.3;
const SQUARE = box([-1, -1], [1, 1]);

const step = (x: number, from: number, to: number): number =>
  (1 + Math.tanh((4 * (2 * x - from - to)) / (to - from))) / 2;
const plateau = (x: number, from: number, to: number, ramp: number): number =>
  step(x, from, from + ramp) - step(x, to - ramp, to);

/** The square goes to a strip of half-infinite ends, and that by tanh(z/2) to the eye. */
const alongStrip = (xi: number): number => (GAMMA * xi) / (ALPHA ** 2 - xi ** 2);
const stripSlope = (xi: number): number => (GAMMA * (ALPHA ** 2 + xi ** 2)) / (ALPHA ** 2 - xi ** 2) ** 2;
const magnification = (X: number, Y: number): number => 1 / (Math.cosh(X) + Math.cos(Y));

/** The upper lid's place in the strip. The cycle begins with the eye closed. */
const lidAt = (closure: number, t: number): number =>
  1 - 2 * closure * (1 - plateau(t % PERIOD, 0, PERIOD, LID_TIME));

export function toEye(closure: number, xi: number, eta: number, t: number): number[] {
  const [X, Y] = [alongStrip(xi), ((eta + 1) * (lidAt(closure, t) + 1)) / 2 - 1];
  return [Math.sinh(X) * magnification(X, Y), Math.sin(Y) * magnification(X, Y)];
}

export function toSquare(closure: number, x: number, y: number, t: number): [number, number] {
  const X = Math.log(Math.hypot(1 + x, y) / Math.hypot(1 - x, y));
  const Y = Math.atan2(2 * y, 1 - x * x - y * y);
  return [
    (2 * X * ALPHA ** 2) / (GAMMA + Math.hypot(GAMMA, 2 * X * ALPHA)),
    (2 * (Y + 1)) / (lidAt(closure, t) + 1) - 1,
  ];
}

async function normalised(
  f: (x: number) => number,
  from: number,
  to: number,
): Promise<(x: number) => number> {
  const total = await (await approximate(f, box([from], [to]))).integral();
  return (x) => f(x) / total;
}

/** Thinner inside than at the edge, with the given volume. */
async function firstFilm(closure: number): Promise<(x: number, y: number) => number> {
  const equation = { diffusion: 1, source: (xi: number, eta: number) => 10 * (xi ** 4 + eta ** 4) };
  const dip = await solveSpectral(
    { domain: SQUARE, equation, boundary: [{ value: 0 }] },
    { patches: [1, 1], size: 17, tolerance: 1e-3 },
  );
  const height = (lidAt(closure, 0) + 1) / 2;
  const area = await approximate(
    (xi, eta) => magnification(alongStrip(xi), (eta + 1) * height - 1) ** 2 * stripSlope(xi) * height,
    SQUARE,
  );
  const depth = (AT_EDGE * (await area.integral()) - VOLUME) / (await (await area.multiply(dip)).integral());
  return (x, y) => {
    const [xi, eta] = toSquare(closure, x, y, 0).map((own) => Math.max(-1, Math.min(1, own)));
    return AT_EDGE - depth * dip.at(xi, eta);
  };
}

export async function tearFilm({ closure, exchange }: Blink): Promise<SpectralEvolution> {
  const supplyTime = await normalised((t) => plateau(t, 0.02, PERIOD / 2, 0.1), 0, PERIOD);
  const drainTime = await normalised((t) => plateau(t, 0.05, PERIOD / 2, 0.1), 0, PERIOD);
  const gland = await normalised((xi) => Math.exp(-(((xi - 0.5) / 0.25) ** 2)), -1, 1);
  const duct = await normalised((eta) => plateau(eta, -0.9, 0.25, 0.9), -1, 1);

  function throughLid(x: number, y: number, t: number): number {
    const [xi] = toSquare(closure, x, y, t);
    const scale = magnification(alongStrip(xi), lidAt(closure, t));
    const speed = (lidAt(closure, t + 1e-6) - lidAt(closure, t - 1e-6 + PERIOD)) / 2e-6;
    return (
      speed * scale * (AT_EDGE - UNDER_LID / 2) -
      (exchange * supplyTime(t % PERIOD) * gland(xi)) / (scale * stripSlope(xi))
    );
  }

  function throughDuct(x: number, y: number, t: number): number {
    const [[, eta], height] = [toSquare(closure, x, y, t), (lidAt(closure, t) + 1) / 2];
    return (
      (exchange * drainTime(t % PERIOD) * duct(eta)) /
      (height * magnification(alongStrip(-1), (eta + 1) * height - 1))
    );
  }

  const withOutflow =
    (outflow: (x: number, y: number, t: number) => number) =>
    ([h, p]: Jet[], [nx, ny]: number[], x: number, y: number, t: number): number[] => [
      h.value - AT_EDGE,
      (AT_EDGE ** 3 / 3) * (nx * p.x + ny * p.y) + outflow(x, y, t),
    ];

  return {
    domain: SQUARE,
    map: (xi, eta, t) => toEye(closure, xi, eta, t),
    equation: {
      unknowns: 2,
      algebraic: [false, true],
      rate: ([h, p]: Jet[]) => {
        const square = h.value * h.value;
        return [
          square * (h.x * p.x + h.y * p.y + (h.value * (p.xx + p.yy)) / 3),
          p.value + S * (h.xx + h.yy) + A / (square * h.value),
        ];
      },
    },
    boundary: [
      { where: 'ymax', residual: withOutflow(throughLid) },
      { where: 'ymin', residual: withOutflow(() => 0) },
      { where: 'xmin', residual: withOutflow(throughDuct) },
      { residual: withOutflow(() => 0) },
    ],
    initial: [await firstFilm(closure), 0],
  };
}
