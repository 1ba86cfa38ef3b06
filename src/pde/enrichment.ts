// Stencils beside a singular edge are made exact for its singular functions too. Without that, a flux leaks
// through the edge that shrinks only as a root of the spacing, and spoils the solution everywhere.
//
// Adding a function s to a stencil's basis changes its weights by a multiple of the kernel coefficients of the
// spline through s. Those annihilate the polynomials, so the order of the stencil stays as it was.
import { runNow } from '../backend/cpu/executor.js';
import { leastSquaresWork } from '../backend/cpu/jobs.js';
import { splineFitWork } from '../backend/cpu/splineJobs.js';
import type { Runtime } from '../backend/engine.js';
import type { CsrMatrix } from '../backend/krylov.js';
import { monomialCount } from '../backend/monomials.js';
import { stream } from '../backend/scheduler.js';
import { inBatches } from '../core/arrays.js';
import type { Task } from '../core/task.js';
import type { Cloud } from '../geometry/cloud.js';
import type { Region, Vector3 } from '../geometry/domain.js';
import type { KdTree } from '../geometry/kdTree.js';
import { PointTree } from '../geometry/pointTree.js';
import { cross, distanceBetween, dot, padded, subtract } from '../geometry/vector.js';
import { dotProduct } from '../linalg/dense/triangle.js';
import { localise } from '../rbf/neighbourhoods.js';
import { defaultStencilSize, type StencilMethod } from '../rbf/stencilOptions.js';
import { type BentWedge, bentThrough, type Mode, polarPlace, singularValue, type Wedge } from './wedges.js';

/** In stencil radii: how far from an edge stencils are enriched, and how far past its last node. */
const [REACH, OVERHANG] = [1.5, 0.3];
/** In stencil radii: how far an edge may stray from a circle, and how near to it a node counts as on it. */
const [STRAYING, ON_EDGE] = [0.1, 0.05];
const MOST_EDGES = 3;

interface Enriched {
  row: number;
  /** For each function: its values at the stencil's nodes, and what each matrix should make of them. */
  functions: { values: Float64Array; targets: number[] }[];
}

export interface EnrichmentRequest {
  region: Region;
  cloud: Cloud;
  centres: Int32Array;
  wedges: Wedge[];
  method: StencilMethod;
  modesOf(wedge: Wedge): Mode[];
  /** What each matrix's row should make of a mode. Within `slack` of the edge, a point lies on it. */
  targetsOf(row: number, wedge: BentWedge, mode: Mode, centre: Vector3, slack: number): number[];
}

function nearestOf(wedges: Wedge[], point: Vector3): Wedge {
  let [best, least] = [wedges[0], Infinity];
  for (const wedge of wedges) {
    const distance = distanceBetween(wedge.origin, point);
    if (distance < least) [best, least] = [wedge, distance];
  }
  return best;
}

function farthestFrom({ points, dimension }: KdTree, centre: number, members: Int32Array): number {
  let farthest = 0;
  for (const member of members) {
    let squared = 0;
    for (let axis = 0; axis < dimension; axis++)
      squared += (points[member * dimension + axis] - points[centre * dimension + axis]) ** 2;
    if (squared > farthest) farthest = squared;
  }
  return Math.sqrt(farthest);
}

function* enrichedRows(
  { rowStart, columnIndex }: CsrMatrix,
  { region, cloud, centres, wedges, modesOf, targetsOf }: EnrichmentRequest,
): Generator<Enriched> {
  const origins = new PointTree(padded(region.lower), padded(region.upper));
  for (const { origin } of wedges) origins.add(...origin);

  for (const [row, position] of centres.entries()) {
    const centre = cloud.pointAt(position);
    const members = columnIndex.subarray(rowStart[row], rowStart[row + 1]);
    const radius = farthestFrom(cloud.tree, position, members);
    if (origins.find(...centre, REACH * radius) < 0) continue;
    const around: number[] = [];
    origins.find(...centre, (REACH + 1) * radius, around);
    const edges = [...new Set(around.map((k) => wedges[k].edge))]
      .map((edge) => around.map((k) => wedges[k]).filter((wedge) => wedge.edge === edge))
      .map((sections) => ({ sections, own: nearestOf(sections, centre) }))
      .filter(
        ({ own }) =>
          distanceBetween(own.origin, centre) <= REACH * radius &&
          Math.abs(dot(subtract(centre, own.origin), cross(own.along, own.across))) <= OVERHANG * radius,
      )
      .sort((a, b) => distanceBetween(a.own.origin, centre) - distanceBetween(b.own.origin, centre));
    const functions = edges.slice(0, MOST_EDGES).flatMap(({ sections, own }) => {
      const bent = bentThrough(
        own,
        sections.filter(({ origin }) => distanceBetween(origin, own.origin) <= radius),
        STRAYING * radius,
      );
      if (!bent || bent.curvature * radius > 1) return [];
      const closest = ON_EDGE * radius;
      const modes = modesOf(own);
      const columns = modes.map(() => new Float64Array(members.length));
      for (let k = 0; k < members.length; k++) {
        const owner = cloud.isGhost(members[k])
          ? cloud.pointAt(cloud.positions[cloud.nodeAt(members[k])])
          : undefined;
        const { r, theta } = polarPlace(bent, cloud.pointAt(members[k]), owner);
        for (let j = 0; r > closest && j < columns.length; j++)
          columns[j][k] = singularValue(modes[j], r / radius, theta);
      }
      return modes.map((mode, j) => ({
        values: columns[j],
        targets: targetsOf(row, bent, mode, centre, closest).map((target) => target / radius ** mode.power),
      }));
    });
    if (functions.length > 0) yield { row, functions };
  }
}

/** A small stencil has no freedom to spare for more functions. */
function hasRoomToEnrich({ family, selector, size, dimension, degree }: StencilMethod): boolean {
  return (
    !family &&
    selector.type === 'nearest' &&
    degree >= 2 &&
    size >= 0.9 * defaultStencilSize(dimension, degree)
  );
}

/** Changes the values of matrices with one pattern, whose columns are positions in the cloud. Returns how many rows it changed. */
export async function enrich(
  matrices: CsrMatrix[],
  request: EnrichmentRequest,
  runtime: Runtime,
  task: Task,
): Promise<number> {
  const {
    cloud,
    centres,
    method: { degree },
    wedges,
  } = request;
  if (wedges.length === 0 || !hasRoomToEnrich(request.method)) return 0;
  const { rowStart, columnIndex } = matrices[0];
  const { dimension, points } = cloud.tree;
  const cpu = runtime.cpuFor(1e4 * wedges.length * (rowStart[1] - rowStart[0]) ** 2);
  const fitOf = ({ row, functions }: Enriched) => {
    const members = columnIndex.subarray(rowStart[row], rowStart[row + 1]);
    const size = members.length;
    const data = new Float64Array((dimension + functions.length) * size);
    data.set(
      localise(
        cloud.tree,
        points.subarray(centres[row] * dimension, (centres[row] + 1) * dimension),
        members,
        size,
      ).offsets,
    );
    for (const [k, { values }] of functions.entries()) data.set(values, (dimension + k) * size);
    return {
      shape: { dimension, size, degree, exponent: 5 },
      data,
      columns: functions.length,
      smoothing: 0,
      requiredMonomials: monomialCount(dimension, degree),
      optionalPivot: 0,
    };
  };
  let count = 0;
  await stream(task, cpu.depth, {
    batches: inBatches(enrichedRows(matrices[0], request), 128),
    run: (batch) => cpu.run(splineFitWork(batch.map(fitOf))),
    consume(fits, batch) {
      batch.forEach(({ row, functions }, k) => {
        const [size, stride] = [
          rowStart[row + 1] - rowStart[row],
          fits[k].coefficients.length / functions.length,
        ];
        const changes = functions.map((_, j) => fits[k].coefficients.subarray(j * stride, j * stride + size));
        const effects = changes.flatMap((change) =>
          functions.map(({ values }) => dotProduct(change, values)),
        );
        for (const [plane, matrix] of matrices.entries()) {
          const weights = matrix.values.subarray(rowStart[row], rowStart[row + 1]);
          const lacking = functions.map(
            ({ values, targets }) => targets[plane] - dotProduct(weights, values),
          );
          const amounts = runNow(
            leastSquaresWork({
              rows: functions.length,
              matrix: Float64Array.from([...effects, ...lacking]),
              smallestPivot: 1e-8,
              enoughResidual: 0,
            }),
          );
          for (const [f, change] of changes.entries())
            for (let j = 0; j < size; j++) weights[j] += amounts[f] * change[j];
        }
        count++;
      });
      return undefined;
    },
  });
  return count;
}
