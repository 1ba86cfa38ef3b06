// The jobs that make and precondition an RBF-FD matrix: neighbours, weights and the inverses of small blocks.
import type { StencilBatch, StencilWeights } from '../backend.js';
import { operatorTermCount } from '../monomials.js';
import { layOutStencils } from '../stencilLayout.js';
import type { Job, Pointer, Resident } from './job.js';
import { shapeArguments, type Work } from './jobs.js';
import { fullJob } from './module.js';

/** Sets of a tree's positions, with the position and the radius of each. */
export interface SetsInTree {
  tree: SearchTree;
  neighbours: Int32Array;
  centres: Int32Array;
  radii: Float64Array;
}

function gatherOffsets(job: Job, { tree, neighbours, centres, radii }: SetsInTree): Pointer {
  const { dimension, coordinates, count } = tree;
  const offsets = job.scratch(8 * dimension * neighbours.length);
  const sets = [neighbours, centres, radii].map((array) => job.input(array));
  job.call(
    'gatherOffsets',
    offsets,
    ...sets,
    centres.length,
    neighbours.length / centres.length,
    dimension,
    coordinates,
    count,
  );
  return offsets;
}

function weightOutputs(
  job: Job,
  rows: number,
  rowLength: number,
): Work<StencilWeights> & { outputs: Pointer[] } {
  const [weights, solved] = [job.output(8 * rows * rowLength), job.output(4 * rows)];
  return {
    job,
    outputs: [weights, solved],
    read: (outputs) => ({
      weights: new Float64Array(outputs, weights.offset, rows * rowLength),
      solved: new Int32Array(outputs, solved.offset, rows),
    }),
  };
}

/** Sets in a tree are a sixth of the bytes of their offsets, which the kernels then make where they are needed. */
export function stencilWork(
  batch: Omit<StencilBatch, 'offsets'> & { offsets: Float64Array | SetsInTree },
): Work<StencilWeights> {
  const { shape, count, offsets, operators, kernel } = batch;
  const { operatorCount, terms, sizes, table } = layOutStencils(batch);
  const job = fullJob('tree' in offsets ? offsets.tree.resident : undefined);
  const { outputs, read } = weightOutputs(job, count, operatorCount * shape.size);
  const inputs = [
    'tree' in offsets ? gatherOffsets(job, offsets) : job.input(offsets),
    ...[sizes, operators, table].map((array) => job.input(array)),
  ];
  job.call(
    'solveStencils',
    ...outputs,
    ...inputs,
    kernel ? job.input(kernel.stretches) : 0,
    count,
    operatorCount,
    terms,
    ...shapeArguments(job, shape),
  );
  return { job, read };
}

/** Stencils of the built-in spline, each with second-order operators at several points. `operators` and the weights go by point. */
export interface SharedStencilBatch extends Pick<StencilBatch, 'shape' | 'offsets' | 'operators'> {
  /** Interleaved, each in its stencil's unit ball, and where each stencil's start. */
  points: Float64Array;
  pointStart: Int32Array;
  mostPoints: number;
  /** For each point. */
  operatorCount: number;
}

export function sharedStencilWork(batch: SharedStencilBatch): Work<StencilWeights> {
  const { shape, offsets, pointStart, points, operators, mostPoints, operatorCount } = batch;
  const job = fullJob();
  const { outputs, read } = weightOutputs(job, points.length / shape.dimension, operatorCount * shape.size);
  job.call(
    'solveSharedStencils',
    ...outputs,
    ...[offsets, pointStart, points, operators].map((array) => job.input(array)),
    pointStart.length - 1,
    mostPoints,
    operatorCount,
    operatorTermCount(shape.dimension),
    ...shapeArguments(job, shape),
  );
  return { job, read };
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

export interface Neighbours {
  neighbours: Int32Array;
  /** The distance of each query's farthest, or 1 if that is zero. */
  radii: Float64Array;
}

/** A job whose kernels may search the tree. */
export function searchJob({
  resident,
  coordinates,
  count,
  childBoxes,
  branchCount,
  leafSize,
}: SearchTree): Job {
  const job = fullJob(resident);
  job.call('useSearchTree', coordinates, count, childBoxes, branchCount, leafSize);
  return job;
}

export function neighbourWork(tree: SearchTree, queries: Float64Array, k: number): Work<Neighbours> {
  const [job, { dimension }] = [searchJob(tree), tree];
  const queryCount = queries.length / dimension;
  const results = job.output(4 * k * queryCount);
  const radii = job.output(8 * queryCount);
  job.call('findNeighbours', results, radii, job.input(queries), queryCount, dimension, k);
  return {
    job,
    read: (outputs) => ({
      neighbours: new Int32Array(outputs, 0, k * queryCount),
      radii: new Float64Array(outputs, radii.offset, queryCount),
    }),
  };
}

/** A dense square, row by row, of whose inverse the first `wanted` rows are needed. */
export interface DenseBlock {
  size: number;
  wanted: number;
  values: Float64Array;
}

/** Undefined for a singular block. */
export function inversionWork(blocks: readonly DenseBlock[]): Work<(Float64Array | undefined)[]> {
  const job = fullJob();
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
