// The user's operator as coefficients of derivatives at the nodes.
import { packedExponents, secondDerivativeTerm } from '../backend/monomials.js';
import { formatPoint } from '../core/format.js';
import {
  type Coefficient,
  checkedFunction,
  checkedVector,
  type PointFunction,
  type VectorCoefficient,
} from '../core/sample.js';
import type { Task } from '../core/task.js';
import { invalid } from '../core/validate.js';
import type { Cloud, NodeSets } from '../geometry/cloud.js';
import type { Vector3 } from '../geometry/domain.js';
import { spacingOf } from '../rbf/stencilKernel.js';
import { Conductivity, type Diffusion, entryOf, meanOf } from './conductivity.js';

/** −∇·(diffusion ∇u) + velocity·∇u + reaction·u, plus any other derivatives. A term that is left out is zero. */
export interface Operator {
  /** A number or a symmetric matrix. */
  diffusion?: Diffusion;
  velocity?: VectorCoefficient;
  reaction?: Coefficient;
  /** By the axes that they differentiate along, up to four: `{ xxxx: 1, xxyy: 2, yyyy: 1 }` is Δ² in 2D. */
  derivatives?: Readonly<Record<string, Coefficient>>;
}

export const EQUATION_KEYS = ['diffusion', 'velocity', 'reaction'] as const;

const HIGHEST_ORDER = 4;
/** Central stencils oscillate in a layer that is thinner than the node spacing. */
const LARGEST_PECLET = 4;
const LARGEST_ROUGHNESS = 0.02;

/** A row of a batch: its node, and the nodes around that. */
export interface Surroundings {
  cloud: Cloud;
  centre: number;
  nearest: NodeSets;
  row: number;
  radius: number;
  /** On the boundary, a unit vector into the domain. */
  inward?: Vector3;
}

/** The entries of `derivatives`, each with its exponents packed a byte an axis. */
export function exponentsOfDerivatives(
  derivatives: unknown,
  dimension: number,
): { name: string; exponents: number; coefficient: unknown }[] {
  if (typeof derivatives !== 'object' || derivatives === null)
    throw invalid('derivatives', 'an object such as { xx: 1, xy: 2 }', derivatives);
  const axes = 'xyz'.slice(0, dimension);
  return Object.entries(derivatives).map(([name, coefficient]) => {
    if (!new RegExp(`^[${axes}]{1,${HIGHEST_ORDER}}$`).test(name))
      throw invalid('Each key of derivatives', `one to four of the letters ${axes}`, name);
    const exponents = [...name].reduce((sum, axis) => sum + (1 << (8 * axes.indexOf(axis))), 0);
    return { name, exponents, coefficient };
  });
}

export class OperatorSampler {
  readonly conductivity: Conductivity;
  /** The highest order that it may have, or for an equation 2. */
  readonly order: number;
  readonly hasVelocity: boolean;
  /** The largest |b|·h / κ so far, with h the node spacing. */
  private readonly peclet = { value: 0, point: [] as number[] };
  readonly velocity: PointFunction<ArrayLike<number>> | undefined;
  readonly reaction: PointFunction;
  private readonly others: { term: number; coefficient: PointFunction }[];

  constructor(
    { diffusion, velocity, reaction = 0, derivatives = {} }: Operator,
    private readonly dimension: number,
    isEquation: boolean,
  ) {
    this.conductivity = new Conductivity(diffusion ?? 0, dimension, isEquation);
    this.velocity =
      velocity === undefined ? undefined : checkedVector('velocity', velocity, dimension, dimension);
    this.hasVelocity = velocity !== undefined;
    this.reaction = checkedFunction('reaction', reaction, dimension);
    const monomials = packedExponents(dimension, HIGHEST_ORDER);
    this.others = exponentsOfDerivatives(derivatives, dimension).map(({ name, exponents, coefficient }) => ({
      term: monomials.indexOf(exponents),
      coefficient: checkedFunction(`derivatives.${name}`, coefficient, dimension),
    }));
    this.order = Math.max(
      diffusion === undefined ? Number(this.hasVelocity) : 2,
      ...Object.keys(derivatives).map(({ length }) => length),
    );
  }

  /** Adds the operator's coefficients to `out` from `first` on. */
  addTo(
    out: Float64Array,
    first: number,
    { cloud, centre, nearest, row, radius, inward }: Surroundings,
  ): void {
    const { dimension, conductivity } = this;
    const point = cloud.pointAt(centre);
    const [x, y, z] = point;
    const tensor = conductivity.at(point);
    const size = nearest.sizes[row];
    const neighbours = (): Int32Array =>
      nearest.neighbours
        .subarray(row * nearest.capacity, row * nearest.capacity + size)
        .filter((position) => !cloud.isGhost(position));
    const divergence = conductivity.divergence(tensor, point, cloud.tree, neighbours, inward);
    const velocity = this.velocity?.(x, y, z);
    out[first] += this.reaction(x, y, z);
    let speed = 0;
    for (let i = 0; i < dimension; i++) {
      out[first + 1 + i] += (velocity?.[i] ?? 0) - (divergence?.[i] ?? 0);
      for (let j = i; j < dimension; j++)
        out[first + secondDerivativeTerm(dimension, i, j)] -= (i === j ? 1 : 2) * entryOf(tensor, i, j);
      speed += (velocity?.[i] ?? 0) ** 2;
    }
    for (const { term, coefficient } of this.others) out[first + term] += coefficient(x, y, z);
    const peclet = speed && (Math.sqrt(speed) * spacingOf(dimension, size, radius)) / meanOf(tensor);
    if (peclet > this.peclet.value)
      Object.assign(this.peclet, { value: peclet, point: point.slice(0, dimension) });
  }

  /** Of what the nodes so far could not resolve. */
  warn(task: Task): void {
    const { peclet } = this;
    if (peclet.value > LARGEST_PECLET)
      task.warnings.push(
        `Convection dominates: the cell Péclet number is ${peclet.value.toPrecision(2)} at ${formatPoint(peclet.point)}. If the solution has layers, it will oscillate; use more nodes.`,
      );
    const rough = this.conductivity.probes.find(({ roughness }) => roughness.value > LARGEST_ROUGHNESS);
    if (rough)
      task.warnings.push(
        `diffusion changes faster than the nodes can follow near ${formatPoint(rough.roughness.point)}; use more nodes.`,
      );
  }
}
