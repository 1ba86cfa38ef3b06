// How the batches that need only the basic kernels become jobs, and how their results are read back.
import type { Contraction, PatchBatch, PatchData, RadialTerms, SplineShape } from '../backend.js';
import { layOutSteps } from '../contraction.js';
import { monomialCount, monomialTable } from '../monomials.js';
import { basicJob } from './basicModule.js';
import type { FormulaProgram } from './formulaProgram.js';
import { type Argument, advance, type Job } from './job.js';
import type { BasicKernelName, NumericArray } from './kernels.js';

export interface Work<Result> {
  job: Job;
  read(outputs: ArrayBuffer): Result;
}

/** A job, or what makes its calls at once. */
export interface Caller {
  input(array: NumericArray): Argument;
  call(kernel: BasicKernelName, ...args: Argument[]): void;
}

const monomialTables = new Map<number, Int32Array>();

/** What every spline kernel takes, in this order. */
export function shapeArguments(job: Caller, { dimension, size, degree, exponent }: SplineShape): Argument[] {
  const key = 4 * degree + dimension;
  const table = monomialTables.get(key) ?? monomialTable(dimension, Math.max(degree, 2));
  monomialTables.set(key, table);
  return [job.input(table), dimension, size, monomialCount(dimension, degree), exponent];
}

export function termArguments(job: Caller, terms: RadialTerms | undefined): Argument[] {
  return terms ? [job.input(terms), (terms.length - 2) / 4] : [0, -1];
}

/** `local` has the points in the patch's own coordinates. */
export function callOnPatch(
  job: Caller,
  patch: PatchData,
  results: Argument,
  local: Argument,
  count: number,
): void {
  if (patch.kind === 'spline') {
    const [data, shape] = [job.input(patch.data), shapeArguments(job, patch.shape)];
    job.call(
      'evaluateSplinePatch',
      results,
      local,
      count,
      data,
      ...shape,
      ...termArguments(job, patch.terms),
    );
    return;
  }
  const { axes, values } = patch;
  const sides: Argument[] = [];
  for (let k = 0; k < 3; k++) sides.push(k < axes.length ? job.input(axes[k]) : 0, axes[k]?.length ?? 0);
  job.call('evaluateTensorPatch', results, local, count, axes.length, job.input(values), ...sides);
}

export function patchWork(batch: PatchBatch): Work<Float64Array> {
  const { dimension, patches, patchStart } = batch;
  const job = basicJob();
  const pointCount = batch.pointStart.length - 1;
  const results = job.output(8 * pointCount);
  const values = job.scratch(8 * batch.bumps.length);
  const local = job.input(batch.local);
  patches.forEach((patch, p) => {
    const first = patchStart[p];
    const count = patchStart[p + 1] - first;
    callOnPatch(job, patch, advance(values, 8 * first), advance(local, 8 * dimension * first), count);
  });
  const membership = [batch.numerators ?? batch.bumps, batch.bumps, batch.pointStart, batch.pointEntries].map(
    (array) => job.input(array),
  );
  job.call('blend', results, values, ...membership, pointCount);
  return { job, read: (outputs) => new Float64Array(outputs, 0, pointCount) };
}

export function contractionWork(contractions: readonly Contraction[]): Work<Float64Array[]> {
  const job = basicJob();
  const layouts = contractions.map(layOutSteps);
  const longest = layouts
    .flatMap((steps) => steps.slice(0, -1))
    .reduce((most, step) => Math.max(most, step.resultLength), 0);
  const between = [job.scratch(8 * longest), job.scratch(8 * longest)];
  const results: { offset: number; length: number }[] = [];
  layouts.forEach((steps, index) => {
    let tensor = job.input(contractions[index].values);
    steps.forEach(({ matrix: { fastAt, values, inputs, outputs }, before, after, resultLength }, step) => {
      const isLast = step === steps.length - 1;
      const out = isLast ? job.output(8 * resultLength) : between[step % 2];
      if (fastAt) job.call('cosineTransform', out, tensor, job.input(fastAt), before, inputs, after);
      else job.call('contract', out, tensor, job.input(values), 8 * outputs, before, inputs, outputs, after);
      if (isLast) results.push({ offset: out.offset, length: resultLength });
      tensor = out;
    });
  });
  return {
    job,
    read: (outputs) => results.map(({ offset, length }) => new Float64Array(outputs, offset, length)),
  };
}

/** A cube of odd side. If it has `points`, its values lie at those and have yet to become coefficients. */
export interface Cube {
  /** With a program, the grid that it is to fill. */
  values: Float64Array;
  side: number;
  points?: Float64Array;
}

export interface Profile {
  /** For each axis, the magnitudes of the coefficients, summed over the other axes. */
  sums: Float64Array[];
  /** The largest magnitude among the cube's values. */
  largest: number;
}

export function profileWork(
  cubes: readonly Cube[],
  dimension: number,
  program?: FormulaProgram,
): Work<Profile[]> {
  const job = basicJob();
  const room = job.scratch(program ? 8 * (Math.max(...cubes.map(({ side }) => side)) ** dimension + 1) : 0);
  const offsets = cubes.map(({ values, side, points }) => {
    const count = side ** dimension;
    const cube = program ? room : job.input(values);
    if (program) job.call('fillGrid', cube, job.input(values), dimension, job.input(program));
    const sums = job.output(8 * (3 * side + 1));
    job.call('findLargest', advance(sums, 8 * 3 * side), cube, count);
    for (let before = 1; points && before < count; before *= side)
      job.call('cosineTransform', cube, cube, job.input(points), before, side, count / (before * side));
    job.call('sumProfiles', sums, cube, side, count / side);
    return sums.offset;
  });
  return {
    job,
    read: (outputs) =>
      cubes.map(({ side }, index) => {
        const numbers = new Float64Array(outputs, offsets[index], 3 * side + 1);
        const sums = [0, 1, 2]
          .slice(0, dimension)
          .map((axis) => numbers.subarray(side * axis, side * (axis + 1)));
        return { sums, largest: numbers[3 * side] };
      }),
  };
}

export interface LeastSquaresProblem {
  rows: number;
  /** Column by column, with the right-hand side last. */
  matrix: Float64Array;
  /** Pivoting stops at a column this small relative to the first, or at a residual norm this small. */
  smallestPivot: number;
  enoughResidual: number;
}

/** The basic solution: unknowns that pivoting did not reach are zero. */
export function leastSquaresWork({
  rows,
  matrix,
  smallestPivot,
  enoughResidual,
}: LeastSquaresProblem): Work<Float64Array> {
  const job = basicJob();
  const unknowns = matrix.length / rows - 1;
  job.call(
    'solveLeastSquares',
    job.output(8 * unknowns),
    job.input(matrix),
    rows,
    unknowns,
    smallestPivot,
    enoughResidual,
  );
  return { job, read: (outputs) => new Float64Array(outputs, 0, unknowns) };
}
