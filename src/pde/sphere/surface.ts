// Nodes on a sphere, with their stencils.

import { neighbourWork } from '../../backend/cpu/stencilJobs.js';
import type { Runtime } from '../../backend/engine.js';
import type { CsrMatrix } from '../../backend/krylov.js';
import { stream } from '../../backend/scheduler.js';
import { gatherRows, inversePermutation, ranges } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
import { atPoint, checkedFunction, checkedVector, type PointFunction } from '../../core/sample.js';
import type { Task } from '../../core/task.js';
import { checkKeys, invalid } from '../../core/validate.js';
import type { Field, FieldReport } from '../../field/field.js';
import { interpolate } from '../../field/scattered/interpolate.js';
import { Cloud } from '../../geometry/cloud.js';
import { KdTree } from '../../geometry/kdTree.js';
import type { Nodes } from '../../geometry/nodes.js';
import type { Sphere } from '../../geometry/sphere.js';
import { subtract, vectorAt } from '../../geometry/vector.js';
import { diagonalMatrix, multiply, type Summand, sumOfMatrices } from '../../linalg/sparseAlgebra.js';
import type { GaussianStencils } from '../../rbf/gaussianSphere.js';
import { localProjection } from '../../rbf/localProjection.js';
import { spacingOf } from '../../rbf/stencilKernel.js';
import { atDegree, checkStencilOptions } from '../../rbf/stencilOptions.js';
import { type SurfaceStencils, tangentStencils } from '../../rbf/tangentStencils.js';
import { Conductivity } from '../conductivity.js';
import type { Operator } from '../operator.js';
import { withoutWarnings } from '../resolution.js';
import { roughDiffusion } from './roughDiffusion.js';
import { type SurfaceMethod, surfaceStencils } from './surfaceStencils.js';

const AXES = ['x', 'y', 'z'];
/** The flops of a matrix product that takes as long as finding one. */
const FLOPS_A_NEIGHBOUR = 1e3;

async function spacingsOf(
  { tree }: Cloud,
  size: number,
  runtime: Runtime,
  task: Task,
): Promise<Float64Array> {
  const [cpu, spacings] = [
    runtime.cpuFor(FLOPS_A_NEIGHBOUR * size * tree.count),
    new Float64Array(tree.count),
  ];
  try {
    await stream(task, cpu.depth, {
      batches: ranges(tree.count, 4096),
      run: ([first, last]) =>
        cpu.run(neighbourWork(tree.search, tree.points.subarray(3 * first, 3 * last), size)),
      consume({ radii }, [first]) {
        spacings.set(
          radii.map((radius) => spacingOf(2, size, radius)),
          first,
        );
        return undefined;
      },
    });
  } finally {
    cpu.executor.evict(tree.resident);
  }
  return spacings;
}

/** Its matrices and arrays go by position in the tree. */
export class Surface {
  private constructor(
    readonly region: Sphere,
    readonly nodes: Nodes,
    private readonly cloud: Cloud,
    readonly stencils: SurfaceStencils | GaussianStencils,
    readonly spacings: Float64Array,
    private readonly runtime: Runtime,
  ) {}

  static async of(
    region: Sphere,
    nodes: Nodes,
    method: SurfaceMethod,
    runtime: Runtime,
    task: Task,
  ): Promise<Surface> {
    const count = nodes.points.length / 3;
    if (count < 2 * method.size)
      throw invalid(
        `With stencils of ${method.size} nodes, the count of nodes on a sphere`,
        `at least ${2 * method.size}`,
        count,
      );
    const projected = new Float64Array(3 * count);
    for (let node = 0; node < count; node++) {
      const point = vectorAt(nodes.points, node);
      if (!region.contains(...point))
        throw new MeshfreeError(
          'invalid-argument',
          `Node ${node}, at ${formatPoint(point)}, is not on the sphere.`,
          { value: point },
        );
      projected.set(region.toward(subtract(point, region.ball.centre)), 3 * node);
    }
    const cloud = new Cloud(new KdTree(projected, 3), { ...nodes, interiorCount: count });
    const spacings = await spacingsOf(cloud, method.size, runtime, task);
    return new Surface(
      region,
      nodes,
      cloud,
      await surfaceStencils(cloud, region.ball, method, spacings, runtime, task),
      spacings,
      runtime,
    );
  }

  /** The same nodes with splines of a degree, on at most half of the nodes each. */
  async withSplines(degree: number, task: Task): Promise<Surface> {
    const { region, nodes, cloud, spacings, runtime } = this;
    let method = checkStencilOptions({ degree }, 2);
    while (2 * method.size > cloud.tree.count && method.degree > 2)
      method = atDegree(method, method.degree - 1);
    const stencils = await withoutWarnings(task, () =>
      tangentStencils(cloud, region.ball, method, runtime, task),
    );
    return new Surface(region, nodes, cloud, stencils, spacings, runtime);
  }

  get tree(): KdTree {
    return this.cloud.tree;
  }

  viscosity(): Promise<CsrMatrix> {
    return localProjection(this.cloud, this.spacings, 2, this.runtime);
  }

  /** −∇·(κ∇u), and κ at the nodes. */
  diffusion(coefficient: unknown): { matrix: CsrMatrix; sizes: Float64Array } {
    const { parts, sizes } = this.diffusionParts(coefficient, true);
    return { matrix: sumOfMatrices(this.tree.count, this.tree.count, parts), sizes };
  }

  private diffusionParts(
    coefficient: unknown,
    mustBePositive: boolean,
  ): { parts: Summand[]; sizes: Float64Array } {
    const {
      tree,
      stencils: { gradient, laplacian },
    } = this;
    const conductivity = new Conductivity(coefficient, 3, mustBePositive);
    const sizes = new Float64Array(tree.count).map((_, position) => {
      const tensor = conductivity.at(vectorAt(tree.points, position));
      if (typeof tensor !== 'number')
        throw invalid('On a sphere, diffusion', 'a number, not a matrix', tensor);
      return tensor;
    });
    const negated = sizes.map((size) => -size);
    if (typeof coefficient === 'number') return { parts: [{ matrix: laplacian, factors: negated }], sizes };
    const { matrix: rough, isSmooth } = roughDiffusion(laplacian, sizes);
    const smooth = [
      { matrix: laplacian, factors: negated },
      ...gradient.map((matrix) => ({ matrix, factors: multiply(matrix, negated) })),
    ].map(({ matrix, factors }) => ({
      matrix,
      factors: factors.map((factor, row) => factor * isSmooth[row]),
    }));
    return { parts: [{ matrix: rough }, ...smooth], sizes };
  }

  sample(f: PointFunction): Float64Array {
    return new Float64Array(this.tree.count).map((_, position) => atPoint(f, this.tree.points, 3, position));
  }

  /** Component by component. */
  sampleVector(f: PointFunction<ArrayLike<number>>): Float64Array[] {
    const { count, points } = this.tree;
    const components = AXES.map(() => new Float64Array(count));
    for (let position = 0; position < count; position++) {
      const vector = atPoint(f, points, 3, position);
      for (let axis = 0; axis < 3; axis++) components[axis][position] = vector[axis];
    }
    return components;
  }

  /** Its `derivatives` are the parts of the surface gradient. */
  matrixOf({ diffusion, velocity = [0, 0, 0], reaction = 0, derivatives = {} }: Operator): CsrMatrix {
    checkKeys('derivatives on a sphere', derivatives, AXES);
    const flow = this.sampleVector(checkedVector('velocity', velocity, 3, 3));
    const slopes = this.stencils.gradient.map((matrix, axis) => {
      const own = checkedFunction(`derivatives.${AXES[axis]}`, derivatives[AXES[axis]] ?? 0, 3);
      return { matrix, factors: this.sample(own).map((factor, position) => factor + flow[axis][position]) };
    });
    const ofValue = { matrix: diagonalMatrix(this.sample(checkedFunction('reaction', reaction, 3))) };
    return sumOfMatrices(this.tree.count, this.tree.count, [
      ...(diffusion ? this.diffusionParts(diffusion, false).parts : []),
      ...slopes,
      ofValue,
    ]);
  }

  inNodeOrder(values: Float64Array): Float64Array {
    return gatherRows(values, 1, inversePermutation(this.tree.order));
  }

  async meanOf(values: Float64Array): Promise<number> {
    const [field] = await this.fields([this.inNodeOrder(values)]);
    return (await field.integral()) / this.region.volume;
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
