// ∇·κ to about eleven digits, which methods of high order need, and the test that κ has no jump.
import type { Runtime } from '../../backend/engine.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
import { approximate } from '../../field/approximate.js';
import { centreOf, diagonalOf, type Region, type Vector3, withCoordinate } from '../../geometry/domain.js';
import { padded } from '../../geometry/vector.js';
import { type Conductivity, entryOf, meanOf } from '../conductivity.js';

const WIDTH = 7;
/** By preference: where the point stands among the samples. */
const PLACES = [3, 2, 4, 1, 5, 0, 6];
const BINOMIALS = [1, -6, 15, -20, 15, -6, 1];
const MOST_HALVINGS = 12;

/** The slope at one of seven samples, a unit apart. */
export const slopeAmong = (samples: number[], place: number): number =>
  samples.reduce(
    (sum, value, k) =>
      k === place ? sum : sum + ((value - samples[place]) * BINOMIALS[k]) / BINOMIALS[place] / (place - k),
    0,
  );

/** Differences of sixth order, with the step at which they agree best. They leave the region only along its tangent. */
function slopeOf(f: (point: Vector3) => number, region: Region, point: Vector3, axis: number): number {
  let [best, leastChange, previous] = [0, Infinity, NaN];
  for (let halvings = 0; halvings < MOST_HALVINGS; halvings++) {
    const step = (0.004 * diagonalOf(region)) / 2 ** halvings;
    const window = (place: number): Vector3[] =>
      Array.from({ length: WIDTH }, (_, k) => withCoordinate(point, axis, point[axis] + (k - place) * step));
    const place = PLACES.find((own) => window(own).every((at) => region.contains(...at)));
    if (place === undefined && halvings < MOST_HALVINGS - 2) continue;
    const samples = window(place ?? PLACES[0]).map(f);
    const slope = slopeAmong(samples, place ?? PLACES[0]) / step;
    const change = Math.abs(slope - previous);
    if (change < leastChange) [best, leastChange] = [slope, change];
    if (change * step <= 1e-13 * Math.abs(samples[0])) break;
    previous = slope;
  }
  return best;
}

export function divergenceOf(conductivity: Conductivity, region: Region, point: Vector3): number[] {
  const axes = [...region.lower.keys()];
  if (conductivity.isConstant) return axes.map(() => 0);
  const isScalar = typeof conductivity.at(point) === 'number';
  return axes.map((j) =>
    (isScalar ? [j] : axes).reduce(
      (sum, i) => sum + slopeOf((at) => entryOf(conductivity.at(at), i, j), region, point, i),
      0,
    ),
  );
}

/** At a jump the flux is continuous, which an equation that holds point by point does not know. */
export async function checkSmoothDiffusion(
  conductivities: Conductivity[],
  region: Region,
  engine: Runtime,
): Promise<void> {
  for (const conductivity of conductivities.filter(({ isConstant }) => !isConstant)) {
    const { report } = await approximate(
      (...point) => Math.log(meanOf(conductivity.at(padded(point)))),
      region,
      {
        absoluteTolerance: 1e-3,
        maxPoints: 2e6,
        maxDepth: 24,
        engine,
      },
    );
    if (report.converged) continue;
    const point = centreOf(report.unresolved[0]);
    throw new MeshfreeError(
      'unsupported',
      `diffusion jumps near ${formatPoint(point)}, and this method needs it smooth. Write the flux as a second unknown, or round the jump off.`,
      { value: point },
    );
  }
}
