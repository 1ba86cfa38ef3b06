// The whole of a worker. It is bundled to one string, and started from that in Node and in a page.
import { boardCalls } from './boardCalls.js';
import { type JobPlan, JobRunner } from './job.js';

export interface JobRequest {
  plan: JobPlan;
  inputs: Uint8Array;
  /** Whether the outputs go back in the buffer of the inputs, which has room for them. */
  isLent: boolean;
  /** With the first job that needs it. */
  module?: WebAssembly.Module;
  resident?: { id: number; bytes: Uint8Array; byteLength: number };
}

export type WorkerRequest = { start: true } | { evict: number } | JobRequest;

/** One to start-up and one to each job, in order. */
export type WorkerReply =
  { outputs: ArrayBuffer; spent: ArrayBuffer[] } | { failure: string; isOutOfMemory: boolean };

interface Port {
  onmessage: ((event: { data: WorkerRequest }) => void) | null;
  postMessage(reply: WorkerReply, transfer: ArrayBuffer[]): void;
}

/** Declared by the pool, in front of this script. */
declare const port: Port;

const runners = new Map<string, JobRunner>();

function runJob({ plan, inputs, isLent, module, resident }: JobRequest): void {
  if (module) runners.set(plan.module, new JobRunner(module));
  const runner = runners.get(plan.module) as JobRunner;
  if (resident) runner.install(resident.id, resident.byteLength, (target) => target.set(resident.bytes));
  // A worker seldom collects garbage, so the buffers that it has read go back with the reply.
  const spent = [inputs, resident?.bytes].flatMap((bytes) => (bytes ? [bytes.buffer as ArrayBuffer] : []));
  runner.run(
    plan,
    (target) => target.set(inputs),
    (bytes) => {
      if (isLent) new Uint8Array(spent[0]).set(bytes);
      const outputs = isLent ? new ArrayBuffer(0) : bytes.slice().buffer;
      port.postMessage({ outputs, spent }, [outputs, ...spent]);
    },
    plan.board && boardCalls(plan.board, runner.kernels),
  );
}

port.onmessage = ({ data }) => {
  try {
    if ('evict' in data) for (const runner of runners.values()) runner.evict(data.evict);
    else if ('start' in data) port.postMessage({ outputs: new ArrayBuffer(0), spent: [] }, []);
    else runJob(data);
  } catch (error) {
    port.postMessage({ failure: String(error), isOutOfMemory: error instanceof RangeError }, []);
  }
};
