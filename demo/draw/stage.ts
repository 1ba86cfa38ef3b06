// The canvas with its camera, its probe and its colour bar.
import { element, find, messageOf } from '../page/dom.js';
import { showAlert } from '../page/jobs.js';
import { type Range, rounded, spaced } from '../page/numbers.js';
import { type Pixel, watchGestures } from './gestures.js';
import type { Camera, Layer, Painter } from './layers.js';
import { bytesOf, gradientOf, type PaletteName } from './palettes.js';

export interface View {
  size: Pixel;
  camera(): Camera;
  drag(by: Pixel, isSecondary: boolean): void;
  zoom(factor: number, at: Pixel): void;
  home(): void;
}

export interface Picture {
  view: View;
  /** For those who cannot see it. */
  description: string;
  layers(): Layer[];
  legend?: { label: string; range: Range };
  overlay?(context: CanvasRenderingContext2D): void;
  probe?(at: Pixel): string | undefined;
  onClick?(at: Pixel): void;
  /** If it has this, a plain drag calls it and leaves the view alone. */
  onStroke?(at: Pixel): void;
  onViewChange?(): void;
}

const KEYS = 'Arrow keys move the view, plus and minus zoom, Home restores it, and Enter clicks its centre.';
const DOT_RADIUS = 2.3;

export class Stage {
  private readonly canvases = [find<HTMLCanvasElement>('#picture'), find<HTMLCanvasElement>('#overlay')];
  private picture: Picture | undefined;
  private paletteName: PaletteName = 'viridis';
  private palette = bytesOf(this.paletteName);
  private pointer: Pixel | undefined;
  private isStale = false;
  private isDrawing = false;

  constructor(private readonly painter: Painter | undefined) {
    const move = (change: (view: View) => void): void => {
      if (this.picture) change(this.picture.view);
      this.picture?.onViewChange?.();
      this.redraw();
    };
    this.canvases[1].role = 'application';
    watchGestures(this.canvases[1], {
      drag: (by, to, isSecondary) => {
        this.pointer = to;
        if (this.picture?.onStroke && !isSecondary) this.picture.onStroke(to);
        else move((view) => view.drag(by, isSecondary));
      },
      nudge: (by, isSecondary) => move((view) => view.drag(by, isSecondary)),
      zoom: (factor, at) => move((view) => view.zoom(factor, at)),
      home: () => move((view) => view.home()),
      click: (at) => this.picture?.onClick?.(at),
      hover: (at) => {
        this.pointer = at;
        this.showProbe();
      },
    });
    new ResizeObserver(() => move((view) => this.fit(view))).observe(find('#stage'));
  }

  /** Tells a view the canvas's size. */
  fit<Own extends View>(view: Own): Own {
    const { clientWidth, clientHeight } = this.canvases[1];
    view.size = [Math.max(100, clientWidth), Math.max(100, clientHeight)];
    return view;
  }

  show(picture: Picture): void {
    const hasSameLegend = picture.legend === this.picture?.legend;
    this.picture = picture;
    this.canvases[1].ariaLabel = `${picture.description} ${KEYS}`;
    if (!hasSameLegend) this.showLegend();
    this.fit(picture.view);
    this.redraw();
  }

  /** Text and tables in place of a picture. */
  showSheet(...parts: Node[]): void {
    find('#sheet').replaceChildren(...parts);
    find('#sheet').hidden = parts.length === 0;
    this.canvases[1].hidden = parts.length > 0;
  }

  clear(): void {
    this.picture = undefined;
    this.showSheet();
    this.showLegend();
    this.redraw();
  }

  setPalette(name: PaletteName): void {
    [this.paletteName, this.palette] = [name, bytesOf(name)];
    this.showLegend();
    this.redraw();
  }

  private showLegend(): void {
    const legend = this.picture?.legend;
    find('#legend').replaceChildren();
    if (!legend) return;
    const [low, high] = legend.range;
    const digits = 3 + Math.max(0, Math.floor(Math.log10(Math.max(-low, high) / (high - low))));
    const colours = element('div', { className: 'colours' });
    colours.style.background = gradientOf(this.paletteName);
    const ticks = Array.from(spaced(low, high, 5), (tick) =>
      element('span', {}, rounded(Math.abs(tick) < 1e-4 * (high - low) ? 0 : tick, digits)),
    );
    find('#legend').append(legend.label, colours, element('div', { className: 'ticks' }, ...ticks));
  }

  private showProbe(): void {
    const text = this.pointer && this.picture?.probe?.(this.pointer);
    Object.assign(find('#probe'), { hidden: !text, textContent: text ?? '' });
  }

  /** Frames are dropped while the GPU is busy with one. */
  async redraw(): Promise<void> {
    this.isStale = true;
    if (this.isDrawing) return;
    this.isDrawing = true;
    find('#stage').ariaBusy = 'true';
    while (this.isStale) {
      await new Promise(requestAnimationFrame);
      this.isStale = false;
      await this.draw().catch((error: unknown) =>
        showAlert(`The picture could not be drawn: ${messageOf(error)}`),
      );
    }
    this.isDrawing = false;
    find('#stage').ariaBusy = 'false';
  }

  private async draw(): Promise<void> {
    const { picture, palette } = this;
    const size = picture?.view.size ?? [100, 100];
    const density = Math.min(2, devicePixelRatio);
    const [width, height] = size.map((side) => Math.round(side * density));
    for (const canvas of this.canvases)
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = this.canvases[1].getContext('2d') as CanvasRenderingContext2D;
    context.reset();
    context.scale(density, density);
    picture?.overlay?.(context);
    this.showProbe();
    await this.painter?.draw({
      ...(picture?.view.camera() ?? { transform: new Float32Array(16), eye: [] }),
      layers: picture?.layers().filter(({ geometry }) => geometry.indices.length > 0) ?? [],
      range: picture?.legend?.range ?? [0, 1],
      palette,
      dotSize: [(2 * DOT_RADIUS) / size[0], (2 * DOT_RADIUS) / size[1]],
    });
  }
}
