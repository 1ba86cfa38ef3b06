// Surface derivatives by flat Gaussians with a constant, as in Bollig's thesis. They are the most accurate on very even nodes.
import type { Runtime } from '../backend/engine.js';
import { secondDerivativeTerm } from '../backend/monomials.js';
import { indexRange } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { Ball } from '../geometry/ball.js';
import type { Cloud } from '../geometry/cloud.js';
import type { Vector3 } from '../geometry/domain.js';
import { subtract, unit } from '../geometry/vector.js';
import { repeatedProduct } from '../linalg/repeatedProduct.js';
import { sumOfMatrices } from '../linalg/sparseAlgebra.js';
import { spectralRadius } from '../linalg/spectralRadius.js';
import { epsilonOnUnitSphere } from './sphereRules.js';
import type { StencilMethod } from './stencilOptions.js';
import { stencilRows } from './stencils.js';
import type { SurfaceStencils } from './tangentStencils.js';

export interface GaussianMethod {
  stencils: StencilMethod;
  isDirect: boolean;
  /** Of the hyperviscosity. */
  power: number;
}

export interface GaussianStencils extends SurfaceStencils {
  power: number;
  /** At each node, the filter's strength for the hyperviscosity N⁻ᵏ·(−Δ)ᵏ on the unit sphere. */
  unitStrengths: Float64Array;
}

/** Of the widest stencil over the narrowest: up to here, one ε serves all. */
const MOST_UNEVEN = 1.5;
/** The value, three first and six second derivatives, and the hyperviscosity. */
const TERMS = 11;

/** Adds the three parts of the gradient, and the Laplacian, in Cartesian derivatives. */
function addSurfaceOperators(out: Float64Array, start: number, normal: Vector3, radius: number): void {
  const laplacian = start + 3 * TERMS;
  for (let i = 0; i < 3; i++) {
    out[laplacian + 1 + i] -= (2 * normal[i]) / radius;
    for (let j = 0; j < 3; j++) {
      const projection = Number(i === j) - normal[i] * normal[j];
      out[start + i * TERMS + 1 + j] += projection;
      out[laplacian + secondDerivativeTerm(3, Math.min(i, j), Math.max(i, j))] += projection;
    }
  }
}

export async function gaussianStencils(
  cloud: Cloud,
  { centre, radius }: Ball,
  { stencils, isDirect, power }: GaussianMethod,
  spacings: Float64Array,
  runtime: Runtime,
  task: Task,
): Promise<GaussianStencils> {
  const { count } = cloud.tree;
  const centres = indexRange(count);
  const sorted = spacings.slice().sort();
  const byRule = epsilonOnUnitSphere(stencils.size, count) / radius;
  const epsilon =
    stencils.kernel.epsilon ?? (sorted[count - 1] <= MOST_UNEVEN * sorted[0] ? byRule : undefined);
  const evenSpacing = radius * Math.sqrt((4 * Math.PI) / count);
  const reach = byRule * evenSpacing * Math.sqrt(stencils.size / Math.PI);
  const operatorCount = isDirect ? 5 : TERMS - 1;
  const surfaceOperatorsAt = (rows: Int32Array, stride: number): Float64Array => {
    const operators = new Float64Array(rows.length * stride);
    for (let k = 0; k < rows.length; k++)
      addSurfaceOperators(operators, k * stride, unit(subtract(cloud.pointAt(rows[k]), centre)), radius);
    return operators;
  };
  const operatorsAt = (rows: Int32Array): Float64Array => {
    const stride = operatorCount * TERMS;
    const operators = isDirect ? surfaceOperatorsAt(rows, stride) : new Float64Array(rows.length * stride);
    // The last operator is the last term, and an indirect one is a term by itself too.
    for (let start = 0; start < operators.length; start += stride)
      for (let k = isDirect ? operatorCount - 1 : 0; k < operatorCount; k++)
        operators[start + k * TERMS + (isDirect ? TERMS - 1 : k + 1)] = 1;
    return operators;
  };
  const method = { ...stencils, kernel: { ...stencils.kernel, epsilon }, sphere: { reach, power } };
  const { matrices, report } = await stencilRows(
    { cloud, centres, method, operatorCount, operatorsAt },
    runtime,
    task,
  );
  const [hyperviscosity] = matrices.splice(-1);
  const all = isDirect ? [] : surfaceOperatorsAt(centres, 4 * TERMS);
  const [x, y, z, laplacian] = [0, 1, 2, 3].map((operator) =>
    isDirect
      ? matrices[operator]
      : sumOfMatrices(
          count,
          count,
          matrices.map((matrix, k) => ({
            matrix,
            factors: spacings.map((_, row) => all[(4 * row + operator) * TERMS + 1 + k]),
          })),
        ),
  );
  const largest = await spectralRadius(count, repeatedProduct(hyperviscosity));
  const { values } = hyperviscosity;
  for (let k = 0; k < values.length; k++) values[k] /= largest;
  return {
    gradient: [x, y, z],
    laplacian,
    report,
    power,
    usualFiltering: 1,
    filter: async () => hyperviscosity,
    unitStrengths: spacings.map(
      (spacing) => largest * (((epsilon ?? (byRule * evenSpacing) / spacing) * radius) ** 2 / count) ** power,
    ),
  };
}
