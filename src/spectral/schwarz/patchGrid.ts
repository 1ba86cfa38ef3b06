// One patch's Chebyshev grid: its derivatives, its equations and their slopes. Values go field by field.
import { runNow } from '../../backend/cpu/executor.js';
import { contractionWork } from '../../backend/cpu/jobs.js';
import { operatorTermCount, packedExponents } from '../../backend/monomials.js';
import { coefficientMatrix, differentiationMatrix } from '../../chebyshev/basis.js';
import { chebyshevGrid } from '../../chebyshev/tensorPatch.js';
import { largestMagnitude } from '../../core/arrays.js';
import { productGrid } from '../../core/grids.js';
import { type Frame, frameOf } from '../../field/patch.js';
import type { Bounds, Vector3 } from '../../geometry/domain.js';
import { paddedAt } from '../../geometry/vector.js';
import { type Contact, jacobianOf, type Law, type Laws } from '../../pde/pointwise/laws.js';

/** For each equation, field and derivative: its slope at each node, or nothing if all are zero. */
export type Slopes = (Float64Array | undefined)[];

function addProducts(out: Float64Array, plane: Float64Array, source: Float64Array): void {
  for (let node = 0; node < plane.length; node++) out[node] += plane[node] * source[node];
}

export class PatchGrid {
  readonly count: number;
  readonly length: number;
  readonly points: Vector3[];
  readonly frame: Frame;
  /** For each derivative in monomial order, its order along each axis. */
  readonly orders: number[][];
  /** The nodes that take their values from other patches. */
  readonly interface: number[] = [];
  /** At the nodes on the domain's boundary. */
  readonly contacts: (Contact | undefined)[];
  /** Nothing at the interface. */
  laws: (Law | undefined)[] = [];
  private readonly shape: number[];

  constructor(
    readonly support: Bounds,
    readonly size: number,
    private readonly problem: Laws,
  ) {
    const { region, fieldCount } = problem;
    const { dimension } = region;
    this.shape = region.lower.map(() => size);
    this.count = size ** dimension;
    this.length = fieldCount * this.count;
    this.frame = frameOf(support);
    this.orders = Array.from(packedExponents(dimension, 2), (packed) =>
      region.lower.map((_, axis) => (packed >> (8 * axis)) & 255),
    );
    const coordinates = productGrid(chebyshevGrid(support, this.shape));
    this.points = Array.from({ length: this.count }, (_, node) => paddedAt(coordinates, dimension, node));
    this.contacts = this.points.map((point, node) => {
      const isOn = ({ lower, upper }: Bounds): boolean =>
        lower.some((low, axis) => point[axis] === low || point[axis] === upper[axis]);
      if (isOn(region)) return problem.contactAt(point);
      if (isOn(support)) this.interface.push(node);
      return undefined;
    });
  }

  /** For the time that the problem's clock shows. */
  takeLaws(
    lawAt = (node: number): Law =>
      this.contacts[node]?.law(this.points[node], this.contacts[node].wall.normal) ??
      this.problem.equationAt(this.points[node]),
  ): void {
    const isInterface = new Set(this.interface);
    this.laws = this.points.map((_, node) => (isInterface.has(node) ? undefined : lawAt(node)));
  }

  /** Each derivative of all the fields, unless `isNeeded` says that it is not. */
  derivatives(values: Float64Array, isNeeded: (term: number) => boolean = () => true): Float64Array[] {
    const [shape, matrix] = [[...this.shape, values.length / this.count], differentiationMatrix(this.size)];
    const terms = [...this.orders.keys()].filter((term) => term > 0 && isNeeded(term));
    const stepsOf = (term: number): { axis: number; matrix: typeof matrix }[] =>
      this.orders[term].flatMap((order, axis) => Array(order).fill({ axis, matrix }));
    const found = runNow(contractionWork(terms.map((term) => ({ shape, values, steps: stepsOf(term) }))));
    const all = [values];
    for (const [k, term] of terms.entries()) {
      const [factor, own] = [this.scaleOf(term), found[k]];
      for (let i = 0; i < own.length; i++) own[i] *= factor;
      all[term] = own;
    }
    return all;
  }

  scaleOf(term: number): number {
    return this.orders[term].reduce((factor, order, axis) => factor * this.frame.scale[axis] ** order, 1);
  }

  private forEachLaw(
    values: Float64Array,
    visit: (law: Law, jets: Float64Array, node: number) => void,
  ): void {
    const {
      count,
      laws,
      problem: { fieldCount },
    } = this;
    const derivatives = this.derivatives(values);
    const jets = new Float64Array(fieldCount * derivatives.length);
    for (let node = 0; node < count; node++) {
      const law = laws[node];
      if (!law) continue;
      for (let field = 0, at = 0; field < fieldCount; field++) {
        for (let term = 0; term < derivatives.length; term++)
          jets[at++] = derivatives[term][field * count + node];
      }
      visit(law, jets, node);
    }
  }

  /** At the interface, the values themselves. */
  residual(values: Float64Array): Float64Array {
    const result = values.slice();
    this.forEachLaw(values, (law, jets, node) => {
      const parts = law(jets);
      for (let field = 0; field < parts.length; field++) result[field * this.count + node] = parts[field];
    });
    return result;
  }

  slopes(values: Float64Array): Slopes {
    const {
      count,
      orders,
      problem: { fieldCount, region },
    } = this;
    const terms = operatorTermCount(region.dimension);
    const typical = new Float64Array(fieldCount * terms).map((_, k) => {
      const field = Math.floor(k / terms);
      return (
        (largestMagnitude(values, field * count, (field + 1) * count) || 1) * this.scaleOf(k % orders.length)
      );
    });
    const slopes: Slopes = Array(fieldCount * typical.length).fill(undefined);
    const set = (k: number, node: number, slope: number): void => {
      const plane = slopes[k] ?? new Float64Array(count);
      plane[node] = slope;
      slopes[k] = plane;
    };
    this.forEachLaw(values, (law, jets, node) => {
      const jacobian = jacobianOf(law, jets, typical);
      for (let k = 0; k < jacobian.length; k++) if (jacobian[k] !== 0) set(k, node, jacobian[k]);
    });
    for (const node of this.interface)
      for (let field = 0; field < fieldCount; field++) set(this.placeOf(field, field, 0), node, 1);
    return slopes;
  }

  placeOf(equation: number, field: number, term: number): number {
    return (equation * this.problem.fieldCount + field) * this.orders.length + term;
  }

  forEachSlope(
    slopes: Slopes,
    visit: (plane: Float64Array, equation: number, field: number, term: number) => void,
  ): void {
    const [terms, { fieldCount }] = [this.orders.length, this.problem];
    for (const [k, plane] of slopes.entries())
      if (plane)
        visit(plane, Math.floor(k / terms / fieldCount), Math.floor(k / terms) % fieldCount, k % terms);
  }

  /** The Jacobian's product with a vector. */
  apply(slopes: Slopes, vector: Float64Array): Float64Array {
    const { count, orders } = this;
    const derivatives = this.derivatives(vector, (term) =>
      slopes.some((plane, k) => plane && k % orders.length === term),
    );
    const result = new Float64Array(this.length);
    this.forEachSlope(slopes, (plane, equation, field, term) => {
      addProducts(result.subarray(equation * count), plane, derivatives[term].subarray(field * count));
    });
    return result;
  }

  /** For each field and axis, the size of the last two Chebyshev coefficients. */
  tails(values: Float64Array): number[][] {
    const { size, count } = this;
    const shape = [...this.shape, values.length / count];
    const found = runNow(
      contractionWork(
        this.shape.map((_, axis) => ({ shape, values, steps: [{ axis, matrix: coefficientMatrix(size) }] })),
      ),
    );
    const tails = Array.from({ length: values.length / count }, () => found.map(() => 0));
    for (const [axis, coefficients] of found.entries()) {
      for (let k = 0, stride = size ** axis; k < values.length; k++) {
        const own = tails[Math.floor(k / count)];
        if (Math.floor(k / stride) % size === size - 1)
          own[axis] = Math.max(own[axis], Math.abs(coefficients[k]) + Math.abs(coefficients[k - stride]));
      }
    }
    return tails;
  }
}
