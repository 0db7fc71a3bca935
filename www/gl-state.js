// Puts a WebGL2 context back as it was, after the engine's `ExternalView` has used it.

/**
 * Reads all the state that the engine changes, and returns a function that sets it again. Reading waits for the
 * browser's GPU process, so an owner whose state is the same in each frame should keep that function.
 * @param {WebGL2RenderingContext} gl
 */
export function saveGlState(gl) {
  /** @type {(() => void)[]} */
  const steps = [];
  /** @param {number} name @param {(value: any) => void} set */
  const keep = (name, set) => steps.push(set.bind(null, gl.getParameter(name)));

  const active = gl.getParameter(gl.ACTIVE_TEXTURE);
  for (const unit of [0, 1, 2]) {
    gl.activeTexture(gl.TEXTURE0 + unit);
    steps.push(() => gl.activeTexture(gl.TEXTURE0 + unit));
    keep(gl.TEXTURE_BINDING_2D, (texture) => gl.bindTexture(gl.TEXTURE_2D, texture));
    keep(gl.SAMPLER_BINDING, (sampler) => gl.bindSampler(unit, sampler));
  }
  gl.activeTexture(active);
  steps.push(() => gl.activeTexture(active));

  const [block, start, size] = [gl.UNIFORM_BUFFER_BINDING, gl.UNIFORM_BUFFER_START, gl.UNIFORM_BUFFER_SIZE].map((name) =>
    gl.getIndexedParameter(name, 0),
  );
  steps.push(() => (size ? gl.bindBufferRange(gl.UNIFORM_BUFFER, 0, block, start, size) : gl.bindBufferBase(gl.UNIFORM_BUFFER, 0, block)));
  for (const kind of /** @type {const} */ (['ARRAY', 'COPY_READ', 'COPY_WRITE', 'PIXEL_UNPACK', 'UNIFORM']))
    keep(gl[`${kind}_BUFFER_BINDING`], (buffer) => gl.bindBuffer(gl[`${kind}_BUFFER`], buffer));
  for (const kind of /** @type {const} */ (['DRAW', 'READ']))
    keep(gl[`${kind}_FRAMEBUFFER_BINDING`], (buffer) => gl.bindFramebuffer(gl[`${kind}_FRAMEBUFFER`], buffer));
  keep(gl.RENDERBUFFER_BINDING, (buffer) => gl.bindRenderbuffer(gl.RENDERBUFFER, buffer));
  for (const [face, prefix] of /** @type {const} */ ([[gl.FRONT, 'STENCIL'], [gl.BACK, 'STENCIL_BACK']])) {
    const names = /** @type {const} */ (['FUNC', 'REF', 'VALUE_MASK', 'FAIL', 'PASS_DEPTH_FAIL', 'PASS_DEPTH_PASS']);
    const [test, reference, mask, fail, depthFail, pass] = names.map((name) => gl.getParameter(gl[`${prefix}_${name}`]));
    steps.push(() => gl.stencilFuncSeparate(face, test, reference, mask));
    steps.push(() => gl.stencilOpSeparate(face, fail, depthFail, pass));
    keep(gl[`${prefix}_WRITEMASK`], (bits) => gl.stencilMaskSeparate(face, bits));
  }
  keep(gl.VERTEX_ARRAY_BINDING, (array) => gl.bindVertexArray(array));
  keep(gl.CURRENT_PROGRAM, (program) => gl.useProgram(program));
  keep(gl.FRONT_FACE, (winding) => gl.frontFace(winding));
  keep(gl.DEPTH_FUNC, (test) => gl.depthFunc(test));
  keep(gl.DEPTH_WRITEMASK, (mask) => gl.depthMask(mask));
  keep(gl.DEPTH_CLEAR_VALUE, (depth) => gl.clearDepth(depth));
  keep(gl.DEPTH_RANGE, ([near, far]) => gl.depthRange(near, far));
  keep(gl.COLOR_WRITEMASK, ([red, green, blue, alpha]) => gl.colorMask(red, green, blue, alpha));
  keep(gl.VIEWPORT, ([x, y, width, height]) => gl.viewport(x, y, width, height));
  keep(gl.SCISSOR_BOX, ([x, y, width, height]) => gl.scissor(x, y, width, height));
  for (const name of [
    ...[gl.BLEND, gl.CULL_FACE, gl.DEPTH_TEST, gl.POLYGON_OFFSET_FILL, gl.RASTERIZER_DISCARD],
    ...[gl.SAMPLE_ALPHA_TO_COVERAGE, gl.SCISSOR_TEST, gl.STENCIL_TEST],
  ])
    keep(name, (isOn) => (isOn ? gl.enable(name) : gl.disable(name)));
  for (const name of [
    ...[gl.PACK_ALIGNMENT, gl.UNPACK_ALIGNMENT, gl.UNPACK_FLIP_Y_WEBGL, gl.UNPACK_PREMULTIPLY_ALPHA_WEBGL],
    ...[gl.UNPACK_IMAGE_HEIGHT, gl.UNPACK_ROW_LENGTH, gl.UNPACK_SKIP_PIXELS, gl.UNPACK_SKIP_ROWS],
  ])
    keep(name, (value) => gl.pixelStorei(name, value));
  return () => steps.forEach((step) => step());
}
