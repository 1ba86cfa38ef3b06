import radialSource from '../../../shaders/radial.wgsl';
import splineSource from '../../../shaders/spline.wgsl';
import source from '../../../shaders/stencil.wgsl';
import { largestMagnitude, normalisingFactor, ranges } from '../../core/arrays.js';
import { RADIAL_PART, type StencilBatch, type StencilWeights } from '../backend.js';
import { monomialCount, packedExponents } from '../monomials.js';
import { layOutStencils, type StencilLayout } from '../stencilLayout.js';
import type { Context } from './context.js';
import { MOST_ITERATIONS } from './limits.js';
import { record } from './recorder.js';

/** Keeps the loops well below MOST_ITERATIONS. */
const MOST_NODES = 180;
/** Local systems of this many bytes are enough to fill a GPU. */
const SYSTEM_BYTES_A_DISPATCH = 2 ** 26;

function layOut(
  { shape, kernel }: StencilBatch,
  { operatorCount, terms, table }: StencilLayout,
  context: Context,
) {
  const { dimension, size, degree, exponent } = shape;
  const monomials = monomialCount(dimension, degree);
  const order = size + monomials;
  const free = size - monomials;
  const factorLength = monomials * size + monomials * free + free * free;
  // The shader's other workgroup variables, each rounded up to 16 bytes.
  const vectorBytes = order * (context.realBytes + 4) + 12 * size + 4 * monomials + 160;
  const fitsWorkgroup = 4 * factorLength + vectorBytes <= context.limits.maxComputeWorkgroupStorageSize;
  const systemBytes = order * (order + operatorCount) * context.realBytes;
  const lanes = order > 64 ? 128 : 64;
  // A radial term takes up to some 25 iterations, and a refinement a few for each row.
  const [kernelTerms, allTerms] = kernel ? [table[3], table.length / 4 - terms] : [0, 0];
  const assembly =
    25 *
    (Math.ceil(size ** 2 / 2 / lanes) * kernelTerms + Math.ceil((operatorCount * order) / lanes) * allTerms);
  const solution =
    (0.6 * size ** 3) / lanes + 12 * operatorCount * (4 * size + order) * Math.ceil(size / lanes);
  return {
    order,
    systemBytes,
    spilledBytes: fitsWorkgroup ? 0 : 4 * factorLength,
    isSupported:
      free > 0 &&
      size <= MOST_NODES &&
      systemBytes <= context.bindingBytes &&
      Math.max(assembly, solution) <= MOST_ITERATIONS,
    constants: {
      DIMENSION: dimension,
      NODES: size,
      MONOMIALS: monomials,
      EXPONENT: kernel ? 3 : exponent,
      TERMS: terms,
      OPERATORS: operatorCount,
      HAS_KERNEL: kernel !== undefined,
      LANES: lanes,
      FACTOR_LENGTH: factorLength,
      FACTORS_IN_WORKGROUP: fitsWorkgroup,
      ...RADIAL_PART,
    },
  };
}

/** Stencils that the device cannot take, or whose refinement does not converge, come back unsolved. */
export async function solveStencils(context: Context, batch: StencilBatch): Promise<StencilWeights> {
  const { shape, count, kernel } = batch;
  const { dimension, size, degree } = shape;
  const layout = layOutStencils(batch);
  const { operatorCount, terms, sizes } = layout;
  const { order, systemBytes, spilledBytes, isSupported, constants } = layOut(batch, layout, context);
  const weights = new Float64Array(count * operatorCount * size);
  const solved = new Int32Array(count);
  if (!isSupported) return { weights, solved };
  const [assemble, solve] = await Promise.all(
    ['assemble', 'solve'].map((entryPoint) =>
      context.kernel([source, splineSource, radialSource], entryPoint, constants),
    ),
  );
  const atOnce = Math.floor(Math.min(context.bindingBytes, SYSTEM_BYTES_A_DISPATCH) / systemBytes);

  await record(context, async (recorder) => {
    const monomial_exponents = recorder.upload(packedExponents(dimension, Math.max(degree, 2)));
    const derivatives = recorder.uploadReals(layout.table);
    const systems = recorder.allocate(Math.min(count, atOnce) * systemBytes);
    const spilled_factors = recorder.allocate(Math.min(count, atOnce) * spilledBytes);
    const parts = Array.from(ranges(count, atOnce), async ([first, last]) => {
      const groups = last - first;
      const [firstRow, rows] = [first * operatorCount, groups * operatorCount];
      const operatorData = recorder.reals(rows * terms);
      const factors = Array.from({ length: rows }, (_, k) => {
        const operator = batch.operators.subarray((firstRow + k) * terms, (firstRow + k + 1) * terms);
        const factor = normalisingFactor(largestMagnitude(operator));
        operatorData.write(k * terms, operator, factor);
        return factor;
      });
      const operators = recorder.upload(operatorData);
      const offsets = recorder.uploadReals(
        batch.offsets.subarray(first * dimension * size, last * dimension * size),
      );
      const particulars = recorder.uploadReals(
        new Float64Array(2 * groups).map(
          (_, k) => (k % 2 === 0 ? sizes : (kernel?.stretches ?? sizes))[first + (k >> 1)],
        ),
      );
      const results = recorder.allocateReals(rows * (size + 1));
      recorder.launch({
        kernel: assemble,
        groups,
        groupWork: (kernel ? 30 : 8) * order ** 2,
        buffers: { offsets, operators, monomial_exponents, derivatives, particulars, systems },
      });
      const groupWork = 8 * operatorCount * order ** 2 + order ** 3 / context.realCost;
      recorder.launch({ kernel: solve, groups, groupWork, buffers: { systems, spilled_factors, results } });
      const reals = await recorder.read(results, rows * (size + 1));
      solved.fill(1, first, last);
      for (let k = 0; k < rows; k++) {
        weights.set(reals.read(k * (size + 1), size, factors[k]), (firstRow + k) * size);
        if (reals.get(k * (size + 1) + size) !== 1) solved[first + Math.floor(k / operatorCount)] = 0;
      }
    });
    // Every part must have ended before the buffers go back to the pool.
    await Promise.allSettled(parts);
    await Promise.all(parts);
  });
  return { weights, solved };
}
