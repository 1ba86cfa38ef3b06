// What a WebGPU application does for itself, with nothing from the library.
const USAGE = { read: 1, source: 4, target: 8, storage: 128 };

export function storageBuffer(device, floats) {
  const data = Float32Array.from(floats);
  const buffer = device.createBuffer({
    size: data.byteLength,
    usage: USAGE.storage | USAGE.source | USAGE.target,
  });
  device.queue.writeBuffer(buffer, 0, data);
  return buffer;
}

/** Submits what `record` encodes, and reads `source` back: a buffer, or a texture with rows of 256 bytes. */
export async function submitAndRead(device, source, record) {
  device.pushErrorScope('validation');
  const encoder = device.createCommandEncoder();
  record(encoder);
  const size = source.size ?? 256 * source.height;
  const buffer = device.createBuffer({ size, usage: USAGE.read | USAGE.target });
  if (source.size) encoder.copyBufferToBuffer(source, 0, buffer, 0, size);
  else
    encoder.copyTextureToBuffer({ texture: source }, { buffer, bytesPerRow: 256 }, [
      source.width,
      source.height,
    ]);
  device.queue.submit([encoder.finish()]);
  const error = await device.popErrorScope();
  if (error) throw new Error(error.message);
  await buffer.mapAsync(1);
  return Float64Array.from(new Float32Array(buffer.getMappedRange()));
}
