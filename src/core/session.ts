import { MeshfreeError } from './errors.js';

/** Something that is set up once and used many times. Its calls run one after another, and so does its end. */
export class Session {
  private last: Promise<unknown> = Promise.resolve();
  private isDisposed = false;

  constructor(
    private readonly close: () => void,
    private readonly noun = 'solver',
  ) {}

  run<T>(work: () => Promise<T>): Promise<T> {
    if (this.isDisposed)
      return Promise.reject(new MeshfreeError('disposed', `The ${this.noun} was disposed. Make a new one.`));
    const result = this.last.then(work);
    this.last = result.catch(() => {});
    return result;
  }

  dispose(): void {
    if (!this.isDisposed) this.last.then(this.close);
    this.isDisposed = true;
  }
}

/** All of them or none: if one fails to open, the others are closed. */
export async function openAll<T extends { close(): void }>(opening: Promise<T>[]): Promise<T[]> {
  const outcomes = await Promise.allSettled(opening);
  if (outcomes.some(({ status }) => status === 'rejected'))
    for (const outcome of outcomes) if (outcome.status === 'fulfilled') outcome.value.close();
  return Promise.all(opening);
}
