// The parts of the page that a scene fills, for as long as it is open.
import { type Engine, setLimits } from 'meshfree-gpu';
import type { PaletteName } from '../draw/palettes.js';
import type { Stage } from '../draw/stage.js';
import { Chart } from './chart.js';
import { showCode } from './code.js';
import { button, element, find, messageOf } from './dom.js';
import { acceptFiles, type Upload } from './files.js';
import { Form } from './form.js';
import type { BackendChoice, Hardware } from './hardware.js';
import { Jobs, showAlert, type Watch } from './jobs.js';
import { counted } from './numbers.js';
import { Player } from './player.js';

export interface Scene {
  title: string;
  summary: string;
  palette?: PaletteName;
  open(page: Workspace): void;
}

interface Report {
  backend: string;
  precision: string;
  warnings: string[];
}

const BACKEND_NAMES: Record<string, string> = { cpu: 'the CPU', webgpu: 'WebGPU', webgl: 'WebGL2' };

export class Workspace {
  readonly form = new Form(find('#controls'));
  /** For controls that belong beside the results. */
  readonly looks = new Form(find('#looks'));
  readonly jobs = new Jobs();
  readonly player = new Player(this.jobs);
  readonly chart = new Chart();
  private readonly held = new Map<string, () => void>();

  constructor(
    readonly hardware: Hardware,
    readonly stage: Stage,
    readonly engine: Engine,
    readonly backend: BackendChoice,
  ) {
    find('#status').textContent = hardware.drawing;
  }

  /** `release` is called when something else is held under that name, or when the scene closes. */
  hold(name: string, release: () => void): void {
    this.held.get(name)?.();
    this.held.set(name, release);
  }

  /** An error of `read` is shown with the file's name, and the scene stays as it was. */
  takeFiles(label: string, read: (upload: Upload, watch: Watch) => unknown): void {
    const onFile = (file: File): Promise<void> =>
      this.jobs.run('Reading the file', async (watch) => {
        try {
          const { fileBytes } = setLimits({});
          if (file.size > fileBytes)
            throw new Error(
              `It has ${counted(file.size)} bytes, and the page reads up to ${counted(fileBytes)}.`,
            );
          await read({ name: file.name, bytes: new Uint8Array(await file.arrayBuffer()) }, watch);
        } catch (cause) {
          throw new Error(`${file.name}: ${messageOf(cause)}`, { cause });
        }
      });
    this.hold('files', acceptFiles(this.form, label, onFile));
  }

  showReport({ backend, precision, warnings }: Report): void {
    const arithmetic =
      precision === 'single'
        ? 'single precision'
        : backend === 'cpu'
          ? 'double precision'
          : 'double precision (pairs of f32)';
    find('#status').textContent =
      `Computed on ${BACKEND_NAMES[backend]} in ${arithmetic}. ${this.hardware.drawing}`;
    this.showWarnings(warnings);
  }

  showWarnings(warnings: string[]): void {
    find('#warnings').replaceChildren(...warnings.map((warning) => element('li', {}, warning)));
  }

  showFigures(figures: Record<string, string>): void {
    find('#figures').replaceChildren(
      ...Object.entries(figures).flatMap(([name, value]) => [
        element('dt', {}, name),
        element('dd', {}, value),
      ]),
    );
  }

  /** For the result that is shown: its code, and a button for each download. */
  offer(code: (() => string) | undefined, actions: Record<string, () => unknown> = {}): void {
    const all = code ? { 'Show the code': () => showCode(code()), ...actions } : actions;
    find('#actions').replaceChildren(...Object.entries(all).map(([label, action]) => button(label, action)));
  }

  async close(): Promise<void> {
    this.player.attach();
    await this.jobs.close();
    this.player.attach();
    this.stage.clear();
    this.chart.close();
    for (const release of this.held.values()) release();
    this.engine.dispose();
    for (const id of ['controls', 'looks', 'figures', 'warnings', 'actions'])
      find(`#${id}`).replaceChildren();
    showAlert();
  }
}
