// The geometry of a two-material field, which is near 0 in one material and near its maximum in the other.

import { compensatedSum } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { linearSpace } from '../../core/grids.js';
import { findRoot } from '../../core/scalarSearch.js';
import { snapshotOf } from '../../core/snapshot.js';
import { invalid } from '../../core/validate.js';
import { type Bounds, diagonalOf } from '../../geometry/domain.js';
import { Sphere } from '../../geometry/sphere.js';
import { dotProduct } from '../../linalg/dense/triangle.js';
import { buildChebyshev, checkResolution } from '../buildChebyshev.js';
import { cellsOf, type Subject } from '../cells.js';
import { formAt } from '../evaluateNow.js';
import { findExtremum } from '../extrema.js';
import type { EvaluateOptions, Field } from '../field.js';
import { blendOf, constant, differentiate, type Form, operation } from '../form.js';
import { functionSource } from '../functionSource.js';
import { integrateCell } from '../integrate.js';
import { PatchField } from '../patchField.js';
import { type Coordinates, checkCoordinates } from './transport.js';

export interface InterfaceOptions extends EvaluateOptions {
  /** A zone whose volume fraction lies between these gives a point. The default is [0.05, 0.95]. */
  fractions?: readonly [number, number];
  /** The value at the interface. The default is half of the field's maximum. */
  level?: number;
  /** With 'polar', the points, normals and centre are still Cartesian. */
  coordinates?: Coordinates;
}

export interface MaterialInterface {
  /** The integral of the field, and its centre of mass. */
  volume: number;
  centre: number[];
  /** Each patch's zone, in the field's own coordinates, and the share of it that the material fills. */
  zones: Bounds[];
  fractions: Float64Array;
  /** Interleaved. In 2D they go anticlockwise about the centre, which traces a star-shaped body. */
  points: Float64Array;
  /** Unit vectors out of the material, and their divergence: 1/R on a disk and 2/R on a ball. */
  normals: Float64Array;
  curvatures: Float64Array;
}

const SEARCH_SAMPLES = 17;

/** The crossing of the level that is nearest to `start` along the gradient, within `reach`. */
function crossingNear(
  { region, form }: Subject,
  start: number[],
  level: number,
  reach: number,
): number[] | undefined {
  const gradient = start.map((_, axis) => formAt(region, differentiate(form, axis), start));
  const size = Math.hypot(...gradient);
  const along = (distance: number): number[] =>
    start.map((x, axis) => x + (distance * gradient[axis]) / size);
  const excess = (distance: number): number => formAt(region, form, along(distance)) - level;
  const places = linearSpace(0, excess(0) > 0 ? -reach : reach, SEARCH_SAMPLES);
  const beyond = places.findIndex((distance) => excess(distance) * excess(0) <= 0);
  return beyond < 0 ? undefined : along(findRoot(excess, places[Math.max(0, beyond - 1)], places[beyond]));
}

/** The Cartesian point, the normal and the curvature at a point in the field's coordinates. */
function geometryAt(
  { region, form }: Subject,
  place: number[],
  isPolar: boolean,
): { point: number[]; normal: number[]; curvature: number } {
  let gradient = place.map((_, i) => formAt(region, differentiate(form, i), place));
  let hessian = place.map((_, i) =>
    place.map((_, j) => formAt(region, differentiate(differentiate(form, i), j), place)),
  );
  const [r, angle] = place;
  if (isPolar) {
    // In the orthonormal frame along r and θ.
    const mixed = hessian[0][1] / r - gradient[1] / r ** 2;
    hessian = [
      [hessian[0][0], mixed],
      [mixed, hessian[1][1] / r ** 2 + gradient[0] / r],
    ];
    gradient = [gradient[0], gradient[1] / r];
  }
  const size = Math.hypot(...gradient);
  const normal = gradient.map((slope) => -slope / size);
  const trace = hessian.reduce((sum, row, i) => sum + row[i], 0);
  const curvature =
    (dotProduct(
      normal,
      hessian.map((row) => dotProduct(row, normal)),
    ) -
      trace) /
    size;
  const turn = ([a, b]: number[]): number[] => [
    a * Math.cos(angle) - b * Math.sin(angle),
    a * Math.sin(angle) + b * Math.cos(angle),
  ];
  return isPolar
    ? { point: turn([r, 0]), normal: turn(normal), curvature }
    : { point: place, normal, curvature };
}

async function describeInterface(
  subject: Subject,
  options: InterfaceOptions,
  cartesian: Form[] | undefined,
): Promise<MaterialInterface> {
  const { region, form, task } = subject;
  const [least, most] = options.fractions ?? [0.05, 0.95];
  if (!(least >= 0 && least < most && most <= 1))
    throw invalid('fractions', 'two ascending numbers from 0 to 1', options.fractions);
  const level = options.level ?? (await findExtremum(subject, 1)).value / 2;
  const coordinates = region.lower.map((_, axis): Form => ({ type: 'coordinate', axis }));
  const weight = cartesian ? coordinates[0] : constant(1);
  const density = operation(form, '*', weight);
  const cells = await cellsOf(subject);
  const masses: number[] = [];
  const moments: number[][] = [];
  const fractions = new Float64Array(cells.length);
  const found: ReturnType<typeof geometryAt>[] = [];
  for (const [index, cell] of cells.entries()) {
    const momentsBy = (factors: Form[]): number[] =>
      factors.map((factor) => integrateCell(region, operation(density, '*', factor), cell));
    const mass = integrateCell(region, density, cell);
    masses.push(mass);
    moments.push(momentsBy(cartesian ?? coordinates));
    fractions[index] = mass / (2 * level * integrateCell(region, weight, cell)) || 0;
    if (fractions[index] >= least && fractions[index] <= most) {
      const centroid = (cartesian ? momentsBy(coordinates) : moments[index]).map((moment) => moment / mass);
      const place = crossingNear(subject, centroid, level, diagonalOf(cell.zone));
      if (place) found.push(geometryAt(subject, place, cartesian !== undefined));
    }
    await task.checkpoint(index / cells.length);
  }
  const volume = compensatedSum(masses);
  const centre = coordinates.map((_, axis) => compensatedSum(moments.map((moment) => moment[axis])) / volume);
  const orderOf = ({ point }: (typeof found)[number]): number =>
    point.length > 1 ? Math.atan2(point[1] - centre[1], point[0] - centre[0]) : point[0];
  found.sort((a, b) => orderOf(a) - orderOf(b));
  return {
    volume,
    centre,
    zones: cells.map(({ zone }) => ({ lower: [...zone.lower], upper: [...zone.upper] })),
    fractions,
    points: Float64Array.from(found.flatMap(({ point }) => point)),
    normals: Float64Array.from(found.flatMap(({ normal }) => normal)),
    curvatures: Float64Array.from(found, ({ curvature }) => curvature),
  };
}

/** Volume fractions, and points on the interface with their normals and curvature. */
export async function materialInterface(
  field: Field,
  given: InterfaceOptions = {},
): Promise<MaterialInterface> {
  const options = snapshotOf(given);
  const source = PatchField.from('The first argument of materialInterface', field);
  return source.run('interface', options, ['fractions', 'level', 'coordinates'], async (subject) => {
    const { region, runtime, task } = subject;
    if (region instanceof Sphere)
      throw new MeshfreeError('unsupported', 'materialInterface is not offered on a sphere.');
    if (checkCoordinates(options.coordinates, region) === 'cartesian')
      return describeInterface(subject, options, undefined);
    const settings = checkResolution({ tolerance: 1e-15 }, region, runtime);
    const cartesian: Form[] = [];
    for (const turn of [Math.cos, Math.sin]) {
      cartesian.push(
        blendOf(
          (
            await buildChebyshev(
              region,
              functionSource((r, angle) => r * turn(angle), 2),
              undefined,
              settings,
              runtime,
              task,
            )
          ).patchwork,
        ),
      );
    }
    return describeInterface(subject, options, cartesian);
  });
}
