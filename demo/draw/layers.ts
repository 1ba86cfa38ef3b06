// What a picture is made of, for either painter. Arrays are cached by identity, so they must never change.
import type { DeviceField } from 'meshfree-gpu';
import type { Range } from '../page/numbers.js';

export interface Geometry {
  positions: Float32Array;
  /** Four to a vertex: a normal, or zeros for no shading, and 1 where it is highlighted. */
  normals: Float32Array;
  indices: Uint32Array;
}

/** Values on a lattice whose outer points are at 0 and 1, first axis fastest. */
export interface Grid {
  values: Float32Array;
  width: number;
  height: number;
}

/** The function a·x + b·y + c·z + d. */
export type Affine = [number, number, number, number];

export interface Layer {
  shape: 'triangles' | 'lines' | 'dots';
  geometry: Geometry;
  /** In place of the camera's. */
  transform?: Float32Array;
  /** The colours come from one of these three. Without any, a surface is grey. */
  values?: Float32Array | GPUBuffer;
  /** Where in `values` the first vertex's is. */
  firstValue?: number;
  grid?: Grid;
  field?: DeviceField;
  /** From a position to the coordinates of the grid or the field, and the field's third one. */
  coordinates?: [Affine, Affine];
  slice?: number;
  /** Whatever has a positive value of this is cut away. */
  cut?: Affine;
  /** Paints only the inside of a cut solid, as if it were the cut itself. */
  isOpening?: boolean;
  /** The spacing of contour lines. */
  contours?: number;
  /** For lines and dots. */
  ink?: [number, number, number, number];
}

export interface Camera {
  transform: Float32Array;
  /** Zeros for a flat view. */
  eye: ArrayLike<number>;
}

export interface Frame extends Camera {
  layers: Layer[];
  range: Range;
  palette: Uint8Array;
  /** A dot's radius, as a share of half the width and of half the height. */
  dotSize: [number, number];
}

export interface Painter {
  /** Settles when the next may start. What the frame does not use is freed. */
  draw(frame: Frame): Promise<void>;
  /** A field must be prepared before it is drawn. */
  prepare?(field: DeviceField, dimension: number): Promise<void>;
}

export function geometryOf(
  positions: ArrayLike<number>,
  indices?: ArrayLike<number>,
  normals?: Float32Array,
): Geometry {
  const count = positions.length / 3;
  return {
    positions: Float32Array.from(positions),
    normals: normals ?? new Float32Array(4 * count),
    indices: indices ? Uint32Array.from(indices) : new Uint32Array(count).map((_, k) => k),
  };
}

export const UNIT_SQUARE = geometryOf([0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0], [0, 1, 2, 0, 2, 3]);

/** Shaders need not keep NaN, so this stands for it. */
const MISSING = 3e38;

export function gridOf(values: Float64Array, width: number): Grid {
  const singles = new Float32Array(values.length);
  for (let k = 0; k < values.length; k++) singles[k] = Number.isNaN(values[k]) ? MISSING : values[k];
  return { values: singles, width, height: values.length / width };
}

export const SETTINGS_LENGTH = 44;

/** The struct Settings of layer.wgsl, and the array of layer.glsl. */
export function settingsOf(frame: Frame, layer: Layer): Float32Array {
  const { shape, values, grid, field, cut, coordinates, ink = [0, 0, 0, 0.6] } = layer;
  const [low, high] = frame.range;
  const surface = layer.isOpening ? -1 : values ? 1 : grid || field ? 2 : 0;
  const source = { triangles: surface, lines: 3, dots: 4 }[shape];
  return Float32Array.from([
    ...(layer.transform ?? frame.transform),
    ...[frame.eye[0], frame.eye[1], frame.eye[2], source],
    ...(cut ?? [0, 0, 0, -1]),
    ...(coordinates?.flat() ?? [1, 0, 0, 0, 0, 1, 0, 0]),
    ...[low, 1 / (high - low), layer.contours ?? 0, layer.slice ?? 0],
    ...ink,
    ...[grid?.width ?? 0, grid?.height ?? 0, ...frame.dotSize],
  ]);
}

/** What a painter has uploaded. */
export class Uploads<Upload> {
  private kept = new Map<ArrayBufferView, Upload>();
  private used = new Map<ArrayBufferView, Upload>();

  constructor(private readonly free: (upload: Upload) => void) {}

  of(array: ArrayBufferView, upload: () => Upload): Upload {
    const found = this.used.get(array) ?? this.kept.get(array) ?? upload();
    this.used.set(array, found);
    return found;
  }

  /** Frees what has not been asked for since the last call. */
  sweep(): void {
    for (const [array, upload] of this.kept) if (!this.used.has(array)) this.free(upload);
    [this.kept, this.used] = [this.used, new Map()];
  }
}
