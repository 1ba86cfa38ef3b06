// Linear elasticity, written with the public interface for coupled equations.
import { checkedVector, type VectorCoefficient } from '../core/sample.js';
import { checkChoice, checkInteger, checkKeys, checkPositive, invalid } from '../core/validate.js';
import type { CoupledCondition } from './boundary.js';
import type { Jet } from './jets.js';
import type { CoupledEquation } from './model.js';

export interface Material {
  dimension: 2 | 3;
  young: number;
  poisson: number;
  /** In 2D: a long body ('strain', the default) or a thin plate ('stress'). */
  plane?: 'strain' | 'stress';
  /** For each unit of volume, such as weight. */
  force?: VectorCoefficient;
}

type Residual = NonNullable<CoupledCondition['residual']>;

export interface Elasticity {
  /** Navier's equations for the displacements. */
  equation: CoupledEquation;
  /** The residual of a face that bears this force on each unit of area. The default is a free face. */
  traction(load?: VectorCoefficient): Residual;
  /** The residual of a face that a pressure pushes on. */
  pressure(pressure: number): Residual;
  /** The residual of a face that slides without friction, as on a plane of symmetry. */
  sliding(): Residual;
  /** By rows, from the displacement gradient, whose row i is the gradient of displacement i. */
  stress(gradient: readonly ArrayLike<number>[]): number[][];
}

/** The equations and boundary conditions of a linear, isotropic solid, for `solve`. */
export function elasticity(material: Material): Elasticity {
  checkKeys('the material', material, ['dimension', 'young', 'poisson', 'plane', 'force']);
  const dimension = checkInteger('dimension', material.dimension, 2, 3);
  const young = checkPositive('young', material.young);
  const { poisson } = material;
  if (!(typeof poisson === 'number' && poisson > -1 && poisson < 0.5))
    throw invalid('poisson', 'above −1 and below 0.5', poisson);
  if (dimension === 3 && material.plane !== undefined)
    throw invalid('In 3D, plane', 'left out', material.plane);
  const isPlate = checkChoice('plane', material.plane ?? 'strain', ['strain', 'stress']) === 'stress';
  const mu = young / (2 * (1 + poisson));
  const lambda = (2 * mu * poisson) / (isPlate ? 1 - poisson : 1 - 2 * poisson);
  const axes = [0, 1, 2].slice(0, dimension);
  const vectorOf = (name: string, given: VectorCoefficient | undefined) =>
    checkedVector(name, given ?? axes.map(() => 0), dimension, dimension);
  const force = vectorOf('force', material.force);

  const stress: Elasticity['stress'] = (gradient) => {
    const swelling = lambda * axes.reduce((sum, i) => sum + gradient[i][i], 0);
    return axes.map((i) =>
      axes.map((j) => mu * (gradient[i][j] + gradient[j][i]) + (i === j ? swelling : 0)),
    );
  };
  const along = (vector: ArrayLike<number>, normal: number[]): number =>
    axes.reduce((sum, i) => sum + vector[i] * normal[i], 0);
  const navier = ({ xx, yy, zz }: Jet, slopeOfSwelling: number, load: number): number =>
    mu * (xx + yy + zz) + (lambda + mu) * slopeOfSwelling + load;
  /** The stress times the normal. In 2D, the normal and all derivatives have no part along z. */
  const tractionOf = (jets: Jet[], normal: number[]): number[] => {
    const [u, v, w] = [jets[0], jets[1], jets[dimension - 1]];
    const [nx, ny, nz] = [normal[0], normal[1], dimension === 3 ? normal[2] : 0];
    const swelling = lambda * (u.x + v.y + w.z);
    const first = swelling * nx + mu * (2 * u.x * nx + (u.y + v.x) * ny + (u.z + w.x) * nz);
    const second = swelling * ny + mu * ((u.y + v.x) * nx + 2 * v.y * ny + (v.z + w.y) * nz);
    if (dimension === 2) return [first, second];
    return [first, second, swelling * nz + mu * ((u.z + w.x) * nx + (v.z + w.y) * ny + 2 * w.z * nz)];
  };
  return {
    stress,
    equation: {
      unknowns: dimension,
      solid: true,
      residual(jets, x, y, z) {
        // This runs a hundred times a node, so it makes no arrays but its result. In 2D, any field serves as w.
        const u = jets[0];
        const v = jets[1];
        const w = jets[dimension - 1];
        const load = force(x, y, z);
        const first = navier(u, u.xx + v.xy + w.xz, load[0]);
        const second = navier(v, u.xy + v.yy + w.yz, load[1]);
        return dimension === 2 ? [first, second] : [first, second, navier(w, u.xz + v.yz + w.zz, load[2])];
      },
    },
    traction(given) {
      const load = vectorOf('The traction', given);
      return (u, normal, x, y, z) => {
        const wanted = load(x, y, z);
        return tractionOf(u, normal).map((part, i) => part - wanted[i]);
      };
    },
    pressure(pressure) {
      if (!Number.isFinite(pressure)) throw invalid('pressure', 'a number', pressure);
      return (u, normal) => tractionOf(u, normal).map((part, i) => part + pressure * normal[i]);
    },
    sliding: () => (u, normal) => {
      const traction = tractionOf(u, normal);
      const main = axes.reduce((best, i) => (Math.abs(normal[i]) > Math.abs(normal[best]) ? i : best));
      return axes.map((i) =>
        i === main
          ? along(
              u.map(({ value }) => value),
              normal,
            )
          : traction[i] - along(traction, normal) * normal[i],
      );
    },
  };
}
