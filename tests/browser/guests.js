// A page that has MapLibre and three.js, and takes clod's layers from a site as a plain web page would.

import fs from 'node:fs';
import path from 'node:path';

import { ROOT, newPage, nginx, scratch } from './harness.js';
import { isNear } from './pictures.js';

const PAGE = `<!doctype html><link rel="icon" href="data:,"><link rel="stylesheet" href="maplibre/maplibre-gl.css">
<script type="importmap">{"imports": {"three": "./three/three.module.js"}}</script>
<body style="margin: 0; background: #000"><div id="view" style="width: 100vw; height: 100vh"></div>`;

/** The URL of that page, beside the folders given by name. */
export function serveGuestPage(folders, directives = '') {
  const root = scratch();
  const libraries = {
    maplibre: path.join(ROOT, 'node_modules/maplibre-gl/dist'),
    three: path.join(ROOT, 'node_modules/three/build'),
  };
  for (const [name, folder] of Object.entries({ ...libraries, ...folders }))
    fs.symlinkSync(folder, path.join(root, name));
  fs.writeFileSync(path.join(root, 'index.html'), PAGE);
  return nginx(
    root,
    `types { text/html html; text/css css; text/javascript js mjs; application/wasm wasm; application/json json; } ${directives}`,
  );
}

/** In it, `living()` counts the WebGL objects that have been made and not deleted. */
export async function openGuestPage(url, options) {
  const page = await newPage(options);
  page.on(
    'console',
    (message) => /GL_INVALID|WebGL: INVALID|leaves out/.test(message.text()) && page.problems.push(message.text()),
  );
  await page.addInitScript(() => {
    const [living, { prototype }] = [new Set(), WebGL2RenderingContext];
    for (const kind of ['Texture', 'Buffer', 'Framebuffer', 'Program', 'VertexArray']) {
      const [create, remove] = [prototype[`create${kind}`], prototype[`delete${kind}`]];
      prototype[`create${kind}`] = function () {
        const made = create.call(this);
        if (/engine/.test(new Error().stack)) living.add(made);
        return made;
      };
      prototype[`delete${kind}`] = function (made) {
        living.delete(made);
        remove.call(this, made);
      };
    }
    window.living = () => living.size;
  });
  await page.goto(url);
  return page;
}

/** The middle of the pixels that have a colour, or null. */
export function centreOf({ data, width }, color) {
  const sum = [0, 0, 0];
  for (let at = 0; at < data.length / 4; at++) {
    if (!isNear(color, data.subarray(4 * at), 30)) continue;
    [(at % width) + 0.5, Math.floor(at / width) + 0.5, 1].forEach((value, axis) => (sum[axis] += value));
  }
  return sum[2] ? [sum[0] / sum[2], sum[1] / sum[2]] : null;
}
