import source from '../../../shaders/probe.wgsl';
import { seededRandom } from '../../core/random.js';
import type { Precision } from '../backend.js';
import { Context } from './context.js';
import { type DeviceLimits, effectiveLimits } from './limits.js';
import { record } from './recorder.js';

const SAMPLES = 1024;

/** What shaders/probe.wgsl computes, each with the size that its error is measured against. */
const OPERATIONS: [name: string, exact: (a: number, b: number) => [value: number, size: number]][] = [
  ['a sum', (a, b) => [a + b, a + Math.abs(b)]],
  ['a product', (a, b) => [a * b, a * b]],
  ['a multiply-add', (a, b) => [a * b + a, Math.abs(a * b) + a]],
  ['a quotient', (a, b) => [a / b, a / b]],
  ['a square root', (a) => [Math.sqrt(a), Math.sqrt(a)]],
];

/** Generous beside rounding, and far below the 2⁻²⁴ of pairs whose low words the compiler has erased. */
const LARGEST_ERROR: Record<Precision, number> = { double: 2 ** -42, single: 2 ** -19 };

/** What the device's arithmetic gets wrong, if anything. */
async function findFault(context: Context): Promise<string | undefined> {
  const kernel = await context.kernel([source], 'probe');
  return record(context, async (recorder) => {
    const random = seededRandom(1);
    const operands = recorder.reals(2 * SAMPLES);
    for (let i = 0; i < 2 * SAMPLES; i++)
      operands.set(i, (i % 4 === 3 ? -1 : 1) * Math.exp(16 * random() - 8));
    const count = OPERATIONS.length * SAMPLES;
    const buffers = { operands: recorder.upload(operands), results: recorder.allocateReals(count) };
    recorder.launch({
      kernel,
      groups: SAMPLES / 64,
      groupWork: 1024,
      buffers,
      parameters: { count: SAMPLES },
    });
    const results = await recorder.read(buffers.results, count);
    for (let k = 0; k < count; k++) {
      const sample = Math.floor(k / OPERATIONS.length);
      const [name, exact] = OPERATIONS[k % OPERATIONS.length];
      const [value, size] = exact(operands.get(2 * sample), operands.get(2 * sample + 1));
      const error = Math.abs((results.get(k) - value) / size);
      if (!(error <= LARGEST_ERROR[context.arithmetic.precision]))
        return `${name} was off by ${error.toExponential(1)}`;
    }
    return undefined;
  });
}

/** A context whose arithmetic has passed the probe, with `fma` if that passes, or else the fault found. */
export async function probeDevice(
  device: GPUDevice,
  wanted: Partial<DeviceLimits>,
  precision: Precision,
): Promise<Context | string> {
  const limits = effectiveLimits(device, wanted);
  let fault: string | undefined;
  for (const hasFusedMultiplyAdd of precision === 'double' ? [true, false] : [false]) {
    const context = new Context(device, limits, { precision, hasFusedMultiplyAdd });
    try {
      fault = await findFault(context);
    } catch (error) {
      context.dispose();
      throw error;
    }
    if (fault === undefined) return context;
    context.dispose();
  }
  return `the device failed the probe of '${precision}' arithmetic: ${fault}`;
}
