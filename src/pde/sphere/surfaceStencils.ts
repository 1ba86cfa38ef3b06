// Which stencils a sphere gets.

import type { Runtime } from '../../backend/engine.js';
import type { CsrMatrix } from '../../backend/krylov.js';
import { monomialCount } from '../../backend/monomials.js';
import { norm } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { checkChoice, checkInteger, invalid } from '../../core/validate.js';
import type { Ball } from '../../geometry/ball.js';
import type { Cloud } from '../../geometry/cloud.js';
import { type GaussianMethod, type GaussianStencils, gaussianStencils } from '../../rbf/gaussianSphere.js';
import { usualPower } from '../../rbf/sphereRules.js';
import { checkStencilOptions, type StencilMethod, type StencilOptions } from '../../rbf/stencilOptions.js';
import { type SurfaceStencils, tangentStencils } from '../../rbf/tangentStencils.js';
import { orderOf } from '../errorEstimate.js';

/** `kernel` is a Gaussian or polyharmonic. Left out, it is a Gaussian unless the nodes are too uneven for that. */
export interface SurfaceOptions extends Pick<StencilOptions, 'stencilSize' | 'kernel' | 'degree' | 'search'> {
  /** For a Gaussian. 'direct', the default, solves for surface derivatives. 'indirect' solves for Cartesian ones, and projects their weights. */
  weights?: 'direct' | 'indirect';
}

/** With both, the second stands in where the first is unsound. */
export interface SurfaceMethod {
  gaussian: GaussianMethod | undefined;
  splines: StencilMethod | undefined;
  size: number;
}

export const SURFACE_KEYS = ['stencilSize', 'kernel', 'degree', 'search', 'weights'];
const [GAUSSIAN_SIZE, SPLINE_DEGREE] = [50, 6];
/** Of a stencil's weights over the median stencil's. Bollig's nodes and ours stay below it. */
const MOST_AMPLIFICATION = 4;

/** `needsGaussian` is for settings that mean nothing without one. */
export function checkSurfaceOptions(
  options: SurfaceOptions & StencilOptions,
  needsGaussian = false,
): SurfaceMethod {
  for (const key of ['selector', 'star', 'fallback'] as const)
    if (options[key] !== undefined) throw invalid(`On a sphere, ${key}`, 'left out', options[key]);
  const { kernel, degree, weights, search } = options;
  const stencilSize =
    options.stencilSize === undefined ? undefined : checkInteger('stencilSize', options.stencilSize, 12, 200);
  const type =
    kernel === undefined
      ? undefined
      : checkChoice('On a sphere, kernel.type', kernel?.type, ['gaussian', 'polyharmonic']);
  const [isGaussian, isSpline] = [
    type === 'gaussian' || weights !== undefined || needsGaussian,
    type === 'polyharmonic' || degree !== undefined,
  ];
  if (isGaussian && isSpline)
    throw new MeshfreeError(
      'invalid-argument',
      'On a sphere, a degree goes with a polyharmonic kernel, and weights or a given hyperviscosity with a Gaussian. Leave one of them out.',
    );
  const fitting =
    stencilSize === undefined
      ? SPLINE_DEGREE
      : ([8, 6, 4].find((own) => 1.75 * monomialCount(2, own) <= stencilSize) ?? 2);
  const splines = isGaussian
    ? undefined
    : checkStencilOptions({ kernel, stencilSize, search, degree: degree ?? fitting }, 2);
  const size = stencilSize ?? GAUSSIAN_SIZE;
  if (splines && isSpline) return { gaussian: undefined, splines, size: splines.size };
  const stencils = checkStencilOptions(
    { kernel: kernel ?? { type: 'gaussian' }, stencilSize: size, search, degree: 0, fallback: false },
    3,
  );
  return {
    gaussian: {
      stencils,
      power: usualPower(size),
      isDirect: checkChoice('weights', weights ?? 'direct', ['direct', 'indirect']) === 'direct',
    },
    splines,
    size,
  };
}

export const surfaceOrder = ({ gaussian, splines }: SurfaceMethod): number =>
  orderOf(gaussian?.stencils ?? (splines as StencilMethod));

function amplificationOf(gradient: CsrMatrix[], spacings: Float64Array): number {
  const { rowStart } = gradient[0];
  const sizes = spacings
    .map(
      (spacing, row) =>
        spacing *
        Math.hypot(...gradient.map(({ values }) => norm(values.subarray(rowStart[row], rowStart[row + 1])))),
    )
    .sort();
  return sizes[sizes.length - 1] / sizes[sizes.length >> 1];
}

export async function surfaceStencils(
  cloud: Cloud,
  ball: Ball,
  { gaussian, splines }: SurfaceMethod,
  spacings: Float64Array,
  runtime: Runtime,
  task: Task,
): Promise<SurfaceStencils | GaussianStencils> {
  const warnings = task.warnings.length;
  const first =
    gaussian &&
    (await gaussianStencils(cloud, ball, gaussian, spacings, runtime, task).catch((error: unknown) => {
      if (splines && error instanceof MeshfreeError && error.code === 'degenerate-nodes') return undefined;
      throw error;
    }));
  if (first && (!splines || amplificationOf(first.gradient, spacings) <= MOST_AMPLIFICATION)) return first;
  task.warnings.length = warnings;
  return tangentStencils(cloud, ball, splines as StencilMethod, runtime, task);
}
