import type { Progress } from '../core/task.js';

const BAR_WIDTH = 24;
const CLEAR_LINE = '\r\x1b[K';

/** A bar on standard error, if that is a terminal. */
export class ProgressDisplay {
  private readonly isShown = process.stderr.isTTY && process.env.TERM !== 'dumb';
  private shown = '';

  readonly update = ({ stage, fraction }: Progress): void => {
    const filled = Math.floor(fraction * BAR_WIDTH);
    const bar = `${stage.padEnd(15)}${'█'.repeat(filled)}${'░'.repeat(BAR_WIDTH - filled)} ${Math.floor(100 * fraction)}%`;
    if (!this.isShown || bar === this.shown) return;
    // A line that wraps could not be drawn over.
    process.stderr.write(CLEAR_LINE + bar.slice(0, (process.stderr.columns || 80) - 1));
    this.shown = bar;
  };

  clear(): void {
    if (this.shown) process.stderr.write(CLEAR_LINE);
  }
}
