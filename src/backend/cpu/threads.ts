// Starting a worker from source text, in Node and in a browser.
import type { WorkerReply, WorkerRequest } from './worker.js';
import source from './worker.ts?script-text';

export interface Thread {
  post(request: WorkerRequest, transfer: ArrayBuffer[]): void;
  /** Only a busy thread keeps a Node process alive. */
  setBusy(isBusy: boolean): void;
  terminate(): void;
}

export interface ThreadEvents {
  onReply(reply: WorkerReply): void;
  onFailure(cause: unknown): void;
}

const isNode =
  typeof process === 'object' && typeof process.versions?.node === 'string' && typeof Worker !== 'function';

/** The name is a variable so that bundlers for the browser leave the import alone. */
function importBuiltin<Module>(name: string): Promise<Module> {
  return import(/* @vite-ignore */ /* webpackIgnore: true */ `${name}`);
}

export async function availableCores(): Promise<number> {
  if (!isNode) return globalThis.navigator?.hardwareConcurrency ?? 1;
  return (await importBuiltin<typeof import('node:os')>('node:os')).availableParallelism();
}

async function startNodeThread({ onReply, onFailure }: ThreadEvents): Promise<Thread> {
  // Where it need not wait for the import, the worker starts while the caller goes on computing.
  const { Worker } =
    process.getBuiltinModule?.('node:worker_threads') ??
    (await importBuiltin<typeof import('node:worker_threads')>('node:worker_threads'));
  // The host's own flags, such as --input-type=module, must not change how the script is read.
  const worker = new Worker(`const port = require('node:worker_threads').parentPort;${source}`, {
    eval: true,
    execArgv: [],
    // It prints nothing, and joining its streams to ours would make those, which takes milliseconds.
    stdout: true,
    stderr: true,
  });
  worker.on('message', onReply).on('error', onFailure).on('messageerror', onFailure);
  worker.on('exit', (code) => onFailure(`it exited with code ${code}`));
  return {
    post: (request, transfer) => worker.postMessage(request, transfer),
    setBusy: (isBusy) => (isBusy ? worker.ref() : worker.unref()),
    terminate: () => void worker.terminate(),
  };
}

let scriptUrl: string | undefined;

function startWebThread({ onReply, onFailure }: ThreadEvents): Thread {
  scriptUrl ??= URL.createObjectURL(new Blob([`const port = self;${source}`], { type: 'text/javascript' }));
  const worker = new Worker(scriptUrl);
  worker.onmessage = ({ data }) => onReply(data);
  worker.onmessageerror = () => onFailure('its reply could not be read');
  worker.onerror = (event) => {
    event.preventDefault();
    onFailure(event.message ?? "it did not load; a content security policy must allow 'worker-src blob:'");
  };
  return {
    post: (request, transfer) => worker.postMessage(request, transfer),
    setBusy: () => {},
    terminate: () => worker.terminate(),
  };
}

export async function startThread(events: ThreadEvents): Promise<Thread> {
  return isNode ? startNodeThread(events) : startWebThread(events);
}
