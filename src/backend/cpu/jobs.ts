// How each kind of batch becomes a job, and how its results are read back.
import type { Contraction, PatchBatch, SplineShape, StencilBatch, StencilWeights } from '../backend.js';
import { layOutSteps } from '../contraction.js';
import { monomialCount, monomialTable } from '../monomials.js';
import { type Argument, advance, Job, type Pointer, type Resident } from './job.js';

export interface Work<Result> {
  job: Job;
  read(outputs: ArrayBuffer): Result;
}

const monomialTables = new Map<string, Int32Array>();

/** The trailing arguments of every spline kernel. */
function shapeArguments(job: Job, { dimension, size, degree, exponent }: SplineShape): Argument[] {
  const key = `${dimension} ${degree}`;
  const table = monomialTables.get(key) ?? monomialTable(dimension, Math.max(degree, 2));
  monomialTables.set(key, table);
  return [job.input(table), dimension, size, monomialCount(dimension, degree), exponent];
}

export function patchWork(batch: PatchBatch): Work<Float64Array> {
  const { dimension, patches, patchStart } = batch;
  const job = new Job();
  const pointCount = batch.pointStart.length - 1;
  const results = job.output(8 * pointCount);
  const values = job.scratch(8 * batch.bumps.length);
  const local = job.input(batch.local);
  patches.forEach((patch, p) => {
    const first = patchStart[p];
    const entries = [
      advance(values, 8 * first),
      advance(local, 8 * dimension * first),
      patchStart[p + 1] - first,
    ];
    if (patch.kind === 'spline') {
      job.call('evaluateSplinePatch', ...entries, job.input(patch.data), ...shapeArguments(job, patch.shape));
    } else {
      const axes = [0, 1, 2].flatMap((k) =>
        k < dimension ? [job.input(patch.axes[k]), patch.axes[k].length] : [0, 0],
      );
      job.call('evaluateTensorPatch', ...entries, dimension, job.input(patch.values), ...axes);
    }
  });
  const membership = [batch.bumps, batch.pointStart, batch.pointEntries].map((array) => job.input(array));
  job.call('blend', results, values, ...membership, pointCount);
  return { job, read: (outputs) => new Float64Array(outputs, 0, pointCount) };
}

export function contractionWork(contractions: readonly Contraction[]): Work<Float64Array[]> {
  const job = new Job();
  const layouts = contractions.map(layOutSteps);
  const longest = layouts
    .flatMap((steps) => steps.slice(0, -1))
    .reduce((most, step) => Math.max(most, step.resultLength), 0);
  const between = [job.scratch(8 * longest), job.scratch(8 * longest)];
  const results = layouts.map((steps, index) => {
    let tensor = job.input(contractions[index].values);
    steps.forEach(({ matrix, before, after, resultLength }, step) => {
      const out = step === steps.length - 1 ? job.output(8 * resultLength) : between[step % 2];
      job.call(
        'contract',
        out,
        tensor,
        job.input(matrix.values),
        before,
        matrix.inputs,
        matrix.outputs,
        after,
      );
      tensor = out;
    });
    return { offset: tensor.offset, length: steps[steps.length - 1].resultLength };
  });
  return {
    job,
    read: (outputs) => results.map(({ offset, length }) => new Float64Array(outputs, offset, length)),
  };
}

function splineWork(
  kernel: 'solveStencils' | 'fitSplines',
  { shape, count, offsets }: Omit<StencilBatch, 'operators'>,
  rhs: Float64Array,
  resultsEach: number,
): Work<StencilWeights> {
  const job = new Job();
  const weights = job.output(8 * count * resultsEach);
  const solved = job.output(4 * count);
  job.call(kernel, weights, solved, job.input(offsets), job.input(rhs), count, ...shapeArguments(job, shape));
  return {
    job,
    read: (outputs) => ({
      weights: new Float64Array(outputs, weights.offset, count * resultsEach),
      solved: new Int32Array(outputs, solved.offset, count),
    }),
  };
}

export function stencilWork(batch: StencilBatch): Work<StencilWeights> {
  return splineWork('solveStencils', batch, batch.operators, batch.shape.size);
}

/** The `weights` are each interpolant's spline coefficients, then its polynomial ones. */
export function splineFitWork(
  batch: Omit<StencilBatch, 'operators'>,
  values: Float64Array,
): Work<StencilWeights> {
  const { dimension, size, degree } = batch.shape;
  return splineWork('fitSplines', batch, values, size + monomialCount(dimension, degree));
}

/** A kd-tree in the layout of assembly/neighbours.ts. */
export interface SearchTree {
  resident: Resident;
  dimension: number;
  count: number;
  coordinates: Pointer;
  childBoxes: Pointer;
  branchCount: number;
  leafSize: number;
}

export function neighbourWork(tree: SearchTree, queries: Float64Array, k: number): Work<Int32Array> {
  const { dimension, coordinates, count, childBoxes, branchCount, leafSize } = tree;
  const job = new Job(tree.resident);
  const queryCount = queries.length / dimension;
  const results = job.output(4 * k * queryCount);
  const search = [coordinates, count, childBoxes, branchCount, leafSize];
  job.call('findNeighbours', results, job.input(queries), queryCount, dimension, k, ...search);
  return { job, read: (outputs) => new Int32Array(outputs, 0, k * queryCount) };
}

/** A dense square, row by row, of whose inverse the first `wanted` rows are needed. */
export interface DenseBlock {
  size: number;
  wanted: number;
  values: Float64Array;
}

/** Undefined for a singular block. */
export function inversionWork(blocks: readonly DenseBlock[]): Work<(Float64Array | undefined)[]> {
  const job = new Job();
  const readers = blocks.map(({ size, wanted, values }) => {
    const inverse = job.output(8 * size * wanted);
    const solved = job.output(4);
    job.call('invertBlock', inverse, solved, job.input(values), size, wanted);
    return (outputs: ArrayBuffer) =>
      new Int32Array(outputs, solved.offset, 1)[0]
        ? new Float64Array(outputs, inverse.offset, size * wanted)
        : undefined;
  });
  return { job, read: (outputs) => readers.map((read) => read(outputs)) };
}
