// The user's operator, −∇·(κ∇u) + b·∇u + cu, as coefficients of derivatives at the nodes.
import { operatorTermCount, secondDerivativeTerm } from '../backend/monomials.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import {
  atPoint,
  type Coefficient,
  checkedFunction,
  nonFiniteError,
  type PointFunction,
  pointOf,
  withArity,
} from '../core/sample.js';
import { invalid, isArrayLike } from '../core/validate.js';
import type { KdTree } from '../geometry/kdTree.js';
import type { StencilRequest } from '../rbf/stencils.js';
import { DiffusionProbe } from './diffusion.js';

/** −∇·(diffusion ∇u) + velocity·∇u + reaction·u. A term that is left out is zero. */
export interface Operator {
  diffusion?: Coefficient;
  /** One coefficient an axis, or a function that returns them. */
  velocity?: ArrayLike<Coefficient> | PointFunction<ArrayLike<number>>;
  reaction?: Coefficient;
}

export const OPERATOR_KEYS = ['diffusion', 'velocity', 'reaction'] as const;

function checkedVelocity(
  velocity: NonNullable<Operator['velocity']>,
  dimension: number,
): PointFunction<ArrayLike<number>> {
  const expected = `an array of ${dimension} components`;
  if (typeof velocity !== 'function') {
    if (!isArrayLike(velocity) || velocity.length !== dimension)
      throw invalid('velocity', `${expected}, or a function that returns one`, velocity);
    const components = Array.from(velocity, (component, axis) =>
      checkedFunction(`velocity[${axis}]`, component, dimension),
    );
    return (x, y, z) => components.map((component) => component(x, y, z));
  }
  const f = withArity(velocity, dimension);
  return (x, y, z) => {
    const components = f(x, y, z);
    const point = (): number[] => [x, y, z].slice(0, dimension);
    if (!isArrayLike(components) || components.length !== dimension)
      throw invalid(`velocity at ${formatPoint(point())}`, expected, components);
    for (let axis = 0; axis < dimension; axis++) {
      if (!Number.isFinite(components[axis]))
        throw nonFiniteError(`Component ${axis} of velocity`, components[axis], point());
    }
    return components;
  };
}

/** The largest value of some measure so far, and where. */
export interface Extreme {
  value: number;
  point: number[];
}

export class OperatorSampler {
  /** |b|·h / κ, with h the node spacing. */
  readonly peclet: Extreme = { value: 0, point: [] };
  readonly probe: DiffusionProbe | undefined;
  private readonly diffusion: PointFunction;
  private readonly velocity: PointFunction<ArrayLike<number>> | undefined;
  private readonly reaction: PointFunction;

  constructor(
    { diffusion = 0, velocity, reaction = 0 }: Operator,
    private readonly dimension: number,
    private readonly needsPositiveDiffusion: boolean,
  ) {
    this.diffusion = checkedFunction('diffusion', diffusion, dimension);
    this.velocity = velocity === undefined ? undefined : checkedVelocity(velocity, dimension);
    this.reaction = checkedFunction('reaction', reaction, dimension);
    if (typeof diffusion === 'function') this.probe = new DiffusionProbe(this.diffusion, dimension);
    else if (needsPositiveDiffusion && !(diffusion > 0))
      throw invalid('equation.diffusion', "positive (1 gives Poisson's equation)", diffusion);
  }

  on(tree: KdTree): StencilRequest['operatorAt'] {
    const { dimension, probe } = this;
    const terms = operatorTermCount(dimension);
    return (points, { neighbours, radii }) => {
      const operators = new Float64Array(radii.length * terms);
      const size = neighbours.length / radii.length;
      for (let row = 0; row < radii.length; row++) {
        const first = row * terms;
        const diffusion = atPoint(this.diffusion, points, dimension, row);
        if (this.needsPositiveDiffusion && !(diffusion > 0)) {
          const point = pointOf(points, dimension, row);
          throw new MeshfreeError(
            'invalid-argument',
            `diffusion is ${diffusion} at ${formatPoint(point)}; it must be positive.`,
            { value: point },
          );
        }
        const velocity = this.velocity && atPoint(this.velocity, points, dimension, row);
        const gradient = probe?.gradient(
          pointOf(points, dimension, row),
          tree,
          neighbours.subarray(row * size, (row + 1) * size),
        );
        operators[first] = atPoint(this.reaction, points, dimension, row);
        let speed = 0;
        for (let axis = 0; axis < dimension; axis++) {
          operators[first + 1 + axis] = (velocity?.[axis] ?? 0) - (gradient?.[axis] ?? 0);
          operators[first + secondDerivativeTerm(dimension, axis, axis)] = -diffusion;
          speed += (velocity?.[axis] ?? 0) ** 2;
        }
        const peclet =
          (Math.sqrt(speed) * radii[row] * (dimension === 1 ? 2 : 1.7)) / size ** (1 / dimension) / diffusion;
        if (peclet > this.peclet.value)
          Object.assign(this.peclet, { value: peclet, point: pointOf(points, dimension, row) });
      }
      return operators;
    };
  }
}
