import { button, find, pause } from './dom.js';
import { type Jobs, showAlert, type Watch } from './jobs.js';

export interface Motion {
  step(watch: Watch): Promise<void>;
  reset(watch: Watch): Promise<void>;
}

const MILLISECONDS_A_FRAME = 33;

/** Play, pause, step and reset. */
export class Player {
  private motion: Motion | undefined;
  private isPlaying = true;
  private isLooping = false;
  private readonly toggle = button('Pause', () => this.setPlaying(!this.isPlaying));
  private readonly buttons = [
    this.toggle,
    button('Step', () => {
      this.setPlaying(false);
      this.jobs.follow((watch) => this.motion?.step(watch));
    }),
    button('Reset', () => {
      showAlert();
      this.jobs.follow((watch) => this.motion?.reset(watch));
    }),
  ];

  constructor(private readonly jobs: Jobs) {}

  /** With nothing, the buttons go. */
  attach(motion?: Motion): void {
    if (Boolean(motion) !== Boolean(this.motion))
      find('#player').replaceChildren(...(motion ? this.buttons : []));
    this.motion = motion;
    this.loop();
  }

  private setPlaying(isPlaying: boolean): void {
    this.isPlaying = isPlaying;
    this.toggle.textContent = isPlaying ? 'Pause' : 'Play';
    this.loop();
  }

  private async loop(): Promise<void> {
    if (this.isLooping) return;
    this.isLooping = true;
    while (this.isPlaying && this.motion) {
      const due = performance.now() + MILLISECONDS_A_FRAME;
      if ((await this.jobs.follow((watch) => this.isPlaying && this.motion?.step(watch))) === 'failed')
        this.setPlaying(false);
      await pause(due - performance.now());
      // Nothing runs in a hidden tab.
      await new Promise(requestAnimationFrame);
    }
    this.isLooping = false;
  }
}
