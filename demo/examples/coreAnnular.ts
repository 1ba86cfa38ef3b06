// The stability of two miscible fluids in a pipe, after Yang and Srinivasan. The pipe's radius and the mean velocity
// are 1. A wave exp(i(αz + βθ − ωt)) grows where Im ω > 0.
import { box } from 'meshfree-gpu';
import {
  type Complex,
  type CoupledEigenProblem,
  type EigenOptions,
  eigenvalues,
  type LineJet,
  solveSpectral,
} from 'meshfree-gpu/spectral';

export interface PipeFlow {
  /** The annulus's viscosity over the core's. */
  viscosityRatio: number;
  reynolds: number;
  peclet: number;
  /** The radius and the thickness of the interface. */
  radius: number;
  thickness: number;
  alpha: number;
  beta: number;
}

const PIPE = box([0], [1]);

/** At each radius: the viscosity, the concentration's slope, and the velocity with its slope. */
async function baseFlow({ viscosityRatio, radius, thickness }: PipeFlow): Promise<(r: number) => number[]> {
  const mixing = (r: number): number =>
    Math.exp(-(((r - radius) / thickness) ** 2)) / (Math.sqrt(Math.PI) * thickness);
  const { components } = await solveSpectral(
    {
      domain: PIPE,
      equation: {
        unknowns: 3,
        residual: ([c, w, mean]: LineJet[], r: number) => [
          c.x - mixing(r),
          w.x + r / viscosityRatio ** c.value,
          mean.x - 2 * r * w.value,
        ],
      },
      boundary: [
        { where: 'xmin', residual: ([c, , mean]: LineJet[]) => [c.value, mean.value] },
        { residual: ([, w]: LineJet[]) => [w.value] },
      ],
    },
    { breaks: [radius], tolerance: 1e-12 },
  );
  const [[c, w, mean], known] = [components, new Map<number, number[]>()];
  const scale = 1 / mean.at(1);
  return (r) => {
    if (!known.has(r)) {
      const viscosity = viscosityRatio ** c.at(r);
      known.set(r, [viscosity, mixing(r), scale * w.at(r), (-scale * r) / viscosity]);
    }
    return known.get(r) as number[];
  };
}

/** The unknowns are the radial, azimuthal and axial velocities, the pressure and the concentration. */
export async function coreAnnular(flow: PipeFlow): Promise<CoupledEigenProblem> {
  const { reynolds, peclet, alpha, beta } = flow;
  const [base, M] = [await baseFlow(flow), Math.log(flow.viscosityRatio)];
  function operator([u, v, w, p, c]: LineJet[], r: number): (Complex | number)[] {
    const [viscosity, mixing, speed, shear] = base(r);
    const laplacian = (f: LineJet, extra: number, curvature = f.xx): number =>
      curvature + f.x / r - ((beta ** 2 + extra) / r ** 2 + alpha ** 2) * f.value;
    // Continuity gives u″, which leaves a system of order eight, with four conditions at each end.
    const bend = (u.value + beta * v.value) / r ** 2 - (u.x + beta * v.x) / r - alpha * w.x;
    const radial =
      laplacian(u, 1, bend) -
      (2 * beta * v.value) / r ** 2 +
      2 * M * mixing * u.x +
      M * alpha * shear * c.value;
    const azimuthal =
      laplacian(v, 1) - (2 * beta * u.value) / r ** 2 + M * mixing * (v.x - (v.value + beta * u.value) / r);
    const axial =
      laplacian(w, 0) + M * mixing * (w.x - alpha * u.value) + M * shear * (c.x + (2 * c.value) / r);
    return [
      { re: reynolds * alpha * speed * u.value - p.x, im: viscosity * radial },
      { re: reynolds * alpha * speed * v.value + (beta * p.value) / r, im: viscosity * azimuthal },
      { re: reynolds * (alpha * speed * w.value + shear * u.value) + alpha * p.value, im: viscosity * axial },
      u.x + (u.value + beta * v.value) / r + alpha * w.value,
      { re: peclet * (alpha * speed * c.value + mixing * u.value), im: laplacian(c, 0) },
    ];
  }
  const onAxis = ([u, v, w, , c]: LineJet[]): number[] =>
    beta === 0
      ? [u.value, v.value, w.x, c.x]
      : beta === 1
        ? [u.value + v.value, v.x, w.value, c.value]
        : [u.value, v.value, w.value, c.value];
  return {
    domain: PIPE,
    equation: {
      unknowns: 5,
      operator,
      mass: ([u, v, w, , c]) => [
        reynolds * u.value,
        reynolds * v.value,
        reynolds * w.value,
        0,
        peclet * c.value,
      ],
    },
    boundary: [
      { where: 'xmin', residual: onAxis },
      { residual: ([u, v, w, , c]: LineJet[]) => [u.value, v.value, w.value, c.x] },
    ],
  };
}

/** The least stable of the waves near a guess, or else near four that span the flow's speeds. */
export async function leadingWave(flow: PipeFlow, options: EigenOptions = {}): Promise<Complex> {
  const { radius, thickness, alpha } = flow;
  const [problem, fastest] = [await coreAnnular(flow), alpha * (await baseFlow(flow))(0)[2]];
  const breaks = options.grid
    ? []
    : [-3, 0, 3].map((widths) => radius + widths * thickness).filter((r) => r > 0 && r < 1);
  const waves: Complex[] = [];
  for (const near of options.near
    ? [options.near]
    : [1, 3, 5, 7].map((eighths) => ({ re: (eighths * fastest) / 8, im: fastest / 8 }))) {
    const { values, report } = await eigenvalues(problem, {
      count: 1,
      tolerance: 1e-7,
      breaks,
      ...options,
      near,
    });
    if (!report.converged) throw new Error(report.warnings.join(' '));
    waves.push(...values.map(({ re, im }) => ({ re, im })));
  }
  return waves.reduce((best, wave) => (wave.im > best.im ? wave : best));
}

/** A point of the neutral curve: the parameter at which the leading wave neither grows nor decays, between two at which it does each. */
export async function neutralPoint(
  flowAt: (parameter: number) => PipeFlow,
  from: number,
  to: number,
  options?: EigenOptions,
): Promise<number> {
  // The wave is followed from one parameter to the next.
  let near: Complex | undefined;
  const probe = async (at: number): Promise<number[]> => {
    const wave = await leadingWave(flowAt(at), { near, ...options });
    if (wave.im > 0) near = wave;
    return [at, wave.im];
  };
  let [[a, ofA], [b, ofB]] = [await probe(from), await probe(to)];
  if (ofA * ofB > 0)
    throw new Error(`The flow is ${ofA > 0 ? 'unstable' : 'stable'} at both ${from} and ${to}.`);
  while (Math.abs(b - a) > 1e-3 * Math.abs(to - from) && Math.abs(ofB) > 1e-6) {
    const [next, growth] = await probe(b - (ofB * (b - a)) / (ofB - ofA));
    [a, ofA, b, ofB] = growth * ofB < 0 ? [b, ofB, next, growth] : [a, ofA / 2, next, growth];
  }
  return b;
}
