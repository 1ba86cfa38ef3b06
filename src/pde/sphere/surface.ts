// Nodes on a sphere, with their stencils.

import type { Runtime } from '../../backend/engine.js';
import type { CsrMatrix } from '../../backend/krylov.js';
import { secondDerivativeTerm } from '../../backend/monomials.js';
import { gatherRows, indexRange, inversePermutation } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
import { atPoint, checkedFunction, checkedVector, type PointFunction } from '../../core/sample.js';
import type { Task } from '../../core/task.js';
import { checkChoice, checkInteger, checkKeys, invalid } from '../../core/validate.js';
import type { Field, FieldReport } from '../../field/field.js';
import { interpolate } from '../../field/scattered/interpolate.js';
import { Cloud } from '../../geometry/cloud.js';
import type { Vector3 } from '../../geometry/domain.js';
import { KdTree } from '../../geometry/kdTree.js';
import type { Nodes } from '../../geometry/nodes.js';
import type { Sphere } from '../../geometry/sphere.js';
import { distanceBetween, subtract, unit, vectorAt } from '../../geometry/vector.js';
import { diagonalMatrix, multiply, sumOfMatrices } from '../../linalg/sparseAlgebra.js';
import { epsilonOnUnitSphere, usualPower } from '../../rbf/sphereRules.js';
import {
  checkNodeCount,
  checkStencilOptions,
  type StencilMethod,
  type StencilOptions,
} from '../../rbf/stencilOptions.js';
import { stencilRows } from '../../rbf/stencils.js';
import type { StencilReport } from '../../rbf/weights.js';
import { Conductivity } from '../conductivity.js';
import type { Operator } from '../operator.js';

export interface SurfaceOptions extends Pick<StencilOptions, 'stencilSize' | 'kernel' | 'search'> {
  /** 'direct', the default, solves for surface derivatives. 'indirect' solves for Cartesian ones, and projects their weights. */
  weights?: 'direct' | 'indirect';
}

export interface SurfaceMethod {
  stencils: StencilMethod;
  isDirect: boolean;
  /** Of the hyperviscosity. */
  power: number;
}

export const SURFACE_KEYS = ['stencilSize', 'kernel', 'search', 'weights'];
const AXES = ['x', 'y', 'z'];
const DEFAULT_SIZE = 50;
/** Of the widest stencil over the narrowest: up to here, one ε serves all. */
const MOST_UNEVEN = 1.5;
/** The value, three first and six second derivatives, and the hyperviscosity. */
const TERMS = 11;

export function checkSurfaceOptions(options: SurfaceOptions & StencilOptions, power?: number): SurfaceMethod {
  for (const key of ['degree', 'selector', 'star', 'fallback'] as const)
    if (options[key] !== undefined)
      throw invalid(`On a sphere, where stencilSize sets the accuracy, ${key}`, 'left out', options[key]);
  const { kernel = { type: 'gaussian' }, search } = options;
  const stencilSize = checkInteger('stencilSize', options.stencilSize ?? DEFAULT_SIZE, 9, 200);
  checkChoice('On a sphere, kernel.type', kernel?.type, ['gaussian']);
  return {
    stencils: checkStencilOptions({ kernel, stencilSize, search, degree: 0, fallback: false }, 3),
    isDirect: checkChoice('weights', options.weights ?? 'direct', ['direct', 'indirect']) === 'direct',
    power: power ?? usualPower(stencilSize),
  };
}

/** The three parts of the gradient, and the Laplacian, in Cartesian derivatives. */
function surfaceCoefficients(normal: Vector3, radius: number): Float64Array {
  const coefficients = new Float64Array(4 * TERMS);
  for (let i = 0; i < 3; i++) {
    coefficients[3 * TERMS + 1 + i] = (-2 * normal[i]) / radius;
    for (let j = 0; j < 3; j++) {
      const projection = Number(i === j) - normal[i] * normal[j];
      coefficients[i * TERMS + 1 + j] = projection;
      coefficients[3 * TERMS + secondDerivativeTerm(3, Math.min(i, j), Math.max(i, j))] += projection;
    }
  }
  return coefficients;
}

/** Its matrices and arrays go by position in the tree. */
export class Surface {
  private constructor(
    readonly region: Sphere,
    readonly nodes: Nodes,
    readonly tree: KdTree,
    readonly gradient: CsrMatrix[],
    readonly laplacian: CsrMatrix,
    /** (−Δ/ε²)^power */
    readonly hyperviscosity: CsrMatrix,
    /** Of each node's stencil. */
    readonly epsilons: Float64Array,
    readonly spacings: Float64Array,
    readonly report: StencilReport,
    private readonly runtime: Runtime,
  ) {}

  static async of(
    region: Sphere,
    nodes: Nodes,
    { stencils, isDirect, power }: SurfaceMethod,
    runtime: Runtime,
    task: Task,
  ): Promise<Surface> {
    const { centre, radius } = region.ball;
    const count = nodes.points.length / 3;
    checkNodeCount(stencils, count);
    const projected = new Float64Array(3 * count);
    for (let node = 0; node < count; node++) {
      const point = vectorAt(nodes.points, node);
      if (!region.contains(...point))
        throw new MeshfreeError(
          'invalid-argument',
          `Node ${node}, at ${formatPoint(point)}, is not on the sphere.`,
          { value: point },
        );
      projected.set(region.toward(subtract(point, centre)), 3 * node);
    }
    const tree = new KdTree(projected, 3);
    const cloud = new Cloud(tree, { ...nodes, interiorCount: count });
    const centres = indexRange(count);
    const { size } = stencils;
    const cpu = runtime.cpuFor(0);
    const { neighbours } = await cloud
      .around(centres, size, 'kd-tree', cpu)
      .finally(() => cpu.executor.evict(tree.resident));
    const radii = Float64Array.from(centres, (row) => {
      const point = cloud.pointAt(row);
      return neighbours
        .subarray(row * size, (row + 1) * size)
        .reduce<number>((most, other) => Math.max(most, distanceBetween(point, cloud.pointAt(other))), 0);
    });
    const sorted = radii.slice().sort();
    const byRule = epsilonOnUnitSphere(size, count) / radius;
    const epsilon =
      stencils.kernel.epsilon ?? (sorted[count - 1] <= MOST_UNEVEN * sorted[0] ? byRule : undefined);
    const reach = byRule * 2 * radius * Math.sqrt(size / count);
    const coefficientsAt = (row: number): Float64Array =>
      surfaceCoefficients(unit(subtract(cloud.pointAt(row), centre)), radius);
    const operatorCount = isDirect ? 5 : TERMS - 1;
    const { matrices, report } = await stencilRows(
      {
        cloud,
        centres,
        operatorCount,
        method: { ...stencils, kernel: { ...stencils.kernel, epsilon }, sphere: { reach, power } },
        operatorsAt(rows) {
          const operators = new Float64Array(rows.length * operatorCount * TERMS);
          rows.forEach((row, k) => {
            const own = operators
              .subarray(k * operatorCount * TERMS, (k + 1) * operatorCount * TERMS)
              .fill(1, -1);
            if (isDirect) own.set(coefficientsAt(row));
            else for (let term = 1; term < TERMS; term++) own[(term - 1) * TERMS + term] = 1;
          });
          return operators;
        },
      },
      runtime,
      task,
    );
    const all = isDirect ? [] : Array.from(centres, coefficientsAt);
    const [x, y, z, laplacian] = [0, 1, 2, 3].map((operator) =>
      isDirect
        ? matrices[operator]
        : sumOfMatrices(
            count,
            count,
            matrices.slice(0, -1).map((matrix, k) => ({
              matrix,
              factors: Float64Array.from(all, (own) => own[operator * TERMS + 1 + k]),
            })),
          ),
    );
    const [epsilons, spacings] = [
      radii.map((own) => epsilon ?? reach / own),
      radii.map((own) => own * Math.sqrt(Math.PI / size)),
    ];
    return new Surface(
      region,
      nodes,
      tree,
      [x, y, z],
      laplacian,
      matrices[operatorCount - 1],
      epsilons,
      spacings,
      report,
      runtime,
    );
  }

  /** −∇·(κ∇u), and κ at the nodes. */
  diffusion(coefficient: unknown, mustBePositive = true): { matrix: CsrMatrix; sizes: Float64Array } {
    const { tree, gradient, laplacian } = this;
    const conductivity = new Conductivity(coefficient, 3, mustBePositive);
    const sizes = new Float64Array(tree.count).map((_, position) => {
      const tensor = conductivity.at(vectorAt(tree.points, position));
      if (typeof tensor !== 'number')
        throw invalid('On a sphere, diffusion', 'a number, not a matrix', tensor);
      return tensor;
    });
    const negated = sizes.map((size) => -size);
    const slopes =
      typeof coefficient === 'number'
        ? []
        : gradient.map((matrix) => ({ matrix, factors: multiply(matrix, negated) }));
    return {
      matrix: sumOfMatrices(tree.count, tree.count, [{ matrix: laplacian, factors: negated }, ...slopes]),
      sizes,
    };
  }

  sample(f: PointFunction): Float64Array {
    return new Float64Array(this.tree.count).map((_, position) => atPoint(f, this.tree.points, 3, position));
  }

  /** Its `derivatives` are the parts of the surface gradient. */
  matrixOf({ diffusion, velocity = [0, 0, 0], reaction = 0, derivatives = {} }: Operator): CsrMatrix {
    checkKeys('derivatives on a sphere', derivatives, AXES);
    const flow = checkedVector('velocity', velocity, 3, 3);
    const slopes = this.gradient.map((matrix, axis) => {
      const own = checkedFunction(`derivatives.${AXES[axis]}`, derivatives[AXES[axis]] ?? 0, 3);
      return { matrix, factors: this.sample((x, y, z) => flow(x, y, z)[axis] + own(x, y, z)) };
    });
    const ofValue = { matrix: diagonalMatrix(this.sample(checkedFunction('reaction', reaction, 3))) };
    return sumOfMatrices(this.tree.count, this.tree.count, [
      ...slopes,
      ofValue,
      ...(diffusion ? [{ matrix: this.diffusion(diffusion, false).matrix }] : []),
    ]);
  }

  inNodeOrder(values: Float64Array): Float64Array {
    return gatherRows(values, 1, inversePermutation(this.tree.order));
  }

  async withZeroMean(values: Float64Array): Promise<Float64Array> {
    const [field] = await this.fields([this.inNodeOrder(values)]);
    const mean = (await field.integral()) / this.region.volume;
    return values.map((value) => value - mean);
  }

  /** Through values in the nodes' order. */
  async fields<Report extends FieldReport>(
    columns: Float64Array[],
    report?: Report,
  ): Promise<(Field<Report> & { nodes: Nodes; values: Float64Array })[]> {
    const { nodes, region, runtime } = this;
    const fields = await interpolate(
      { dimension: 3, points: nodes.points, values: columns },
      {
        domain: region,
        kernel: { type: 'polyharmonic', exponent: 7 },
        degree: 4,
        patchSize: 120,
        engine: runtime,
      },
    );
    const copy = { ...nodes, points: nodes.points.slice() };
    return fields.map(
      (field, k) =>
        Object.assign(field as Field, {
          report: report ?? field.report,
          nodes: copy,
          values: columns[k],
        }) as never,
    );
  }
}
