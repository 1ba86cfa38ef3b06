// Integrals, cell by cell: each is resampled on its zone, so that overlaps count once.
import { runNow } from '../backend/cpu/executor.js';
import { contractionWork } from '../backend/cpu/jobs.js';
import { antiderivativeMatrix, quadratureMatrix } from '../chebyshev/integrals.js';
import { alongEachAxis, chebyshevGrid, tensorPatch } from '../chebyshev/tensorPatch.js';
import { compensatedSum, inBatches, product } from '../core/arrays.js';
import { gaussRule } from '../core/gaussRule.js';
import { boundaryRule } from '../geometry/boundaryRule.js';
import { Box } from '../geometry/box.js';
import { type Bounds, isEmptyBox, type Region, withCoordinate } from '../geometry/domain.js';
import { lineRule, ruleTolerance } from '../geometry/lineRule.js';
import { Solid } from '../geometry/solid.js';
import { Sphere } from '../geometry/sphere.js';
import { onUnitSphere } from '../geometry/vector.js';
import { type CellGrid, onCellGrids } from './cellGrids.js';
import { cellsOf, type Subject, sizesOn, withinPatches } from './cells.js';
import { formOnCellGrid } from './evaluateNow.js';
import { PointSet } from './evaluatePoints.js';
import { type Form, isPolynomial } from './form.js';
import { frameOf, patchAtPoints } from './patch.js';
import type { Cell } from './tree.js';

/** What is integrated in place of the form's value, and how many times as finely it must be sampled. */
export interface Integrand {
  apply(value: number): number;
  refinement: number;
}

const ITSELF: Integrand = { apply: (value) => value, refinement: 1 };

/** Where a part of a cell's zone is sampled. */
interface Piece extends CellGrid {
  box: Bounds;
  isCut: boolean;
  /** Whether the samples hold the form itself, and not just its leading digits. */
  isExact: boolean;
}

/** Undefined if the domain has no part in `part`. */
function pieceOf(
  region: Region,
  form: Form,
  cell: Cell,
  refinement: number,
  part: Bounds,
): Piece | undefined {
  const placement = region.place(part);
  const box = placement === 'cut' ? withinPatches(form, cell, part) : part;
  if (placement === 'outside' || isEmptyBox(box)) return undefined;
  const sizes = sizesOn(form, cell).map((size) => Math.ceil(refinement * size));
  return {
    cell,
    box,
    isCut: placement === 'cut',
    isExact: isPolynomial(form),
    axes: chebyshevGrid(box, sizes),
  };
}

function integratePiece(region: Region, { box, isCut, isExact, axes }: Piece, values: Float64Array): number {
  const sizes = axes.map(({ length }) => length);
  const frame = frameOf(box);
  if (!isCut)
    return (
      runNow(contractionWork([alongEachAxis(values, sizes.map(quadratureMatrix))]))[0][0] /
      product(frame.scale)
    );

  const last = sizes.length - 1;
  const [primitive] = runNow(
    contractionWork([
      { shape: sizes, values, steps: [{ axis: last, matrix: antiderivativeMatrix(sizes[last]) }] },
    ]),
  );
  const { points, weights } = boundaryRule(region, box, sizes, isExact);
  const heights = patchAtPoints(
    { data: tensorPatch(withCoordinate(sizes, last, sizes[last] + 1), primitive), ...frame },
    points,
  );
  return compensatedSum(heights.map((height, k) => height * weights[k])) / frame.scale[last];
}

/** Over the domain's part of the cell's zone. */
export function integrateCell(region: Region, form: Form, cell: Cell): number {
  const piece = pieceOf(region, form, cell, 1, cell.zone);
  return piece ? integratePiece(region, piece, formOnCellGrid(form, cell, piece.axes)) : 0;
}

type WeightedPoint = [weight: number, x: number, y: number, z: number];

function* sphereRule({ ball, volume }: Sphere, side: number): Generator<WeightedPoint> {
  const { points, weights } = gaussRule(side);
  for (let i = 0; i < side; i++) {
    for (let j = 0; j < 2 * side; j++) {
      const [x, y, z] = onUnitSphere(points[i], j / (2 * side)).map(
        (part, axis) => ball.centre[axis] + ball.radius * part,
      );
      yield [(volume * weights[i]) / (2 * side), x, y, z];
    }
  }
}

function* volumeRule(region: Region, side: number): Generator<WeightedPoint> {
  for (const { point, to, weight } of lineRule(region, region, [side / 2, side / 2], ruleTolerance(region))) {
    const length = to - point[2];
    const { points, weights } = gaussRule(
      4 + Math.ceil((side * length) / (region.upper[2] - region.lower[2])),
    );
    for (let k = 0; k < points.length; k++)
      yield [weight * length * weights[k], point[0], point[1], point[2] + length * points[k]];
  }
}

/** Splines have many small cells, and a curved wall in 3D takes too long to follow in each. One rule serves all. */
async function integrateAsWhole(
  { region, form, runtime, task }: Subject,
  cellCount: number,
  integrand: Integrand,
): Promise<number> {
  const rule =
    region instanceof Sphere
      ? sphereRule(region, Math.ceil(Math.min(1500, integrand.refinement * (40 + 6 * Math.sqrt(cellCount)))))
      : volumeRule(region, Math.min(150, integrand.refinement * (16 + 4 * Math.cbrt(cellCount))));
  const sums: number[] = [];
  for (const batch of inBatches(rule, 2 ** 17)) {
    const points = await PointSet.of(
      region,
      new Float64Array(3 * batch.length).map((_, k) => batch[Math.floor(k / 3)][1 + (k % 3)]),
      false,
      task,
    );
    // A point within rounding of the wall may count as outside; its weight is as small.
    const values = await points.evaluate(form, runtime, task, [0, 0]);
    sums.push(
      compensatedSum(
        values.map((value, k) => (Number.isNaN(value) ? 0 : batch[k][0] * integrand.apply(value))),
      ),
    );
  }
  return compensatedSum(sums);
}

/** `breaks` are places on the first axis where the integrand has a kink, ascending. */
export async function integrate(
  subject: Subject,
  integrand = ITSELF,
  breaks: ArrayLike<number> = [],
): Promise<number> {
  const { region, form, task } = subject;
  const cells = await cellsOf(subject);
  const isCurved = region.dimension === 3 && !(region instanceof Box || region instanceof Solid);
  if (region instanceof Sphere || (isCurved && !isPolynomial(form)))
    return integrateAsWhole(subject, cells.length, integrand);
  function* pieces(): Generator<Piece & { index: number }> {
    for (const [index, cell] of cells.entries()) {
      const { lower, upper } = cell.zone;
      const cuts = [lower[0], ...Array.from(breaks).filter((x) => x > lower[0] && x < upper[0]), upper[0]];
      for (let k = 1; k < cuts.length; k++) {
        const part = {
          lower: withCoordinate(lower, 0, cuts[k - 1]),
          upper: withCoordinate(upper, 0, cuts[k]),
        };
        const piece = pieceOf(region, form, cell, integrand.refinement, part);
        if (piece) yield { ...piece, index };
      }
    }
  }
  const parts: number[] = [];
  for await (const [piece, values] of onCellGrids(subject, pieces())) {
    for (let k = 0; k < values.length; k++) values[k] = integrand.apply(values[k]);
    parts.push(integratePiece(region, piece, values));
    await task.checkpoint(piece.index / cells.length);
  }
  return compensatedSum(parts);
}
