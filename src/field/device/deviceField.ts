/// <reference types="@webgpu/types" preserve="true" />
import { createChecked } from '../../backend/webgpu/deviceErrors.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatCount } from '../../core/format.js';
import { checkInteger, invalid } from '../../core/validate.js';

import { diagonalOf } from '../../geometry/domain.js';
import type { Subject } from '../cells.js';
import { blendsOf, partsOf } from '../form.js';
import { differentiateOn } from '../surfaceDerivative.js';
import { fieldSource } from './fieldSource.js';
import { FieldPacker } from './pack.js';
import { createFilledBuffer, FieldPasses, type PointsPass, type TexturePass } from './passes.js';
import { SINGLE_ROUNDING } from './singlePatch.js';

export interface DeviceFieldOptions {
  /** The default is the engine's. */
  device?: GPUDevice;
  /** The prefix of every WGSL name. The default is 'field'. */
  name?: string;
  /** The index of its bind group. The default is 1. */
  group?: number;
  /** Shaders and buffers give points relative to this, so that map coordinates keep their digits in f32. */
  origin?: ArrayLike<number>;
  /** Whether `name_gradient` exists. It takes one more copy of the field an axis. The default is true. */
  gradient?: boolean;
}

/** A field on a GPU, in f32. */
export interface DeviceField {
  /** Declares `name_value`, `name_gradient` and `name_contains`, which take an f32, a vec2f or a vec3f. */
  readonly code: string;
  /** About what f32 costs the values of its patches, relative to the largest. */
  readonly errorEstimate: number;
  /** Visible to compute and fragment shaders. */
  readonly bindGroupLayout: GPUBindGroupLayout;
  readonly bindGroup: GPUBindGroup;
  /** For making the bind group again, as a pipeline with layout: 'auto' needs. */
  readonly entries: GPUBindGroupEntry[];
  /** These record one compute pass each, and submit nothing. */
  encodePoints(encoder: GPUCommandEncoder, pass: PointsPass): void;
  encodeTexture(encoder: GPUCommandEncoder, pass: TexturePass): void;
  /** Frees its buffer. Disposing the engine does not. */
  destroy(): void;
}

const STORAGE = 128;
const FRAGMENT_AND_COMPUTE = 2 | 4;
const LARGEST_ERROR = 0.01;
/** Below this, coefficients that matter are flushed to zero. */
const LEAST_SIZE = 1e-31;

export async function uploadField(
  { region, form, runtime, task }: Subject,
  options: DeviceFieldOptions & { origin?: number[] },
): Promise<DeviceField> {
  const { device = runtime.device, name = 'field' } = options;
  if (typeof device?.createBuffer !== 'function')
    throw invalid('device', "a GPUDevice, unless the field's engine has one", device);
  if (typeof name !== 'string' || !/^[a-z][a-z\d_]*$/i.test(name))
    throw invalid('name', 'a letter followed by letters, digits or _', name);
  const group = checkInteger('group', options.group ?? 1, 0, device.limits.maxBindGroups - 1);
  const { origin = region.lower.map(() => 0) } = options;
  if (origin.length !== region.dimension)
    throw invalid('origin', `${region.dimension} coordinates`, options.origin);
  if (region.lower.some((low, axis) => Math.abs(low - origin[axis]) > 1e3 * (region.upper[axis] - low))) {
    throw invalid(
      'origin',
      `near the domain, such as [${region.lower.join(', ')}], or f32 cannot tell its points apart`,
      origin,
    );
  }

  const gradient =
    options.gradient === false
      ? undefined
      : region.lower.map((_, axis) => differentiateOn(region, form, axis));
  for (const part of partsOf(form, ...(gradient ?? [])))
    if (part.type === 'blend') await part.patchwork.prepare(part.patchwork.tree.filled, runtime, task);
  const packer = new FieldPacker();
  const source = fieldSource(region, form, gradient, packer, origin);
  const packed = blendsOf(form).flatMap(({ patchwork }) => packer.packed.get(patchwork) ?? []);
  const size = Math.max(0, ...packed.map((own) => own.size));
  const least = gradient ? Math.min(size, size / diagonalOf(region)) : size;
  if (size > 0 && least < LEAST_SIZE)
    throw new MeshfreeError(
      'unsupported',
      `The field's ${size < LEAST_SIZE ? 'values are' : 'gradient is'} about ${least.toExponential(0)}, which is below the range of f32. Make it from data in other units.`,
      { value: least },
    );
  const errorEstimate = Math.max(SINGLE_ROUNDING, ...packed.map(({ error }) => error));
  if (!(errorEstimate <= LARGEST_ERROR)) {
    throw new MeshfreeError(
      'unsupported',
      "The field's terms cancel too far for f32: its kernel is very flat, or sites that almost coincide disagree. Use the default kernel, or smoothing.",
      { value: errorEstimate },
    );
  }
  const { bytes } = packer;
  const limit = Math.min(device.limits.maxStorageBufferBindingSize, device.limits.maxBufferSize);
  if (bytes.length > limit) {
    const message = `The field takes ${formatCount(bytes.length)} bytes, and the device binds ${formatCount(limit)}. Raise the device's limits, or pass gradient: false.`;
    throw new MeshfreeError('limit-exceeded', message, { value: bytes.length });
  }

  const codeFor = (prefix: string, index: number): string =>
    `@group(${index}) @binding(0) var<storage, read> FIELD_data: array<vec4u>;\n${source}\n`.replaceAll(
      'FIELD_',
      `${prefix}_`,
    );
  return createChecked(device, (): DeviceField => {
    const buffer = createFilledBuffer(device, STORAGE, bytes);
    const entries = [{ binding: 0, resource: { buffer } }];
    const bindGroupLayout = device.createBindGroupLayout({
      entries: [{ binding: 0, visibility: FRAGMENT_AND_COMPUTE, buffer: { type: 'read-only-storage' } }],
    });
    const passes = new FieldPasses(
      device,
      codeFor('field', 0),
      entries,
      region,
      origin,
      gradient !== undefined,
    );
    return {
      code: codeFor(name, group),
      errorEstimate,
      entries,
      bindGroupLayout,
      bindGroup: device.createBindGroup({ layout: bindGroupLayout, entries }),
      encodePoints: (encoder, pass) => passes.encodePoints(encoder, pass),
      encodeTexture: (encoder, pass) => passes.encodeTexture(encoder, pass),
      destroy() {
        passes.isDestroyed = true;
        buffer.destroy();
      },
    };
  });
}
