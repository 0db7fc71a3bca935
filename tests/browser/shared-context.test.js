// The engine in a plain WebGL2 page that has its own context, camera and geometry, as a map or a 3-D scene has.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';

import { GRASS, ROOF, build, garden } from './clouds.js';
import { closeAll, newPage, serve } from './harness.js';
import { isNear } from './pictures.js';

after(closeAll);

const url = await serve(build(garden(80_000), { origin: [500_000, 6_000_000, 0] }));
const [CLEAR, BEFORE, AFTER] = [[0, 0, 0], [0, 0, 255], [255, 0, 255]];

/**
 * Looks down on the garden from 85 m, in a space of half metres, and returns the colours at some of its positions.
 * Triangles at 4 m, between lawn and roof, point at its middle: one from the west, drawn before the cloud, and one
 * from the east, drawn after it.
 */
async function drawScene([hasOwnFramebuffer, positions]) {
  const { default: init, Connection, Engine, ExternalView, Status } = await import('./viewer/engine.js');
  const { saveGlState } = await import('./viewer/gl-state.js');
  await init();
  const send = (path, range) => fetch(path, { headers: range && { range } });
  const transport = { send, watch: () => () => {}, stored: async () => [], isMultiplexed: () => false };
  for (const name of ['heard', 'worked', 'store']) transport[name] = () => {};
  const engine = new Engine(new Connection(transport), await (await send('clod.json')).text(), () => {});
  engine.setLook({
    ...{ source: 'rgb', range: [0, 1], palette: [], hiddenClasses: [7], sides: [0], swipeAt: 0, showWithheld: false },
    ...{ exaggeration: 1, pointSize: 1, closeGaps: true, lighting: 0, discrete: false, background: [1, 1, 1] },
    ...{ spacing: 1, budget: 100_000, adaptive: false },
  });

  const gl = Object.assign(document.createElement('canvas'), { width: 200, height: 180 }).getContext('webgl2');
  const framebuffer = hasOwnFramebuffer ? gl.createFramebuffer() : null;
  gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
  const attachments = [[gl.COLOR_ATTACHMENT0, gl.RGBA8], [gl.DEPTH_ATTACHMENT, gl.DEPTH_COMPONENT24]];
  for (const [attachment, format] of framebuffer ? attachments : []) {
    const buffer = gl.createRenderbuffer();
    gl.bindRenderbuffer(gl.RENDERBUFFER, buffer);
    gl.renderbufferStorage(gl.RENDERBUFFER, format, 200, 180);
    gl.framebufferRenderbuffer(gl.FRAMEBUFFER, attachment, gl.RENDERBUFFER, buffer);
  }

  const [near, far, viewport] = [10, 1000, [30, 20, 160, 160]];
  const [slope, shift] = [(near + far) / (near - far), (2 * near * far) / (near - far)];
  const projection = new DOMMatrix([2, 0, 0, 0, 0, 2, 0, 0, 0, 0, slope, -1, 0, 0, shift, 0]);
  const [pose, placement] = [new DOMMatrix().translate(64, 64, 170), new DOMMatrix().scale3d(2)];
  const clipFromGarden = projection.multiply(pose.inverse()).multiply(placement);
  const camera = {
    head: pose.toFloat64Array(),
    eyes: [{ pose: pose.toFloat64Array(), projection: projection.toFloat64Array(), viewport, pixelRatio: 1 }],
    placements: [{ anchor: [500_000, 6_000_000, 0], matrix: placement.toFloat64Array() }],
  };

  const program = gl.createProgram();
  for (const [kind, source] of [
    [gl.VERTEX_SHADER, 'attribute vec3 at; uniform mat4 clip; void main() { gl_Position = clip * vec4(at, 1); }'],
    [gl.FRAGMENT_SHADER, 'uniform lowp float red; void main() { gl_FragColor = vec4(red, 0, 1, 1); }'],
  ]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  gl.uniformMatrix4fv(gl.getUniformLocation(program, 'clip'), false, clipFromGarden.toFloat32Array());
  gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
  const corners = [32, 32, 4, 0, 42, 4, 0, 22, 4, 32, 32, 4, 64, 22, 4, 64, 42, 4];
  gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(corners), gl.STATIC_DRAW);
  gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
  gl.enableVertexAttribArray(0);
  gl.viewport(...viewport);
  const triangle = (index) => {
    gl.uniform1f(gl.getUniformLocation(program, 'red'), index);
    gl.drawArrays(gl.TRIANGLES, 3 * index, 3);
  };

  // State that is unlike the defaults, and much of which would spoil the engine's work.
  for (const name of ['DEPTH_TEST', 'BLEND', 'CULL_FACE', 'STENCIL_TEST', 'POLYGON_OFFSET_FILL']) gl.enable(gl[name]);
  for (const name of ['FLIP_Y_WEBGL', 'PREMULTIPLY_ALPHA_WEBGL', 'SKIP_ROWS']) gl.pixelStorei(gl[`UNPACK_${name}`], 1);
  gl.colorMask(true, true, true, false);
  gl.stencilMask(5);
  gl.stencilFunc(gl.GEQUAL, 0, 0);
  gl.stencilOp(gl.ZERO, gl.ZERO, gl.ZERO);
  gl.blendFunc(gl.SRC_ALPHA, gl.ZERO);
  gl.polygonOffset(1, 1);
  gl.bindBufferBase(gl.UNIFORM_BUFFER, 0, gl.createBuffer());
  for (const unit of [0, 1, 2]) {
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.bindSampler(unit, gl.createSampler());
  }

  // Every constant that names some state, and not the list in gl-state.js. Extensions cannot be turned off again.
  const isState = (name) => name !== 'COMPRESSED_TEXTURE_FORMATS' && (gl.getParameter(gl[name]), !gl.getError());
  const names = Object.keys(WebGL2RenderingContext).filter(isState);
  const stateOf = () => {
    const state = new Map(names.map((name) => [name, gl.getParameter(gl[name])]));
    for (const unit of [0, 1, 2]) {
      gl.activeTexture(gl.TEXTURE0 + unit);
      for (const name of ['TEXTURE_BINDING_2D', 'SAMPLER_BINDING']) state.set(name + unit, gl.getParameter(gl[name]));
      state.set(`block ${unit}`, gl.getIndexedParameter(gl.UNIFORM_BUFFER_BINDING, unit));
    }
    gl.activeTexture(state.get('ACTIVE_TEXTURE'));
    return new Map([...state].map(([name, value]) => [name, value?.join?.() ?? value]));
  };
  const before = stateOf();
  const keepingState = (use) => {
    const restore = saveGlState(gl);
    const result = use();
    restore();
    return result;
  };

  const cloud = keepingState(() => new ExternalView(gl));
  while (!(keepingState(() => cloud.update(engine, camera, Infinity)) & Status.Settled))
    await new Promise(requestAnimationFrame);
  gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
  triangle(0);
  keepingState(() => cloud.draw(0, framebuffer));
  triangle(1);

  const colors = positions.map((position) => {
    const { x, y, w } = clipFromGarden.transformPoint(new DOMPoint(...position));
    const color = new Uint8Array(4);
    gl.readPixels(viewport[0] + 80 * (x / w + 1), viewport[1] + 80 * (y / w + 1), 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, color);
    return [...color.slice(0, 3)];
  });
  keepingState(() => cloud.free());
  const changed = [...stateOf()].filter(([name, value]) => value !== before.get(name)).map(([name]) => name);
  return { colors, changed, compared: before.size, error: gl.getError() };
}

for (const hasOwnFramebuffer of [false, true]) {
  test(`the cloud shares depth with triangles in ${hasOwnFramebuffer ? 'a framebuffer' : 'a canvas'}`, { timeout: 120_000 }, async () => {
    const expected = [
      [[32, 55, 0], GRASS],
      [[-5, 55, 0], CLEAR],
      // The withheld tarp leaves a hole in the south-west alone, so a mirrored picture would fail.
      [[6, 6, 0], CLEAR],
      [[6, 58, 0], GRASS],
      [[58, 6, 0], GRASS],
      [[10, 32, 4], BEFORE],
      [[25, 32, 4], ROOF],
      [[54, 32, 4], AFTER],
      [[39, 32, 4], ROOF],
    ];
    const page = await newPage();
    await page.route(url, (route) => route.fulfill({ contentType: 'text/html', body: '<link rel="icon" href="data:,">' }));
    await page.goto(url);
    const drawn = await page.evaluate(drawScene, [hasOwnFramebuffer, expected.map(([position]) => position)]);
    expected.forEach(([position, color], index) => {
      assert.ok(isNear(drawn.colors[index], color), `${position} is ${drawn.colors[index]}, not ${color}`);
    });
    assert.ok(drawn.compared > 100);
    assert.deepEqual([drawn.changed, drawn.error, page.problems], [[], 0, []]);
    await page.close();
  });
}
