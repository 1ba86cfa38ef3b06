// How each kind of batch becomes a job, and how its results are read back.
import type {
  Contraction,
  PatchBatch,
  RadialTerms,
  SplineShape,
  StencilBatch,
  StencilWeights,
} from '../backend.js';
import { layOutSteps } from '../contraction.js';
import { monomialCount, monomialTable } from '../monomials.js';
import { layOutStencils } from '../stencilLayout.js';
import { type Argument, advance, Job, type Pointer, type Resident } from './job.js';

export interface Work<Result> {
  job: Job;
  read(outputs: ArrayBuffer): Result;
}

const monomialTables = new Map<number, Int32Array>();

/** What every spline kernel takes, in this order. */
export function shapeArguments(job: Job, { dimension, size, degree, exponent }: SplineShape): Argument[] {
  const key = 4 * degree + dimension;
  const table = monomialTables.get(key) ?? monomialTable(dimension, Math.max(degree, 2));
  monomialTables.set(key, table);
  return [job.input(table), dimension, size, monomialCount(dimension, degree), exponent];
}

function termArguments(job: Job, terms: RadialTerms | undefined): Argument[] {
  return terms ? [job.input(terms), (terms.length - 2) / 4] : [0, -1];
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
      job.call(
        'evaluateSplinePatch',
        ...entries,
        job.input(patch.data),
        ...shapeArguments(job, patch.shape),
        ...termArguments(job, patch.terms),
      );
    } else {
      const axes = [0, 1, 2].flatMap((k) =>
        k < dimension ? [job.input(patch.axes[k]), patch.axes[k].length] : [0, 0],
      );
      job.call('evaluateTensorPatch', ...entries, dimension, job.input(patch.values), ...axes);
    }
  });
  const membership = [batch.numerators ?? batch.bumps, batch.bumps, batch.pointStart, batch.pointEntries].map(
    (array) => job.input(array),
  );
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
      if (matrix.fastAt)
        job.call('cosineTransform', out, tensor, job.input(matrix.fastAt), before, matrix.inputs, after);
      else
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

export function stencilWork(batch: StencilBatch): Work<StencilWeights> {
  const { shape, count, offsets, operators, kernel } = batch;
  const { operatorCount, terms, sizes, table } = layOutStencils(batch);
  const job = new Job();
  const length = count * operatorCount * shape.size;
  const weights = job.output(8 * length);
  const solved = job.output(4 * count);
  const inputs = [offsets, sizes, operators, table].map((array) => job.input(array));
  job.call(
    'solveStencils',
    weights,
    solved,
    ...inputs,
    kernel ? job.input(kernel.stretches) : 0,
    count,
    operatorCount,
    terms,
    ...shapeArguments(job, shape),
  );
  return {
    job,
    read: (outputs) => ({
      weights: new Float64Array(outputs, weights.offset, length),
      solved: new Int32Array(outputs, solved.offset, count),
    }),
  };
}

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
  /** For each column: the largest residual of the equations, and the largest sum of the terms' magnitudes. */
  checks: Float64Array;
}

export function splineFitWork(fits: readonly SplineFit[]): Work<FittedSpline[]> {
  const job = new Job();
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
  const job = new Job();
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
