// The whole of a worker. It is bundled to one string, and started from that in Node and in a page.
import { type JobPlan, JobRunner } from './job.js';
import { Kernels } from './kernels.js';

export type WorkerRequest =
  | { module: WebAssembly.Module }
  | { evict: number }
  | { plan: JobPlan; inputs: Uint8Array; resident?: { id: number; bytes: Uint8Array; byteLength: number } };

/** One to start-up and one to each job, in order. */
export type WorkerReply =
  { outputs: ArrayBuffer; spent: ArrayBuffer[] } | { failure: string; isOutOfMemory: boolean };

interface Port {
  onmessage: ((event: { data: WorkerRequest }) => void) | null;
  postMessage(reply: WorkerReply, transfer: ArrayBuffer[]): void;
}

/** Declared by the pool, in front of this script. */
declare const port: Port;

let runner: JobRunner;

function handle(request: Exclude<WorkerRequest, { evict: number }>): void {
  if ('module' in request) {
    runner = new JobRunner(new Kernels(new WebAssembly.Instance(request.module)));
    port.postMessage({ outputs: new ArrayBuffer(0), spent: [] }, []);
    return;
  }
  const { plan, inputs, resident } = request;
  if (resident) runner.install(resident.id, resident.byteLength, (target) => target.set(resident.bytes));
  // A worker seldom collects garbage, so the buffers that it has read go back with the reply.
  const spent = [inputs, resident?.bytes].flatMap((bytes) => (bytes ? [bytes.buffer as ArrayBuffer] : []));
  runner.run(
    plan,
    (target) => target.set(inputs),
    (outputs) => port.postMessage({ outputs, spent }, [outputs, ...spent]),
  );
}

port.onmessage = ({ data }) => {
  if ('evict' in data) {
    runner?.evict(data.evict);
    return;
  }
  try {
    handle(data);
  } catch (error) {
    port.postMessage({ failure: String(error), isOutOfMemory: error instanceof RangeError }, []);
  }
};
