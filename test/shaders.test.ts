import { expect, test } from 'vitest';
import { largestDifference } from './support/measures.ts';
import { failure } from './support/refusal.ts';
import { DOUBLE, describeOn } from './support/targets.ts';

/** The largest gap between a field's values and gradient in a buffer and on the CPU, relative to their sizes. */
async function throughBuffers(kit, kind) {
  const { approximate, interpolate, solve, ball, box, cube, device, engine, sampleAt, randomPointsIn } = kit;
  const wave = (x, y = 0, z = 0) => Math.sin(2 * x + y) + z * z;
  const fit = (f, domain, count, options) => {
    const points = randomPointsIn(domain, count);
    return interpolate({ dimension: 2, points, values: sampleAt(f, points, 2) }, { engine, ...options });
  };
  const field = await {
    line: () => approximate((x) => Math.atan(100 * x), cube(1), { engine }),
    solid: () => approximate(wave, cube(3), { tolerance: 1e-7, engine }),
    cut: () => approximate(wave, ball([0, 0], 1), { tolerance: 1e-7, engine }),
    scattered: () => fit(wave, cube(2), 500),
    'flat kernel': () => fit(wave, cube(2), 500, { kernel: { type: 'gaussian', epsilon: 3 } }),
    formula: async () => (await fit(wave, cube(2), 200)).map(Math.exp),
    map: () => fit((x, y) => wave(x - 5e5, y - 5e6), box([5e5, 5e6], [5e5 + 2, 5e6 + 2]), 500),
    solution: () =>
      solve(
        { domain: cube(2), equation: { diffusion: 1, source: 1 }, boundary: [{ value: wave }] },
        { nodes: 300, engine },
      ),
  }[kind]();
  const { dimension, domain } = field;
  const origin = kind === 'map' ? [5e5, 5e6] : undefined;
  const onDevice = await field.toDevice({ origin });
  const count = 100;
  const offsets = randomPointsIn(domain, count, 7).map((x, k) => Math.fround(x - (origin?.[k % 2] ?? 0)));
  const points = offsets.map((x, k) => x + (origin?.[k % 2] ?? 0));
  const values = kit.storageBuffer(device, new Float32Array(count * (1 + dimension)));
  const found = await kit.submitAndRead(device, values, (encoder) =>
    onDevice.encodePoints(encoder, {
      points: kit.storageBuffer(device, offsets),
      values,
      count,
      gradient: true,
    }),
  );
  onDevice.destroy();
  const [value, ...slopes] = [field, ...field.gradient()].map((part, k) => {
    const expected = sampleAt((...point) => part.at(...point), points, dimension);
    return (
      kit.largestDifference(
        found.filter((_, at) => at % (1 + dimension) === k),
        expected,
      ) / kit.largestOf(expected)
    );
  });
  return { value, slope: Math.max(...slopes), estimate: onDevice.errorEstimate };
}

describeOn(DOUBLE, "in the application's own commands", ({ run }) => {
  test.each(['line', 'solid', 'cut', 'scattered', 'flat kernel', 'formula', 'map', 'solution'])(
    'from buffer to buffer: %s',
    async (kind) => {
      const { value, slope, estimate } = await run(throughBuffers, kind);
      expect(value).toBeLessThan(Math.min(2e-5, 10 * estimate));
      expect(slope).toBeLessThan(1e-3);
    },
  );

  test('into a texture, with NaN outside the domain, and with no submit or read-back of its own', async () => {
    const { texels, submits, readBacks } = await run(
      async ({ approximate, ball, device, spyOn, submitAndRead }) => {
        const spy = spyOn(device);
        const f = await (await approximate((x, y) => x + 3 * y, ball([0, 0], 1))).toDevice({
          device: spy.device,
        });
        const texture = device.createTexture({ size: [16, 16], format: 'rgba32float', usage: 1 | 8 });
        return {
          texels: await submitAndRead(device, texture, (encoder) => f.encodeTexture(encoder, { texture })),
          ...spy.log,
        };
      },
    );
    expect({ submits, readBacks }).toEqual({ submits: 0, readBacks: [] });
    expect(texels[0]).toBeNaN();
    const at = 4 * (16 * 5 + 10);
    expect(
      largestDifference(texels.subarray(at, at + 3), [10.5 / 8 - 1 + 3 * (5.5 / 8 - 1), 1, 3]),
    ).toBeLessThan(1e-5);
  });

  test("two fields in the application's own compute shader", async () => {
    const found = await run(async ({ approximate, interpolate, cube, device, engine, ...kit }) => {
      const points = kit.randomPointsIn(cube(2), 300);
      const values = kit.sampleAt((x, y) => x * y, points, 2);
      const height = await (await interpolate({ dimension: 2, points, values }, { engine })).toDevice({
        name: 'height',
      });
      const tint = await (await approximate(Math.exp, cube(1), { engine })).toDevice({
        name: 'tint',
        group: 2,
      });
      const code = `${height.code}${tint.code}
        @group(0) @binding(0) var<storage, read_write> out: array<f32>;
        @compute @workgroup_size(8) fn main(@builtin(local_invocation_index) i: u32) {
          let p = vec2f(0.1 * f32(i), 0.5);
          out[i] = tint_value(height_value(p)) + height_gradient(p).y;
        }`;
      const out = kit.storageBuffer(device, new Float32Array(8));
      return kit.submitAndRead(device, out, (encoder) => {
        const own = device.createBindGroupLayout({
          entries: [{ binding: 0, visibility: 4, buffer: { type: 'storage' } }],
        });
        const layout = device.createPipelineLayout({
          bindGroupLayouts: [own, height.bindGroupLayout, tint.bindGroupLayout],
        });
        const pass = encoder.beginComputePass();
        pass.setPipeline(
          device.createComputePipeline({ layout, compute: { module: device.createShaderModule({ code }) } }),
        );
        pass.setBindGroup(
          0,
          device.createBindGroup({ layout: own, entries: [{ binding: 0, resource: { buffer: out } }] }),
        );
        pass.setBindGroup(1, height.bindGroup);
        pass.setBindGroup(2, tint.bindGroup);
        pass.dispatchWorkgroups(1);
        pass.end();
      });
    });
    expect(
      largestDifference(
        found,
        found.map((_, i) => Math.exp(0.05 * i) + 0.1 * i),
      ),
    ).toBeLessThan(2e-5);
  });

  test("the application's own fragment shader", async () => {
    const pixels = await run(async ({ approximate, cube, device, engine, submitAndRead }) => {
      const f = await (await approximate((x, y) => Math.sin(3 * x) * y, cube(2), { engine })).toDevice({
        group: 0,
      });
      const module = device.createShaderModule({
        code: `${f.code}
          @vertex fn cover(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
            return vec4f(f32(i & 1u) * 4.0 - 1.0, f32(i >> 1u) * 4.0 - 1.0, 0.0, 1.0);
          }
          @fragment fn shade(@builtin(position) at: vec4f) -> @location(0) vec4f {
            return vec4f(field_value(at.xy / 64.0) + field_gradient(at.xy / 64.0).x);
          }`,
      });
      const texture = device.createTexture({ size: [64, 2], format: 'r32float', usage: 1 | 16 });
      return submitAndRead(device, texture, (encoder) => {
        const pipeline = device.createRenderPipeline({
          layout: 'auto',
          vertex: { module },
          fragment: { module, targets: [{ format: 'r32float' }] },
        });
        const pass = encoder.beginRenderPass({
          colorAttachments: [{ view: texture.createView(), loadOp: 'clear', storeOp: 'store' }],
        });
        pass.setPipeline(pipeline);
        pass.setBindGroup(
          0,
          device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries: f.entries }),
        );
        pass.draw(3);
        pass.end();
      });
    });
    const exact = pixels.map((_, k) => {
      const [x, y] = [((k % 64) + 0.5) / 64, ((k >> 6) + 0.5) / 64];
      return (Math.sin(3 * x) + 3 * Math.cos(3 * x)) * y;
    });
    expect(largestDifference(pixels, exact)).toBeLessThan(1e-5);
  });

  test.each([
    [{ name: 'f; fn main' }, [0], 'name'],
    [{}, [5e6], 'origin'],
  ])('%j at %j is refused', async (options, lower, words) => {
    const upload = async ({ approximate, box, engine }, options, [low]) =>
      (await approximate((x) => x, box([low], [low + 1]), { engine })).toDevice(options);
    await expect(run(upload, options, lower)).rejects.toThrow(failure('invalid-argument', words));
  });

  test.each([
    [1e-42, 1, 'values are about 2e-42, which is below the range'],
    [1e-20, 1e15, 'gradient is about 2e-35, which is below the range'],
    [1e42, 1, 'beyond the range'],
    [1e-25, 1, 'taken'],
  ])('a field of size %f over a length of %f: %s', async (size, length, words) => {
    const messages = await run(
      async ({ approximate, interpolate, box, engine }, size, length) => {
        const [f, points] = [
          (x) => size * (1 + x / length),
          [0, 0.2, 0.5, 0.7, 0.9, 1].map((x) => length * x),
        ];
        const fields = [
          await approximate(f, box([0], [length]), { engine }),
          await interpolate({ dimension: 1, points, values: points.map(f) }, { engine }),
        ];
        return Promise.all(
          fields.map((field) =>
            field.toDevice().then(
              (own) => own.destroy() ?? 'taken',
              ({ message }) => message,
            ),
          ),
        );
      },
      size,
      length,
    );
    expect(messages).toEqual([expect.stringContaining(words), expect.stringContaining(words)]);
  });
});
