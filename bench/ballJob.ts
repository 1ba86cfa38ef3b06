// The ball job: Δu = 3u in the unit ball with u = exp(x + y + z), timed from points to solution.
import { ball, type Engine, nodesFrom, type Problem, type SolveOptions, solve } from 'meshfree-gpu';

export interface BallPoints {
  interior: Float64Array;
  boundary: Float64Array;
}

export interface BallResult {
  seconds: number;
  stages: Record<string, number>;
  iterations: number;
  residual: number;
  /** Relative, in the 2-norm over the interior nodes. */
  error: number;
  peakMegabytes?: number;
}

export function halton(index: number, base: number): number {
  let value = 0;
  for (let rest = index, weight = 1 / base; rest > 0; rest = Math.floor(rest / base), weight /= base)
    value += weight * (rest % base);
  return value;
}

/** Halton points inside, kept a quarter of a spacing from the surface, and a Fibonacci spiral on it. */
export function ballPoints(interiorCount = 96_000, boundaryCount = 10_400): BallPoints {
  const spacing = Math.cbrt((4 * Math.PI) / 3 / interiorCount);
  const interior = new Float64Array(3 * interiorCount);
  for (let index = 1, count = 0; count < interiorCount; index++) {
    const point = [2, 3, 5].map((base) => 2 * halton(index, base) - 1);
    if (Math.hypot(...point) < 1 - spacing / 4) interior.set(point, 3 * count++);
  }
  const boundary = new Float64Array(3 * boundaryCount);
  for (let k = 0; k < boundaryCount; k++) {
    const z = 1 - (2 * k + 1) / boundaryCount;
    const angle = k * Math.PI * (3 - Math.sqrt(5));
    boundary.set([Math.sqrt(1 - z * z) * Math.cos(angle), Math.sqrt(1 - z * z) * Math.sin(angle), z], 3 * k);
  }
  return { interior, boundary };
}

export const exact = (x: number, y: number, z: number): number => Math.exp(x + y + z);

export const BALL_PROBLEM: Problem = {
  domain: ball([0, 0, 0], 1),
  equation: { diffusion: 1, source: (x, y, z) => -3 * exact(x, y, z) },
  boundary: [{ value: exact }],
};

export async function runBallJob(
  points: BallPoints,
  engine: Engine,
  options: SolveOptions = {},
): Promise<BallResult> {
  const start = performance.now();
  const { nodes, values, report } = await solve(BALL_PROBLEM, {
    nodes: nodesFrom({ dimension: 3, ...points }),
    degree: 4,
    stencilSize: 70,
    kernel: { type: 'polyharmonic', exponent: 5 },
    solver: { tolerance: 1e-12 },
    ...options,
    engine,
  });
  const seconds = (performance.now() - start) / 1000;
  const interior = nodes.points.subarray(0, 3 * nodes.interiorCount);
  let squaredError = 0;
  let squaredSize = 0;
  for (let i = 0; 3 * i < interior.length; i++) {
    const expected = exact(interior[3 * i], interior[3 * i + 1], interior[3 * i + 2]);
    squaredError += (values[i] - expected) ** 2;
    squaredSize += expected ** 2;
  }
  const stages = Object.fromEntries(report.stages.map((stage) => [stage.name, stage.seconds]));
  return {
    seconds,
    stages,
    iterations: report.iterations,
    residual: report.residual,
    error: Math.sqrt(squaredError / squaredSize),
  };
}

/** A higher degree on far fewer nodes, which are generated within the time. */
export function runBestBallJob(engine: Engine): Promise<BallResult> {
  return runBallJob(ballPoints(1, 1), engine, {
    nodes: 1200,
    degree: 8,
    stencilSize: undefined,
    kernel: undefined,
    share: 8,
  });
}

export function runSexticBallJob(share: number, engine: Engine): Promise<BallResult> {
  return runBallJob(ballPoints(15_000, 3000), engine, { degree: 6, stencilSize: undefined, share });
}
