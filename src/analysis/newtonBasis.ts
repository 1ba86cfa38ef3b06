// A Cholesky factorisation of the kernel matrix that grows by one chosen node at a time.
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { type Real, withEnoughDigits } from './arithmetic.js';
import { type Atom, type CheckedFunctional, valuesAt } from './functional.js';
import { type Placed, Products } from './products.js';
import type { CheckedSpace } from './space.js';

/** What a squared distance in the space must have left. */
const KEPT_BITS = 24;

/** Nodes at distinct points. */
export function distinctNodes(points: Float64Array, dimension: number): Atom[] {
  const [nodes, seen] = [valuesAt(points, dimension), new Set<string>()];
  const repeat = nodes.find(({ point }) => seen.size === seen.add(point.join()).size);
  if (!repeat) return nodes;
  throw new MeshfreeError(
    'degenerate-nodes',
    `Two points coincide at ${formatPoint(repeat.point)}. Remove one.`,
    {
      value: repeat.point,
    },
  );
}

export class NewtonBasis {
  readonly nodes: Placed[];
  readonly chosen: number[] = [];
  readonly open: Set<number>;
  /** For each node: the basis functions there, and its squared distance from the span of the chosen ones. */
  readonly rows: Real[][];
  readonly distances: Real[];
  private readonly peak: Real;

  constructor(
    readonly products: Products,
    nodes: readonly Atom[],
  ) {
    this.nodes = products.place(nodes);
    this.peak = products.pair(this.nodes[0], this.nodes[0]);
    this.open = new Set(nodes.keys());
    this.rows = nodes.map(() => []);
    this.distances = nodes.map(() => this.peak);
  }

  /** Whether enough is left of a square that started as `first`. */
  isResolved(square: Real, first = this.peak): boolean {
    const { A, soundBits } = this.products;
    return A.toNumber(square) > 0 && A.log2(square) + soundBits > A.log2(first) + KEPT_BITS;
  }

  /** start − Σ a_k b_k, over the length of `a`. */
  less(start: Real, a: readonly Real[], b: readonly Real[]): Real {
    const { A } = this.products;
    let rest = start;
    for (let k = 0; k < a.length; k++) rest = A.subtract(rest, A.multiply(a[k], b[k]));
    return rest;
  }

  /** False if the arithmetic cannot tell the node from those before it. */
  add(node: number): boolean {
    const { products, nodes, rows, distances } = this;
    const { A } = products;
    if (!this.isResolved(distances[node])) return false;
    const pivot = A.sqrt(distances[node]);
    this.open.delete(node);
    for (const other of this.open) {
      const entry = A.divide(
        this.less(products.pair(nodes[node], nodes[other]), rows[node], rows[other]),
        pivot,
      );
      rows[other].push(entry);
      distances[other] = A.subtract(distances[other], A.multiply(entry, entry));
    }
    rows[node].push(pivot);
    this.chosen.push(node);
    return true;
  }

  /** Takes every node, the farthest first. It yields its progress, and returns as `add` does. */
  *addAll(): Generator<number, boolean> {
    const { A } = this.products;
    while (this.open.size > 0) {
      const sizes = this.distances.map((distance) => A.log2(distance));
      if (!this.add([...this.open].reduce((best, node) => (sizes[node] > sizes[best] ? node : best))))
        return false;
      yield 0;
    }
    return true;
  }

  /** A functional's values on the basis. */
  coordinatesOf(functional: readonly Placed[]): Real[] {
    const { products, rows } = this;
    const coordinates: Real[] = [];
    for (const [k, node] of this.chosen.entries())
      coordinates.push(
        products.A.divide(
          this.less(products.between(functional, [this.nodes[node]]), coordinates, rows[node]),
          rows[node][k],
        ),
      );
    return coordinates;
  }

  /** The best weights on the chosen nodes, in their order. */
  weightsOf(coordinates: readonly Real[]): Float64Array {
    const { A } = this.products;
    const rest = [...coordinates];
    const weights = new Float64Array(rest.length);
    for (let k = rest.length - 1; k >= 0; k--) {
      const row = this.rows[this.chosen[k]];
      const weight = A.divide(rest[k], row[k]);
      for (let j = 0; j < k; j++) rest[j] = A.subtract(rest[j], A.multiply(weight, row[j]));
      weights[k] = A.toNumber(weight);
    }
    return weights;
  }

  /** Once all nodes are taken: the best weights for a functional, in the nodes' own order. */
  weightsFor(atoms: readonly Atom[]): Float64Array {
    const found = this.weightsOf(this.coordinatesOf(this.products.place(atoms)));
    return found.map((_, node) => found[this.chosen.indexOf(node)]);
  }
}

/** The weights of least error in a space with a norm. */
export function optimalWeights(
  { centre, atoms }: CheckedFunctional,
  nodes: readonly Atom[],
  space: CheckedSpace,
): Generator<number, Float64Array> {
  return withEnoughDigits(function* (A) {
    const basis = new NewtonBasis(new Products(A, space, centre, 1), nodes);
    if (!(yield* basis.addAll())) return undefined;
    return basis.weightsFor(atoms);
  });
}
