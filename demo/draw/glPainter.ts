import { pause } from '../page/dom.js';
import source from './layer.glsl?raw';
import { type Frame, type Layer, type Painter, settingsOf, Uploads } from './layers.js';

export class GlPainter implements Painter {
  private readonly program: WebGLProgram;
  private readonly buffers = new Uploads<WebGLBuffer>((buffer) => this.gl.deleteBuffer(buffer));
  private readonly textures = new Uploads<WebGLTexture>((texture) => this.gl.deleteTexture(texture));

  constructor(private readonly gl: WebGL2RenderingContext) {
    this.program = gl.createProgram();
    for (const [kind, heading] of [
      [gl.VERTEX_SHADER, '#define VERTEX'],
      [gl.FRAGMENT_SHADER, ''],
    ] as const) {
      const shader = gl.createShader(kind) as WebGLShader;
      gl.shaderSource(shader, `#version 300 es\n${heading}\n${source}`);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
    gl.uniform1i(gl.getUniformLocation(this.program, 'grid'), 1);
    gl.enable(gl.DEPTH_TEST);
    gl.depthFunc(gl.LEQUAL);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
  }

  private bindBuffer(target: number, data: ArrayBufferView): void {
    const { gl } = this;
    const buffer = this.buffers.of(data, () => {
      const made = gl.createBuffer();
      gl.bindBuffer(target, made);
      gl.bufferData(target, data, gl.STATIC_DRAW);
      return made;
    });
    gl.bindBuffer(target, buffer);
  }

  private bindTexture(unit: number, data: Uint8Array | Float32Array, width: number): void {
    const { gl } = this;
    gl.activeTexture(gl.TEXTURE0 + unit);
    const texture = this.textures.of(data, () => {
      const made = gl.createTexture();
      const [stored, format, type] =
        data instanceof Uint8Array ? [gl.RGBA8, gl.RGBA, gl.UNSIGNED_BYTE] : [gl.R32F, gl.RED, gl.FLOAT];
      gl.bindTexture(gl.TEXTURE_2D, made);
      gl.texImage2D(gl.TEXTURE_2D, 0, stored, width, data.byteLength / 4 / width, 0, format, type, data);
      for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER])
        gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);
      return made;
    });
    gl.bindTexture(gl.TEXTURE_2D, texture);
  }

  private drawLayer(frame: Frame, layer: Layer): void {
    const { gl, program } = this;
    const { positions, normals, indices } = layer.geometry;
    gl.uniform4fv(gl.getUniformLocation(program, 'settings'), settingsOf(frame, layer));
    gl.uniform1f(gl.getUniformLocation(program, 'dotPixels'), frame.dotSize[0] * gl.drawingBufferWidth);
    this.bindTexture(0, frame.palette, 256);
    this.bindTexture(1, layer.grid?.values ?? frame.palette, layer.grid?.width ?? 256);
    [positions, normals, (layer.values as Float32Array | undefined) ?? normals].forEach((data, k) => {
      this.bindBuffer(gl.ARRAY_BUFFER, data);
      gl.enableVertexAttribArray(k);
      gl.vertexAttribPointer(k, [3, 4, 1][k], gl.FLOAT, false, 0, 0);
    });
    this.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, indices);
    gl.depthMask(layer.shape === 'triangles');
    gl.drawElements(
      { triangles: gl.TRIANGLES, lines: gl.LINES, dots: gl.POINTS }[layer.shape],
      indices.length,
      gl.UNSIGNED_INT,
      0,
    );
  }

  async draw(frame: Frame): Promise<void> {
    const { gl } = this;
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    for (const layer of frame.layers) this.drawLayer(frame, layer);
    this.buffers.sweep();
    this.textures.sweep();
    const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0) as WebGLSync;
    gl.flush();
    while (gl.getSyncParameter(fence, gl.SYNC_STATUS) === gl.UNSIGNALED) await pause(2);
    gl.deleteSync(fence);
  }
}
