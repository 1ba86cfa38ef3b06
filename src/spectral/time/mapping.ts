// A patch's image under a map that may move. Its equations are written in the image, and solved on the box.
import { secondDerivativeTerm } from '../../backend/monomials.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
import { checkedVector } from '../../core/sample.js';
import type { Vector3 } from '../../geometry/domain.js';
import { padded, unit } from '../../geometry/vector.js';
import type { Law, Laws } from '../../pde/pointwise/laws.js';
import { slopeAmong } from '../../pde/pointwise/smoothDiffusion.js';
import type { PatchGrid } from '../schwarz/patchGrid.js';

/** From the coordinates in the box, and the time, to those in the domain. */
export type DomainMap = (...coordinatesAndTime: number[]) => ArrayLike<number>;

/** The map's places at a grid's nodes, axis by axis. */
export function imageOf({ points, count, support }: PatchGrid, map: DomainMap, time: number): Float64Array {
  const dimension = support.lower.length;
  const checked = checkedVector('map', (...point: number[]) => map(...point, time), dimension, dimension);
  const image = new Float64Array(dimension * count);
  for (let node = 0; node < count; node++) {
    const place = checked(...points[node]);
    for (let axis = 0; axis < dimension; axis++) image[axis * count + node] = place[axis];
  }
  return image;
}

export class Mapping {
  readonly image: Float64Array;
  /** |det| of the map's Jacobian at each node. */
  readonly stretch: Float64Array;
  private readonly dimension: number;
  private readonly derivatives: Float64Array[];
  /** At each node, ∂(box coordinate i)/∂x_j at 2i + j. */
  private readonly inverses: number[][];

  /** The map is differentiated as the unknowns are, so that a uniform gradient is exact. */
  constructor(
    private readonly grid: PatchGrid,
    private readonly map: DomainMap,
    private readonly time: number,
  ) {
    const { count } = grid;
    this.dimension = grid.support.lower.length;
    this.image = imageOf(grid, map, time);
    this.derivatives = grid.derivatives(this.image);
    const [, alongX, alongY] = this.derivatives;
    const determinants = new Float64Array(count);
    this.inverses = grid.points.map((_, node) => {
      const [a, b, c, d] =
        this.dimension === 1
          ? [alongX[node], 0, 0, 1]
          : [alongX[node], alongY[node], alongX[count + node], alongY[count + node]];
      determinants[node] = a * d - b * c;
      return [d, -b, -c, a].map((entry) => entry / determinants[node]);
    });
    const fold = determinants.findIndex((determinant) => !(determinant * determinants[0] > 0));
    if (fold >= 0) {
      const point = grid.points[fold].slice(0, this.dimension);
      throw new MeshfreeError(
        'invalid-argument',
        `The map folds near ${formatPoint(point)} at t = ${time}, or the patches do not resolve it.`,
        { value: point },
      );
    }
    this.stretch = determinants.map(Math.abs);
  }

  /** The nodes' velocity, by differences over `span`, ahead only. */
  velocity(span: number): Float64Array {
    const images = Array.from({ length: 7 }, (_, k) =>
      k === 0 ? this.image : imageOf(this.grid, this.map, this.time + k * span),
    );
    return this.image.map(
      (_, k) =>
        slopeAmong(
          images.map((image) => image[k]),
          0,
        ) / span,
    );
  }

  /** The chain rule: from derivatives in the box to those in the image, as a square matrix. */
  private chainAt(node: number): Float64Array {
    const {
      dimension,
      derivatives,
      grid: { count },
    } = this;
    const [inverse, terms] = [this.inverses[node], derivatives.length];
    const chain = new Float64Array(terms * terms).fill(1, 0, 1);
    for (let j = 0; j < dimension; j++) {
      for (let i = 0; i < dimension; i++) chain[(1 + j) * terms + 1 + i] = inverse[2 * i + j];
    }
    for (let j = 0; j < dimension; j++) {
      for (let k = j; k < dimension; k++) {
        const row = secondDerivativeTerm(dimension, j, k) * terms;
        for (let pair = 0; pair < dimension * dimension; pair++) {
          const [a, b] = [pair >> 1, pair & 1];
          const [term, factor] = [
            secondDerivativeTerm(dimension, Math.min(a, b), Math.max(a, b)),
            inverse[2 * a + j] * inverse[2 * b + k],
          ];
          chain[row + term] += factor;
          for (let l = 0; l < dimension; l++) {
            for (let i = 0; i < dimension; i++)
              chain[row + 1 + i] -= factor * derivatives[term][l * count + node] * inverse[2 * i + l];
          }
        }
      }
    }
    return chain;
  }

  /** A node that moves sees u change by velocity·∇u more than a fixed place does. */
  lawAt(node: number, laws: Laws, algebraic: boolean[], velocity: Float64Array | undefined): Law {
    const {
      dimension,
      grid: { count, contacts },
    } = this;
    const [contact, inverse, chain, terms] = [
      contacts[node],
      this.inverses[node],
      this.chainAt(node),
      this.derivatives.length,
    ];
    const point = padded(Array.from({ length: dimension }, (_, axis) => this.image[axis * count + node]));
    const outward = ([x, y]: Vector3): Vector3 =>
      unit([x * inverse[0] + y * inverse[2], x * inverse[1] + y * inverse[3], 0]);
    const law = contact ? contact.law(point, outward(contact.wall.normal)) : laws.equationAt(point);
    const moved = new Float64Array(laws.fieldCount * terms);
    return (jets) => {
      for (let first = 0; first < moved.length; first += terms) {
        for (let row = 0; row < terms; row++) {
          let sum = 0;
          for (let k = 0; k < terms; k++) sum += chain[row * terms + k] * jets[first + k];
          moved[first + row] = sum;
        }
      }
      const parts = law(moved);
      if (contact || !velocity) return parts;
      return algebraic.map((isAlgebraic, field) => {
        let part = parts[field];
        for (let axis = 0; axis < dimension && !isAlgebraic; axis++)
          part -= velocity[axis * count + node] * moved[field * terms + 1 + axis];
        return part;
      });
    };
  }
}
