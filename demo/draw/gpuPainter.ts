import type { DeviceField } from 'meshfree-gpu';
import source from './layer.wgsl?raw';
import { type Frame, type Layer, type Painter, SETTINGS_LENGTH, settingsOf, Uploads } from './layers.js';

const [MOST_LAYERS, SLOT_BYTES, SAMPLES] = [8, 256, 4];
const TOPOLOGIES = { triangles: 'triangle-list', lines: 'line-list', dots: 'triangle-strip' } as const;
const OVER: GPUBlendComponent = { srcFactor: 'one', dstFactor: 'one-minus-src-alpha' };

export class GpuPainter implements Painter {
  private readonly format = navigator.gpu.getPreferredCanvasFormat();
  private readonly uploads = new Uploads<GPUBuffer>((buffer) => buffer.destroy());
  private readonly layout: GPUBindGroupLayout;
  private readonly settings: GPUBuffer;
  private readonly plain: Partial<Record<Layer['shape'], GPURenderPipeline>> = {};
  private readonly ofFields = new WeakMap<DeviceField, GPURenderPipeline>();
  private targets: GPUTexture[] = [];

  constructor(
    private readonly device: GPUDevice,
    private readonly context: GPUCanvasContext,
  ) {
    context.configure({ device, format: this.format, alphaMode: 'premultiplied' });
    const { VERTEX, FRAGMENT } = GPUShaderStage;
    this.layout = device.createBindGroupLayout({
      entries: [
        { binding: 0, visibility: VERTEX | FRAGMENT, buffer: {} },
        ...[1, 2].map((binding) => ({
          binding,
          visibility: FRAGMENT,
          buffer: { type: 'read-only-storage' as const },
        })),
      ],
    });
    this.settings = device.createBuffer({
      size: MOST_LAYERS * SLOT_BYTES,
      usage: GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST,
    });
  }

  private describe(shape: Layer['shape'], sample: string, field?: DeviceField): GPURenderPipelineDescriptor {
    const { device } = this;
    const module = device.createShaderModule({
      code: `${field?.code ?? ''}\n${source}\nfn sample_at(point: vec2f) -> f32 { return ${sample}; }`,
    });
    const buffers = (['float32x3', 'float32x4', 'float32'] as const).map(
      (format, k): GPUVertexBufferLayout => ({
        arrayStride: [12, 16, 4][k],
        stepMode: shape === 'dots' ? 'instance' : 'vertex',
        attributes: [{ shaderLocation: k, format, offset: 0 }],
      }),
    );
    return {
      layout: device.createPipelineLayout({
        bindGroupLayouts: [this.layout, ...(field ? [field.bindGroupLayout] : [])],
      }),
      vertex: { module, entryPoint: 'place', buffers },
      fragment: {
        module,
        entryPoint: 'shade',
        targets: [{ format: this.format, blend: { color: OVER, alpha: OVER } }],
      },
      primitive: { topology: TOPOLOGIES[shape] },
      depthStencil: {
        format: 'depth24plus',
        depthCompare: 'less-equal',
        depthWriteEnabled: shape === 'triangles',
      },
      multisample: { count: SAMPLES },
    };
  }

  async prepare(field: DeviceField, dimension: number): Promise<void> {
    const sample = `field_value(${dimension === 3 ? 'vec3f(point, settings.slice)' : 'point'})`;
    this.ofFields.set(
      field,
      await this.device.createRenderPipelineAsync(this.describe('triangles', sample, field)),
    );
  }

  private pipelineOf({ shape, field }: Layer): GPURenderPipeline {
    if (field) return this.ofFields.get(field) as GPURenderPipeline;
    this.plain[shape] ??= this.device.createRenderPipeline(this.describe(shape, 'grid_at(point)'));
    return this.plain[shape];
  }

  private bufferOf(data: ArrayBufferView | GPUBuffer): GPUBuffer {
    if (!ArrayBuffer.isView(data)) return data;
    return this.uploads.of(data, () => {
      const { VERTEX, INDEX, STORAGE, COPY_DST } = GPUBufferUsage;
      const buffer = this.device.createBuffer({
        size: data.byteLength,
        usage: VERTEX | INDEX | STORAGE | COPY_DST,
      });
      this.device.queue.writeBuffer(buffer, 0, data as Uint8Array<ArrayBuffer>);
      return buffer;
    });
  }

  private record(pass: GPURenderPassEncoder, frame: Frame, layer: Layer, offset: number): void {
    const { positions, normals, indices } = layer.geometry;
    this.device.queue.writeBuffer(
      this.settings,
      offset,
      settingsOf(frame, layer) as Float32Array<ArrayBuffer>,
    );
    const resources = [
      { buffer: this.settings, offset, size: 4 * SETTINGS_LENGTH },
      { buffer: this.bufferOf(frame.palette) },
      { buffer: this.bufferOf(layer.grid?.values ?? frame.palette) },
    ];
    pass.setPipeline(this.pipelineOf(layer));
    pass.setBindGroup(
      0,
      this.device.createBindGroup({
        layout: this.layout,
        entries: resources.map((resource, binding) => ({ binding, resource })),
      }),
    );
    if (layer.field) pass.setBindGroup(1, layer.field.bindGroup);
    pass.setVertexBuffer(0, this.bufferOf(positions));
    pass.setVertexBuffer(1, this.bufferOf(normals));
    pass.setVertexBuffer(2, this.bufferOf(layer.values ?? normals), 4 * (layer.firstValue ?? 0));
    if (layer.shape === 'dots') pass.draw(4, indices.length);
    else {
      pass.setIndexBuffer(this.bufferOf(indices), 'uint32');
      pass.drawIndexed(indices.length);
    }
  }

  async draw(frame: Frame): Promise<void> {
    const { device } = this;
    const canvas = this.context.getCurrentTexture();
    const size = [canvas.width, canvas.height];
    if (this.targets[0]?.width !== size[0] || this.targets[0].height !== size[1]) {
      for (const target of this.targets) target.destroy();
      this.targets = [this.format, 'depth24plus' as const].map((format) =>
        device.createTexture({
          size,
          format,
          sampleCount: SAMPLES,
          usage: GPUTextureUsage.RENDER_ATTACHMENT,
        }),
      );
    }
    const [colour, depth] = this.targets.map((target) => target.createView());
    const encoder = device.createCommandEncoder();
    const pass = encoder.beginRenderPass({
      colorAttachments: [
        { view: colour, resolveTarget: canvas.createView(), loadOp: 'clear', storeOp: 'discard' },
      ],
      depthStencilAttachment: {
        view: depth,
        depthClearValue: 1,
        depthLoadOp: 'clear',
        depthStoreOp: 'discard',
      },
    });
    for (const [slot, layer] of frame.layers.entries()) this.record(pass, frame, layer, slot * SLOT_BYTES);
    pass.end();
    device.queue.submit([encoder.finish()]);
    this.uploads.sweep();
    await device.queue.onSubmittedWorkDone();
  }
}
