// Compares four ways of drawing a round point, in plain WebGL2: `node bench/splats.js`.
//
// The tests' Chromium draws in software, which weighs vertices and pixels otherwise than a GPU does.

import { closeAll, newPage } from '../tests/browser/harness.js';

/** Runs in the page. @returns {[way: string, milliseconds: number][]} */
function measure() {
  const [SIDE, SIZE, RADIUS] = [256, 320, 1.3];
  const POINTS = SIDE * SIDE;
  const gl = new OffscreenCanvas(SIZE, SIZE).getContext('webgl2', { antialias: false });
  const places = Float32Array.from({ length: 4 * POINTS }, () => 2 * Math.random() - 1);
  gl.enable(gl.DEPTH_TEST);
  gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
  gl.texStorage2D(gl.TEXTURE_2D, 1, gl.RGBA32F, SIDE, SIDE);
  gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, 0, SIDE, SIDE, gl.RGBA, gl.FLOAT, places);
  for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER])
    gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);

  const square = (corner) => `vec2(${corner} & 1, ${corner} >> 1) * 2.0 - 1.0`;
  const ways = {
    'One triangle, a page an instance (clod)': [
      'gl_InstanceID * 256 + gl_VertexID / 3',
      'vec2[](vec2(-1.7321, -1), vec2(1.7321, -1), vec2(0, 2))[gl_VertexID % 3]',
      () => gl.drawArraysInstanced(gl.TRIANGLES, 0, 3 * 256, POINTS / 256),
    ],
    'Two triangles, no instances': [
      'gl_VertexID / 6',
      square('int[](0, 1, 2, 2, 1, 3)[gl_VertexID % 6]'),
      () => gl.drawArrays(gl.TRIANGLES, 0, 6 * POINTS),
    ],
    'A quad an instance': [
      'gl_InstanceID',
      square('gl_VertexID'),
      () => gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 4, POINTS),
    ],
    'Point sprites, which WebGPU lacks': ['gl_VertexID', null, () => gl.drawArrays(gl.POINTS, 0, POINTS)],
  };
  return Object.entries(ways).map(([way, [point, corner, draw]]) => {
    const program = gl.createProgram();
    const add = (kind, source) => {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, `#version 300 es\nprecision highp float;\n${source}`);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    };
    add(
      gl.VERTEX_SHADER,
      `uniform highp sampler2D places; out vec2 disc; void main() {
      int point = ${point}; disc = ${corner ?? 'vec2(0)'}; gl_PointSize = ${2 * RADIUS};
      vec3 place = texelFetch(places, ivec2(point % ${SIDE}, point / ${SIDE}), 0).xyz;
      gl_Position = vec4(place.xy + disc * ${(2 * RADIUS) / SIZE}, place.z, 1); }`,
    );
    add(
      gl.FRAGMENT_SHADER,
      `in vec2 disc; out vec4 colour; void main() {
      if (length(${corner ? 'disc' : 'gl_PointCoord * 2.0 - 1.0'}) > 1.0) discard; colour = vec4(1); }`,
    );
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
    gl.useProgram(program);
    const time = () => {
      const start = performance.now();
      gl.clear(gl.DEPTH_BUFFER_BIT);
      draw();
      gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(4));
      return performance.now() - start;
    };
    return [way, Math.min(time(), time(), time(), time())];
  });
}

try {
  const times = await (await newPage()).evaluate(measure);
  console.log('| Way | Time, relative |\n| --- | --- |');
  for (const [way, time] of times) console.log(`| ${way} | ${(time / times[0][1]).toFixed(2)} |`);
} finally {
  await closeAll();
}
