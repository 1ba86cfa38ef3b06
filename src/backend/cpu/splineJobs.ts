// Jobs on spline patches: one by one, and many at once in the layout of assembly/splineFits.ts.
import type { RadialTerms, SplineShape } from '../backend.js';
import { monomialCount } from '../monomials.js';
import type { Job, Pointer, Resident } from './job.js';
import { shapeArguments, termArguments, type Work } from './jobs.js';
import { fullJob } from './module.js';

export interface SplineFit {
  shape: SplineShape;
  terms?: RadialTerms;
  /** The nodes axis by axis, then the columns of values. Anything after them is ignored. */
  data: Float64Array;
  columns: number;
  /** Added to the diagonal of the kernel matrix. */
  smoothing: number;
  /** The kernel needs this many monomials. The others are left out unless their pivot reaches `optionalPivot`. */
  requiredMonomials: number;
  optionalPivot: number;
}

export interface FittedSpline {
  /** For each column: a coefficient a node, then one a monomial. */
  coefficients: Float64Array;
  /** For each column: the largest residual of the equations, or 0 if it is surely harmless, and the largest sum of the terms' magnitudes. */
  checks: Float64Array;
}

export function splineFitWork(fits: readonly SplineFit[]): Work<FittedSpline[]> {
  const job = fullJob();
  const places = fits.map(({ shape, terms, data, columns, smoothing, requiredMonomials, optionalPivot }) => {
    const length = columns * (shape.size + monomialCount(shape.dimension, shape.degree));
    const out = job.output(8 * (length + 2 * columns));
    const settings = [smoothing, requiredMonomials, optionalPivot];
    job.call(
      'fitSpline',
      out,
      job.input(data),
      columns,
      ...settings,
      ...shapeArguments(job, shape),
      ...termArguments(job, terms),
    );
    return { offset: out.offset, length, columns };
  });
  return {
    job,
    read: (outputs) =>
      places.map(({ offset, length, columns }) => ({
        coefficients: new Float64Array(outputs, offset, length),
        checks: new Float64Array(outputs, offset + 8 * length, 2 * columns),
      })),
  };
}

/** The numbers before a packed patch's data: its origin and its scale, each in three coordinates. */
export const FRAME_LENGTH = 6;

type Frame = Record<'origin' | 'scale', readonly number[]>;

export function packFrame(out: Float64Array, at: number, { origin, scale }: Frame): void {
  out.set(origin, at);
  out.set(scale, at + 3);
}

export function unpackFrame(patch: Float64Array, dimension: number): Frame {
  return {
    origin: Array.from(patch.subarray(0, dimension)),
    scale: Array.from(patch.subarray(3, 3 + dimension)),
  };
}

/** The patch at `at` is then one in coordinates that are `lengths` times as large. */
export function stretchFrame(patches: Float64Array, at: number, lengths: readonly number[]): void {
  for (let axis = 0; axis < lengths.length; axis++) {
    patches[at + axis] *= lengths[axis];
    patches[at + 3 + axis] /= lengths[axis];
  }
}

export const packedLength = ({ dimension, degree }: SplineShape, patches: number, nodes: number): number =>
  patches * (FRAME_LENGTH + monomialCount(dimension, degree)) + (dimension + 1) * nodes;

/** The sites and the settings of some fits. The shape's size is that of the largest patch. */
export interface SiteFits {
  resident: Resident;
  points: Pointer;
  /** Column by column. */
  values: Pointer;
  siteCount: number;
  columns: number;
  shape: SplineShape;
  /** It is divided by this power of each patch's radius. */
  smoothing: number;
  smoothingPower: number;
  requiredMonomials: number;
  optionalPivot: number;
}

/** Patch p has the sites listed from `members[memberStart[p]]` up to the next one's. */
export interface SitePatches {
  memberStart: Int32Array;
  members: Int32Array;
  terms: RadialTerms[] | undefined;
}

function jobOnPatches(fits: SiteFits, { memberStart, members, terms }: SitePatches): Job {
  const job = fullJob(fits.resident);
  const termStart = new Int32Array(memberStart.length);
  for (const [p, list] of terms?.entries() ?? []) termStart[p + 1] = termStart[p] + list.length;
  job.call(
    'usePatches',
    job.input(memberStart),
    job.input(members.subarray(memberStart[0], memberStart[memberStart.length - 1])),
    ...(terms
      ? [job.input(termStart), job.input(Float64Array.from(terms.flatMap((list) => [...list])))]
      : [0, 0]),
    fits.points,
    fits.values,
    fits.siteCount,
    fits.columns,
    fits.smoothing,
    fits.smoothingPower,
    fits.requiredMonomials,
    fits.optionalPivot,
    ...shapeArguments(job, fits.shape),
  );
  return job;
}

/** The result has each column's patches. */
export function siteFitWork(
  fits: SiteFits,
  own: SitePatches,
): Work<{ patches: Float64Array[]; checks: Float64Array }> {
  const { shape, columns } = fits;
  const job = jobOnPatches(fits, own);
  const count = own.memberStart.length - 1;
  const length = packedLength(shape, count, own.memberStart[count] - own.memberStart[0]);
  const [patches, checks] = [job.output(8 * length * columns), job.output(16 * count * columns)];
  job.call('fitPatches', patches, checks, length, count);
  return {
    job,
    read: (outputs) => ({
      patches: Array.from(
        { length: columns },
        (_, column) => new Float64Array(outputs, 8 * length * column, length),
      ),
      checks: new Float64Array(outputs, checks.offset, 2 * count * columns),
    }),
  };
}

/** How many sites of the patches' zones could be left out, and the norm of each column's errors. A zone is its two ends along each axis. */
export function leavingOutWork(fits: SiteFits, own: SitePatches, zones: Float64Array): Work<Float64Array> {
  const job = jobOnPatches(fits, own);
  job.call('leaveSitesOut', job.output(8 * (1 + fits.columns)), job.input(zones), own.memberStart.length - 1);
  return { job, read: (outputs) => new Float64Array(outputs, 0, 1 + fits.columns) };
}

/** A tree in the flat form of field/tree.ts, with its patches. */
export interface ResidentSplines {
  resident: Resident;
  /** From the links to the leaves' places, as the kernel takes them. */
  arguments: Pointer[];
  shape: SplineShape;
}

/** Its output is the value at each point of the pieces. The patches are differentiated along up to two axes, and with `ofBumps` the whole blend. */
export function splineTreeJob(
  splines: ResidentSplines,
  pieces: Float64Array[],
  count: number,
  [firstAxis = -1, secondAxis = -1]: readonly number[],
  ofBumps: boolean,
): Job {
  const job = fullJob(splines.resident);
  job.call(
    'evaluateSplineTree',
    job.output(8 * count),
    job.joinedInput(pieces),
    count,
    firstAxis,
    secondAxis,
    Number(ofBumps),
    ...splines.arguments,
    ...shapeArguments(job, splines.shape),
  );
  return job;
}

/** For each leaf of a flat tree, 1 if its support holds any of the points. */
export function reachedLeavesWork(
  { links, cuts, dimension }: { links: Int32Array; cuts: Float64Array; dimension: number },
  points: Float64Array,
): Work<Uint8Array> {
  const [job, leaves] = [fullJob(), (links.length + 2) / 4];
  const inputs = [points, links, cuts].map((array) => job.input(array));
  job.call('markLeaves', job.output(leaves), leaves, ...inputs, points.length / dimension, dimension);
  return { job, read: (outputs) => new Uint8Array(outputs, 0, leaves) };
}
