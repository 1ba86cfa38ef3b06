import { mat4, vec3 } from 'wgpu-matrix';
import type { Pixel } from './gestures.js';
import type { Camera } from './layers.js';
import type { View } from './stage.js';

export interface Ray {
  origin: ArrayLike<number>;
  direction: ArrayLike<number>;
}

const [FIELD_OF_VIEW, STEEPEST] = [0.5, Math.PI / 2 - 0.01];

/** A camera that circles the unit ball, with z up. */
export class OrbitView implements View {
  size: Pixel = [1, 1];
  /** An angle by which the whole camera is turned about the x axis, to follow something. */
  roll = 0;
  private pose = { turn: 0, tilt: 0, distance: 0, target: vec3.create() };

  constructor(
    private readonly turn: number,
    private readonly tilt: number,
    private readonly usualDistance = 4.3,
  ) {
    this.home();
  }

  home(): void {
    this.pose = { turn: this.turn, tilt: this.tilt, distance: this.usualDistance, target: vec3.create() };
  }

  /** On a narrow screen it stands further back. */
  private get distance(): number {
    return this.pose.distance * Math.max(1, this.size[1] / this.size[0]);
  }

  camera(): Camera {
    const {
      distance,
      pose: { turn, tilt, target },
    } = this;
    const position = vec3.addScaled(
      target,
      [Math.cos(tilt) * Math.cos(turn), Math.cos(tilt) * Math.sin(turn), Math.sin(tilt)],
      distance,
    );
    const lens = mat4.perspective(FIELD_OF_VIEW, this.size[0] / this.size[1], distance / 20, distance + 10);
    const transform = mat4.rotateX(mat4.multiply(lens, mat4.lookAt(position, target, [0, 0, 1])), -this.roll);
    return { eye: vec3.transformMat4(position, mat4.rotationX(this.roll)), transform };
  }

  drag([dx, dy]: Pixel, isSecondary: boolean): void {
    const { pose, size } = this;
    if (isSecondary) {
      const [from, to] = [
        this.rayThrough([size[0] / 2, size[1] / 2]),
        this.rayThrough([size[0] / 2 + dx, size[1] / 2 + dy]),
      ];
      const shift = vec3.subtract(Array.from(from.direction), Array.from(to.direction));
      pose.target = vec3.addScaled(
        pose.target,
        vec3.transformMat4(shift, mat4.rotationX(-this.roll)),
        this.distance,
      );
      return;
    }
    pose.turn -= 0.008 * dx;
    pose.tilt = Math.max(-STEEPEST, Math.min(STEEPEST, pose.tilt + 0.008 * dy));
  }

  zoom(factor: number): void {
    this.pose.distance = Math.max(1.2, Math.min(12, this.pose.distance / factor));
  }

  rayThrough([x, y]: Pixel): Ray {
    const { transform, eye } = this.camera();
    const far = vec3.transformMat4(
      [(2 * x) / this.size[0] - 1, 1 - (2 * y) / this.size[1], 1],
      mat4.inverse(transform),
    );
    return { origin: eye, direction: vec3.normalize(vec3.subtract(far, Array.from(eye))) };
  }
}
