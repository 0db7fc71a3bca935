// Puts someone else's WebGL2 context back as it was, after the engine has used it.

/** The twin of `INPUTS` in viewer/src/render/gpu.rs. */
const UNITS = [0, 1, 2, 3];

/**
 * The state that a browser can only tell after waiting for its GPU process. An owner for whom it is the same in each
 * frame should read it once.
 * @param {WebGL2RenderingContext} gl
 */
export const readSettings = (gl) => ({
  depthFunc: /** @type {number} */ (gl.getParameter(gl.DEPTH_FUNC)),
  depthMask: /** @type {boolean} */ (gl.getParameter(gl.DEPTH_WRITEMASK)),
  colorMask: /** @type {[boolean, boolean, boolean, boolean]} */ (gl.getParameter(gl.COLOR_WRITEMASK)),
  unpacking: [gl.UNPACK_ROW_LENGTH, gl.UNPACK_SKIP_PIXELS, gl.UNPACK_SKIP_ROWS].map((name) => [
    name,
    /** @type {number} */ (gl.getParameter(name)),
  ]),
});

/**
 * Reads all the state that the engine changes, and returns a function that sets it again.
 * @param {WebGL2RenderingContext} gl
 */
export function saveGlState(gl, { depthFunc, depthMask, colorMask, unpacking } = readSettings(gl)) {
  /** @type {(() => void)[]} */
  const steps = [];
  /** @param {number} name @param {(value: any) => void} set */
  const keep = (name, set) => steps.push(set.bind(null, gl.getParameter(name)));

  const active = gl.getParameter(gl.ACTIVE_TEXTURE);
  for (const unit of UNITS) {
    gl.activeTexture(gl.TEXTURE0 + unit);
    steps.push(() => gl.activeTexture(gl.TEXTURE0 + unit));
    keep(gl.TEXTURE_BINDING_2D, (texture) => gl.bindTexture(gl.TEXTURE_2D, texture));
    keep(gl.SAMPLER_BINDING, (sampler) => gl.bindSampler(unit, sampler));
  }
  gl.activeTexture(active);
  steps.push(() => gl.activeTexture(active));

  const [block, start, size] = [gl.UNIFORM_BUFFER_BINDING, gl.UNIFORM_BUFFER_START, gl.UNIFORM_BUFFER_SIZE].map(
    (name) => gl.getIndexedParameter(name, 0),
  );
  steps.push(() =>
    size
      ? gl.bindBufferRange(gl.UNIFORM_BUFFER, 0, block, start, size)
      : gl.bindBufferBase(gl.UNIFORM_BUFFER, 0, block),
  );
  for (const kind of /** @type {const} */ (['ARRAY', 'PIXEL_UNPACK', 'UNIFORM']))
    keep(gl[`${kind}_BUFFER_BINDING`], (buffer) => gl.bindBuffer(gl[`${kind}_BUFFER`], buffer));
  keep(gl.DRAW_FRAMEBUFFER_BINDING, (buffer) => gl.bindFramebuffer(gl.DRAW_FRAMEBUFFER, buffer));
  keep(gl.VERTEX_ARRAY_BINDING, (array) => gl.bindVertexArray(array));
  keep(gl.CURRENT_PROGRAM, (program) => gl.useProgram(program));
  keep(gl.VIEWPORT, ([x, y, width, height]) => gl.viewport(x, y, width, height));
  for (const name of [gl.UNPACK_FLIP_Y_WEBGL, gl.UNPACK_PREMULTIPLY_ALPHA_WEBGL])
    keep(name, (value) => gl.pixelStorei(name, value));
  const switches = [
    ...[gl.BLEND, gl.CULL_FACE, gl.DEPTH_TEST, gl.POLYGON_OFFSET_FILL, gl.RASTERIZER_DISCARD],
    ...[gl.SAMPLE_ALPHA_TO_COVERAGE, gl.SCISSOR_TEST, gl.STENCIL_TEST],
  ];
  for (const name of switches) steps.push(gl.isEnabled(name) ? () => gl.enable(name) : () => gl.disable(name));
  return () => {
    for (const step of steps) step();
    for (const [name, value] of unpacking) gl.pixelStorei(name, value);
    gl.depthFunc(depthFunc);
    gl.depthMask(depthMask);
    gl.colorMask(...colorMask);
  };
}
