// Short measurements of a hardware GPU. A software adapter is never measured: its times say nothing about one.
import probeSource from '../../../shaders/probe.wgsl';
import { runNow } from '../cpu/executor.js';
import { contractionWork } from '../cpu/jobs.js';
import { describeAdapter } from './adapter.js';
import type { Context } from './context.js';
import { type Recorder, record } from './recorder.js';

/** By adapter, precision and question. They last as long as the page or the process. */
export const calibrations = new Map<string, unknown>();

/** What `measure` finds, or found before on such a device. Undefined on a software adapter. */
export async function calibrated<T>(
  { device, arithmetic }: Context,
  question: string,
  measure: () => Promise<T>,
): Promise<T | undefined> {
  const { name, isSoftware } = describeAdapter(device.adapterInfo);
  if (isSoftware) return undefined;
  const key = `${name}, ${arithmetic.precision}, ${question}`;
  if (!calibrations.has(key)) calibrations.set(key, await measure());
  return calibrations.get(key) as T;
}

/** Browsers round timestamps to a tenth of a millisecond. */
const LEAST_SECONDS = 2e-3;
const MOST_REPEATS = 256;

/** The seconds of one of the repeats that `launch` records, and those of a submit with its read-back. */
export async function timeRepeats(
  recorder: Recorder,
  launch: (repeats: number) => void,
): Promise<{ seconds: number; latency: number }> {
  // A driver may finish compiling at the first use.
  launch(1);
  const { onHost: latency } = await recorder.time(() => {});
  for (let repeats = 1; ; repeats *= 4) {
    const { onHost, onDevice = onHost - latency } = await recorder.time(() => launch(repeats));
    if (onDevice >= LEAST_SECONDS || repeats >= MOST_REPEATS)
      return { seconds: Math.max(onDevice, LEAST_SECONDS / 20) / repeats, latency };
  }
}

/** Flops a second in the engine's precision and on one core, and the seconds of a submit with its read-back. */
export interface Rates {
  gpu: number;
  core: number;
  latency: number;
}

function rateOfCore(): number {
  const [side, fibres] = [64, 2048];
  const matrix = { inputs: side, outputs: side, values: new Float64Array(side * side).fill(1) };
  const values = new Float64Array(side * fibres).fill(1);
  const seconds = [0, 1, 2].map(() => {
    const start = performance.now();
    runNow(contractionWork([{ shape: [side, fibres], values, steps: [{ axis: 0, matrix }] }]));
    return (performance.now() - start) / 1000;
  });
  return (2 * side * side * fibres) / Math.max(Math.min(...seconds), 2e-4);
}

/** The probe's kernel does the work, so nothing more is compiled. */
async function measureRates(context: Context): Promise<Rates> {
  const [groups, lanes, rounds] = [2048, 64, 128];
  const kernel = await context.kernel([probeSource], 'probe');
  const { seconds, latency } = await record(context, (recorder) => {
    const buffers = {
      operands: recorder.uploadReals(Float64Array.of(1 / 3, 2 / 3)),
      results: recorder.allocateReals(5),
    };
    return timeRepeats(recorder, (repeats) =>
      recorder.launch({
        kernel,
        groups,
        groupWork: lanes * rounds * repeats,
        buffers,
        parameters: { count: 1, rounds: rounds * repeats },
      }),
    );
  });
  return { gpu: (2 * groups * lanes * rounds) / seconds, core: rateOfCore(), latency };
}

/** A job waits for the device about this often, and for this long while its kernels compile. */
const [WAITS_A_JOB, COMPILING_SECONDS] = [20, 0.02];

/** The size of job from which the GPU finishes before `threads` cores would. Infinity if it never does. */
export async function leastFlopsForGpu(context: Context, threads: number): Promise<number> {
  const rates = await calibrated(context, 'rates', () => measureRates(context));
  const secondsSavedAFlop = rates ? 1 / (threads * rates.core) - 1 / rates.gpu : 0;
  return rates && secondsSavedAFlop > 0
    ? (COMPILING_SECONDS + WAITS_A_JOB * rates.latency) / secondsSavedAFlop
    : Infinity;
}
