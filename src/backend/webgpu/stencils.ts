import splineSource from '../../../shaders/spline.wgsl';
import source from '../../../shaders/stencil.wgsl';
import { largestMagnitude, normalisingFactor, ranges } from '../../core/arrays.js';
import type { SplineShape, StencilBatch, StencilWeights } from '../backend.js';
import { monomialCount, operatorTermCount, packedExponents } from '../monomials.js';
import type { Context } from './context.js';
import { record } from './recorder.js';

/** Keeps one invocation well under 65,535 loop iterations, after which Mesa silently ends every loop. */
const MOST_NODES = 180;
/** Local systems of this many bytes are enough to fill a GPU. */
const SYSTEM_BYTES_A_DISPATCH = 2 ** 26;

function layOut({ dimension, size, degree, exponent }: SplineShape, context: Context) {
  const monomials = monomialCount(dimension, degree);
  const order = size + monomials;
  const free = size - monomials;
  const factorLength = monomials * size + monomials * free + free * free;
  // The shader's other workgroup variables, each rounded up to 16 bytes.
  const vectorBytes = order * (context.realBytes + 4) + 12 * size + 4 * monomials + 160;
  const fitsWorkgroup = 4 * factorLength + vectorBytes <= context.limits.maxComputeWorkgroupStorageSize;
  const systemBytes = order * (order + 1) * context.realBytes;
  return {
    order,
    systemBytes,
    spilledBytes: fitsWorkgroup ? 0 : 4 * factorLength,
    isSupported: free > 0 && size <= MOST_NODES && systemBytes <= context.bindingBytes,
    constants: {
      DIMENSION: dimension,
      NODES: size,
      MONOMIALS: monomials,
      EXPONENT: exponent,
      TERMS: operatorTermCount(dimension),
      LANES: order > 64 ? 128 : 64,
      FACTOR_LENGTH: factorLength,
      FACTORS_IN_WORKGROUP: fitsWorkgroup,
    },
  };
}

/** Stencils that the device cannot take, or whose refinement does not converge, come back unsolved. */
export async function solveStencils(context: Context, batch: StencilBatch): Promise<StencilWeights> {
  const { shape, count } = batch;
  const { dimension, size, degree } = shape;
  const { order, systemBytes, spilledBytes, isSupported, constants } = layOut(shape, context);
  const weights = new Float64Array(count * size);
  const solved = new Int32Array(count);
  if (!isSupported) return { weights, solved };
  const [assemble, solve] = await Promise.all(
    ['assemble', 'solve'].map((entryPoint) => context.kernel([source, splineSource], entryPoint, constants)),
  );
  const terms = constants.TERMS;
  const atOnce = Math.floor(Math.min(context.bindingBytes, SYSTEM_BYTES_A_DISPATCH) / systemBytes);

  await record(context, async (recorder) => {
    const monomial_exponents = recorder.upload(packedExponents(dimension, Math.max(degree, 2)));
    const systems = recorder.allocate(Math.min(count, atOnce) * systemBytes);
    const spilled_factors = recorder.allocate(Math.min(count, atOnce) * spilledBytes);
    const parts = Array.from(ranges(count, atOnce), async ([first, last]) => {
      const groups = last - first;
      const operatorData = recorder.reals(groups * terms);
      const factors = Array.from({ length: groups }, (_, k) => {
        const operator = batch.operators.subarray((first + k) * terms, (first + k + 1) * terms);
        const factor = normalisingFactor(largestMagnitude(operator));
        operatorData.write(k * terms, operator, factor);
        return factor;
      });
      const operators = recorder.upload(operatorData);
      const offsets = recorder.uploadReals(
        batch.offsets.subarray(first * dimension * size, last * dimension * size),
      );
      const results = recorder.allocateReals(groups * (size + 1));
      recorder.launch({
        kernel: assemble,
        groups,
        groupWork: 8 * order ** 2,
        buffers: { offsets, operators, monomial_exponents, systems },
      });
      const groupWork = 8 * order ** 2 + order ** 3 / context.realCost;
      recorder.launch({ kernel: solve, groups, groupWork, buffers: { systems, spilled_factors, results } });
      const reals = await recorder.read(results, groups * (size + 1));
      for (let k = 0; k < groups; k++) {
        weights.set(reals.read(k * (size + 1), size, factors[k]), (first + k) * size);
        solved[first + k] = Number(reals.get(k * (size + 1) + size) === 1);
      }
    });
    // Every part must have ended before the buffers go back to the pool.
    await Promise.allSettled(parts);
    await Promise.all(parts);
  });
  return { weights, solved };
}
