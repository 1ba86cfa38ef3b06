import { mat4 } from 'wgpu-matrix';
import type { Pixel } from './gestures.js';
import type { Camera } from './layers.js';
import type { View } from './stage.js';

export interface Bounds {
  readonly lower: readonly number[];
  readonly upper: readonly number[];
}

/** In pixels, for the axes. */
const MARGIN = { left: 58, right: 14, top: 14, bottom: 28 };
/** Beyond this, f32 cannot tell neighbouring pixels apart. */
const MOST_ZOOM = 1e4;

/** A rectangle of the plane, which can be moved and magnified. */
export class PlaneView implements View {
  size: Pixel = [1, 1];
  private centre = [0, 0];
  private magnification = 1;

  /** `isStretched` gives each axis its own scale. */
  constructor(
    readonly bounds: Bounds,
    private readonly isStretched = false,
  ) {
    this.home();
  }

  home(): void {
    this.centre = [0, 1].map((axis) => (this.bounds.lower[axis] + this.bounds.upper[axis]) / 2);
    this.magnification = 1;
  }

  /** The pixels inside the axes. */
  get area(): { left: number; top: number; width: number; height: number } {
    const { left, right, top, bottom } = MARGIN;
    return { left, top, width: this.size[0] - left - right, height: this.size[1] - top - bottom };
  }

  /** Pixels a unit. The second is negative, since y points up. */
  get scales(): number[] {
    const {
      area,
      bounds: { lower, upper },
    } = this;
    const fitting = [area.width, area.height].map(
      (side, axis) => (0.97 * side) / (upper[axis] - lower[axis]),
    );
    return fitting.map(
      (own, axis) => (1 - 2 * axis) * this.magnification * (this.isStretched ? own : Math.min(...fitting)),
    );
  }

  private get middle(): Pixel {
    const { left, top, width, height } = this.area;
    return [left + width / 2, top + height / 2];
  }

  toPixel(point: ArrayLike<number>): Pixel {
    const { middle, scales, centre } = this;
    return middle.map((x, axis) => x + (point[axis] - centre[axis]) * scales[axis]) as Pixel;
  }

  toPoint(pixel: Pixel): number[] {
    const { middle, scales, centre } = this;
    return centre.map((x, axis) => x + (pixel[axis] - middle[axis]) / scales[axis]);
  }

  /** What lies inside the axes, and inside `limits` if there are any. Undefined if that is nothing. */
  visible(limits?: Bounds): Bounds | undefined {
    const { left, top, width, height } = this.area;
    const lower = this.toPoint([left, top + height]).map((x, axis) => Math.max(x, limits?.lower[axis] ?? x));
    const upper = this.toPoint([left + width, top]).map((x, axis) => Math.min(x, limits?.upper[axis] ?? x));
    return lower.every((low, axis) => low < upper[axis]) ? { lower, upper } : undefined;
  }

  /** Takes the unit square to where a rectangle is seen. It is worked out in f64, so deep zooms do not shake. */
  transformTo({ lower, upper }: Bounds): Float32Array {
    const [from, to] = [lower, upper].map((corner) =>
      this.toPixel(corner).map((x, axis) => (1 - 2 * axis) * ((2 * x) / this.size[axis] - 1)),
    );
    return mat4.scale(mat4.translation([from[0], from[1], 0.5]), [to[0] - from[0], to[1] - from[1], 0]);
  }

  camera(): Camera {
    return { transform: this.transformTo({ lower: [0, 0], upper: [1, 1] }), eye: [0, 0, 0] };
  }

  drag(by: Pixel): void {
    const { scales } = this;
    this.centre = this.centre.map((x, axis) => x - by[axis] / scales[axis]);
  }

  zoom(factor: number, at: Pixel): void {
    const fixed = this.toPoint(at);
    this.magnification = Math.max(0.5, Math.min(MOST_ZOOM, this.magnification * factor));
    const moved = this.toPixel(fixed);
    this.drag([at[0] - moved[0], at[1] - moved[1]]);
  }
}
