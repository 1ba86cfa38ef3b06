const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/**
 * Ctrl-C cancels `work`, so that it can remove what is half written. The process then dies of the same signal, which
 * tells a shell to stop its script too. A second Ctrl-C does not wait.
 */
export async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const stop = (name: NodeJS.Signals): void => controller.abort(name);
  for (const name of SIGNALS) process.once(name, stop);
  try {
    return await work(controller.signal);
  } finally {
    for (const name of SIGNALS) process.off(name, stop);
    if (controller.signal.aborted) process.kill(process.pid, controller.signal.reason);
  }
}
