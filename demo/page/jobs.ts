// A scene's work, one piece at a time, with its progress and its failures.
import type { Progress } from 'meshfree-gpu';
import { find, messageOf } from './dom.js';

export interface Watch {
  signal: AbortSignal;
  onProgress(progress: Progress): void;
}

type Work = (watch: Watch) => unknown;
type Outcome = 'done' | 'stopped' | 'failed';

export function showAlert(message = ''): void {
  find('#alert').textContent = message;
}

export class Jobs {
  private controller = new AbortController();
  private last: Promise<unknown> = Promise.resolve();
  private readonly queued = new Set<Work>();
  private longCount = 0;
  private isClosed = false;

  constructor() {
    find('#progress button').onclick = () => {
      this.stop();
      showAlert('Cancelled. What is shown is from before the last change.');
    };
  }

  private stop(): void {
    this.controller.abort();
    this.queued.clear();
    if (!this.isClosed) this.controller = new AbortController();
  }

  private enqueue(work: Work, onProgress: Watch['onProgress']): Promise<Outcome> {
    const { signal } = this.controller;
    const outcome = this.last.then(async (): Promise<Outcome> => {
      try {
        signal.throwIfAborted();
        this.queued.delete(work);
        await work({ signal, onProgress });
        return 'done';
      } catch (error) {
        if (signal.aborted) return 'stopped';
        showAlert(messageOf(error));
        return 'failed';
      }
    });
    this.last = outcome;
    find('#results').ariaBusy = 'true';
    outcome.then(() => {
      if (this.last === outcome) find('#results').ariaBusy = 'false';
    });
    return outcome;
  }

  /** Long work, which takes the place of whatever is under way. */
  async run(title: string, work: Work): Promise<void> {
    if (this.isClosed) return;
    const [label, bar] = [find('#progress label'), find<HTMLProgressElement>('#bar')];
    const count = (change: number): void => {
      this.longCount += change;
      find('#progress').hidden = this.longCount === 0;
      find('main').ariaBusy = `${this.longCount > 0 || this.isClosed}`;
    };
    this.stop();
    showAlert();
    count(1);
    label.textContent = title;
    bar.removeAttribute('value');
    await this.enqueue(work, ({ stage, fraction }) => {
      const text = stage ? `${title}: ${stage}` : title;
      if (label.textContent !== text) label.textContent = text;
      bar.value = fraction;
    });
    count(-1);
  }

  /** Short work, after what is under way. A function that is already waiting is not added again. */
  async follow(work: Work): Promise<Outcome> {
    if (this.queued.has(work)) return 'stopped';
    this.queued.add(work);
    return this.enqueue(work, () => {});
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.stop();
    await this.last;
  }
}
