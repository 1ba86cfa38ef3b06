import type { Progress } from '../core/task.js';

const BAR_WIDTH = 24;

/** On standard error: a bar on a terminal, and otherwise one line a stage. */
export class ProgressDisplay {
  private shown = '';

  readonly update = ({ stage, fraction }: Progress): void => {
    const filled = Math.floor(fraction * BAR_WIDTH);
    const bar = `\r\x1b[K${stage.padEnd(15)}${'█'.repeat(filled)}${'░'.repeat(BAR_WIDTH - filled)} ${Math.floor(100 * fraction)}%`;
    const text = process.stderr.isTTY ? bar : `${stage}…\n`;
    if (text !== this.shown) process.stderr.write(text);
    this.shown = text;
  };

  clear(): void {
    if (process.stderr.isTTY && this.shown) process.stderr.write('\r\x1b[K');
  }
}
