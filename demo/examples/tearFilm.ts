// The tear film of a blinking eye, after chapter 5 of Aiton's thesis: a thickness h and a pressure p with
// ∂h/∂t = ∇·(h³/3 ∇p) and p = −S·Δh − A/h³. docs/spectral.md lists what is our choice.
import { approximate, box, type Jet } from 'meshfree-gpu';
import { type SpectralEvolution, type SpectralRun, solveSpectral } from 'meshfree-gpu/spectral';

export interface Blink {
  /** The share of its height by which the eye closes. */
  closure: number;
  /** The volume that the gland supplies in a cycle, and that the duct drains. */
  exchange: number;
}

export const PERIOD = 5.28;
export const VOLUME = 24;
const [A, S, UNDER_LID, AT_EDGE, ALPHA, GAMMA] = [6.11e-6, 3.09e-6, 2, 25, 1.4, 7];
const [LID_SHARPNESS, LID_LEVEL] = [4, 0.7];
const SQUARE = box([-1, -1], [1, 1]);

const step = (x: number, from: number, to: number): number =>
  (1 + Math.tanh((4 * (2 * x - from - to)) / (to - from))) / 2;
const plateau = (x: number, from: number, to: number, ramp: number): number =>
  step(x, from, from + ramp) - step(x, to - ramp, to);

// The square goes to a strip, and that conformally, by tanh(z/2), to the eye. The equations are written in the strip:
// the eye's corners shrink a thousandfold, which a map that is differentiated on the patches would not resolve.
const alongStrip = (xi: number): number => (GAMMA * xi) / (ALPHA ** 2 - xi ** 2);
const alongSquare = (X: number): number => (2 * X * ALPHA ** 2) / (GAMMA + Math.hypot(GAMMA, 2 * X * ALPHA));
const stripSlope = (xi: number): number => (GAMMA * (ALPHA ** 2 + xi ** 2)) / (ALPHA ** 2 - xi ** 2) ** 2;
const shrinkage = (X: number, Y: number): number => Math.cosh(X) + Math.cos(Y);

/** Half the strip's height. The cycle begins with the eye closed. */
const heightAt = (closure: number, t: number): number =>
  1 -
  (closure * (1 + Math.tanh(LID_SHARPNESS * (Math.cos((2 * Math.PI * t) / PERIOD) - LID_LEVEL)))) /
    (1 + Math.tanh(LID_SHARPNESS * (1 - LID_LEVEL)));

const toStrip = (closure: number, xi: number, eta: number, t: number): number[] => [
  alongStrip(xi),
  (eta + 1) * heightAt(closure, t) - 1,
];

export function toEye(closure: number, xi: number, eta: number, t: number): number[] {
  const [X, Y] = toStrip(closure, xi, eta, t);
  return [Math.sinh(X) / shrinkage(X, Y), Math.sin(Y) / shrinkage(X, Y)];
}

/** Over the eye, of a function on the square. */
async function integralOf(
  f: (xi: number, eta: number) => number,
  closure: number,
  t: number,
): Promise<number> {
  const weighted = (xi: number, eta: number): number => {
    const [X, Y] = toStrip(closure, xi, eta, t);
    return (f(xi, eta) * stripSlope(xi) * heightAt(closure, t)) / shrinkage(X, Y) ** 2;
  };
  return (await approximate(weighted, SQUARE, { tolerance: 1e-6 })).integral();
}

export async function volumeOf(run: SpectralRun, closure: number): Promise<number> {
  const thickness = await run.field(0);
  return integralOf((xi, eta) => thickness.at(xi, eta), closure, run.time);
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
async function firstFilm(closure: number): Promise<(X: number, Y: number) => number> {
  const equation = { diffusion: 1, source: (xi: number, eta: number) => 10 * (xi ** 4 + eta ** 4) };
  const dip = await solveSpectral(
    { domain: SQUARE, equation, boundary: [{ value: 0 }] },
    { patches: [1, 1], size: 13, tolerance: 1e-2 },
  );
  const depth =
    (AT_EDGE * (await integralOf(() => 1, closure, 0)) - VOLUME) /
    (await integralOf((xi, eta) => dip.at(xi, eta), closure, 0));
  const clamped = (own: number): number => Math.max(-1, Math.min(1, own));
  return (X, Y) =>
    AT_EDGE - depth * dip.at(clamped(alongSquare(X)), clamped((Y + 1) / heightAt(closure, 0) - 1));
}

export async function tearFilm({ closure, exchange }: Blink): Promise<SpectralEvolution> {
  const supplyTime = await normalised((t) => plateau(t, 0.02, PERIOD / 2, 0.1), 0, PERIOD);
  const drainTime = await normalised((t) => plateau(t, 0.05, PERIOD / 2, 0.1), 0, PERIOD);
  const gland = await normalised((xi) => Math.exp(-(((xi - 0.5) / 0.25) ** 2)), -1, 1);
  const duct = await normalised((eta) => plateau(eta, -0.9, 0.25, 0.9), -1, 1);

  // Outflows are for a unit of length in the strip.
  function throughLid(X: number, Y: number, t: number): number {
    const [xi, speed] = [alongSquare(X), (heightAt(closure, t + 1e-5) - heightAt(closure, t - 1e-5)) / 1e-5];
    return (
      (speed * (AT_EDGE - UNDER_LID / 2)) / shrinkage(X, Y) ** 2 -
      (exchange * supplyTime(t % PERIOD) * gland(xi)) / stripSlope(xi)
    );
  }

  function throughDuct(_X: number, Y: number, t: number): number {
    const height = heightAt(closure, t);
    return (exchange * drainTime(t % PERIOD) * duct((Y + 1) / height - 1)) / height;
  }

  const withOutflow =
    (outflow: (X: number, Y: number, t: number) => number) =>
    ([h, p]: Jet[], [nx, ny]: number[], X: number, Y: number, t: number): number[] => [
      h.value - AT_EDGE,
      (AT_EDGE ** 3 / 3) * (nx * p.x + ny * p.y) + outflow(X, Y, t),
    ];

  return {
    domain: SQUARE,
    map: (xi, eta, t) => toStrip(closure, xi, eta, t),
    equation: {
      unknowns: 2,
      algebraic: [false, true],
      rate: ([h, p]: Jet[], X: number, Y: number) => {
        const [square, metric] = [h.value * h.value, shrinkage(X, Y) ** 2];
        return [
          metric * square * (h.x * p.x + h.y * p.y + (h.value * (p.xx + p.yy)) / 3),
          p.value + S * metric * (h.xx + h.yy) + A / (square * h.value),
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
