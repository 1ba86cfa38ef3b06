/// <reference types="@webgpu/types" preserve="true" />
// Evaluation from the application's buffer into its buffer or texture, in its own command encoder.
import source from '../../../shaders/fieldPasses.wgsl';
import { MeshfreeError } from '../../core/errors.js';
import { checkChoice, checkInteger, checkKeys, invalid } from '../../core/validate.js';
import { checkPoint } from '../../geometry/box.js';
import type { Bounds } from '../../geometry/domain.js';
import { padded } from '../../geometry/vector.js';

/** Both buffers hold f32 and have the STORAGE usage. */
export interface PointsPass {
  points: GPUBuffer;
  values: GPUBuffer;
  count: number;
  /** Floats from one point to the next. The default is the dimension; an array of vec3f has 4. */
  stride?: number;
  /** Whether each value is followed by its gradient. */
  gradient?: boolean;
}

/** Texel centres divide a box evenly; row 0 is at `lower`. */
export interface TexturePass {
  /** 2D or 3D, with the STORAGE_BINDING usage. r32float gets the value; the rgba formats also get the gradient. */
  texture: GPUTexture;
  /** The default is the domain's bounding box. For a slice, give both the same z. */
  lower?: ArrayLike<number>;
  upper?: ArrayLike<number>;
}

const USAGE = { uniform: 64, storage: 128, storageTexture: 8 };
const FORMATS = ['r32float', 'rgba16float', 'rgba32float'] as const;

export function createFilledBuffer(device: GPUDevice, usage: number, bytes: Uint8Array): GPUBuffer {
  const buffer = device.createBuffer({
    label: 'meshfree field',
    size: bytes.length,
    usage,
    mappedAtCreation: true,
  });
  new Uint8Array(buffer.getMappedRange()).set(bytes);
  buffer.unmap();
  return buffer;
}

function checkBuffer(
  { limits }: GPUDevice,
  name: string,
  buffer: GPUBuffer,
  floats: number,
): GPUBufferBinding {
  if (!(buffer?.usage & USAGE.storage)) throw invalid(name, 'a GPUBuffer with the STORAGE usage', buffer);
  if (buffer.size < 4 * floats)
    throw invalid(`The size of ${name}`, `at least ${4 * floats} bytes`, buffer.size);
  if (4 * floats > limits.maxStorageBufferBindingSize) {
    const message = `The pass binds ${4 * floats} bytes of ${name}, and the device allows ${limits.maxStorageBufferBindingSize}. Use several passes, or raise the device's limits.`;
    throw new MeshfreeError('limit-exceeded', message, { value: 4 * floats });
  }
  return { buffer, size: 4 * floats };
}

export class FieldPasses {
  /** A pass on a destroyed buffer would void the application's whole submit. */
  isDestroyed = false;
  private readonly pipelines = new Map<string, GPUComputePipeline>();

  constructor(
    private readonly device: GPUDevice,
    private readonly fieldCode: string,
    private readonly fieldEntries: GPUBindGroupEntry[],
    private readonly bounds: Bounds,
    private readonly origin: readonly number[],
    private readonly hasGradient: boolean,
  ) {}

  private pipeline(withGradient: boolean, texture: GPUTexture | undefined): GPUComputePipeline {
    const dimension = this.origin.length;
    const point = `p.${'xyz'.slice(0, dimension)}`;
    const gradient = withGradient ? `field_gradient(${point})${', 0.0'.repeat(3 - dimension)}` : 'vec3f()';
    const shape = texture?.dimension === '3d' ? '3d' : '2d';
    const declarations = `const DIMENSION = ${dimension}u; const HAS_GRADIENT = ${withGradient};
fn sample(p: vec3f) -> vec4f { return vec4f(field_value(${point}), ${gradient}); }
@group(1) @binding(3) var texels: texture_storage_${shape}<${texture?.format ?? FORMATS[0]}, write>;
fn store(at: vec3u, value: vec4f) { textureStore(texels, at.${shape === '3d' ? 'xyz' : 'xy'}, value); }`;
    const entryPoint = texture ? 'into_texture' : 'into_buffer';
    let pipeline = this.pipelines.get(entryPoint + declarations);
    if (!pipeline) {
      const module = this.device.createShaderModule({
        code: [this.fieldCode, source, declarations].join('\n'),
      });
      pipeline = this.device.createComputePipeline({ layout: 'auto', compute: { module, entryPoint } });
      this.pipelines.set(entryPoint + declarations, pipeline);
    }
    return pipeline;
  }

  /** Each pass has settings in a buffer of its own, because several may be recorded before one submit. */
  private encode(
    encoder: GPUCommandEncoder,
    pipeline: GPUComputePipeline,
    settings: ArrayBuffer,
    entries: GPUBindGroupEntry[],
    [x, y, z]: number[],
  ): void {
    if (this.isDestroyed)
      throw new MeshfreeError('disposed', 'The field was destroyed. Call toDevice() again.');
    const { device } = this;
    const uniforms = {
      binding: 0,
      resource: { buffer: createFilledBuffer(device, USAGE.uniform, new Uint8Array(settings)) },
    };
    const pass = encoder.beginComputePass();
    pass.setPipeline(pipeline);
    for (const [group, groupEntries] of [this.fieldEntries, [uniforms, ...entries]].entries()) {
      pass.setBindGroup(
        group,
        device.createBindGroup({ layout: pipeline.getBindGroupLayout(group), entries: groupEntries }),
      );
    }
    pass.dispatchWorkgroups(x, y, z);
    pass.end();
  }

  encodePoints(encoder: GPUCommandEncoder, pass: PointsPass): void {
    checkKeys('the pass', pass, ['points', 'values', 'count', 'stride', 'gradient']);
    const dimension = this.origin.length;
    const { gradient = false } = pass;
    const count = checkInteger('count', pass.count, 0);
    const stride = checkInteger('stride', pass.stride ?? dimension, dimension);
    if (gradient && !this.hasGradient)
      throw invalid('gradient', 'false for a field uploaded with gradient: false', gradient);
    if (pass.points === pass.values) throw invalid('values', 'another buffer than points', pass.values);
    if (count === 0) return;
    const entries = [
      {
        binding: 1,
        resource: checkBuffer(this.device, 'points', pass.points, (count - 1) * stride + dimension),
      },
      {
        binding: 2,
        resource: checkBuffer(this.device, 'values', pass.values, count * (gradient ? 1 + dimension : 1)),
      },
    ];
    const groups = Math.ceil(count / 64);
    const rows = Math.ceil(groups / this.device.limits.maxComputeWorkgroupsPerDimension);
    const settings = Uint32Array.of(0, 0, 0, count, 0, 0, 0, stride, 0, 0, 0, 0).buffer;
    this.encode(encoder, this.pipeline(gradient, undefined), settings, entries, [
      Math.ceil(groups / rows),
      rows,
      1,
    ]);
  }

  encodeTexture(encoder: GPUCommandEncoder, pass: TexturePass): void {
    checkKeys('the pass', pass, ['texture', 'lower', 'upper']);
    const { texture } = pass;
    if (!(texture?.usage & USAGE.storageTexture) || texture.dimension === '1d')
      throw invalid('texture', 'a 2D or 3D GPUTexture with the STORAGE_BINDING usage', texture);
    const format = checkChoice("The texture's format", texture.format, FORMATS);
    const [lower, upper] = (['lower', 'upper'] as const).map((name) => {
      const corner =
        pass[name] === undefined
          ? this.bounds[name].map((x, axis) => x - this.origin[axis])
          : checkPoint(name, pass[name]);
      if (corner.length !== this.origin.length)
        throw invalid(name, `${this.origin.length} coordinates`, pass[name]);
      return padded(corner);
    });
    const is3d = texture.dimension === '3d';
    const size = [texture.width, texture.height, is3d ? texture.depthOrArrayLayers : 1];
    const settings = new Float32Array([
      ...lower,
      0,
      ...size.map((texels, axis) => (upper[axis] - lower[axis]) / texels),
      0,
      0,
      0,
      0,
      0,
    ]).buffer;
    new Uint32Array(settings).set(size, 8);
    const view = texture.createView({ dimension: is3d ? '3d' : '2d', mipLevelCount: 1, arrayLayerCount: 1 });
    const pipeline = this.pipeline(this.hasGradient && format !== 'r32float', texture);
    this.encode(
      encoder,
      pipeline,
      settings,
      [{ binding: 3, resource: view }],
      [Math.ceil(size[0] / 8), Math.ceil(size[1] / 8), size[2]],
    );
  }
}
