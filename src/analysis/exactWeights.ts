// Weights that are exact for polynomials, after Schaback, "Direct discretizations with applications to meshless
// methods for PDEs". The conditions need only be solvable: the five-point star meets ten.
import { runNow } from '../backend/cpu/executor.js';
import { leastSquaresWork } from '../backend/cpu/jobs.js';
import { monomialTable } from '../backend/monomials.js';
import { largestMagnitude } from '../core/arrays.js';
import { seededRandom } from '../core/random.js';
import { PLAIN } from './arithmetic.js';
import { type Atom, type CheckedFunctional, distancesFrom, radiusOf } from './functional.js';
import { addMultiple, dot, PivotedQr, vectorsOf } from './pivotedQr.js';
import { momentsOf, Products, placePlainly } from './products.js';
import type { CheckedSpace } from './space.js';

/** Relative sizes: of a pivot, and of a residual or a weight, that are rounding. */
const [SMALLEST_PIVOT, NEGLIGIBLE] = [1e-11, 1e-12];

/** The basic solution of Σ x_j · columns_j ≈ target. */
function pivotedSolution(
  columns: readonly Float64Array[],
  target: Float64Array,
  smallestPivot: number,
): Float64Array {
  const rows = target.length;
  const matrix = new Float64Array(rows * (columns.length + 1));
  for (const [k, column] of [...columns, target].entries()) matrix.set(column, k * rows);
  return runNow(leastSquaresWork({ rows, matrix, smallestPivot, enoughResidual: 0 })).slice();
}

export const sumOfSizes = (values: Float64Array): number =>
  values.reduce((sum, value) => sum + Math.abs(value), 0);

export class ExactWeights {
  readonly radius: number;
  /** Over the radius. */
  private readonly distances: number[];
  /** The monomials at each node, and the functional's values on them. */
  private readonly atNodes: Float64Array[];
  private readonly targets: Float64Array;

  constructor(
    private readonly functional: CheckedFunctional,
    private readonly nodes: readonly Atom[],
    private readonly degree: number,
  ) {
    const { centre, atoms } = functional;
    const radius = radiusOf(centre, nodes);
    const table = monomialTable(centre.length, degree);
    this.radius = radius;
    this.distances = distancesFrom(centre, nodes).map((distance) => distance / radius);
    this.atNodes = vectorsOf(nodes.length, table.length / 2).map((values, node) => {
      const { point } = nodes[node];
      values[0] = 1;
      for (let k = 1; k < values.length; k++)
        values[k] = (values[table[2 * k]] * (point[table[2 * k + 1]] - centre[table[2 * k + 1]])) / radius;
      return values;
    });
    const placed = placePlainly(atoms, centre, radius);
    this.targets = Float64Array.from(momentsOf(PLAIN, placed, centre.length, degree) as number[]);
  }

  /** Each monomial at the nodes, which may have another order, and a factor each. */
  private conditions(order?: readonly number[], factors?: readonly number[]): Float64Array[] {
    const { atNodes, targets } = this;
    const conditions = vectorsOf(targets.length, atNodes.length);
    for (let place = 0; place < atNodes.length; place++) {
      const [values, factor] = [atNodes[order?.[place] ?? place], factors?.[place] ?? 1];
      for (let k = 0; k < values.length; k++) conditions[k][place] = factor * values[k];
    }
    return conditions;
  }

  /** The monomials that the nodes tell apart. */
  private get independent(): number[] {
    return new PivotedQr(this.conditions(), SMALLEST_PIVOT).order;
  }

  isExact(weights: Float64Array): boolean {
    const residual = this.targets.slice();
    for (let node = 0; node < weights.length; node++)
      addMultiple(residual, -weights[node], this.atNodes[node]);
    const [left, size] = [sumOfSizes(residual), sumOfSizes(this.targets)];
    return left <= 100 * NEGLIGIBLE * (size + sumOfSizes(weights)) && left <= 1e-6 * size;
  }

  /** The weights on some of the nodes, less those of which only rounding is left. */
  private on(support: readonly number[]): Float64Array {
    const weights = new Float64Array(this.nodes.length);
    if (support.length === 0) return weights;
    const found = pivotedSolution(
      support.map((node) => this.atNodes[node]),
      this.targets,
      SMALLEST_PIVOT,
    );
    const least = NEGLIGIBLE * largestMagnitude(found);
    const kept = support.filter((_, k) => Math.abs(found[k]) > least);
    if (kept.length < support.length) return this.on(kept);
    for (const [k, node] of support.entries()) weights[node] = found[k];
    return weights;
  }

  basic(): Float64Array {
    return this.on([...this.nodes.keys()]);
  }

  matchingPursuit(): Float64Array {
    const columns = this.atNodes.map((column) => column.slice());
    const residual = this.targets.slice();
    const support: number[] = [];
    const enough = NEGLIGIBLE ** 2 * dot(residual, residual);
    while (support.length < residual.length && dot(residual, residual) > enough) {
      const gains = columns.map((column) => {
        const square = dot(column, column);
        return square > 1e4 * SMALLEST_PIVOT ** 2 ? dot(column, residual) ** 2 / square : 0;
      });
      const most = gains.reduce((a, b) => Math.max(a, b));
      if (!(most > 0)) break;
      // The last condition is met by any node, and the longest column does it with the smallest weight.
      const best = [...gains.keys()]
        .filter((node) => gains[node] >= (1 - 1e-9) * most)
        .reduce((a, b) => (dot(columns[b], columns[b]) > dot(columns[a], columns[a]) ? b : a));
      support.push(best);
      const taken = columns[best].slice();
      const square = dot(taken, taken);
      for (const vector of [residual, ...columns]) addMultiple(vector, -dot(taken, vector) / square, taken);
    }
    return this.on(support);
  }

  /** The least Σ |weight|, or with `isWeighted` Σ |weight| · distance^(degree + 1), by the simplex method. */
  leastSum(isWeighted: boolean): Float64Array {
    const costs = this.distances.map((distance) => (isWeighted ? distance ** (this.degree + 1) : 1));
    const [conditions, count] = [this.conditions(), costs.length];
    const rows = this.independent.map((k) => Float64Array.from([...conditions[k], this.targets[k]]));
    const basis: number[] = [];
    const pivotOn = (row: number, node: number): void => {
      basis[row] = node;
      rows[row] = rows[row].map((entry, _, all) => entry / all[node]);
      for (const other of rows) if (other !== rows[row]) addMultiple(other, -other[node], rows[row]);
    };
    // Weights may have either sign, so any independent nodes are a feasible start.
    for (const row of rows.keys()) {
      const largest = largestMagnitude(rows[row], 0, count);
      pivotOn(
        row,
        rows[row].findIndex((entry) => Math.abs(entry) === largest),
      );
    }
    // A symmetric stencil has ties, among which the method would go in circles.
    const [random, size] = [seededRandom(1), Math.max(...rows.map((row) => Math.abs(row[count])))];
    for (const row of rows) row[count] += 1e-11 * size * (1 + random());
    for (let step = 0; step < 50 * count; step++) {
      const saving = new Float64Array(count);
      for (const [k, row] of rows.entries())
        addMultiple(saving, costs[basis[k]] * Math.sign(row[count]), row);
      const gains = costs.map((cost, node) => Math.abs(saving[node]) - (1 + 1e-9) * cost);
      const entering = gains.reduce((best, gain, node) => (gain > gains[best] ? node : best), 0);
      if (!(gains[entering] > 1e-13)) break;
      const lengths = rows.map((row) => {
        const length = row[count] / (Math.sign(saving[entering]) * row[entering]);
        return Math.abs(row[entering]) > 1e-9 && length > 0 ? length : Infinity;
      });
      const shortest = Math.min(...lengths);
      if (shortest === Infinity) break;
      pivotOn(lengths.indexOf(shortest), entering);
    }
    return this.on(basis);
  }

  /** The least Σ weight² · exp((distance / width)²). */
  movingLeastSquares(width: number): Float64Array {
    const { distances, targets } = this;
    // Reflections are stable for rows of any sizes, if the large ones come first.
    const nearestFirst = [...distances.keys()].sort((a, b) => distances[a] - distances[b]);
    const exponentOf = (node: number): number => ((distances[node] * this.radius) / width) ** 2;
    const roots = nearestFirst.map((node) =>
      Math.exp(Math.max(-200, (exponentOf(nearestFirst[0]) - exponentOf(node)) / 2)),
    );
    const weighted = (): Float64Array[] => this.conditions(nearestFirst, roots);
    const all = new PivotedQr(weighted(), SMALLEST_PIVOT);
    // A small pivot may come from a small weight, so only the nodes themselves can tell a lack of rank.
    const onIndependent = (): Float64Array => {
      const [{ independent }, columns] = [this, weighted()];
      return new PivotedQr(
        independent.map((k) => columns[k]),
        0,
      ).shortest(independent.map((k) => targets[k]));
    };
    const scaled = all.order.length === targets.length ? all.shortest(targets) : onIndependent();
    const weights = new Float64Array(distances.length);
    for (const [place, node] of nearestFirst.entries()) weights[node] = roots[place] * scaled[place];
    return weights;
  }

  /** The least error in a Beppo-Levi space. It is found in the null space, which a lack of rank does not harm. */
  polyharmonic(space: CheckedSpace): Float64Array {
    const factors = new PivotedQr(this.conditions(), SMALLEST_PIVOT);
    const [weights, free] = [factors.shortest(this.targets), factors.complement()];
    if (free.length === 0) return weights;
    const products = new Products(PLAIN, space, this.functional.centre, this.radius);
    const [nodes, functional] = [this.nodes, this.functional.atoms].map((atoms) => products.place(atoms));
    const kernel = nodes.map(() => new Float64Array(nodes.length));
    for (const [i, node] of nodes.entries())
      for (let j = 0; j < i; j++) kernel[i][j] = kernel[j][i] = products.pair(node, nodes[j]) as number;
    const reduced = (vector: Float64Array): Float64Array =>
      new Float64Array(free.length).map((_, k) => dot(free[k], vector));
    const shares = pivotedSolution(
      free.map((direction) => reduced(direction.map((_, node) => dot(kernel[node], direction)))),
      reduced(
        weights.map(
          (_, node) => (products.between(functional, [nodes[node]]) as number) - dot(kernel[node], weights),
        ),
      ),
      1e-16,
    );
    for (const [k, share] of shares.entries()) addMultiple(weights, share, free[k]);
    return weights;
  }
}
