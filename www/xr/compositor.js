// Owns the XR display's WebGL2 context: clears each frame, and draws the signs over the engine's picture.

import { saveGlState } from '../gl-state.js';
import { matrixOf } from './space.js';

/** @typedef {{ image: HTMLCanvasElement, pose: DOMMatrix }} Sign An image on the square from −1 to 1 of a pose. */

const VERTEX_SHADER = `#version 300 es
uniform mat4 clip_from_square;
out vec2 place;
void main() {
  place = vec2(gl_VertexID & 1, gl_VertexID >> 1);
  gl_Position = clip_from_square * vec4(2.0 * place.x - 1.0, 1.0 - 2.0 * place.y, 0.0, 1.0);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
uniform sampler2D image;
in vec2 place;
out vec4 colour;
void main() { colour = texture(image, place); }`;

/** An image for a sign. It must not change afterwards. @param {number} width @param {number} height @param {(pen: CanvasRenderingContext2D) => void} draw */
export function paint(width, height, draw) {
  const canvas = Object.assign(document.createElement('canvas'), { width, height });
  draw(/** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d')));
  return canvas;
}

export class Compositor {
  canvas = document.createElement('canvas');
  gl = /** @type {WebGL2RenderingContext} */ (this.canvas.getContext('webgl2', { antialias: false, depth: false }));
  /** @type {WeakMap<HTMLCanvasElement, WebGLTexture>} */
  #textures = new WeakMap();
  /** @type {WebGLUniformLocation | null} */
  #matrix = null;
  /** Undoes what the engine has done to the context. */
  #restore = () => {};

  /** Becomes what a session shows. @param {XRSession} xr */
  async attach(xr) {
    const gl = this.gl;
    if (!gl) throw new Error('AR and VR need WebGL2, which this browser does not offer.');
    // A move to another GPU loses the context, which only comes back if it is asked to.
    const keep = (/** @type {Event} */ event) => event.preventDefault();
    this.canvas.addEventListener('webglcontextlost', keep, { once: true });
    await gl.makeXRCompatible();
    this.canvas.removeEventListener('webglcontextlost', keep);

    const program = gl.createProgram();
    for (const [kind, source] of /** @type {const} */ ([
      [gl.VERTEX_SHADER, VERTEX_SHADER],
      [gl.FRAGMENT_SHADER, FRAGMENT_SHADER],
    ])) {
      const shader = /** @type {WebGLShader} */ (gl.createShader(kind));
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    gl.useProgram(program);
    this.#matrix = gl.getUniformLocation(program, 'clip_from_square');
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    gl.pixelStorei(gl.UNPACK_PREMULTIPLY_ALPHA_WEBGL, true);
    this.#restore = saveGlState(gl);

    const baseLayer = new XRWebGLLayer(xr, gl, { antialias: false, depth: false });
    xr.updateRenderState({ baseLayer });
    return baseLayer;
  }

  /** Starts a frame. @param {XRWebGLLayer} layer @param {string | null} background `#rrggbb`, or null to see the room. */
  clear(layer, background) {
    const gl = this.gl;
    const channel = (/** @type {number} */ at) => (background ? parseInt(background.slice(at, at + 2), 16) / 255 : 0);
    this.#restore();
    gl.bindFramebuffer(gl.FRAMEBUFFER, layer.framebuffer);
    gl.clearColor(channel(1), channel(3), channel(5), background ? 1 : 0);
    gl.clear(gl.COLOR_BUFFER_BIT);
  }

  /** @param {XRWebGLLayer} layer @param {XRView} view @param {XRViewport} viewport @param {Sign[]} signs */
  drawSigns(layer, view, { x, y, width, height }, signs) {
    this.#restore();
    this.gl.bindFramebuffer(this.gl.FRAMEBUFFER, layer.framebuffer);
    this.gl.viewport(x, y, width, height);
    const clipFromRoom = matrixOf(view.projectionMatrix).multiply(matrixOf(view.transform.inverse.matrix));
    for (const { image, pose } of signs) this.#draw(image, clipFromRoom.multiply(pose));
  }

  /** @param {HTMLCanvasElement} image @param {DOMMatrix} clipFromSquare */
  #draw(image, clipFromSquare) {
    const gl = this.gl;
    const known = this.#textures.get(image);
    const texture = known ?? gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, texture);
    if (!known) {
      this.#textures.set(image, texture);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
      for (const wrap of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T])
        gl.texParameteri(gl.TEXTURE_2D, wrap, gl.CLAMP_TO_EDGE);
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, image);
    }
    gl.uniformMatrix4fv(this.#matrix, false, clipFromSquare.toFloat32Array());
    gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
  }
}
